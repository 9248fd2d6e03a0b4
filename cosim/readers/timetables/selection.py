"""Finds in a feed the routes and the places that a scenario names."""

import math
from collections import Counter
from collections.abc import Sequence

from cosim.errors import InputError, brief, suggest
from cosim.readers.timetables.distances import offset_km
from cosim.readers.timetables.feed import Feed, Journey, Point
from cosim.readers.timetables.source import TimetableSource
from plant.interface.roster import Places
from plant.interface.timetable import DEPOT

_FARTHEST_DEPOT_KM = 300


def chosen_journeys(feed: Feed, routes: Sequence[str]) -> Sequence[Journey]:
    chosen, problems = set(), []
    for wanted in routes:
        exact = {key for key, name in feed.routes.items() if wanted in (key, name)}
        found = exact or {k for k, name in feed.routes.items() if _alike(wanted, k, name)}
        chosen |= found
        if not found:
            hint = suggest(wanted, [*feed.routes.values(), *feed.routes], "The bus routes are")
            flaw = "is not a bus route" if wanted in feed.other_routes else "is not a route"
            problems.append(f"routes: {brief(wanted)} {flaw} of {feed.name}. {hint}")
    if problems:
        raise InputError(*problems)
    journeys = [one for one in feed.journeys if not routes or one.route_id in chosen]
    if not journeys:
        raise InputError(f"routes: {feed.name} has no trip on them. Choose other routes.")
    return journeys


def _alike(wanted: str, *names: str) -> bool:
    return any(wanted.casefold() == name.casefold() for name in names)


def _stops_named(feed: Feed, wanted: str, key: str) -> list[str]:
    """The stop with that id, or all with that name, and the bays of a station among them."""
    found = [wanted] if wanted in feed.stops else []
    found = found or [one for one, stop in feed.stops.items() if _alike(wanted, one, stop.name)]
    if not found:
        names = [stop.name for stop in feed.stops.values()]
        hint = suggest(wanted, [*names, *feed.stops], "The stops are")
        raise InputError(f"{key}: {brief(wanted)} is not a stop of {feed.name}. {hint}")
    return found + [one for one, stop in feed.stops.items() if stop.station in found]


def find_places(
    feed: Feed, journeys: Sequence[Journey], source: TimetableSource, warnings: list[str]
) -> Places:
    termini = Counter(stop for one in journeys for stop in (one.origin, one.destination))
    points = {key: stop.point for key, stop in feed.stops.items() if stop.point}
    connected = set()
    for wanted in source.connected_stops:
        connected.update(found := _stops_named(feed, wanted, "connected_stops"))
        if not termini.keys() & found:
            warnings.append(f"no trip begins or ends at {brief(wanted)}, so no bus waits there.")
    at_depot: list[str] = []
    if isinstance(source.depot, str):
        at_depot = _stops_named(feed, source.depot, "depot")
        connected.update(at_depot)
    elif source.depot is None and DEPOT not in termini:
        busiest = max(termini, key=lambda stop: (stop in points, termini[stop]))
        at_depot = [busiest]
        name = feed.stops[busiest].name if busiest in feed.stops else busiest
        warnings.append(
            f"the depot is taken to lie at the busiest terminus, {brief(name)}. "
            "Set `depot` to say where it is."
        )
    centre = next((points[stop] for stop in at_depot if stop in points), None)
    used = {stop: points[stop] for stop in termini if stop in points}
    if isinstance(source.depot, tuple):
        centre = source.depot
        _check_near(feed, source.depot, list(used.values()))
    if centre is None and used:
        raise InputError(f"depot: {feed.name} does not place it. Write [latitude, longitude].")
    positions = dict.fromkeys([DEPOT, *at_depot], (0.0, 0.0))
    positions |= {stop: offset_km(centre, point) for stop, point in used.items() if centre}
    return Places(positions, frozenset(connected), source.empty_km_per_hour, source.empty_km)


def _check_near(feed: Feed, depot: Point, termini: Sequence[Point]) -> None:
    if not termini:
        raise InputError(f"depot: {feed.name} has no coordinates. Name a stop, or set `empty_km`.")
    km = min(math.hypot(*offset_km(depot, point)) for point in termini)
    if km > _FARTHEST_DEPOT_KM:
        raise InputError(
            f"depot: lies {km:,.0f} km from the nearest terminus. "
            f"Write the latitude first, as in {list(termini[0])}."
        )
