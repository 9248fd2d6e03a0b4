"""How long a trip is, from a feed's distances in an unknown unit, its shapes or its stops."""

import math
from collections.abc import Collection, Sequence
from itertools import accumulate, groupby, pairwise
from statistics import median
from typing import NamedTuple

from cosim.readers.timetables.feed import Point
from plant.interface.arithmetic import add_up

_KM_PER_DEGREE = 111.195
UNITS_KM = {"ft": 0.0003048, "m": 0.001, "km": 1.0, "mi": 1.609344}
ROUNDING = 0.98  # a length may seem so much shorter than the straight line
_MOST_DETOUR = 2.5  # times the straight lines between stops
_LEAD_DETOUR_KM = 0.5
_BESIDE_KM = 0.1  # a stop may lie so far off its shape


class Measures(NamedTuple):
    """What is known of a trip's length. What is not known is 0."""

    stated: float  # in the feed's unit
    shape_stated: float
    shape_km: float
    stops_km: float  # straight from stop to stop
    ends_km: float  # straight from the first stop to the last
    unstated_km: float  # the part of `stops_km` that `stated` does not cover
    lead_stated: float = 0.0  # the first distance after a blank one
    lead_km: float = 0.0  # straight from the first stop to the stop with that distance

    @property
    def least_km(self) -> float:
        """Beside a shape, a detour of the stops is more likely a misplaced stop."""
        return self.ends_km if self.shape_km else self.stops_km


def offset_km(origin: Point, point: Point) -> tuple[float, float]:
    """East and north. Within a region the earth is flat enough."""
    east = (point[1] - origin[1] + 180) % 360 - 180
    shrink = math.cos(math.radians((origin[0] + point[0]) / 2))
    return east * shrink * _KM_PER_DEGREE, (point[0] - origin[0]) * _KM_PER_DEGREE


def path_km(points: Sequence[Point]) -> float:
    return add_up(math.hypot(*offset_km(*pair)) for pair in pairwise(points))


def km_between(shape: Sequence[Point], first: Point, last: Point) -> float:
    """Along a shape, from where it first passes one stop to where it last passes another."""
    legs_km = [math.hypot(*offset_km(*pair)) for pair in pairwise(shape)]

    def passes_km(stop: Point) -> list[float]:
        plane = [complex(*offset_km(stop, point)) for point in shape]
        feet = []
        starts_km = accumulate(legs_km, initial=0.0)
        for (start, end), leg_km, start_km in zip(
            pairwise(plane), legs_km, starts_km, strict=False
        ):
            share = min(max((start / (start - end)).real, 0), 1) if start != end else 0
            feet.append((abs(start + share * (end - start)), start_km + share * leg_km))
        near_km = min(feet)[0] + _BESIDE_KM
        passes = groupby(feet, key=lambda foot: foot[0] <= near_km)
        return [km for is_near, run in passes if is_near for km in _nearest(list(run))]

    return max(passes_km(last)[-1] - passes_km(first)[0], 0.0) if legs_km else 0.0


def _nearest(feet: list[tuple[float, float]]) -> list[float]:
    """Where a pass comes closest. That is twice if the shape turns back there."""
    closest_km = min(feet)[0]
    return [along_km for off_km, along_km in feet if math.isclose(off_km, closest_km, abs_tol=1e-6)]


def likely_units(trips: Collection[Measures]) -> list[str]:
    """The units that fit the stated distances, which GTFS leaves open. The likeliest is first."""
    stated = [one for one in trips if one.stated]
    if by_shape := [one.stated / one.shape_km for one in stated if one.shape_km]:
        ratio = median(by_shape)
        if units := [unit for unit, km in UNITS_KM.items() if 0.9 <= ratio * km <= 1.1]:
            return units
    lines = ((one.stated, one.stops_km - one.unstated_km) for one in stated)
    by_stops = sorted(length / line_km for length, line_km in lines if line_km > 0)
    if not by_stops:
        return []
    ratio, lowest = median(by_stops), by_stops[len(by_stops) // 10]  # a few trips may be flawed
    units = [unit for unit, km in UNITS_KM.items() if 0.95 <= ratio * km <= _MOST_DETOUR]
    return sorted(units, key=lambda unit: lowest * UNITS_KM[unit] < ROUNDING)


def road_km(trip: Measures, unit: float) -> float:
    """The length by road, or 0 if only the stops are known."""
    shape_unit = trip.shape_km / trip.shape_stated if trip.shape_stated else 0.0
    # The shape's own scale is the surer one, since a merged feed may mix units.
    agrees = not shape_unit or 0.9 < unit / shape_unit < 1.1
    longest_km = 1.5 * trip.shape_km or 20 * trip.stops_km or math.inf
    for scale in (unit,) if agrees else (shape_unit, unit):
        km = trip.stated * scale
        if 0.8 * (trip.stops_km - trip.unstated_km) < km < longest_km:
            # Where the first distance is about the way from the first stop, it counts from there.
            detour_km = trip.lead_stated * scale - trip.lead_km
            return km + trip.unstated_km + (detour_km if 0 < detour_km <= _LEAD_DETOUR_KM else 0)
    return trip.shape_km
