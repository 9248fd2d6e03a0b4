"""The parts of a `[sizing]` table, put to the LP."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from controllers.lp.highs import Alive
from cosim.errors import InputError
from cosim.scenario.checker import Checker
from cosim.scenario.loading import load
from cosim.scenario.model import Scenario
from cosim.scenario.sizing import RENEWABLES, Part, source_of
from cosim.studies.sizing.accounts import capital_cost
from cosim.studies.sizing.optimum import Choice, Unbounded, optimum
from cosim.studies.sizing.sizes import Sizes, renewables_key, sets_for, tidy
from cosim.studies.sizing.year import runs_per_year
from plant.series import Series

_NEEDED = ("grid.import_kw", "boiler.power_kw")  # a site that builds nothing still has these


class Plan(NamedTuple):
    sizes: Sizes
    annual_cost: float
    operating_cost: float
    unserved: dict[str, float]


def best_plan(scenario: Scenario, parts: Sequence[Part], alive: Alive | None) -> Plan:
    """The LP knows no whole numbers, so those stay as the scenario has them."""
    fixed = {part: tidy(part, part.given) for part in parts if part.is_count}
    free = [part for part in parts if part not in fixed]
    start = fixed | {part: 0.0 for part in free if part.what == RENEWABLES}
    choices = [
        Choice(p.microgrid, p.what, p.annual_cost, p.least, p.most, _unit_series(scenario, p))
        for p in free
    ]
    bare = load(scenario, dict(sets_for([*start], (*start.values(),))))
    try:
        found = optimum(bare, choices, alive=alive)
    except Unbounded as error:
        raise _without_end(scenario, free[error.choice_index]) from error
    chosen = fixed | {part: tidy(part, size) for part, size in zip(free, found.sizes, strict=True)}
    sizes = tuple(chosen[part] for part in parts)
    cost = capital_cost(parts, sizes) + found.operating_cost
    return Plan(sizes, cost, found.operating_cost, dict(found.unserved))


def held_at(parts: Sequence[Part], sizes: Sizes) -> list[Part]:
    return [replace(p, least=size, most=size) for p, size in zip(parts, sizes, strict=True)]


def building_nothing(parts: Sequence[Part]) -> list[Part]:
    return [p if p.is_count or p.what in _NEEDED else replace(p, most=p.least) for p in parts]


def _unit_series(scenario: Scenario, part: Part) -> Series | None:
    if part.what != RENEWABLES:
        return None
    alone = load(scenario, {renewables_key(part): source_of(scenario, part) | {"scale": 1}})
    return alone.microgrids[part.microgrid].inputs.series[RENEWABLES]


def _without_end(scenario: Scenario, part: Part) -> InputError:
    checker = Checker(scenario.document)
    fix = "limit what it earns from, such as grid.export_kw"
    if "capacity" in part.what and runs_per_year(scenario) > 1:
        fix = "lengthen the run: what a store gains by its end is scaled to a year too"
    why = "can grow without end, since each further unit earns more than it costs"
    checker.error(part.entry, f"{why}. Give it a `most`, or {fix}.")
    return InputError(*checker.errors)
