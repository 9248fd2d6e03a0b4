"""A microgrid's `fleet` table as buses and a timetable."""

import math
from collections import Counter
from itertools import accumulate

import numpy as np

from cosim import limits
from cosim.errors import brief
from cosim.scenario.checker import Checker, field_names
from cosim.scenario.document import Key, Table
from cosim.scenario.file_timetable import read_timetable
from cosim.scenario.sections import FleetService, LineService
from cosim.scenario.series_forms import Span
from cosim.times import minute_of_day
from plant.inputs import Series
from plant.interface import Fleet, Line, Roster, Timetable, Vehicle
from plant.interface.timetable import MINUTES_PER_DAY


def read_fleet(
    checker: Checker, value: object, key: Key, span: Span | None, temperature: Series | None
) -> tuple[Fleet | None, Series]:
    """The fleet, and what the temperature multiplies its fuel by."""
    table, factor = checker.table(value, key), Series.constant(1)
    if table is not value:
        return None, factor
    service = checker.parse(FleetService, table, key, also=field_names(Vehicle))
    kinds = _read_vehicles(checker, table, key, service)
    if service and service.extra_fuel_per_c:
        factor = _fuel_factor(checker, service, key, temperature)
    timetable = _read_service(checker, table, key, span, [*kinds], float(factor.values.max()))
    if not (service and kinds and timetable and span):
        return None, factor
    vehicles = tuple(vehicle for vehicle, count in kinds.items() for _ in range(count))
    if (needed := _buses_needed(timetable, span)) > len(vehicles):
        checker.warn(
            (*key, "buses"),
            f"the timetable needs up to {needed} buses but the fleet has {len(vehicles)}, "
            "so trips may leave late or be cancelled.",
        )
    fleet = Fleet(
        vehicles=vehicles,
        timetable=timetable,
        max_wait_minutes=service.max_wait_minutes,
        dispensers=service.dispensers,
    )
    return fleet, factor


def _read_vehicles(
    checker: Checker, table: Table, key: Key, service: FleetService | None
) -> Counter[Vehicle]:
    """How many there are of each, or none at all after an error."""
    shared = {name: table[name] for name in field_names(Vehicle) if name in table}
    types = service.types if service else {}
    if "buses" not in table and "types" not in table:
        checker.error((*key, "buses"), "is required. Add it.")
    groups = [((*key, "types", name), shared | own) for name, own in types.items()]
    if not types or (service and service.buses):
        groups.insert(0, (key, shared | {"buses": service.buses if service else 0}))
    counts: Counter[Vehicle] = Counter()
    for place, keys in groups:
        vehicle = checker.parse(Vehicle, keys, place, also=["buses"])
        count = keys.get("buses")
        if type(count) is not int or not 0 <= count <= limits.BUSES_PER_MICROGRID - counts.total():
            most = f"{limits.BUSES_PER_MICROGRID:,} in all"
            checker.error((*place, "buses"), f"must be a whole number of buses, up to {most}.")
        elif vehicle and vehicle.reserve_kg >= vehicle.tank_kg:
            checker.error(
                (*place, "reserve_kg"), f"must be less than tank_kg, {vehicle.tank_kg:g}."
            )
        elif vehicle:
            counts[vehicle] += count
            continue
        return Counter()
    return counts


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
    checker: Checker, table: Table, key: Key, span: Span | None, kinds: list[Vehicle], worst: float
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
        best = max(kinds, key=_range_km, default=None)
        return _read_line(checker, table["line"], (*key, "line"), span, best)
    return read_timetable(
        checker,
        table["timetable"],
        (*key, "timetable"),
        span,
        range_km=min(map(_range_km, kinds), default=math.inf) / worst,  # any bus takes any duty
        fill_minutes=max(
            (math.ceil(bus.tank_kg / bus.fill_kg_per_minute) for bus in kinds), default=1
        ),
    )


def _range_km(bus: Vehicle) -> float:
    return (bus.tank_kg - bus.reserve_kg) / bus.kg_per_km if bus.kg_per_km else math.inf


def _read_line(
    checker: Checker, value: object, key: Key, span: Span | None, vehicle: Vehicle | None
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
    if vehicle:
        trip_kg = spec.distance_km * vehicle.kg_per_km
        if trip_kg + vehicle.reserve_kg > vehicle.tank_kg + 1e-9:
            checker.error(
                (*key, "distance_km"),
                f"a trip burns {trip_kg:g} kg, but a tank holds only "
                f"{vehicle.tank_kg - vehicle.reserve_kg:g} kg above its reserve. "
                "Shorten the trip or raise tank_kg.",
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
