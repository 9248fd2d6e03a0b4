"""Demand charges, tiers, fixed charges and minimums with hindsight. None is ever overstated."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cosim.scenario.model import MicrogridSpec
from cosim.studies.optimum.linear import Linear, highest, total
from cosim.studies.optimum.steps import Steps
from plant.interface import Clock
from plant.interface.tariff import DemandRate, Tariff, Tier, Tiers, by_tier, demand_rates, tier_at
from plant.tariffs.calendar import Hour, local_hours, month_at, windows_of

YEAR_MINUTES = 8760 * 60


class _Amount(NamedTuple):
    """A term of the LP, and the range in which it lies whatever a controller does."""

    term: Linear
    least: float = 0.0
    most: float = math.inf


def dearest_kw(spec: MicrogridSpec) -> float:
    """No less than what one more kW can add to the demand charges."""
    rates = demand_rates(spec.site.demand_charge_per_kw, spec.inputs.tariff)
    return sum(max(tier.price for tiers in rate.tiers for tier in tiers) for rate in rates)


def month_weights(clock: Clock, minutes: int) -> dict[int, float]:
    """For how many of a year's twelve months each month of a run stands, by what it has of it."""
    shares: dict[int, float] = defaultdict(float)
    for hour in local_hours(clock, minutes):
        shares[hour.month] += (hour.end - hour.start) / hour.month_minutes
    covered = math.fsum(shares.values())
    return {month: 12 * share / covered for month, share in shares.items()}


def add_charges(steps: Steps, spec: MicrogridSpec, edges: list[int], *, yearly: bool) -> None:
    """All that the site pays for its imports beyond the first tier's price.

    If `yearly`, monthly charges count so that the cost, scaled by hours to a year, has twelve.
    """
    site, tariff, program = spec.site, spec.inputs.tariff, steps.program
    if not (tariff or site.demand_charge_per_kw):
        return
    lp, years = _Charges(steps, site.clock, edges), edges[-1] / YEAR_MINUTES
    weights = {
        month: weight * years if yearly else 1.0
        for month, weight in month_weights(site.clock, edges[-1]).items()
    }
    costs: list[Linear] = []
    if site.demand_charge_per_kw:
        plain = lp.demand(DemandRate.plain(site.demand_charge_per_kw))
        costs += (cost * weights[month] for month, cost in plain.items())
    if tariff:
        demand = [lp.demand(rate) for rate in tariff.demand]
        first_tier = spec.inputs.series["tariff_per_kwh"].at(np.array(edges[:-1])).tolist()
        hours: dict[int, list[Hour]] = defaultdict(list)
        for hour in local_hours(site.clock, edges[-1]):
            hours[hour.month].append(hour)
        within: dict[int, list[int]] = defaultdict(list)
        for step, start in enumerate(edges[:-1]):
            within[month_at(site.clock, start)].append(step)
        for month, own in hours.items():
            weight = weights[month]
            months = weight if yearly else _spread(own, 0.0, 1.0)
            cost = lp.later_tiers(tariff, own, within[month])
            cost += total(charge[month] for charge in demand) * weight
            cost += _spread(own, tariff.fixed_per_day, 0.0) + months * tariff.fixed_per_month
            least = _spread(own, tariff.minimum_per_day, 0.0) + months * tariff.minimum_per_month
            if least:
                energy = total(lp.imports[t].term * first_tier[t] for t in within[month])
                cost = highest(program, [cost, energy * -1 + least])
            costs.append(cost)
    total(costs).pay(program)


def _spread(hours: list[Hour], per_day: float, per_month: float) -> float:
    return sum((hour.end - hour.start) * hour.share_of(per_day, per_month) for hour in hours)


