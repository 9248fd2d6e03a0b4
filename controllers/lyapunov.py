"""The paper's controller: drift plus penalty, one LP a period, and the bids of its Lemma 1."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import repeat
from operator import add, mul, sub
from typing import Any

from pyomo.core import Objective, quicksum

from controllers.base import Controller
from controllers.fuel import due_kg
from controllers.lp import period
from controllers.lp.buses import BatteryGroup, BusGroup, Groups
from controllers.lp.devices import device_limits
from controllers.lp.program import IN_PROCESS, Program
from controllers.lp.sheet import parameters_on
from controllers.lp.site import devices_of
from controllers.lyapunov_chargers import BusQueues
from controllers.lyapunov_tuning import KG_PER_M3, tune
from controllers.options import LyapunovOptions
from plant.interface import Award, Bid, BusBudget, Observation, Roster, Setpoints, Site
from plant.interface.rows import from_rows


def drift_plus_penalty(site: Site, buses: Groups) -> Any:
    """The paper's objective over V. A queue times a level is its drift term, plus a constant."""
    model = period.site_model(site, buses, 1)
    data = parameters_on(model)
    drift = (
        data(f"{store}_queue", len(levels))[i] * levels[i]
        for store in ("battery", "heat_tank", "hydrogen_tank", "bus", "ebus")
        for levels in [getattr(model, f"{store}_level", ())]
        for i in levels
    )
    model.objective = Objective(expr=model.costs + quicksum(drift))
    return model


