"""All the microgrids in one LP, with the trade between them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from cosim.scenario.model import Scenario
from cosim.studies.optimum.hindsight import Hindsight
from cosim.studies.optimum.program import Program
from cosim.studies.optimum.site import Size, add_microgrid
from cosim.studies.optimum.tariff import add_charges, dearest_kw
from plant.series import Floats, Ints

NOISE = 1e-6
_PENALTY = 1000  # times the largest price
_SLACKS = {
    "unserved_electricity_kwh": "unserved",
    "unserved_heat_kwh": "unserved_heat",
    "missing_fuel_kg": "bus_shortfall",
    "missing_charge_kwh": "ebus_shortfall",
}

Slacks = Mapping[str, list[Ints]]  # the columns of each figure


def add_system(
    program: Program,
    scenario: Scenario,
    known: Mapping[str, Hindsight],
    sizes: Mapping[str, Sequence[Size]] | None = None,
) -> Slacks:
    """Adds the run's `adjusted_cost`. With `sizes`, that is the run's part of a year's."""
    penalty_per_kwh = _PENALTY * _dearest(program, known)
    sites = []
    for name, hindsight in known.items():
        own = None if sizes is None else sizes.get(name, ())
        sites.append(steps := add_microgrid(program, scenario, hindsight, own, penalty_per_kwh))
        add_charges(steps, hindsight.spec, hindsight.edges.tolist(), yearly=sizes is not None)
    losses = scenario.losses.figures(known, known)
    traded = program.rows(sites[0].count, -math.inf if len(losses) > 1 else 0.0, 0.0)
    for steps in sites:
        program.enter(traded, [(steps["bought"], 1.0), (steps["sold"], min(losses, default=0) - 1)])
    return {
        figure: [steps[variable] for steps in sites if variable in steps]
        for figure, variable in _SLACKS.items()
    }


def unserved(slacks: Slacks, values: Floats) -> dict[str, float]:
    totals = {name: math.fsum(values[one].sum() for one in slacks[name]) for name in slacks}
    return {name: total if total >= NOISE else 0.0 for name, total in totals.items()}


def _dearest(program: Program, known: Mapping[str, Hindsight]) -> float:
    """Of the prices, the demand charges, and the costs that the program has so far."""
    prices = [one.data[name] for one in known.values() for name in one.data if "_price" in name]
    charges = [dearest_kw(one.spec) for one in known.values()]
    return float(np.abs(np.concatenate([*prices, charges, program.cost])).max()) or 1.0
