"""The least that any controller could pay: one LP over the whole run, with hindsight."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from controllers.lp.errors import SolveError
from controllers.lp.highs import Alive
from cosim.errors import RunError
from cosim.scenario.loading import load
from cosim.scenario.model import Scenario
from cosim.studies.optimum.hindsight import foresee, step_edges
from cosim.studies.optimum.program import Program
from cosim.studies.optimum.system import NOISE, add_system, unserved
from plant.interface.arithmetic import add_up

_SERVICE = (
    "trips_completed",
    "trips_cancelled",
    "delay_minutes",
    "hydrogen_driven_kg",
    "bus_driven_kwh",
)


def bound(scenario: Scenario | str | Path, *, alive: Alive | None = None) -> dict[str, float]:
    """`adjusted_cost`, and the service that it holds for. It calls `alive` while it works."""
    scenario, program = load(scenario), Program()
    known = foresee(scenario, step_edges(scenario), alive)
    slacks = add_system(program, scenario, known)
    totals = [hindsight.account.totals() for hindsight in known.values()]
    del known  # the solver needs the memory
    try:
        values = program.solve(alive)
    except SolveError as error:
        raise RunError(f"the bound cannot be found: {error}.") from error
    service = {figure: float(add_up(one[figure] for one in totals)) for figure in _SERVICE}
    return {"adjusted_cost": program.cost_of(values)} | unserved(slacks, values) | service


def serves_the_same(totals: Mapping[str, Any], least: Mapping[str, float]) -> bool:
    """Whether a run delivers all that the bound does. One that does not can cost less."""
    loads = ("unserved_electricity_kwh", "unserved_heat_kwh")
    driven = ("hydrogen_driven_kg", "bus_driven_kwh")
    return bool(
        add_up(totals[figure] - least[figure] for figure in loads) <= 1e-4
        and totals["trips_cancelled"] == least["trips_cancelled"]
        and all(least[f] - totals[f] <= NOISE * (1 + least[f]) for f in driven)
        and not (least["missing_fuel_kg"] or least["missing_charge_kwh"])
    )
