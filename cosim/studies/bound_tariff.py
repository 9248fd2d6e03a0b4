"""Demand charges, tiers, fixed charges and minimums in the bound's LP. None is ever overstated."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import ConstraintList, VarList, quicksum
from pyomo.repn.standard_repn import generate_standard_repn

from cosim.scenario.model import MicrogridSpec
from plant.interface import Clock
from plant.interface.tariff import DemandRate, Tariff, Tier, Tiers, by_tier, demand_rates, tier_at
from plant.tariffs.calendar import Hour, local_hours, month_at, windows_of


class _Amount(NamedTuple):
    """A term of the LP, and the range in which it lies whatever a controller does."""

    term: Any
    least: float = 0.0
    most: float = math.inf


def dearest_kw(spec: MicrogridSpec) -> float:
    """No less than what one more kW can add to the demand charges."""
    rates = demand_rates(spec.site.demand_charge_per_kw, spec.inputs.tariff)
    return sum(max(tier.price for tiers in rate.tiers for tier in tiers) for rate in rates)


def add_charges(block: Any, spec: MicrogridSpec, edges: list[int]) -> Any:
    """All that the site pays for its imports beyond the first tier's price."""
    site, tariff = spec.site, spec.inputs.tariff
    if not (tariff or site.demand_charge_per_kw):
        return 0.0
    lp = _Charges(block, site.clock, edges, ranged=bool(tariff))
    costs: list[Any] = []
    if site.demand_charge_per_kw:
        costs += lp.demand(DemandRate.plain(site.demand_charge_per_kw)).values()
    if tariff:
        demand = [lp.demand(rate) for rate in tariff.demand]
        first_tier = spec.inputs.series["tariff_per_kwh"].at(np.array(edges[:-1])).tolist()
        hours: dict[int, list[Hour]] = defaultdict(list)
        for hour in local_hours(site.clock, edges[-1]):
            hours[hour.month].append(hour)
        steps: dict[int, list[int]] = defaultdict(list)
        for step, start in enumerate(edges[:-1]):
            steps[month_at(site.clock, start)].append(step)
        for month, own in hours.items():
            cost = lp.later_tiers(tariff, own, steps[month]) + quicksum(d[month] for d in demand)
            cost += _spread(own, tariff.fixed_per_day, tariff.fixed_per_month)
            if minimum := _spread(own, tariff.minimum_per_day, tariff.minimum_per_month):
                energy = quicksum(first_tier[t] * block.imported[t] for t in steps[month])
                cost = lp.highest([cost, minimum - energy])
            costs.append(cost)
    return quicksum(costs)


def _spread(hours: list[Hour], per_day: float, per_month: float) -> float:
    return sum((hour.end - hour.start) * hour.share_of(per_day, per_month) for hour in hours)


class _Charges:
    def __init__(self, block: Any, clock: Clock, edges: list[int], *, ranged: bool) -> None:
        self._block, self._clock, self._edges = block, clock, edges
        block.charges, block.charges_hold = VarList(), ConstraintList()
        self._imports = [
            _ranged_import(block, step) if ranged else _Amount(block.imported[step])
            for step in range(len(edges) - 1)
        ]

    def highest(self, terms: Iterable[Any]) -> Any:
        variable = self._block.charges.add()
        for term in terms:
            self._block.charges_hold.add(variable - term >= 0)
        return variable

    def _peak(self, amounts: Sequence[_Amount]) -> _Amount:
        terms, leasts, mosts = zip(_Amount(0.0, 0.0, 0.0), *amounts, strict=True)
        return _Amount(self.highest(terms), max(leasts), max(mosts))

    def _imported(self, steps: Iterable[int]) -> _Amount:
        terms, leasts, mosts = zip(*(self._imports[step] for step in steps), strict=True)
        return _Amount(quicksum(terms), sum(leasts), sum(mosts))

    def demand(self, rate: DemandRate) -> dict[int, Any]:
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

    def later_tiers(self, tariff: Tariff, hours: list[Hour], steps: list[int]) -> Any:
        """A month's. Each kWh pays the least surcharge that any of its periods has in that tier."""
        periods = sorted({tariff.energy_periods[hour.slot] for hour in hours})
        return self._cost(
            self._imported(steps),
            [tariff.energy[period] for period in periods],
            lambda own, kwh: tier_at(own, kwh).price - own[0].price,
        )

    def _cost(
        self, amount: _Amount, choices: list[Tiers], price: Callable[[Tiers, float], float]
    ) -> Any:
        ends = sorted({tier.up_to for tiers in choices for tier in tiers})
        cheapest = tuple(
            Tier(min(price(tiers, start) for tiers in choices), end)
            for start, end in pairwise([0.0, *ends])
        )
        lines = [at_0 + slope * amount.term for at_0, slope in lines_under(cheapest, *amount[1:])]
        return self.highest(lines) if lines[1:] else lines[0]


def _times(amount: _Amount, factor: float) -> _Amount:
    return _Amount(*(factor * part for part in amount))


def _ranged_import(block: Any, step: int) -> _Amount:
    """Between the load less all that can supply it, and the load plus all that can draw."""
    balance, imported = block.electricity[step], block.imported[step]
    row = generate_standard_repn(balance.body)
    least = most = balance.ub - row.constant
    for variable, factor in zip(row.linear_vars, row.linear_coefs, strict=True):
        if any(variable is flow[step] for flow in (block.imported, block.exported, block.unserved)):
            continue
        low, high = variable.bounds
        ends = -math.inf if low is None else low, math.inf if high is None else high
        supplied = [factor * end for end in ends]
        least, most = least - max(supplied), most - min(supplied)
    limit = math.inf if imported.ub is None else imported.ub
    return _Amount(imported, min(max(least, 0.0), limit), min(max(most, 0.0), limit))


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
