"""The length of each trip of a GTFS feed, and what is doubtful about it."""

from collections.abc import Collection, Mapping
from functools import cache
from typing import NamedTuple

from cosim.readers.timetables.archive import Archive
from cosim.readers.timetables.cells import distance
from cosim.readers.timetables.distances import (
    ROUNDING,
    UNITS_KM,
    Measures,
    km_between,
    likely_units,
    path_km,
    road_km,
)
from cosim.readers.timetables.feed import Stop, some
from cosim.readers.timetables.gtfs_tables import Course, Listed, Shape, read_shapes, stated_length

_NO_SHAPE = Shape(0.0, 0.0, [])
_SETTLE = "Set `distance_unit` (--distance-unit) to"


class Lengths(NamedTuple):
    km: dict[str, float]
    from_stops: set[str]  # the trips whose km are straight lines
    warnings: list[str]


def read_lengths(
    archive: Archive,
    trips: Mapping[str, Listed],
    courses: Mapping[str, Course],
    stops: Mapping[str, Stop],
    given_unit: str | None,
) -> Lengths:
    measures = _measure(archive, trips, courses, stops)
    unit, doubt = _unit(measures.values(), given_unit)
    km, from_stops, too_short = {}, set(), []
    for trip, known in measures.items():
        by_road_km = road_km(known, UNITS_KM[unit] if unit else 0.0)
        km[trip] = max(by_road_km, known.least_km)
        if not by_road_km:
            from_stops.add(trip)
        elif by_road_km < ROUNDING * known.least_km:
            too_short.append(trip)
    warnings = [f"{archive.name}: {doubt}"] if doubt else []
    if too_short:
        warnings.append(
            f"{archive.name}: these trips are given as shorter than the straight line, which is "
            f"taken instead: {some(too_short)}. Check their distances and their stops."
        )
    return Lengths(km, from_stops, warnings)


def _unit(trips: Collection[Measures], given: str | None) -> tuple[str | None, str]:
    """The unit of `shape_dist_traveled`, and a warning if it is in doubt."""
    likely = likely_units(trips)
    if given:
        if likely and given not in likely:
            return given, f"`distance_unit` is {given}, but {likely[0]} fits the map. Check it."
        return given, ""
    if len(likely) > 1:
        return likely[0], (
            f"shape_dist_traveled is read as {likely[0]}, but {likely[1]} would fit the stops too. "
            f'{_SETTLE} "{likely[0]}" or "{likely[1]}".'
        )
    if not likely and any(one.stated and not one.shape_km for one in trips):
        return None, (
            "shape_dist_traveled is not used, since the stops do not tell its unit. "
            f"{_SETTLE} one of {some(UNITS_KM)}."
        )
    return next(iter(likely), None), ""


def _measure(
    archive: Archive,
    trips: Mapping[str, Listed],
    courses: Mapping[str, Course],
    stops: Mapping[str, Stop],
) -> dict[str, Measures]:
    shapes = read_shapes(archive, {trips[trip].shape for trip in courses})
    points = {key: stop.point for key, stop in stops.items() if stop.point}

    @cache
    def straight_km(*pattern: str) -> float:
        return path_km([points[stop] for stop in pattern if stop in points])

    @cache
    def along_km(shape: str, first: str, last: str) -> float:
        placed = first in points and last in points
        return km_between(shapes[shape].points, points[first], points[last]) if placed else 0.0

    def measures(shape_id: str, course: Course) -> Measures:
        calls = sorted(zip(course.sequences, course.stops, strict=True))
        shape, ends = shapes.get(shape_id, _NO_SHAPE), (course.first.stop, course.last.stop)
        lines_km = straight_km(*(stop for _, stop in calls)), straight_km(*ends)
        start, end = course.stated or (course.first, course.last)
        stated = stated_length(start.distance, end.distance)
        if (start is course.first and end is course.last) or not distance(end.distance) > 0:
            return Measures(stated, shape.stated, shape.km, *lines_km, 0.0)
        # A blank at an end is not 0: the trip may join its shape anywhere.
        if shape.km:
            km = along_km(shape_id, *ends)
            return Measures(0.0, 0.0, km if km > 0.8 * lines_km[0] else shape.km, *lines_km, 0.0)
        covered = (stop for number, stop in calls if start.sequence <= number <= end.sequence)
        known = Measures(stated, 0.0, 0.0, *lines_km, lines_km[0] - straight_km(*covered))
        if start is course.first:
            return known
        lead = (stop for number, stop in calls if number <= start.sequence)
        return known._replace(lead_stated=distance(start.distance), lead_km=straight_km(*lead))

    return {trip: measures(trips[trip].shape, course) for trip, course in courses.items()}