class _Charges:
    def __init__(self, steps: Steps, clock: Clock, edges: list[int]) -> None:
        self._program, self._clock, self._edges = steps.program, clock, edges
        # Between the load less all that can supply it, and the load plus all that can draw.
        needed = steps.needed(apart_from=("imported", "exported", "unserved"))
        least, most = (
            np.clip(needed[0], 0.0, steps.span("import_max")[0]),
            np.clip(needed[1], 0.0, steps.span("import_max")[1]),
        )
        ranges = zip(steps["imported"].tolist(), least.tolist(), most.tolist(), strict=True)
        self.imports = [_Amount(Linear.of(column), *ends) for column, *ends in ranges]

    def _peak(self, amounts: Sequence[_Amount]) -> _Amount:
        terms, leasts, mosts = zip(_Amount(Linear(), 0.0, 0.0), *amounts, strict=True)
        return _Amount(highest(self._program, terms), max(leasts), max(mosts))

    def _imported(self, steps: Iterable[int]) -> _Amount:
        terms, leasts, mosts = zip(*(self.imports[step] for step in steps), strict=True)
        return _Amount(total(terms), sum(leasts), sum(mosts))

    def demand(self, rate: DemandRate) -> dict[int, Linear]:
        """By month. Steps' import is at most the peak, over the windows that they touch."""
        windows = windows_of(rate, self._clock, self._edges[-1])
        alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for step, (start, end) in enumerate(pairwise(self._edges)):
            if windows.counts(start) and (month := windows.month(start)) == windows.month(end - 1):
                count = windows.number(end - 1) - windows.number(start) + 1
                alike[month, count, windows.number(start) if rate.by_clock else step].append(step)
        means: dict[int, list[_Amount]] = defaultdict(list)
        for (month, count, _), steps in alike.items():
            means[month].append(_times(self._imported(steps), 60 / (count * windows.minutes)))
        peaks = {month: self._peak(means[month]) for month in windows.months}
        costs = {}
        for month, peak in peaks.items():
            share, tiers = rate.ratchet.shares[month % 12], rate.tiers[month % 12]
            floors = [_times(peaks[m], share) for m in rate.ratchet.sources(month) if m in peaks]
            paid = self._peak([peak, *floors]) if floors else peak
            costs[month] = self._cost(paid, [tiers], lambda own, kw: tier_at(own, kw).price)
        return costs

    def later_tiers(self, tariff: Tariff, hours: list[Hour], steps: list[int]) -> Linear:
        """A month's. Each kWh pays the least surcharge that any of its periods has in that tier."""
        periods = sorted({tariff.energy_periods[hour.slot] for hour in hours})
        return self._cost(
            self._imported(steps),
            [tariff.energy[period] for period in periods],
            lambda own, kwh: tier_at(own, kwh).price - own[0].price,
        )

    def _cost(
        self, amount: _Amount, choices: list[Tiers], price: Callable[[Tiers, float], float]
    ) -> Linear:
        ends = sorted({tier.up_to for tiers in choices for tier in tiers})
        cheapest = tuple(
            Tier(min(price(tiers, start) for tiers in choices), end)
            for start, end in pairwise([0.0, *ends])
        )
        lines = [amount.term * slope + at_0 for at_0, slope in lines_under(cheapest, *amount[1:])]
        return highest(self._program, lines) if lines[1:] else lines[0]


def _times(amount: _Amount, factor: float) -> _Amount:
    return _Amount(amount.term * factor, amount.least * factor, amount.most * factor)


def lines_under(tiers: Tiers, least: float, most: float) -> list[tuple[float, float]]:
    """The greatest convex function under the tiers' cost in that range: (value at 0, slope)."""

    def cost(amount: float) -> float:
        return sum(price * part for price, part in by_tier(tiers, 0.0, amount))

    corners = [tier.up_to for tier in tiers if least < tier.up_to < most]
    if not corners:
        slope = tier_at(tiers, least).price
        return [(cost(least) - slope * least, slope)]
    lines, start = [], least
    while start < most:
        slopes = [
            ((cost(end) - cost(start)) / (end - start) if end < math.inf else tiers[-1].price, end)
            for end in (*corners, most)
            if end > start
        ]
        slope, end = min(slopes)
        lines.append((cost(start) - slope * start, slope))
        start = end
    return lines
