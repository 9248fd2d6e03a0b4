"""A microgrid's `fleet` table as buses and a timetable."""

import math
from collections import Counter
from functools import lru_cache
from itertools import accumulate

import numpy as np

from cosim.errors import brief
from cosim.scenario.checker import Checker
from cosim.scenario.document import Key, Table
from cosim.scenario.file_timetable import read_timetable
from cosim.scenario.sections import FleetService, LineService
from cosim.scenario.series_forms import Span
from cosim.scenario.vehicles import VEHICLE_KEYS, AnyVehicle, read_vehicles
from cosim.times import minute_of_day
from plant.inputs import Series
from plant.interface import BatteryVehicle, Fleet, Line, Roster, Timetable, Vehicle
from plant.interface.timetable import MINUTES_PER_DAY
from plant.transit.programmes import plan_buses
from plant.transit.store import store_of


def read_fleet(
    checker: Checker, value: object, key: Key, span: Span | None, temperature: Series | None
) -> tuple[Fleet | None, Series]:
    """The fleet, and what the temperature multiplies its fuel by."""
    table, factor = checker.table(value, key), Series.constant(1)
    if table is not value:
        return None, factor
    service = checker.parse(FleetService, table, key, also=VEHICLE_KEYS)
    kinds = read_vehicles(checker, table, key, service)
    if service and service.extra_fuel_per_c:
        factor = _fuel_factor(checker, service, key, temperature)
    timetable = _read_service(checker, table, key, span, kinds, float(factor.values.max()))
    if not (service and kinds and timetable and span):
        return None, factor
    vehicles = tuple(sorted(kinds.elements(), key=lambda one: isinstance(one, BatteryVehicle)))
    if (needed := _buses_needed(timetable, span)) > len(vehicles):
        checker.warn(
            (*key, "buses"),
            f"the timetable needs up to {needed} buses but the fleet has {len(vehicles)}, "
            "so trips may leave late or be cancelled.",
        )
    electric = tuple(one for one in vehicles if isinstance(one, BatteryVehicle))
    if service.chargers and not electric:
        checker.warn((*key, "chargers"), "has no effect, since no bus has battery_kwh.")
    if service.dispensers and electric and len(electric) == len(vehicles):
        checker.warn((*key, "dispensers"), "has no effect on battery buses. Use chargers.")
    planned = electric and isinstance(timetable, Roster)
    fleet = Fleet(
        vehicles=tuple(one for one in vehicles if isinstance(one, Vehicle)),
        timetable=timetable,
        max_wait_minutes=service.max_wait_minutes,
        dispensers=service.dispensers,
        battery_vehicles=electric,
        chargers=(service.chargers or len(electric)) if electric else 0,
        planned_buses=_planned(timetable, vehicles, float(factor.values.max())) if planned else (),
        on_time_minutes=span.on_time_minutes,
    )
    return fleet, factor


def _fuel_factor(
    checker: Checker, service: FleetService, key: Key, temperature: Series | None
) -> Series:
    low, high = service.comfort_c
    if temperature is None:
        checker.error((*key, "extra_fuel_per_c"), "needs the microgrid's temperature_c. Add it.")
    elif low > high:
        checker.error((*key, "comfort_c"), "must give the lower temperature first.")
    elif np.abs(temperature.values).max() > 100:
        checker.error(
            (*key[:2], "temperature_c"), "goes past 100. For kelvins, add offset = -273.15."
        )
    else:
        outside_c = np.abs(temperature.values - np.clip(temperature.values, low, high))
        return temperature.with_values(1 + service.extra_fuel_per_c * outside_c)
    return Series.constant(1)


