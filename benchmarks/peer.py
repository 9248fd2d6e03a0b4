"""Runs in a peer's own environment, and prints its result: mostly seconds for a microgrid-hour."""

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


def acnportal_night(night):
    """The kWh that least-laxity-first delivers, and its CPU seconds. A period is one minute."""
    from datetime import datetime

    from acnportal import acnsim, algorithms

    started, volts, bus = time.process_time(), 1000, night["bus"]  # an ampere is then a kW
    network, events = acnsim.ChargingNetwork(), acnsim.EventQueue()
    full_kwh, held_kwh = bus["battery_kwh"], bus["battery_kwh"] * bus["initial_share"]
    for number, leaves in enumerate(night["departures"]):
        name, battery = str(number), acnsim.Battery(full_kwh, held_kwh, bus["charge_kw"])
        network.register_evse(acnsim.EVSE(name, max_rate=bus["charge_kw"]), volts, 0)
        session = acnsim.EV(0, leaves, full_kwh - held_kwh, name, name, battery)
        events.add_event(acnsim.PluginEvent(0, session))
    network.add_constraint(acnsim.Current(network.station_ids), night["import_kw"])
    rule = algorithms.SortedSchedulingAlgo(algorithms.least_laxity_first)
    simulator = acnsim.Simulator(network, rule, events, datetime(2025, 5, 5, 20), verbose=False)
    simulator.run()
    return [float(acnsim.total_energy_delivered(simulator)), time.process_time() - started]


def pypsa_sizing(path):
    """The least annual cost of the site in a scenario like that of `sizing.py`."""
    import tomllib
    from pathlib import Path

    import pandas as pd
    import pypsa

    scenario = tomllib.loads(Path(path).read_text())
    prices, site, costs = scenario["prices"], scenario["microgrids"]["site"], scenario["sizing"]
    year = pd.read_csv(Path(path).parent / prices["electricity_per_kwh"]["file"])

    def series(source):
        return year[source["column"]].to_numpy()[:8760] * source.get("scale", 1)

    def extendable(key):
        entry = costs[f"microgrids.site.{key}"]
        return entry["cost"] / entry["years"]

    network, price = pypsa.Network(), series(prices["electricity_per_kwh"])
    network.set_snapshots(range(8760))
    network.add("Bus", ["site", "heat", "gas", "cells"])
    network.add("Load", "load", bus="site", p_set=series(site["electricity_load_kw"]))
    network.add("Load", "heat", bus="heat", p_set=series(site["heat_load_kw"]))
    grid, chp, boiler, tank = site["grid"], site["chp"], site["boiler"], site["heat_tank"]
    dear = price + prices["network_fee_per_kwh"]
    network.add("Generator", "import", bus="site", p_nom=grid["import_kw"], marginal_cost=dear)
    export = {"p_nom": grid["export_kw"], "p_min_pu": -1, "p_max_pu": 0}
    paid = (price * prices["export_share"]).clip(max=dear)
    network.add("Generator", "export", bus="site", marginal_cost=paid, **export)
    network.add("Generator", "gas", bus="gas", p_nom=1e5, marginal_cost=prices["gas_per_kwh"])
    sun = {"p_max_pu": series(site["renewables_kw"] | {"scale": 1}), "p_nom_extendable": True}
    network.add(
        "Generator", "sun", bus="site", capital_cost=extendable("renewables_kw.scale"), **sun
    )
    for name, buses, kw, efficiency, more in (
        ("boiler", "heat", boiler["power_kw"], boiler["efficiency"], {}),
        (
            "chp",
            "site",
            chp["power_kw"],
            chp["electric_efficiency"],
            {"bus2": "heat", "efficiency2": chp["heat_efficiency"]},
        ),
    ):
        network.add(
            "Link",
            name,
            bus0="gas",
            bus1=buses,
            p_nom=kw / efficiency,
            efficiency=efficiency,
            **more,
        )
    hours = tank["capacity_kwh"] / tank["power_kw"]
    at_end = -1.0 * (network.snapshots == 8759)  # what is left in a store counts against the cost
    left = {"marginal_cost_storage": at_end * prices["gas_per_kwh"] / boiler["efficiency"]}
    network.add("StorageUnit", "tank", bus="heat", p_nom=tank["power_kw"], max_hours=hours, **left)
    cells = {"e_nom_extendable": True, "capital_cost": extendable("battery.capacity_kwh")}
    network.add("Store", "cells", bus="cells", marginal_cost_storage=at_end * dear.mean(), **cells)
    one_way = site["battery"]["round_trip_efficiency"] ** 0.5
    link = {"p_nom_extendable": True, "efficiency": one_way}
    network.add(
        "Link", "in", bus0="site", bus1="cells", capital_cost=extendable("battery.power_kw"), **link
    )
    network.add("Link", "out", bus0="cells", bus1="site", **link)

    def one_inverter(network, _):
        power = network.model["Link-p_nom"]
        network.model.add_constraints(
            power.loc["in"] - one_way * power.loc["out"] == 0, name="inverter"
        )

    network.optimize(extra_functionality=one_inverter)
    return network.objective


STEPS = {
    "sizing": lambda: pypsa_sizing(sys.argv[2]),
    "night": lambda: pypsa_night(json.loads(sys.argv[2])),
    "charging": lambda: acnportal_night(json.loads(sys.argv[2])),
    "rule": lambda: python_microgrid("RuleBasedControl", 8759),
    "mpc": lambda: python_microgrid("ModelPredictiveControl", 1000),
    "pypsa": lambda: pypsa_rolling_horizon(12),
}
print(STEPS[sys.argv[1]]())
