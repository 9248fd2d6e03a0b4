"""How long a trip is, from a feed's distances in an unknown unit, its shapes or its stops."""

import math
from collections.abc import Collection, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from cosim.scenario.timetables.feed import Point

_KM_PER_DEGREE = 111.195
_UNITS_KM = (0.0003048, 0.001, 1.0, 1.609344)  # foot, metre, km, mile


class Measures(NamedTuple):
    """What is known of a trip's length. What is not known is 0."""

    stated: float  # in the feed's unit
    shape_stated: float
    shape_km: float
    stops_km: float


def offset_km(origin: Point, point: Point) -> tuple[float, float]:
    """East and north. Within a region the earth is flat enough."""
    east = (point[1] - origin[1] + 180) % 360 - 180
    shrink = math.cos(math.radians((origin[0] + point[0]) / 2))
    return east * shrink * _KM_PER_DEGREE, (point[0] - origin[0]) * _KM_PER_DEGREE


def path_km(points: Sequence[Point]) -> float:
    return sum(math.hypot(*offset_km(*pair)) for pair in pairwise(points))


def unit_km(trips: Collection[Measures]) -> float:
    """The unit of the stated distances, which GTFS leaves open, or 0 if no usual one fits."""
    by_shape = [one.stated / one.shape_km for one in trips if one.stated and one.shape_km]
    by_stops = [one.stated / one.stops_km for one in trips if one.stated and one.stops_km]
    # A road is about as long as its shape, and no shorter than the lines between its stops.
    for ratios, longest in ((by_shape, 1.1), (by_stops, 2.5)):
        for unit in _UNITS_KM if ratios else ():
            if 0.9 <= median(ratios) * unit <= longest:
                return unit
    return 0.0


def road_km(trip: Measures, unit: float) -> float:
    """The length by road, or 0 if only the stops are known."""
    shape_unit = trip.shape_km / trip.shape_stated if trip.shape_stated else 0.0
    # The shape's own scale is the surer one, since a merged feed may mix units.
    agrees = not shape_unit or 0.9 < unit / shape_unit < 1.1
    longest_km = 1.5 * trip.shape_km or 20 * trip.stops_km or math.inf
    for scale in (unit,) if agrees else (shape_unit, unit):
        if 0.8 * trip.stops_km < trip.stated * scale < longest_km:
            return trip.stated * scale
    return trip.shape_km
