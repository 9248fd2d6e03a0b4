"""The sizes with the least annual cost, with hindsight: the bound's LP, with sizes as variables."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from controllers.lp.devices import PIECES
from controllers.lp.errors import SolveError, UnboundedError
from controllers.lp.highs import Alive
from cosim.errors import RunError
from cosim.scenario.model import MicrogridSpec, Scenario
from cosim.studies.optimum.hindsight import Hindsight, foresee, step_edges
from cosim.studies.optimum.program import Program
from cosim.studies.optimum.site import Size
from cosim.studies.optimum.system import add_system, unserved
from cosim.studies.optimum.tariff import YEAR_MINUTES
from plant.series import Floats, Series

_ENDLESS = 1e8  # stands in for no limit, to learn which size has none
_NARROWING = (0.5, 0.25, 0.1, 0.03, 0.0)  # each round's range, as a share of the last round's size


@dataclass(frozen=True)
class Choice:
    """A size to choose: `what` is a device's key, such as "battery.power_kw", or "renewables_kw".

    A device's size replaces the scenario's. Renewables add `unit_series` for each unit of size.
    """

    microgrid: str
    what: str
    annual_cost: float  # of one unit
    least: float = 0.0
    most: float = math.inf
    unit_series: Series | None = None


@dataclass(frozen=True)
class Optimum:
    sizes: tuple[float, ...]  # in the order of the choices
    operating_cost: float  # a year's `adjusted_cost`
    annual_cost: float  # with the sizes' costs
    unserved: Mapping[str, float]  # in the run, by the bound's figures; empty if all is served


class Unbounded(Exception):  # noqa: N818
    """The larger that choice's size, the lower the cost, without end."""

    def __init__(self, choice_index: int) -> None:
        super().__init__(choice_index)
        self.choice_index = choice_index


def optimum(
    scenario: Scenario, choices: Sequence[Choice], *, alive: Alive | None = None
) -> Optimum:
    units = [(c.microgrid, c.unit_series) for c in choices if c.unit_series]
    known = foresee(scenario, step_edges(scenario, units), alive)
    sizes = [_size(index, choice, known[choice.microgrid]) for index, choice in enumerate(choices)]
    least, most = np.array([c.least for c in choices]), np.array([c.most for c in choices])

    def best(low: Floats, high: Floats) -> Optimum:
        return _best_within(scenario, known, choices, sizes, (low, high), alive)

    try:
        try:
            found = best(least, most)
        except UnboundedError:
            capped = best(least, np.where(np.isinf(most), least + _ENDLESS, most))
            raise Unbounded(int(np.argmax(np.isinf(most) * capped.sizes))) from None
        if choices and any(map(_depends_on_ranges, scenario.microgrids.values())):
            typical = [*map(_typical, sizes, (known[choice.microgrid] for choice in choices))]
            is_capacity = np.array([size.per_unit is None for size in sizes])  # these stay open
            for share in _NARROWING:
                at = np.array(found.sizes)
                reach = np.where(is_capacity, np.inf, share * np.maximum(at, typical))
                found = best(np.maximum(at - reach, least), np.minimum(at + reach, most))
    except SolveError as error:
        raise RunError(f"the sizes cannot be found: {error}.") from error
    return found


def _size(column: int, choice: Choice, known: Hindsight) -> Size:
    hours = np.diff(known.edges) / 60
    if choice.unit_series:
        kwh = choice.unit_series.means(known.edges) * hours
        return Size(column, "renewables", kwh * known.data["renewables_factor"])
    device, key = choice.what.split(".")
    if not hasattr(known.spec.site.devices().get(device), key):
        raise ValueError(f"{choice.microgrid} has no {choice.what} to size")
    for limit, rating in PIECES[device].ratings.items():
        if rating == key:
            return Size(column, limit, hours * known.data[f"{device}_works"])
    return Size(column, device)


def _best_within(
    scenario: Scenario,
    known: Mapping[str, Hindsight],
    choices: Sequence[Choice],
    sizes: Sequence[Size],
    ranges: tuple[Floats, Floats],
    alive: Alive | None,
) -> Optimum:
    program, years = Program(), scenario.minutes / YEAR_MINUTES
    columns, costs = (
        program.columns(len(sizes), *ranges),
        np.array([c.annual_cost for c in choices]),
    )
    program.pay([(columns, costs * years)])
    by_microgrid = defaultdict(list)
    for choice, size in zip(choices, sizes, strict=True):
        by_microgrid[choice.microgrid].append(size)
    slacks = add_system(program, scenario, known, by_microgrid)
    values = program.solve_for_sizes(len(sizes), alive)
    chosen, annual_cost = np.clip(values[columns], *ranges) + 0.0, program.cost_of(values) / years
    return Optimum(
        sizes=tuple(chosen.tolist()),
        operating_cost=annual_cost - math.fsum(costs * chosen),
        annual_cost=annual_cost,
        unserved={name: total for name, total in unserved(slacks, values).items() if total},
    )


def _depends_on_ranges(spec: MicrogridSpec) -> bool:
    """Feed-in and tiers are not convex. The LP understates them less, the narrower the ranges."""
    tariff = spec.inputs.tariff
    tiers = [*tariff.energy, *(t for rate in tariff.demand for t in rate.tiers)] if tariff else []
    return spec.site.has_feed_in or any(len(one) > 1 for one in tiers)


def _typical(size: Size, known: Hindsight) -> float:
    """The size that matches the peak load, so that one that is at zero still has a range."""
    if size.per_unit is None or not size.per_unit.any():
        return 0.0
    return float(known.data["electric_load"].max() / size.per_unit.max())
