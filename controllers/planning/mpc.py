"""Model predictive control: `adaptive`'s LP, rolled over the coming day."""

from calendar import monthrange
from collections.abc import Mapping
from typing import Any

import numpy as np

from controllers.charging.depot import present_headroom_kw
from controllers.lp.devices import device_limits
from controllers.lp.matrix import Floats, Ints
from controllers.lp.program import IN_PROCESS
from controllers.lp.site import PRICES
from controllers.options import MpcOptions
from controllers.planning.adaptive import Adaptive
from controllers.planning.duties import Duties
from controllers.planning.forecast import Forecaster
from plant.interface import Award, Observation, Site
from plant.interface.arithmetic import add_up

_AMOUNTS = ("electric_load", "heat_load", "renewables", "bought_max", "sold_max")
_TRADE_ROOM = 2  # a later step may trade this many times what is usual then
_TRADE_MARGIN = 0.05  # of the spread, either side of the usual market price


class Mpc(Adaptive):
    """The first step is the period. The others are the run's hours, the first of them cut short."""

    def __init__(self, *, solver: str = IN_PROCESS, **options: Any) -> None:
        self._options = settings = MpcOptions(**options)
        self._solver = solver
        self._steps = settings.horizon_hours

    def start(self, site: Site) -> Mapping[str, object]:
        self._amounts = Forecaster(len(_AMOUNTS), site.period_hours, proportional=True)
        self._prices = Forecaster(len(PRICES), site.period_hours, proportional=False)
        self._position = 0.5  # of the usual market price, between export and import
        self._traded_kw = 0.0, 0.0
        self._hourly_limits = device_limits(site, 1.0)
        self._duties = Duties(site.fleet) if site.fleet and site.vehicles else None
        buses = site.vehicles
        self._per_bus = [
            add_up(getattr(bus, name) for bus in buses) / (len(buses) or 1)
            for name in ("fill_kg_per_minute", "generation_kw")
        ]
        return super().start(site)

    def _learn(self, seen: Observation, award: Award, objective: float) -> None:
        super()._learn(seen, award, objective)
        hours = seen.site.period_hours
        self._traded_kw = award.bought_kwh / hours, award.sold_kwh / hours
        low, high = seen.prices.export_per_kwh, seen.prices.electricity_per_kwh
        if any(self._traded_kw) and high > low:
            position = min(max((award.price_per_kwh - low) / (high - low), 0.0), 1.0)
            self._position += hours / 24 * (position - self._position)

    def _look_ahead(self, seen: Observation) -> float:
        lp, later = self.lp, self._steps - 1
        begins = seen.minute + seen.site.control_minutes
        ends = 60 * (begins // 60 + 1 + np.arange(later))
        starts = np.maximum(ends - 60, begins)
        hours, ahead = (ends - starts) / 60, (starts - seen.minute) / 60
        hours_of_day = (seen.time.hour + seen.time.minute / 60 + ahead + 1e-9).astype(int) % 24

        now = np.array(
            [seen.electricity_load_kw, seen.heat_load_kw, seen.renewables_kw, *self._traded_kw]
        )
        amounts = np.maximum(self._amounts.after(seen.time.hour, now, ahead, hours_of_day), 0.0)
        self._amounts.learn(seen.time.hour, now)
        amounts[:, 3:] *= _TRADE_ROOM
        for name, rates in zip(_AMOUNTS, amounts.T, strict=True):
            lp.set_later(name, rates * hours)
        prices = self._prices_ahead(seen, ahead, hours_of_day)
        prices[:, 1] = np.minimum(prices[:, 1], prices[:, 0])
        for name, column in zip(PRICES, prices.T, strict=True):
            lp.set_later(name, column)
        spread = prices[:, 0] - prices[:, 1]
        lp.set_later("buy_price", prices[:, 1] + min(self._position + _TRADE_MARGIN, 1) * spread)
        lp.set_later("sell_price", prices[:, 1] + max(self._position - _TRADE_MARGIN, 0) * spread)
        for name, limit in self._hourly_limits.items():  # nobody knows how long an outage lasts
            lp.set_later(name, limit * hours)
        if self._duties:
            kg, connected = map(np.array, self._duties.ahead(begins // 60, later))
            fill_kg_per_minute, generation_kw = self._per_bus
            lp.set_later("bus_driving", kg * hours)
            lp.set_later("bus_generation_max", connected * generation_kw * hours)
            most_kg = connected * fill_kg_per_minute * 60 * hours
            lp.set_later("bus_fill_max", most_kg)
            lp.set_later("bus_purchase_max", most_kg * seen.site.buys_hydrogen)
        self._ahead = amounts[:, 0] - amounts[:, 2], prices[:, 0]
        return max(float(np.abs(prices[:, 0]).max()), self._set_peak_price(seen))

    def _for_chargers(self, seen: Observation, steps: int) -> tuple[Floats, Floats]:
        (net_kw, prices), headroom_kw = self._ahead, present_headroom_kw(seen, steps)
        headroom_kw[1 : len(net_kw) + 1] = np.maximum(seen.site.grid.import_kw - net_kw, 0.0)
        return headroom_kw, np.append(seen.prices.electricity_per_kwh, prices)

    def _set_peak_price(self, seen: Observation) -> float:
        """A higher peak would serve the rest of the month, so the horizon bears its share."""
        if not seen.site.demand_charge_per_kw:
            return 0.0
        time = seen.time
        hours_left = 24 * (monthrange(time.year, time.month)[1] - time.day + 1) - time.hour
        hours_left = min(hours_left, -(-(seen.site.billed_minutes - seen.minute) // 60))
        price = seen.site.demand_charge_per_kw * min(self._steps / hours_left, 1.0)
        self.lp["peak_price"], self.lp["peak_so_far"] = price, seen.month_peak_kw
        self._peak_price = price
        return price

    def _prices_ahead(self, seen: Observation, ahead: Floats, hours_of_day: Ints) -> Floats:
        """Published ones as far as they go, and a forecast from the last of them."""
        known, period_hours = (
            np.array([seen.prices, *seen.published_prices]),
            seen.site.period_hours,
        )
        self._prices.learn(seen.time.hour, known[0])
        reach = (len(known) - 1) * period_hours
        last_hour = int(seen.time.hour + seen.time.minute / 60 + reach + 1e-9) % 24
        prices = self._prices.after(
            last_hour, known[-1], np.maximum(ahead - reach, 0), hours_of_day
        )
        first = np.rint(ahead / period_hours).astype(int)
        if published := int((first < len(known)).sum()):
            used = known[: np.append(first, first[-1] + round(1 / period_hours))[published]]
            counts = np.diff(first[:published], append=len(used))[:, None]
            prices[:published] = np.add.reduceat(used, first[:published]) / counts
        return prices
