"""The constants of the paper's controller: V, the queue offsets and the bound G / V."""

from dataclasses import dataclass
from typing import NamedTuple

from controllers.options import LyapunovOptions
from plant.interface import BatteryVehicle, Site, Vehicle
from plant.interface.arithmetic import add_up

KG_PER_M3 = 0.0899  # the paper counts hydrogen in m³, and its objective depends on the unit
_LARGEST_STEP = 0.25  # of a store's capacity in one period; at a half, V_max would be zero


class Queue(NamedTuple):
    """One store in the paper's units (kWh or m³), with its limits for one period."""

    capacity: float
    most_in: float
    most_out: float
    highest_price: float

    def largest_v(self) -> float | None:
        slack = self.capacity - self.most_in - self.most_out
        return slack / self.highest_price if slack > 0 and self.highest_price > 0 else None

    def offset(self, v: float) -> float:
        return v * max(self.highest_price, 0.0) + self.most_out


@dataclass(frozen=True)
class Tuning:
    v: float
    stores: dict[str, Queue]
    buses: tuple[Queue, ...]
    rate_capped: tuple[str, ...]  # stores planned below their rating
    battery_buses: tuple[Queue, ...]

    @property
    def cost_gap_per_period(self) -> float:
        """G / V: how far Theorem 1 lets a period's mean cost lie above the optimum."""
        queues = (*self.stores.values(), *self.buses, *self.battery_buses)
        return add_up(max(queue.most_in, queue.most_out) ** 2 for queue in queues) / 2 / self.v


def tune(site: Site, options: LyapunovOptions) -> Tuning:
    electricity = options.electricity_max_per_kwh or 0.0
    electricity = min(electricity, options.price_ceiling_per_kwh or electricity)
    heat = (options.gas_max_per_kwh or 0.0) / site.boiler_efficiency
    hydrogen = (options.hydrogen_max_per_kg or 0.0) * KG_PER_M3
    if site.electrolyzer and not (site.buys_hydrogen or site.hydrogen_supply):  # it must be made
        hydrogen = max(hydrogen, electricity * site.electrolyzer.total_kwh_per_kg * KG_PER_M3)

    ratings = {}
    if battery := site.battery:
        ratings["battery"] = battery.capacity_kwh, battery.power_kw, electricity
    if water := site.heat_tank:
        ratings["heat_tank"] = water.capacity_kwh, water.power_kw, heat
    if tank := site.hydrogen_tank:
        flow_m3 = tank.flow_kg_per_hour / KG_PER_M3
        ratings["hydrogen_tank"] = tank.capacity_kg / KG_PER_M3, flow_m3, hydrogen
    stores, capped = {}, []
    for name, (capacity, rate, price) in ratings.items():
        step = min(rate * site.period_hours, _LARGEST_STEP * capacity)
        stores[name] = Queue(capacity, step, step, price)
        if step < rate * site.period_hours * (1 - 1e-9):
            capped.append(name)

    by_type = {bus: _bus_queue(site, bus, options, hydrogen) for bus in set(site.vehicles)}
    electric = tuple(_battery_bus_queue(site, bus, electricity) for bus in site.battery_vehicles)
    limits = (queue.largest_v() for queue in (*stores.values(), *by_type.values(), *electric))
    v_max = min((v for v in limits if v), default=1.0)
    buses = tuple(by_type[bus] for bus in site.vehicles)
    return Tuning((options.v or v_max) * options.v_scale, stores, buses, tuple(capped), electric)


def _bus_queue(site: Site, bus: Vehicle, options: LyapunovOptions, price: float) -> Queue:
    assert site.fleet
    filled_kg = (options.bus_fill_share + options.bus_purchase_share) * bus.tank_kg
    generated_kg = bus.generation_kw * site.period_hours / bus.generation_kwh_per_kg
    driven_kg = site.fleet.timetable.fastest_km_per_minute * site.control_minutes * bus.kg_per_km
    return Queue(
        (bus.tank_kg - bus.reserve_kg) / KG_PER_M3,
        filled_kg / KG_PER_M3,
        (generated_kg + driven_kg) / KG_PER_M3,
        price,
    )


def _battery_bus_queue(site: Site, bus: BatteryVehicle, price: float) -> Queue:
    assert site.fleet
    usable_kwh, hours = bus.battery_kwh - bus.reserve_kwh, site.period_hours
    driven_kwh = site.fleet.timetable.fastest_km_per_minute * site.control_minutes * bus.kwh_per_km
    most_in = min(bus.charge_kw * bus.charge_efficiency * hours, _LARGEST_STEP * usable_kwh)
    fed_kwh = min(bus.discharge_kw / bus.charge_efficiency * hours, _LARGEST_STEP * usable_kwh)
    return Queue(usable_kwh, most_in, max(fed_kwh, driven_kwh), price / bus.charge_efficiency)
