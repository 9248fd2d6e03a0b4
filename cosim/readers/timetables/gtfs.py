"""Joins the tables of a GTFS feed into its bus trips."""

from collections import defaultdict
from collections.abc import Mapping

from cosim.errors import InputError, brief
from cosim.readers.timetables import cells
from cosim.readers.timetables import gtfs_tables as tables
from cosim.readers.timetables.archive import Archive
from cosim.readers.timetables.feed import DAY_S, Feed, Journey, some
from cosim.readers.timetables.gtfs_lengths import read_lengths
from cosim.readers.timetables.gtfs_tables import Course, Listed
from plant.interface.timetable import DEPOT

_Flaws = defaultdict[str, list[str]]  # the trips, by what is wrong with them


def read_gtfs(content: bytes, name: str, encoding: str | None, unit: str | None = None) -> Feed:
    archive = Archive(content, name, encoding)
    routes, other_routes = tables.read_routes(archive)
    trips = tables.read_trips(archive, other_routes.keys() - routes.keys())
    calendar, zone = tables.read_calendar(archive), tables.read_zone(archive)
    stops, repeats = tables.read_stops(archive), tables.read_frequencies(archive, trips)
    courses = tables.read_courses(archive, trips)
    services = {one.service for one in calendar.weekly}.union(*calendar.added.values())
    flaws: _Flaws = defaultdict(list)
    usable = {}
    for trip, listed in trips.items():
        if flaw := _flaw(listed, courses.get(trip), routes, services):
            flaws[f"are left out, because {flaw}"].append(trip)
        else:
            usable[trip] = courses[trip]
    lengths_km, from_stops, doubts = read_lengths(archive, trips, usable, stops, unit)
    journeys = []
    for trip, course in usable.items():
        ends, km = (course.first.stop, course.last.stop), lengths_km[trip]
        if not all(stop in stops and stops[stop].point for stop in ends):
            if not km:
                raise InputError(
                    f"{name}: trip {brief(trip)} has no length. Give the stops {brief(ends[0])} "
                    f"and {brief(ends[1])} a stop_lat and a stop_lon in stops.txt, or, if the "
                    "trip has shape_dist_traveled, set `distance_unit`."
                )
            flaws["begin or end at a stop that stops.txt does not place"].append(trip)
        times_s, listed = _times_s(name, trip, course, flaws), trips[trip]
        where = _stop_key(ends[0]), _stop_key(ends[1])
        belongs = listed.route_id, listed.service, listed.block
        journeys.append(Journey(*times_s, trip, *where, km, *belongs, tuple(repeats.get(trip, ()))))
    warnings = [f"{name}: these trips {flaw}: {some(ids)}." for flaw, ids in flaws.items()]
    if not journeys:
        raise InputError(*warnings, f"{name}: has no bus trip. Check route_type: a bus has 3.")
    warnings += doubts
    if zone is None:
        warnings.append(f"{name}: agency.txt gives no time zone, so the run's is used.")
    if archive.assumed_encoding:
        warnings.append(
            f"{name}: not UTF-8, so read as Windows-1252: {some(archive.assumed_encoding)}. "
            "If names look wrong, set `encoding`."
        )
    stops = {_stop_key(key): stop for key, stop in stops.items()}
    others = {*other_routes, *other_routes.values()}
    return Feed(name, journeys, stops, routes, calendar, zone, warnings, others, from_stops)


def _stop_key(stop: str) -> str:
    """A stop that happens to have the depot's id need not be the depot."""
    return f"{stop} (stop)" if stop == DEPOT else stop


def _flaw(
    listed: Listed, course: Course | None, routes: Mapping[str, str], services: set[str]
) -> str:
    if listed.route_id not in routes:
        return "routes.txt lacks their route_id"
    if listed.service not in services:
        return "no calendar gives their service_id a day"
    if course is None or len(course.stops) < 2:
        return "stop_times.txt gives them fewer than two stops"
    if not all(call.arrives or call.departs for call in (course.first, course.last)):
        return "stop_times.txt gives no time at their first or last stop"
    return ""


def _times_s(name: str, trip: str, course: Course, flaws: _Flaws) -> tuple[int, int]:
    where = f"{name}: stop_times.txt, trip {brief(trip)}"
    try:
        departs_s = cells.seconds(course.first.departs or course.first.arrives)
        arrives_s = cells.seconds(course.last.arrives or course.last.departs)
    except ValueError as error:
        raise InputError(f"{where}: {error}") from error
    if DAY_S / 2 < departs_s - arrives_s < DAY_S:
        flaws["go back to 00:00, which is read as the next day"].append(trip)
        arrives_s += DAY_S
    if arrives_s < departs_s:
        raise InputError(f"{where}: arrives before it leaves. Mend its times or stop_sequence.")
    if arrives_s == departs_s:
        flaws["take no time, so a run gives each a minute"].append(trip)
    return departs_s, arrives_s
