"""Model predictive control: `adaptive`'s LP, rolled over the coming day."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from controllers.lp.devices import PIECES, device_limits
from controllers.lp.feed_in import planned_feed_in
from controllers.lp.matrix import Floats
from controllers.lp.program import IN_PROCESS
from controllers.lp.site import PRICES
from controllers.options import MpcOptions
from controllers.planning.adaptive import Adaptive
from controllers.planning.duties import Duties
from controllers.planning.forecast import Forecast
from controllers.planning.prices import PriceForecaster
from controllers.planning.profile import Profile
from controllers.planning.steps import Steps, slot_of
from plant.interface import Award, Observation, Site
from plant.interface.arithmetic import add_up

_AMOUNTS = ("electric_load", "heat_load", "renewables")
_TRADE_ROOM = 4  # a later step may trade this many times what is usual then
_TRADE_MARGIN = 0.05  # of the spread, either side of the usual market price
_DISCOUNT = 2e-4  # an hour: a later price is drawn towards what the battery's charge is worth
_ERROR_MARGIN = 0.25  # of the spread: the chance that a small import turns out an export


class Mpc(Adaptive):
    def __init__(self, *, solver: str = IN_PROCESS, **options: Any) -> None:
        self._options = settings = MpcOptions(**options)
        self._solver = solver
        self._steps = settings.horizon_hours

    def start(self, site: Site) -> Mapping[str, object]:
        self._prices, self._trade = PriceForecaster(), Profile([False, False], 7)
        self._position = 0.5  # of the usual market price, between export and import
        self._traded_kw: Floats | None = None
        self._hourly_limits = device_limits(site, 1.0)
        self._duties = Duties(site.fleet) if site.fleet and site.vehicles else None
        buses = site.vehicles
        self._per_bus = [
            add_up(getattr(bus, name) for bus in buses) / (len(buses) or 1)
            for name in ("fill_kg_per_minute", "generation_kw")
        ]
        return super().start(site)

    def _learn(self, seen: Observation, award: Award) -> None:
        super()._learn(seen, award)
        hours, trades = seen.site.period_hours, award.bought_kwh or award.sold_kwh
        if trades or self._traded_kw is not None:
            self._traded_kw = np.array([award.bought_kwh, award.sold_kwh]) / hours
            self._trade.learn(slot_of(seen.time), self._traded_kw, hours)
        low, high = seen.prices.export_per_kwh, seen.prices.electricity_per_kwh
        if trades and high > low:
            position = min(max((award.price_per_kwh - low) / (high - low), 0.0), 1.0)
            self._position += hours / 24 * (position - self._position)

    def _prices_to_come(self, seen: Observation, forecast: Forecast, steps: Steps) -> Floats:
        """Also loads the steps after the first."""
        lp, later = self.lp, slice(1, self._steps)
        hours, prices = steps.hours[later], self._prices.ahead(seen, steps)
        coming = prices[: self._steps, 0].copy()
        if curve := self._curves.get("battery"):
            prices[:, :2] += (_DISCOUNT * steps.ahead)[:, None] * (curve[3] - prices[:, :2])
        for name, kwh in zip(_AMOUNTS, forecast.amounts[later].T * hours):
            lp.set_later(name, kwh)
        for name, column in zip(PRICES, prices[later].T):
            lp.set_later(name, column)
        if seen.site.has_feed_in:
            load_kwh, _, made_kwh = forecast.amounts[later].T * hours
            fed = planned_feed_in(
                load_kwh, made_kwh, prices[later, 0], prices[later, 1], seen.feed_in_per_kwh
            )
            for name, values in fed.items():
                lp.set_later(name, np.array(values))
        for name, limit in self._hourly_limits.items():
            lp.set_later(name, limit * hours)
        for device in seen.outages & PIECES.keys():
            working = self._trouble.working(device, steps.ends / 60)[later] * hours
            for name in PIECES[device].ratings.keys() & self._hourly_limits.keys():
                limit = self._hourly_limits[name]
                lp.set_later(
                    name, np.multiply(limit, working, out=working.copy(), where=working > 0)
                )
        self._set_trade(forecast, steps, prices[later], bool(seen.demand_charges))
        if self._duties:
            self._set_driving(seen, self._duties, steps)
        return coming

    def _set_trade(self, forecast: Forecast, steps: Steps, prices: Floats, guarded: bool) -> None:
        """Without a market, trade stands for the forecast's error, which may undo an import."""
        later = slice(1, self._steps)
        if self._traded_kw is None:
            sold_kw = forecast.error_kw[later]
            bought_kw, buying, selling = sold_kw * (not guarded), 1 - _ERROR_MARGIN, _ERROR_MARGIN
        else:
            usual_kw = self._trade.usual[steps.slots]
            fading = np.exp(-steps.ahead[:, None] / 6)
            bought_kw, sold_kw = (
                _TRADE_ROOM * (usual_kw + fading * (self._traded_kw - usual_kw[0])).clip(0)[later].T
            )
            buying = min(self._position + _TRADE_MARGIN, 1)
            selling = max(self._position - _TRADE_MARGIN, 0)
        lp, low, spread = self.lp, prices[:, 1], prices[:, 0] - prices[:, 1]
        lp.set_later("bought_max", bought_kw * steps.hours[later])
        lp.set_later("sold_max", sold_kw * steps.hours[later])
        lp.set_later("buy_price", low + buying * spread)
        lp.set_later("sell_price", low + selling * spread)

    def _set_driving(self, seen: Observation, duties: Duties, steps: Steps) -> None:
        hours = steps.hours[1 : self._steps]
        lp, first_hour = self.lp, (seen.minute + seen.site.control_minutes) // 60
        kg, connected = map(np.array, duties.ahead(first_hour, len(hours)))
        fill_kg_per_minute, generation_kw = self._per_bus
        lp.set_later("bus_driving", kg * hours)
        lp.set_later("bus_generation_max", connected * generation_kw * hours)
        most_kg = connected * fill_kg_per_minute * 60 * hours
        for name, device in (
            ("bus_fill_max", "dispenser"),
            ("bus_purchase_max", "hydrogen_supply"),
        ):
            if device in seen.outages:
                most_kg = most_kg * self._trouble.working(device, steps.ends / 60)[1 : self._steps]
            lp.set_later(name, most_kg * (device == "dispenser" or seen.site.buys_hydrogen))

    def _fit_peaks(
        self, seen: Observation, forecast: Forecast, steps: Steps, prices: Floats
    ) -> None:
        """The LP itself weighs a higher peak against what that allows."""
        if self._chargers:
            self._chargers.keep_level(self.lp, prices, add_up(p.price_per_kw for p in self._peaks))
