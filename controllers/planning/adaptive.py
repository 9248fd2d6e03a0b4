"""Lyapunov control with a curve for each store in place of one slope: one period's LP."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from controllers.base import Controller
from controllers.charging.depot import Floats, step_ends
from controllers.lp import period
from controllers.lp.devices import device_limits
from controllers.lp.program import IN_PROCESS, Program
from controllers.lp.site import devices_of
from controllers.options import AdaptiveOptions
from controllers.planning.carrying_out import as_carried_out, warm_shares
from controllers.planning.chargers import Chargers
from controllers.planning.curve import Point, marginal_bid
from controllers.planning.forecast import SERIES, Forecast, Forecaster
from controllers.planning.fuel_cells import FuelCells
from controllers.planning.marginal import marginal_price
from controllers.planning.model import cost_less_stored_value
from controllers.planning.peaks import MOST_CHARGES, Peak, defend, load_peaks
from controllers.planning.pool import Pool
from controllers.planning.steps import Steps, steps_from
from controllers.planning.stock import Stock
from controllers.planning.trouble import Trouble
from controllers.planning.values import StoreValues, value_at
from controllers.planning.work import driven_kg_per_hour, for_charging, for_hydrogen
from plant.interface import Award, Bid, Observation, Setpoints, Site

_MOST_KWH = 1e6
_INSIDE = 1e-3  # of the spread: at the grid's own prices the LP is indifferent to trade
_LEAST_STEPS = 24  # over which departures and peaks are secured
_PROHIBITIVE = 10  # times the largest price, for a kW: only a departure is worth more
_RESERVED = 1.0  # times the largest price, for each kWh and step below the battery's reserve
_RATIONED_SHARE = 0.02  # a bus's margin, when the site tank cannot cover the usual one


class Adaptive(Controller):
    def __init__(self, *, solver: str = IN_PROCESS, **options: Any) -> None:
        self._options = AdaptiveOptions(**options)
        self._solver = solver
        self._steps = 1

    def start(self, site: Site) -> Mapping[str, object]:
        self._buses = FuelCells(site) if site.vehicles else None
        self._chargers = Chargers(site, self._steps) if site.battery_vehicles else None
        self._stock = None if site.buys_hydrogen else Stock(site)
        pool = (self._buses.group,) if self._buses else ()
        groups = pool + (self._chargers.groups if self._chargers else ())
        shape = devices_of(site), groups, self._steps
        self.lp = Program(cost_less_stored_value, *shape, solver=self._solver)
        self._values = StoreValues(site, self._options.window_hours)
        self._kg_per_hour = driven_kg_per_hour(site) if site.electrolyzer else 0.0
        self._values.expect_driving(self._kg_per_hour)
        self._forecaster = Forecaster(site)
        self._trouble = Trouble(self._options.margin_share)
        self._peaks: list[Peak] = []
        self._given: Observation | None = None
        self._seen: Observation
        self._outages: frozenset[str] | None = None
        return {"steps": self._steps, **vars(self._options)}

    def bid(self, seen: Observation) -> Bid | None:
        high, low, _, _ = seen.period_prices
        if high <= 0 or "line" in seen.outages:
            return None
        self._prepare(seen)
        lp, limits = self.lp, self._limits

        def plan_at(price: float) -> Point:
            period.set_trade(lp, _MOST_KWH, price, _MOST_KWH, price)
            objective = lp.solve()
            net_kwh = lp.first("bought") - lp.first("sold")
            return Point(net_kwh, objective - price * net_kwh)

        # Where the grid is at its limit, a kWh can be worth more than it costs there, or less.
        inside = _INSIDE * (high - low)
        dearest = high, plan_at(high - inside)
        if lp.first("imported") >= limits["import_max"] - 1e-6:
            dearest = self._firm_per_kwh / 5, plan_at(self._firm_per_kwh / 5)
        cheapest = low, plan_at(low + inside)
        if low > 0 and lp.first("exported") >= limits["export_max"] - 1e-6:
            cheapest = 0.0, plan_at(_INSIDE * high)
        return marginal_bid(plan_at, dearest, cheapest) if dearest[0] > cheapest[0] else None

    def decide(self, seen: Observation, award: Award) -> Setpoints:
        seen, lp = self._prepare(seen), self.lp
        period.set_award(lp, award, self._firm_per_kwh)
        notes = {"store_prices": self._store_prices(seen)}
        lp.solve()
        self._learn(seen, award)
        if self._buses:
            self._buses.round_generation(lp, self._firm_per_kwh)
        period.round_to_minimum(lp, seen.site, self._warm)
        budgets = self._buses.budgets(lp) if self._buses else {}
        asked = period.setpoints_from(lp, seen, budgets, notes)
        asked = as_carried_out(
            asked, lp, seen, self._warm, self._guard_kw(), self._forecaster.is_uneven
        )
        # Without setpoints, buses charge from the minute in which the grid is back.
        if self._chargers and "grid" not in seen.outages:
            most_kw = min(self._guard_kw(), seen.site.grid.import_kw)
            asked = replace(asked, charging_kw=self._chargers.setpoints(lp, most_kw))
        if self._stock:
            self._stock.learn(asked.electrolyzer_kw)
            asked = replace(
                asked, order_deliveries=self._stock.lorries(seen, self._trouble.stock_hours)
            )
        return asked

    def _guard_kw(self) -> float:
        held = (kw for kw, peak in zip(self.lp["peak"], self._peaks) if peak.counts[0])
        return min(held, default=math.inf)

    def _learn(self, seen: Observation, award: Award) -> None:
        price = marginal_price(self.lp, seen, award, self._limits, self._curves.get("battery"))
        self._values.learn(seen, price, self._hydrogen_price(seen))

    def _hydrogen_price(self, seen: Observation) -> float:
        return self._stock.price_per_kg(seen) if self._stock else seen.prices.hydrogen_per_kg

    def _prepare(self, given: Observation) -> Observation:
        """Load the period's data, once for all of its solves. Returns the period's means."""
        if given is self._given:
            return self._seen
        lp, now = self.lp, self._forecaster.present(given)
        means = dict(zip(SERIES, now.tolist()))
        self._seen = seen = replace(given, prices=given.period_prices, **means)
        if self._given is None:
            self._values.begin(seen, self._hydrogen_price(seen))
        self._given = given
        self._trouble.learn(seen)
        if seen.outages != self._outages:
            self._outages = seen.outages
            self._limits = device_limits(seen.site, seen.site.period_hours, seen.outages)
            for name, limit in self._limits.items():
                lp[name] = limit
        self._warm = warm_shares(seen)
        for name, share in self._warm.items():
            lp.set_first(**{f"{name}_max": self._limits[f"{name}_max"] * share})
        period.set_present(lp, seen)
        self._curves = self._values.curves if self._steps > 1 else self._values.with_published(seen)
        if self._stock:
            scarce_kg = self._stock.scarce_kg(seen, self._trouble.stock_hours)
            self._curves = self._values.with_scarce_hydrogen(self._curves, scarce_kg)
            self._stock.load(lp, seen, step_ends(seen, self._steps))
        largest = max(period.price_scale(seen), *map(abs, self._curves.get("battery", [0.0])))
        if self._steps > 1 or self._chargers or seen.site.demand_charge_count:
            largest = max(largest, self._plan_ahead(seen, now))
        for store, curve in self._curves.items():
            lp[f"{store}_value"] = curve
        self._firm_per_kwh = period.set_price_scale(lp, largest)
        if self._buses:
            self._set_buses(seen, self._buses)
        return seen

    def _plan_ahead(self, seen: Observation, now: Floats) -> float:
        """Load all that depends on the coming day, and return its largest price."""
        lp, site = self.lp, seen.site
        steps = steps_from(seen, max(self._steps, _LEAST_STEPS))
        forecast = self._forecaster.ahead(seen, now, steps)
        limits_kw, reserve_kwh = np.full(len(steps.ends), site.grid.import_kw), None
        if site.demand_charge_count:
            defence = defend(seen, forecast, steps, self._forecaster.spike_kw)
            forecast.amounts[:, 0] = np.maximum(defence.net_kw + forecast.amounts[:, 2], 0.0)
            self._peaks, reserve_kwh = defence.peaks, defence.reserve_kwh
        prices = self._prices_to_come(seen, forecast, steps)
        if self._chargers:
            limits_kw[self._trouble.working("grid", steps.ends / 60) < 0.5] = 0
            headroom_kw = np.maximum(limits_kw - forecast.amounts[:, 0], 0.0)
            self._chargers.load(lp, seen, self._trouble.margin, headroom_kw, prices)
        largest = float(np.abs(prices).max())
        if reserve_kwh is None:
            return largest
        self._peaks = [
            for_hydrogen(p, seen, forecast.net_kw, steps, prices, self._kg_per_hour)
            for p in self._peaks
        ]
        self._fit_peaks(seen, forecast, steps, prices)
        load_peaks(lp, self._peaks, min(site.demand_charge_count, MOST_CHARGES), steps, self._steps)
        lp["battery_reserve"], lp["reserve_price"] = reserve_kwh[: self._steps], _RESERVED * largest
        if site.battery and "battery" in self._curves:
            self._curves = self._values.with_reserve(self._curves, reserve_kwh.max(), site.battery)
        return max([largest, *(peak.price_per_kw for peak in self._peaks)])

    def _prices_to_come(self, seen: Observation, forecast: Forecast, steps: Steps) -> Floats:
        """Import prices that stand for the coming day's, in no order."""
        coming = [prices.electricity_per_kwh for prices in (seen.prices, *seen.published_prices)]
        enough = len(coming) * seen.site.period_hours >= 6
        past = [] if enough else self._values.past_prices()
        return np.array(coming[: round(24 / seen.site.period_hours)] + past)

    def _fit_peaks(
        self, seen: Observation, forecast: Forecast, steps: Steps, prices: Floats
    ) -> None:
        """One period cannot weigh a peak, so it gets the room that the day's work needs."""
        peaks, least = self._peaks, _PROHIBITIVE * float(np.abs(prices).max())
        if self._chargers:
            peaks = [for_charging(peak, seen, forecast.net_kw, self._chargers) for peak in peaks]
        self._peaks = [peak._replace(price_per_kw=max(peak.price_per_kw, least)) for peak in peaks]

    def _set_buses(self, seen: Observation, buses: FuelCells) -> None:
        margin_share, per_kg = self._options.margin_share, self._hydrogen_price(seen)
        pool = Pool(seen, margin_share, self._trouble.extra_fuel_share)
        if self._stock:
            if seen.hydrogen_tank_kg < pool.short_kg + self._stock.scarce_kg(seen, 0):
                pool = Pool(seen, min(margin_share, _RATIONED_SHARE))
            share = seen.hydrogen_tank_kg / (
                getattr(seen.site.hydrogen_tank, "capacity_kg", 0) or 1
            )
            per_kg = max(per_kg, value_at(self._curves["hydrogen_tank"], share))
        buses.load(self.lp, seen, pool, self._curves["bus"], per_kg)

    def _store_prices(self, seen: Observation) -> dict[str, float]:
        site, curves, prices = seen.site, self._curves, {}
        for store, unit in (("battery", "kwh"), ("heat_tank", "kwh"), ("hydrogen_tank", "kg")):
            capacity = getattr(getattr(site, store), f"capacity_{unit}", 0)
            if capacity > 1e-6:
                share = getattr(seen, f"{store}_{unit}") / capacity
                prices[f"{store}_per_{unit}"] = value_at(curves[store], share)
        if self._buses:
            prices["buses_per_kg"] = self._buses.held_per_kg
        return prices