class Lyapunov(Controller):
    def __init__(self, *, solver: str = IN_PROCESS, **options: Any) -> None:
        self._options = LyapunovOptions(**options)
        self._solver = solver

    def start(self, site: Site) -> Mapping[str, object]:
        self._tuning = tuning = tune(site, self._options)
        self._offsets = {name: queue.offset(tuning.v) for name, queue in tuning.stores.items()}
        self._bus_offsets_m3 = [queue.offset(tuning.v) for queue in tuning.buses]
        self._reserves_kg = [bus.reserve_kg for bus in site.vehicles]
        minutes, options = site.control_minutes, self._options
        self._per_connected_minute = {
            "bus_fill_max": [
                min(options.bus_fill_share * bus.tank_kg / minutes, bus.fill_kg_per_minute)
                for bus in site.vehicles
            ],
            "bus_purchase_max": [
                min(options.bus_purchase_share * bus.tank_kg / minutes, bus.fill_kg_per_minute)
                for bus in site.vehicles
            ],
            "bus_generation_max": [bus.generation_kw / 60 for bus in site.vehicles],
        }
        buses = tuple(
            BusGroup(bus.tank_kg - bus.reserve_kg, bus.generation_kwh_per_kg)
            for bus in site.vehicles
        )
        groups = (*buses, *map(BatteryGroup.of, site.battery_vehicles))
        self.lp = Program(drift_plus_penalty, devices_of(site), groups, solver=self._solver)
        self._electric = BusQueues(tuning) if site.battery_vehicles else None
        if not site.buys_hydrogen:  # what a bus would have purchased comes from the tank
            rates = self._per_connected_minute
            rates["bus_fill_max"] = [*map(add, rates["bus_fill_max"], rates["bus_purchase_max"])]
        self._seen: Observation | None = None
        self._rounds = any(one and one.minimum_kw for one in (site.chp, site.electrolyzer))
        return {
            "v": tuning.v,
            "g_over_v": tuning.cost_gap_per_period,
            "offsets": {f"{name}_{_unit(name)}": value for name, value in self._offsets.items()},
            "bus_offsets_m3": self._bus_offsets_m3,
            "rate_capped": tuning.rate_capped,
        } | ({"battery_bus_offsets_kwh": self._electric.offsets_kwh} if self._electric else {})

    def bid(self, seen: Observation) -> Bid | None:
        surplus_kwh = (seen.renewables_kw - seen.electricity_load_kw) * seen.site.period_hours
        if not surplus_kwh:
            return None
        self._prepare(seen)
        # The nudge takes the larger quantity where the LP is indifferent.
        lp, nudge = self.lp, 2 * period.TIE_BREAK * self._price_scale
        if surplus_kwh > 0:
            price = self._ask_price(seen)
            lp.set_first(bought_max=0.0, sold_max=surplus_kwh, sell_price=price + nudge)
            lp.solve()
            return Bid(sell=[(price, period.denoised(lp.first("sold")))])
        price = self._bid_price(seen)
        lp.set_first(bought_max=-surplus_kwh, sold_max=0.0, buy_price=price - nudge)
        lp.solve()
        return Bid(buy=[(price, period.denoised(lp.first("bought")))])

    def decide(self, seen: Observation, award: Award) -> Setpoints:
        self._prepare(seen)
        lp = self.lp
        period.set_award(lp, award, self._firm_per_kwh)
        lp.solve()
        if self._rounds:
            period.round_to_minimum(lp, seen.site)
        budgets = from_rows(
            BusBudget, zip(lp["bus_fill"], lp["bus_purchase"], lp["bus_generation"])
        )
        notes = {
            "queues": self._queues,
            "bus_queues_m3": self._bus_queues_m3,
            "store_prices": self._store_prices,
        }
        asked = period.setpoints_from(lp, seen, dict(enumerate(budgets, start=1)), notes)
        if not self._electric:
            return asked
        notes["battery_bus_queues_kwh"] = self._electric.queues_kwh.tolist()
        return replace(asked, charging_kw=self._electric.setpoints(lp))

    def _ask_price(self, seen: Observation) -> float:
        prices, site = [seen.period_prices.export_per_kwh], seen.site
        if site.battery:
            prices.append(self._store_prices["battery_per_kwh"])
        if site.hydrogen_tank and site.electrolyzer:
            per_kg = self._store_prices["hydrogen_tank_per_kg"]
            prices.append(per_kg / site.electrolyzer.total_kwh_per_kg)
        return max(prices)

    def _bid_price(self, seen: Observation) -> float:
        prices, site = [seen.period_prices.electricity_per_kwh], seen.site
        if site.battery:
            prices.append(max(self._store_prices["battery_per_kwh"], 0.0))
        if site.chp:
            prices.append(seen.period_prices.gas_per_kwh / (2 * site.chp.electric_efficiency))
        return min(prices)

    def _prepare(self, seen: Observation) -> None:
        """Load the period's data, once for both of its solves."""
        if seen is self._seen:
            return
        if self._seen is None or seen.outages != self._seen.outages:
            self._set_device_limits(seen)
        self._seen = seen
        period.set_present(self.lp, seen)
        largest = max(self._set_store_queues(seen), self._set_buses(seen) / period.KWH_PER_KG)
        if self._electric:
            largest = max(largest, self._electric.load(self.lp, seen))
        self._price_scale = max(largest, period.price_scale(seen)) or 1.0
        self._firm_per_kwh = period.set_price_scale(self.lp, self._price_scale)

    def _set_device_limits(self, seen: Observation) -> None:
        limits = device_limits(seen.site, seen.site.period_hours, seen.outages)
        for name, queue in self._tuning.stores.items():
            if name == "hydrogen_tank":
                limits["hydrogen_flow_max"] = queue.most_in * KG_PER_M3
            else:
                limits[f"{name}_max"] = min(limits[f"{name}_max"], queue.most_in)
        for name, limit in limits.items():
            self.lp[name] = limit

    def _set_store_queues(self, seen: Observation) -> float:
        """Returns the largest price per kWh that a queue implies."""
        offsets, v = self._offsets, self._tuning.v
        queues, prices, weights = {}, {}, {}
        for name, level in (("battery", seen.battery_kwh), ("heat_tank", seen.heat_tank_kwh)):
            if name in offsets:
                queues[f"{name}_kwh"] = queue = level - offsets[name]
                prices[f"{name}_per_kwh"] = price = -queue / v
                weights[f"{name}_queue"] = -price
        largest = max(map(abs, weights.values()), default=0.0)
        if "hydrogen_tank" in offsets:
            queue = seen.hydrogen_tank_kg / KG_PER_M3 - offsets["hydrogen_tank"]
            queues["hydrogen_tank_m3"] = queue
            prices["hydrogen_tank_per_kg"] = price = -queue / v / KG_PER_M3
            weights["hydrogen_tank_queue"] = -price
            largest = max(largest, abs(price) / period.KWH_PER_KG)
        self._queues, self._store_prices = queues, prices
        self.lp.load(weights)
        return largest

    def _set_buses(self, seen: Observation) -> float:
        """Returns the largest price per kg that a bus's queue implies."""
        self._bus_queues_m3: list[float] = []
        if not seen.buses:
            return 0.0
        lp, buses = self.lp, seen.buses
        _, fuel_kg, _, _, _, driving_kg, minutes, *_ = zip(*buses)
        levels_kg = [*map(sub, fuel_kg, self._reserves_kg)]
        self._bus_queues_m3 = [
            kg / KG_PER_M3 - m3 for kg, m3 in zip(levels_kg, self._bus_offsets_m3)
        ]
        per_kg = 1 / (self._tuning.v * KG_PER_M3)
        data = {"bus_start": levels_kg, "bus_driving": driving_kg}
        data["bus_queue"] = [*map(mul, self._bus_queues_m3, repeat(per_kg))]
        for name, rates in self._per_connected_minute.items():
            data[name] = [*map(mul, rates, minutes)]
        lp.load(data)
        if seen.site.fleet and isinstance(seen.site.fleet.timetable, Roster):
            self._provide_for_duties(seen)
        if "dispenser" in seen.outages:
            lp["bus_fill_max"] = lp["bus_purchase_max"] = 0.0
        if "hydrogen_supply" in seen.outages or not seen.site.buys_hydrogen:
            lp["bus_purchase_max"] = 0.0
        lowest, highest = -max(self._bus_queues_m3) * per_kg, -min(self._bus_queues_m3) * per_kg
        self._store_prices.update(fullest_bus_per_kg=lowest, emptiest_bus_per_kg=highest)
        return max(-lowest, highest)

    def _provide_for_duties(self, seen: Observation) -> None:
        """The paper's buses fill after every trip. For a duty, all its fuel counts as reserve."""
        columns = []
        fill_rates, purchase_rates, _ = self._per_connected_minute.values()
        for bus, spec, *rates in zip(
            seen.buses, seen.site.vehicles, fill_rates, purchase_rates, strict=True
        ):
            minutes = bus.expected_connected_minutes
            room_kg = min(spec.tank_kg - bus.fuel_kg, minutes * spec.fill_kg_per_minute)
            spare_kg = bus.fuel_kg - bus.expected_driving_kg - due_kg(bus, spec)
            short_kg = min(max(-spare_kg, 0.0), room_kg)
            limits_kg = (max(min(rate * minutes, room_kg / 2), short_kg) for rate in rates)
            columns.append((max(spare_kg, 0.0), short_kg, *limits_kg))
        names = ("bus_start", "bus_driving", "bus_fill_max", "bus_purchase_max")
        for name, values in zip(names, zip(*columns, strict=True), strict=True):
            self.lp[name] = values


def _unit(store: str) -> str:
    return "m3" if store == "hydrogen_tank" else "kwh"
