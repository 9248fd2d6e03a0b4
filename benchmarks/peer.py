"""Runs in a peer's own environment, and prints one figure: mostly seconds for a microgrid-hour."""

import json
import sys
import time


def python_microgrid(controller, hours):
    from pymgrid import Microgrid, algos

    control = getattr(algos, controller)(Microgrid.from_scenario(0))
    started = time.perf_counter()
    control.run(max_steps=hours)
    return (time.perf_counter() - started) / hours


def pypsa_rolling_horizon(hours):
    import numpy as np
    import pypsa

    network, wave = pypsa.Network(), np.sin(np.arange(hours + 24) / 24 * 2 * np.pi)
    network.set_snapshots(range(hours + 24))
    network.add("Bus", "site")
    network.add("Load", "load", bus="site", p_set=100 + 30 * wave)
    network.add("Generator", "sun", bus="site", p_nom=200, p_max_pu=wave.clip(0))
    network.add("Generator", "grid", bus="site", p_nom=2000, marginal_cost=0.1 - 0.05 * wave)
    network.add("StorageUnit", "battery", bus="site", p_nom=75, max_hours=4)
    started = time.perf_counter()
    for hour in range(hours):
        network.optimize(network.snapshots[hour : hour + 24])
    return (time.perf_counter() - started) / hours


def pypsa_night(night):
    """The least adjusted cost, with a store for each bus. Driving is left to the caller."""
    import numpy as np
    import pypsa

    network, hours = pypsa.Network(), np.arange(len(night["prices"]))
    network.set_snapshots(hours)
    network.add("Bus", "site")
    network.add("Load", "load", bus="site", p_set=night["load_kw"])
    grid = {"p_nom_max": night["import_kw"], "capital_cost": night["demand_charge_per_kw"]}
    network.add(
        "Generator",
        "grid",
        bus="site",
        p_nom_extendable=True,
        marginal_cost=night["prices"],
        **grid,
    )
    bus, worth = night["bus"], np.mean(night["prices"]) * night["bus"]["charge_efficiency"]
    for number, (leaves, km) in enumerate(night["duties"]):
        name, full_kwh = f"bus{number}", bus["battery_kwh"]
        needed = (km * bus["kwh_per_km"] + bus["reserve_kwh"]) / full_kwh * (hours >= leaves - 1)
        network.add("Bus", name)
        start_kwh = full_kwh * bus["initial_share"]
        network.add("Store", name, bus=name, e_nom=full_kwh, e_initial=start_kwh, e_min_pu=needed)
        charger = {"p_nom": bus["charge_kw"], "efficiency": bus["charge_efficiency"]}
        charger |= {"p_max_pu": 1.0 * (hours < leaves), "marginal_cost": -worth}
        network.add("Link", name, bus0="site", bus1=name, **charger)
    network.optimize()
    return network.objective


STEPS = {
    "night": lambda: pypsa_night(json.loads(sys.argv[2])),
    "rule": lambda: python_microgrid("RuleBasedControl", 8759),
    "mpc": lambda: python_microgrid("ModelPredictiveControl", 1000),
    "pypsa": lambda: pypsa_rolling_horizon(12),
}
print(STEPS[sys.argv[1]]())
