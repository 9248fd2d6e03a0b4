"""The prices that a controller sees under a tariff: in the present tier, and known ahead."""

from bisect import bisect_right
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from plant.inputs import Inputs
from plant.interface import Clock, Observation, Prices, Site
from plant.interface.tariff import Tariff, tier_at
from plant.series import change_minutes
from plant.tariffs.calendar import energy_prices, local_hours, month_at, month_start

_AHEAD_MINUTES = 48 * 60


@lru_cache(maxsize=16)
def _means(tariff: Tariff, clock: Clock, end: int, period: int, month_kwh: float) -> list[float]:
    prices = energy_prices(tariff, clock, end, month_kwh)
    means: list[float] = prices.means(np.arange(0, end + 1, period)).tolist()
    return means


@lru_cache(maxsize=4096)
def _at_price(prices: Prices, electricity_per_kwh: float) -> Prices:
    return Prices(electricity_per_kwh, min(prices.export_per_kwh, electricity_per_kwh), *prices[2:])


def _dearer(prices: Prices, by: float) -> Prices:
    return _at_price(prices, prices.electricity_per_kwh + by) if by else prices


class TariffOutlook:
    def __init__(self, site: Site, inputs: Inputs, tariff: Tariff) -> None:
        self._site, self._tariff, end = site, tariff, site.billed_minutes
        self._starts_kwh = tariff.tier_starts_kwh()
        self._means = lru_cache(maxsize=2)(
            partial(_means, tariff, site.clock, end, site.control_minutes)
        )
        self._hours = local_hours(site.clock, end)
        whole, own = inputs.series["electricity_per_kwh"], inputs.series["tariff_per_kwh"]
        minutes = change_minutes((whole, own), 0, end)
        rest = whole.at(minutes) - own.at(minutes)
        # The import price is known ahead only if what is added to the tariff's never changes.
        self._added_per_kwh = float(rest[0]) if np.ptp(rest) < 1e-12 else None

    def applied(self, seen: Observation, month_kwh: float) -> Observation:
        """`seen` has the first tier's prices, as far as they are published."""
        clock, length = self._site.clock, self._site.control_minutes
        period, first_tier = seen.minute // length, self._means(0.0)
        if period >= len(first_tier):  # the look that follows the last period
            return seen
        known = [seen.mean_prices, *seen.published_prices]
        if (added := self._added_per_kwh) is not None:
            last = known[-1] or seen.prices
            later = first_tier[period + len(known) : period + _AHEAD_MINUTES // length]
            known += [_at_price(last, added + price) for price in later]
            known[0] = known[0] or _at_price(seen.prices, added + first_tier[period])
        prices = seen.prices
        if start_kwh := self._starts_kwh[bisect_right(self._starts_kwh, month_kwh) - 1]:
            present_tier = self._means(start_kwh)
            month_end = month_start(clock, month_at(clock, seen.minute) + 1)
            for ahead, one in enumerate(known[: -((seen.minute - month_end) // length)]):
                extra = present_tier[period + ahead] - first_tier[period + ahead]
                known[ahead] = one and _dearer(one, extra)
            hour = self._hours[bisect_right(self._hours, seen.minute, key=lambda h: h.start) - 1]
            tiers = self._tariff.energy[self._tariff.energy_periods[hour.slot]]
            prices = _dearer(prices, tier_at(tiers, month_kwh).price - tiers[0].price)
        published = tuple(filter(None, known[1:]))
        return replace(seen, prices=prices, mean_prices=known[0], published_prices=published)
