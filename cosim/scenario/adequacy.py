"""Warns of a supply that cannot cover the timetable's energy, whatever the controller does.

The buses are taken as one store, and every doubt is settled in the depot's favour. So a warning
is never a false alarm, and silence is no promise.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from cosim.scenario.checker import Checker
from cosim.scenario.document import Key
from cosim.scenario.model import MicrogridSpec
from plant.inputs import Floats
from plant.interface import BatteryVehicle, Duty, Roster, Site, Timetable, Vehicle
from plant.interface.timetable import DEPOT, MINUTES_PER_DAY
from plant.transit.store import store_of

_JUDGED_MINUTES = 28 * MINUTES_PER_DAY
_ORDER_BY_RULE = ("idle", "lyapunov", "rule")  # they leave lorries to the local controls


class _Leg(NamedTuple):
    """A time off the plug. Where its length is drawn, it is short but its km are spread long."""

    start: int
    least_minutes: int
    most_minutes: int
    km: float
    plugs_in: bool  # at its end


@dataclass(frozen=True)
class _Pool:
    """Stores taken as one, without their reserves. Arrays have a value for each minute."""

    initial: float
    capacity: Floats  # the most that they can hold as each minute begins, and at the end
    used: Floats
    standing: Floats  # how many of its buses may be connected


class _Limit(NamedTuple):
    key: Key
    source: str
    fix: str
    pool: _Pool
    supplied: Floats


def warn_of_shortfalls(
    checker: Checker, spec: MicrogridSpec, minutes: int, *, trades: bool
) -> None:
    """For each kind of bus, names the first limit that is too low by itself."""
    site = spec.site
    if not site.fleet or (site.buys_hydrogen and not site.battery_vehicles):
        return
    times = np.arange(min(minutes, _JUDGED_MINUTES))
    series = {name: one.at(times) for name, one in spec.inputs.series.items()}
    legs = [*_legs(site.fleet.timetable, len(times))]
    spare_kw = _spare_kw(site, series) + (math.inf if trades else 0)
    kinds = []
    if buses := site.battery_vehicles:
        pool = _pool(buses, site, legs, series["fuel_factor"])
        kinds.append(("kWh", _charging_limits(site, pool, spare_kw)))
    if site.vehicles and not site.buys_hydrogen:
        pool = _pool(site.vehicles, site, legs, series["fuel_factor"])
        kinds.append(("kg", _hydrogen_limits(spec, pool, spare_kw)))
    for unit, limits in kinds:
        for limit in limits:
            if message := _shortfall(limit, unit, site):
                checker.warn(("microgrids", site.name, *limit.key), message)
                break


def _shortfall(limit: _Limit, unit: str, site: Site) -> str | None:
    pool = limit.pool
    supplied = np.minimum(limit.supplied, pool.used.sum())  # no more is of use, and it is finite
    unbounded = pool.initial + np.append(0, np.cumsum(supplied - pool.used))
    spilled = np.maximum.accumulate(np.maximum(unbounded - pool.capacity, 0))
    end = int(np.argmin(unbounded - spilled))
    start = int(np.searchsorted(spilled, spilled[end]))  # when it was last full
    held = pool.capacity[start] if start else pool.initial
    used, added = pool.used[start:end].sum(), supplied[start:end].sum()
    if used <= (held + added) * (1 + 1e-6) + 1e-6:
        return None
    since, until = (f"{site.clock.time(minute):%Y-%m-%d %H:%M}" for minute in (start, end))
    return (
        f"cannot cover the timetable, so trips will be late or cancelled. From {since} to {until} "
        f"it takes at least {used:,.0f} {unit}, but at most {held:,.0f} are in store above the "
        f"reserves, and {limit.source} can add {added:,.0f}. {limit.fix}"
    )


def _legs(timetable: Timetable, minutes: int) -> Iterator[_Leg]:
    if isinstance(timetable, Roster):
        for duty in timetable.duties:
            if duty.pulls_out < minutes:
                yield from _legs_of(duty, timetable)
    else:
        for trip in timetable.trips(0, minutes):
            yield _Leg(trip.departs, trip.shortest_minutes, trip.longest_minutes, trip.km, True)


def _legs_of(duty: Duty, roster: Roster) -> Iterator[_Leg]:
    def empty_run(start: int, origin: str, destination: str) -> _Leg:
        km, minutes = roster.places.empty_run(origin, destination)
        return _Leg(start, minutes, minutes, km, roster.is_connected(destination))

    if duty.pulls_out > 0:
        yield empty_run(duty.pulls_out, DEPOT, duty.trips[0].origin)
    for trip, following in zip_longest(duty.trips, duty.trips[1:]):
        plugs_in, arrives = roster.is_connected(trip.destination), trip.departs + trip.minutes
        yield _Leg(trip.departs, trip.shortest_minutes, trip.longest_minutes, trip.km, plugs_in)
        run = empty_run(arrives, trip.destination, following.origin if following else DEPOT)
        if not (plugs_in or run.plugs_in):
            run = run._replace(least_minutes=following.departs - arrives)
        yield run


def _pool(
    buses: Sequence[Vehicle | BatteryVehicle], site: Site, legs: Sequence[_Leg], weather: Floats
) -> _Pool:
    """These buses drive only what the fleet's other kind cannot take over."""
    away, driving, km, returned_km = np.zeros((4, len(weather)))
    paces, outing_km, longest_km = [], 0.0, 0.0
    for start, least, most, leg_km, plugs_in in legs:
        away[start : start + least] += 1
        if leg_km and most:
            paces.append(leg_km / most)
            driving[start : start + most] += 1
            km[start : start + most] += paces[-1]
            outing_km += paces[-1] * weather[start : start + most].sum()
            longest_km = max(longest_km, outing_km)
        if plugs_in:
            returned_km[start + least : start + least + 1] += outing_km
            outing_km = 0.0
    others, stores = site.bus_count - len(buses), [store_of(bus) for bus in buses]
    # Too few buses have a warning of their own.
    per_km = min(one.per_km for one in stores) if away.max() <= site.bus_count else 0.0
    own_km = km - others * max(paces, default=0), (driving - others) * min(paces, default=0)
    # What a bus has used since it left the plug, no other bus can take in for it.
    out_km = np.append(0, np.cumsum(km * weather - returned_km))
    out_km = np.maximum(out_km - others * longest_km, np.minimum(out_km, 0))
    return _Pool(
        initial=math.fsum(max(one.level - one.reserve, 0) for one in stores),
        capacity=math.fsum(one.capacity - one.reserve for one in stores) - out_km * per_km,
        used=np.maximum(np.maximum(*own_km), 0) * weather * per_km,
        standing=np.clip(site.bus_count - away, 0, len(buses)),
    )


