"""A microgrid's `fleet` table as buses and a timetable."""

from collections import Counter
from itertools import accumulate

from cosim.errors import brief
from cosim.scenario.checker import Checker, field_names
from cosim.scenario.document import Key
from cosim.scenario.sections import FleetService, LineService
from cosim.scenario.series import Span
from cosim.times import minute_of_day
from plant.interface import Fleet, Line, Timetable, Vehicle
from plant.interface.timetable import MINUTES_PER_DAY


def read_fleet(checker: Checker, value: object, key: Key, span: Span | None) -> Fleet | None:
    table = checker.table(value, key)
    if table is not value:
        return None
    service = checker.parse(FleetService, table, key, also=field_names(Vehicle))
    vehicle = checker.parse(Vehicle, table, key, also=field_names(FleetService))
    if vehicle and vehicle.reserve_kg >= vehicle.tank_kg:
        checker.error((*key, "reserve_kg"), f"must be less than tank_kg, {vehicle.tank_kg:g}.")
        vehicle = None

    timetable: Timetable | None = Timetable()
    if table.get("line", False) is not False:
        timetable = _read_line(checker, table["line"], (*key, "line"), span, vehicle)
    else:
        checker.warn(key, "has no line and no timetable, so its buses never drive.")
    if not (service and vehicle and timetable and span):
        return None
    needed = _buses_needed(timetable, span)
    if needed > service.buses:
        checker.warn(
            (*key, "buses"),
            f"the timetable needs up to {needed} buses but the fleet has {service.buses}, "
            "so trips may leave late or be cancelled.",
        )
    return Fleet(
        vehicles=(vehicle,) * service.buses,
        timetable=timetable,
        max_wait_minutes=service.max_wait_minutes,
    )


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
    leaving: dict[str, Counter[int]] = {}
    for trip in timetable.trips(0, min(span.minutes, 2 * MINUTES_PER_DAY)):
        leaving.setdefault(trip.origin, Counter())[trip.departs] += 1
        leaving.setdefault(trip.destination, Counter())[trip.departs + trip.longest_minutes] -= 1
    return sum(
        max(0, *accumulate(count for _, count in sorted(stop.items()))) for stop in leaving.values()
    )
