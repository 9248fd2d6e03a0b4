"""Runs in a peer's own environment, and prints its seconds for one microgrid-hour."""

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


STEPS = {
    "rule": lambda: python_microgrid("RuleBasedControl", 8759),
    "mpc": lambda: python_microgrid("ModelPredictiveControl", 1000),
    "pypsa": lambda: pypsa_rolling_horizon(12),
}
print(STEPS[sys.argv[1]]())
