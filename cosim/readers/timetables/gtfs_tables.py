"""Each GTFS table as plain values, of the bus trips only."""

import math
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field
from datetime import date
from sys import intern
from typing import NamedTuple
from zoneinfo import ZoneInfo

from cosim.errors import InputError, brief
from cosim.readers.timetables import cells
from cosim.readers.timetables.archive import Archive
from cosim.readers.timetables.distances import path_km
from cosim.readers.timetables.feed import WEEKDAYS, Calendar, Point, Stop, Weekly
from cosim.times import zone_named

# Bus and trolleybus, and the extended types for coach, bus and trolleybus.
_BUS_TYPES = frozenset({3, 11, *range(200, 300), *range(700, 801)})


class Listed(NamedTuple):
    route_id: str
    service: str
    block: str
    shape: str


class Call(NamedTuple):
    sequence: int
    stop: str
    arrives: str
    departs: str
    distance: str


@dataclass(slots=True)
class Course:
    """A trip's calls. Only those at its ends are kept whole, since a feed has millions."""

    first: Call
    last: Call
    stated: list[Call] = field(default_factory=list)  # the first and the last with a distance
    sequences: list[int] = field(default_factory=list)
    stops: list[str] = field(default_factory=list)


class Shape(NamedTuple):
    stated: float  # its length in the feed's unit, or 0
    km: float
    points: list[Point]


def read_zone(archive: Archive) -> ZoneInfo | None:
    with archive.rows("agency.txt", "agency_timezone?", required=False) as rows:
        for (name,) in rows:
            try:
                return zone_named(name) if name else None
            except InputError as error:
                raise ValueError(str(error)) from error
    return None


def read_routes(archive: Archive) -> tuple[dict[str, str], dict[str, str]]:
    """The names of the bus routes and of the others, by id."""
    buses: dict[str, str] = {}
    others: dict[str, str] = {}
    with archive.rows("routes.txt", "route_id route_type route_short_name?") as rows:
        for route, kind, name in rows:
            is_bus = cells.whole(kind, "route_type") in _BUS_TYPES
            (buses if is_bus else others)[route] = name or route
    return buses, others


def read_trips(archive: Archive, other_routes: Container[str]) -> dict[str, Listed]:
    trips: dict[str, Listed] = {}
    with archive.rows("trips.txt", "trip_id route_id service_id block_id? shape_id?") as rows:
        for trip, *values in rows:
            listed = Listed(*map(intern, values))
            if listed.route_id not in other_routes and trips.setdefault(trip, listed) != listed:
                raise ValueError(f"trip_id {brief(trip)} is used twice. Rename one.")
    return trips


def read_stops(archive: Archive) -> dict[str, Stop]:
    stops = {}
    columns = "stop_id stop_name? stop_lat? stop_lon? parent_station?"
    with archive.rows("stops.txt", columns) as rows:
        for stop, name, north, east, station in rows:
            point = cells.point(north, east) if north or east else None
            stops[stop] = Stop(name or stop, None if point == (0, 0) else point, station)
    return stops


def read_courses(archive: Archive, trips: Container[str]) -> dict[str, Course]:
    courses: dict[str, Course] = {}
    columns = "trip_id stop_sequence stop_id arrival_time departure_time shape_dist_traveled?"
    with archive.rows("stop_times.txt", columns) as rows:
        for trip, number, stop, arrives, departs, distance in rows:
            if trip not in trips:
                continue
            call = Call(cells.whole(number, "stop_sequence"), stop, arrives, departs, distance)
            course = courses.get(trip) or courses.setdefault(trip, Course(call, call))
            if call.sequence >= course.last.sequence:
                course.last = call
            elif call.sequence < course.first.sequence:
                course.first = call
            if distance:
                if not course.stated:
                    course.stated = [call, call]
                elif call.sequence >= course.stated[1].sequence:
                    course.stated[1] = call
                elif call.sequence < course.stated[0].sequence:
                    course.stated[0] = call
            course.sequences.append(call.sequence)
            course.stops.append(intern(stop))
    return courses


def read_shapes(archive: Archive, used: Container[str]) -> dict[str, Shape]:
    shapes: dict[str, list[tuple[int, Point, str]]] = defaultdict(list)
    columns = "shape_id shape_pt_sequence shape_pt_lat shape_pt_lon shape_dist_traveled?"
    with archive.rows("shapes.txt", columns, required=False) as rows:
        for shape, number, north, east, distance in rows:
            if shape in used:
                sequence = cells.whole(number, "shape_pt_sequence")
                shapes[shape].append((sequence, cells.point(north, east), distance))
    return {shape: _shape(sorted(rows)) for shape, rows in shapes.items()}


def _shape(rows: list[tuple[int, Point, str]]) -> Shape:
    points = [point for _, point, _ in rows]
    return Shape(stated_length(rows[0][2], rows[-1][2]), path_km(points), points)


def stated_length(start: str, end: str) -> float:
    length = cells.distance(end) - cells.distance(start)
    return 0.0 if math.isnan(length) else max(length, 0.0)


def read_frequencies(archive: Archive, trips: Container[str]) -> dict[str, list[range]]:
    repeats = defaultdict(list)
    columns = "trip_id start_time end_time headway_secs"
    with archive.rows("frequencies.txt", columns, required=False) as rows:
        for trip, start, end, headway in rows:
            if trip in trips:
                start_s, end_s = cells.seconds(start), cells.seconds(end)
                if end_s < start_s:
                    raise ValueError(f"{end} is before {start}. Write 01:00 at night as 25:00:00.")
                repeats[trip].append(range(start_s, end_s, cells.whole(headway, "headway_secs", 1)))
    return repeats


def read_calendar(archive: Archive) -> Calendar:
    weekly = []
    columns = f"service_id start_date end_date {' '.join(WEEKDAYS)}"
    with archive.rows("calendar.txt", columns, required=False) as rows:
        for service, first, last, *flags in rows:
            days = (n for n, flag in enumerate(flags) if cells.whole(flag or "0", WEEKDAYS[n]))
            weekly.append(Weekly(service, frozenset(days), cells.day(first), cells.day(last)))
    changes: dict[str, dict[date, set[str]]] = {"1": {}, "2": {}}
    columns = "service_id date exception_type"
    with archive.rows("calendar_dates.txt", columns, required=False) as rows:
        for service, day, kind in rows:
            if kind not in changes:
                raise ValueError(f"exception_type is {brief(kind)}. Write 1 to add, 2 to remove.")
            changes[kind].setdefault(cells.day(day), set()).add(service)
    if not changes["1"] and not any(one.weekdays for one in weekly):
        raise InputError(
            f"{archive.name}: has no day of service. Add calendar.txt or calendar_dates.txt."
        )
    return Calendar(weekly, changes["1"], changes["2"])