def _spare_kw(site: Site, series: dict[str, Floats]) -> Floats:
    """What the connection and the site's own sources leave after the load."""
    own_kw = getattr(site.chp, "power_kw", 0) + math.fsum(b.generation_kw for b in site.vehicles)
    spare_kw: Floats = site.grid.import_kw + own_kw + series["renewables_kw"]
    return np.maximum(spare_kw - series["electricity_load_kw"], 0)


def _with_store(pool: _Pool, capacity: float, initial_share: float) -> _Pool:
    initial = pool.initial + capacity * initial_share
    return replace(pool, initial=initial, capacity=pool.capacity + capacity)


def _charging_limits(site: Site, pool: _Pool, spare_kw: Floats) -> Iterator[_Limit]:
    assert site.fleet
    buses, battery = site.battery_vehicles, site.battery
    rate = max(store_of(bus).per_minute for bus in buses)
    kwh_per_kw = max(bus.charge_efficiency for bus in buses) / 60
    fix = "Raise it or battery_kwh, or add buses."
    yield _Limit(("fleet", "charge_kw"), "charging at every stand", fix, pool, pool.standing * rate)
    plugged = np.minimum(pool.standing, site.fleet.chargers) * rate
    yield _Limit(
        ("fleet", "chargers"), "the chargers", "Add some, or raise charge_kw.", pool, plugged
    )
    connection = ("grid", "import_kw"), "the power that the load leaves", "Raise it."
    with_battery_kw = spare_kw + (battery.power_kw if battery else 0)
    yield _Limit(*connection, pool, np.minimum(plugged, with_battery_kw * kwh_per_kw))
    if battery:
        pool = _with_store(pool, battery.capacity_kwh, battery.initial_share)
        yield _Limit(*connection, pool, spare_kw * kwh_per_kw)


def _hydrogen_limits(spec: MicrogridSpec, buses: _Pool, spare_kw: Floats) -> Iterator[_Limit]:
    site, times = spec.site, np.arange(len(buses.used))
    tank, supply, nothing = site.hydrogen_tank, site.hydrogen_supply, np.zeros(len(times))
    pool = _with_store(buses, tank.capacity_kg, tank.initial_share) if tank else buses
    made = powered = nothing
    if tank and (maker := site.electrolyzer):
        kg_per_kw = 1 / maker.total_kwh_per_kg / 60
        made = nothing + maker.power_kw * kg_per_kw
        fed_kw = math.fsum(bus.discharge_kw for bus in site.battery_vehicles)
        stored_kw = fed_kw + getattr(site.battery, "power_kw", 0)
        powered = np.minimum(made, (spare_kw + stored_kw) * kg_per_kw)
    if supply:
        source = "the lorries and the electrolyzer" if made.any() else "the lorries"
        lorries = np.where(times < supply.lead_minutes, 0, math.inf)
        fix = "None comes sooner: shorten it, or start with more hydrogen."
        yield _Limit(("hydrogen_supply", "lead_hours"), source, fix, pool, made + lorries)
        if supply.lead_minutes and spec.controller.label in _ORDER_BY_RULE:
            on_order_kg = (supply.reorder_kg // supply.delivery_kg + 1) * supply.delivery_kg
            lorries = on_order_kg * ((times % supply.lead_minutes == 0) & (times > 0))
            fix = "Raise it or delivery_kg, so that the local controls keep more on order."
            roomy = replace(
                pool, capacity=pool.capacity + math.inf
            )  # a lorry might come when it fits
            yield _Limit(("hydrogen_supply", "reorder_kg"), source, fix, roomy, made + lorries)
    elif made.any():
        fix = "Raise it, or give hydrogen_supply a table of lorries."
        yield _Limit(("electrolyzer", "power_kw"), "the electrolyzer", fix, pool, made)
        yield _Limit(("grid", "import_kw"), "electrolysis within it", "Raise it.", pool, powered)
    else:
        fix = "Give it a table of lorries, or add an electrolyzer with a hydrogen_tank."
        yield _Limit(("hydrogen_supply",), "the supply", fix, pool, nothing)
    if tank:
        flow = (buses.standing > 0) * tank.flow_kg_per_hour / 60
        yield _Limit(("hydrogen_tank", "flow_kg_per_hour"), "the tank", "Raise it.", buses, flow)