def _read_service(
    checker: Checker,
    table: Table,
    key: Key,
    span: Span | None,
    kinds: Counter[AnyVehicle],
    worst: float,
) -> Timetable | None:
    """`worst` is the run's highest fuel factor."""
    given = [name for name in ("line", "timetable") if table.get(name, False) is not False]
    if len(given) > 1:
        checker.error((*key, "timetable"), "conflicts with line. Keep one.")
        return None
    if not given:
        checker.warn(key, "has no line and no timetable, so its buses never drive.")
        return Timetable()
    if given == ["line"]:
        best = max(kinds, key=lambda bus: store_of(bus).range_km, default=None)
        return _read_line(checker, table["line"], (*key, "line"), span, best)
    stores = {bus: store_of(bus) for bus in kinds}
    ranges: Counter[float] = Counter()
    for bus, store in stores.items():
        ranges[store.range_km / worst] += kinds[bus]
    # Without a plan of who runs what, any bus must be able to take any duty.
    planned = any(isinstance(bus, BatteryVehicle) for bus in +kinds)
    shortest, *longer = sorted((+ranges if planned else ranges).items()) or [(math.inf, 0)]
    fill_minutes = (math.ceil(store.capacity / store.per_minute) for store in stores.values())
    return read_timetable(
        checker,
        table["timetable"],
        (*key, "timetable"),
        span,
        range_km=shortest[0],
        fill_minutes=max(fill_minutes, default=1),
        longer=tuple(longer) if planned else (),
    )


_planned = lru_cache(maxsize=8)(plan_buses)  # a study loads its scenario often


def _read_line(
    checker: Checker, value: object, key: Key, span: Span | None, vehicle: AnyVehicle | None
) -> Line | None:
    spec = checker.parse(LineService, value, key)
    if spec is None:
        return None
    ends = []
    for name in ("first", "last"):
        with checker.reading((*key, name)):
            ends.append(minute_of_day(getattr(spec, name)))
    times = spec.trip_minutes if isinstance(spec.trip_minutes, list) else [spec.trip_minutes] * 2
    whole = len(times) == 2 and all(type(minutes) is int for minutes in times)
    if not (whole and 1 <= times[0] <= times[1] <= MINUTES_PER_DAY):
        checker.error(
            (*key, "trip_minutes"),
            f"must be whole minutes from 1 to {MINUTES_PER_DAY}, as 50 or [40, 60], "
            f"not {brief(spec.trip_minutes)}.",
        )
        ends = []
    if vehicle and (store := store_of(vehicle)).needed(spec.distance_km) > store.capacity + 1e-9:
        unit, holder, size = (
            ("kg", "tank", "tank_kg")
            if isinstance(vehicle, Vehicle)
            else ("kWh", "battery", "battery_kwh")
        )
        checker.error(
            (*key, "distance_km"),
            f"a trip burns {spec.distance_km * store.per_km:g} {unit}, but a {holder} holds only "
            f"{store.capacity - store.reserve:g} {unit} above its reserve. "
            f"Shorten the trip or raise {size}.",
        )
    if len(ends) < 2 or span is None:
        return None
    first, last = ends[0], ends[1] + MINUTES_PER_DAY * (ends[1] < ends[0])
    if first >= MINUTES_PER_DAY:
        checker.error((*key, "first"), "must be before 24:00.")
        return None
    last = min(last, first + MINUTES_PER_DAY - 1)  # the next day's first is not also today's last
    return Line(span.clock, first, last, spec.headway_minutes, spec.distance_km, *times)


def _buses_needed(timetable: Timetable, span: Span) -> int:
    """At the longest running times, judged by the run's first two days."""
    if isinstance(timetable, Roster):
        changes = [edge for d in timetable.duties for edge in ((d.pulls_out, 1), (d.returns, -1))]
        return max(accumulate(change for _, change in sorted(changes)), default=0)
    leaving: dict[str, Counter[int]] = {}
    for trip in timetable.trips(0, min(span.minutes, 2 * MINUTES_PER_DAY)):
        leaving.setdefault(trip.origin, Counter())[trip.departs] += 1
        leaving.setdefault(trip.destination, Counter())[trip.departs + trip.longest_minutes] -= 1
    return sum(
        max(0, *accumulate(count for _, count in sorted(stop.items()))) for stop in leaving.values()
    )
