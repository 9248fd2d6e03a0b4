"""Lyapunov control with a curve for each store in place of one slope, and no forecast."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from controllers.base import Controller
from controllers.charging.depot import Floats, present_headroom_kw, step_ends
from controllers.charging.limits import Margin
from controllers.lp import period
from controllers.lp.buses import BusGroup
from controllers.lp.devices import device_limits
from controllers.lp.program import IN_PROCESS, Program
from controllers.lp.site import devices_of
from controllers.options import AdaptiveOptions
from controllers.planning.chargers import Chargers
from controllers.planning.curve import Point, marginal_bid
from controllers.planning.model import cost_less_stored_value
from controllers.planning.pool import Pool, pooled
from controllers.planning.relays import Relay
from controllers.planning.stock import Stock
from controllers.planning.values import StoreValues, value_at
from plant.interface import Award, Bid, Observation, Setpoints, Site
from plant.interface.arithmetic import add_up

_MOST_KWH = 1e6
_INSIDE = 1e-3  # of the spread: at the grid's own prices the LP is indifferent to trade
_UNEVEN = 0.03  # of the spread: what a kWh from buses that come and go loses to the grid
_NOTICEABLE_KWH = 1e-6
_PROBE_KWH = 0.01
_SCARCE = 3  # times the largest price: what a kWh is worth that the grid cannot give
_MARGIN = Margin(driving=0.15, share=0.03, minutes=30)
_SAFETY_HOURS = 24
_RATIONED_SHARE = 0.02


class Adaptive(Controller):
    _peak_price = 0.0

    def __init__(self, *, solver: str = IN_PROCESS, **options: Any) -> None:
        self._options = AdaptiveOptions(**options)
        self._solver = solver
        self._steps = 1

    def start(self, site: Site) -> Mapping[str, object]:
        self._buses: tuple[BusGroup, ...] = (pooled(site),) if site.vehicles else ()
        self._chargers = Chargers(site, self._steps) if site.battery_vehicles else None
        self._stock = None if site.buys_hydrogen else Stock(site)
        groups = self._buses + (self._chargers.groups if self._chargers else ())
        shape = devices_of(site), groups, self._steps
        self.lp = Program(cost_less_stored_value, *shape, solver=self._solver)
        self._values = StoreValues(site, self._options.window_hours)
        self._seen: Observation | None = None
        self._outages: frozenset[str] | None = None
        return {"steps": self._steps, **vars(self._options)}

    def bid(self, seen: Observation) -> Bid | None:
        high, low = seen.prices.electricity_per_kwh, seen.prices.export_per_kwh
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
        self._prepare(seen)
        lp = self.lp
        period.set_award(lp, award, self._firm_per_kwh)
        notes = {"store_prices": self._store_prices(seen)}
        self._learn(seen, award, lp.solve())
        budgets, generating = {}, []
        if self._buses and lp.first("bus_generation") > _NOTICEABLE_KWH:
            generating = self._whole_relays()
        period.round_to_minimum(lp, seen.site)
        if self._buses:
            budgets = self._pool.budgets(lp.first("bus_fill"), lp.first("bus_purchase"), generating)
        asked = period.setpoints_from(lp, seen, budgets, notes)
        limit_kw = seen.site.grid.import_kw
        if lp["peak"]:
            asked = replace(asked, import_limit_kw=(limit_kw := min(lp.first("peak"), limit_kw)))
        if self._chargers:
            asked = replace(asked, charging_kw=self._chargers.setpoints(lp, limit_kw))
        if self._stock:
            self._stock.learn(asked.electrolyzer_kw)
            asked = replace(asked, order_deliveries=self._stock.lorries(seen, _SAFETY_HOURS))
        return asked

    def _whole_relays(self) -> list[Relay]:
        """Round generation up or down, and plan the other devices around it."""
        lp = self.lp

        def cost(relays: list[Relay]) -> float:
            lp.set_first("bus_generation_max", add_up(relay.kwh for relay in relays))
            lp.set_first("burning_price", self._burning_price - self._firm_per_kwh)
            return lp.solve() + self._firm_per_kwh * lp.first("bus_generation")

        choices = self._pool.relays_around(lp.first("bus_generation"))
        best = min(choices, key=cost)
        if best is not choices[-1]:
            cost(best)
        return best

    def _learn(self, seen: Observation, award: Award, objective: float) -> None:
        marginal_per_kwh = self._marginal_price(seen, award, objective)
        self._values.learn(seen, marginal_per_kwh, self._hydrogen_price(seen))

    def _hydrogen_price(self, seen: Observation) -> float:
        return self._stock.price_per_kg(seen) if self._stock else seen.prices.hydrogen_per_kg

    def _marginal_price(self, seen: Observation, award: Award, objective: float) -> float:
        """What one more kWh costs in the plan just made. That plan is left in place."""
        prices, lp = seen.prices, self.lp
        at_limit = lp.first("imported") >= self._limits["import_max"] - _NOTICEABLE_KWH
        needed_kwh = lp.first("unserved") - lp.first("battery") - lp.first("electrolyzer")
        if at_limit and needed_kwh > _NOTICEABLE_KWH:  # the load hangs on the battery
            return _SCARCE * period.price_scale(seen)
        if award.bought_kwh or award.sold_kwh:
            return award.price_per_kwh
        if lp.first("imported") > _NOTICEABLE_KWH:
            return prices.electricity_per_kwh
        if lp.first("exported") > _NOTICEABLE_KWH:
            return prices.export_per_kwh
        load_kwh = seen.electricity_load_kw * seen.site.period_hours
        lp.set_first("electric_load", load_kwh + _PROBE_KWH)
        extra_cost = lp.solve() - objective
        lp.set_first("electric_load", load_kwh)
        lp.solve()
        return min(extra_cost / _PROBE_KWH, prices.electricity_per_kwh)

    def _prepare(self, seen: Observation) -> None:
        """Load the period's data, once for all of its solves."""
        if seen is self._seen:
            return
        if self._seen is None:
            self._values.learn(seen, seen.prices.electricity_per_kwh, self._hydrogen_price(seen))
        self._seen, lp = seen, self.lp
        if seen.outages != self._outages:
            self._outages = seen.outages
            self._limits = device_limits(seen.site, seen.site.period_hours, seen.outages)
            for name, limit in self._limits.items():
                lp[name] = limit
        period.set_present(lp, seen)
        curves = self._values.curves
        if self._stock:
            curves = self._values.with_scarce_hydrogen(self._stock.scarce_kg(seen, _SAFETY_HOURS))
            self._stock.load(lp, seen, step_ends(seen, self._steps))
        self._curves = curves
        for store, curve in curves.items():
            lp[f"{store}_value"] = curve
        largest = max(period.price_scale(seen), *map(abs, curves.get("battery", [0.0])))
        self._firm_per_kwh = period.set_price_scale(lp, max(largest, self._look_ahead(seen)))
        if self._buses:
            self._set_buses(seen)
        if self._chargers:
            headroom_kw, prices = self._for_chargers(seen, self._chargers.steps_ahead)
            self._chargers.load(lp, seen, _MARGIN, headroom_kw, prices)
            self._chargers.keep_level(lp, prices, self._peak_price)

    def _for_chargers(self, seen: Observation, steps: int) -> tuple[Floats, Floats]:
        """What the connection leaves them in each step, and prices that stand for those to come."""
        coming = [prices.electricity_per_kwh for prices in (seen.prices, *seen.published_prices)]
        enough = len(coming) * seen.site.period_hours >= 6
        known = coming[: round(24 / seen.site.period_hours)] + (
            [] if enough else self._values.past_prices()
        )
        return present_headroom_kw(seen, steps), np.array(known)

    def _look_ahead(self, seen: Observation) -> float:
        """Load the steps after the first, and return their largest price."""
        return 0.0

    def _set_buses(self, seen: Observation) -> None:
        lp, group = self.lp, self._buses[0]
        self._pool = pool = Pool(seen, self._options.margin_share)
        if self._stock and seen.hydrogen_tank_kg < pool.short_kg + self._stock.scarce_kg(seen, 0):
            self._pool = pool = Pool(seen, min(self._options.margin_share, _RATIONED_SHARE))
        lp["bus_start"], lp["bus_short"], lp["bus_room"] = (
            pool.spare_kg,
            pool.short_kg,
            pool.room_kg,
        )
        lp.set_first("bus_driving", pool.short_kg)
        lp.set_first("bus_fill_max", pool.room_kg)
        lp.set_first("bus_purchase_max", pool.room_kg * pool.can_purchase)
        lp.set_first("bus_generation_max", pool.most_kwh)
        # Burnt fuel costs what it takes to replace. Later steps see part of that in the curve.
        curve, prices = self._curves["bus"], seen.prices
        per_kg = max(self._hydrogen_price(seen), curve[0])
        if self._stock:
            share = seen.hydrogen_tank_kg / (
                getattr(seen.site.hydrogen_tank, "capacity_kg", 0) or 1
            )
            per_kg = max(per_kg, value_at(self._curves["hydrogen_tank"], share))
        held_per_kg = value_at(curve, pool.spare_kg / group.capacity_kg)
        moving = any(bus.expected_driving_kg for bus in seen.buses)
        uneven = _UNEVEN * moving * (prices.electricity_per_kwh - prices.export_per_kwh)
        self._burning_price = per_kg / group.kwh_per_kg + uneven
        lp["burning_price"] = self._burning_price - held_per_kg / group.kwh_per_kg
        lp.set_first("burning_price", self._burning_price)

    def _store_prices(self, seen: Observation) -> dict[str, float]:
        site, curves, prices = seen.site, self._curves, {}
        for store, unit in (("battery", "kwh"), ("heat_tank", "kwh"), ("hydrogen_tank", "kg")):
            capacity = getattr(getattr(site, store), f"capacity_{unit}", 0)
            if capacity > 1e-6:
                share = getattr(seen, f"{store}_{unit}") / capacity
                prices[f"{store}_per_{unit}"] = value_at(curves[store], share)
        if self._buses:
            share = self._pool.spare_kg / self._buses[0].capacity_kg
            prices["buses_per_kg"] = value_at(curves["bus"], share)
        return prices
