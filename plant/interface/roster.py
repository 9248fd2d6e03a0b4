"""A timetable of duties: each takes one bus from the depot, through its trips, and back."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from plant.interface.timetable import DEPOT, Timetable, Trip

EARLY_MINUTES = 5  # a bus from the depot aims to be at its first stop so much ahead
_SAME_PLACE_KM = 0.25
_BY_ROAD = 1.3  # times the straight line


@dataclass(frozen=True, eq=False)
class Places:
    """Where stops and the depot lie, in km on a plane, and where a standing bus is connected."""

    positions: Mapping[str, tuple[float, float]]
    connected: frozenset[str]  # besides the depot
    speed_km_per_hour: float
    unknown_km: float  # of an empty run from or to a place without a position
    _known: dict[tuple[str, str], tuple[float, int]] = field(default_factory=dict, repr=False)

    def empty_run(self, origin: str, destination: str) -> tuple[float, int]:
        """Its km and its minutes. Both are zero between the bays of one terminus."""
        if (origin, destination) not in self._known:
            self._known[origin, destination] = self._measure(origin, destination)
        return self._known[origin, destination]

    def _measure(self, origin: str, destination: str) -> tuple[float, int]:
        if origin == destination:
            return 0.0, 0
        km = self.unknown_km
        if origin in self.positions and destination in self.positions:
            (x, y), (to_x, to_y) = self.positions[origin], self.positions[destination]
            km = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
            km = km * _BY_ROAD if km > _SAME_PLACE_KM else 0.0
        return km, math.ceil(km / self.speed_km_per_hour * 60)


class Duty(NamedTuple):
    """`pulls_out` and `returns` are the planned minutes of the run at the depot."""

    pulls_out: int
    returns: int
    id: str
    trips: tuple[Trip, ...]
    km: float  # with its empty runs
    km_to_fill: float  # from the depot to its first chance to fill


@dataclass(frozen=True, eq=False)
class Roster(Timetable):
    """`duties` are in order. One that is under way at minute 0 holds only its later trips."""

    duties: tuple[Duty, ...]
    places: Places
    route_names: Mapping[str, str]  # by the route's id

    @cached_property
    def _trips(self) -> list[Trip]:
        return sorted(trip for duty in self.duties for trip in duty.trips)

    def trips(self, start: int, end: int) -> Iterator[Trip]:
        first, last = (bisect_left(self._trips, m, key=lambda t: t.departs) for m in (start, end))
        return iter(self._trips[first:last])

    def duties_between(self, start: int, end: int) -> tuple[Duty, ...]:
        """Those that pull out in the minutes [start, end)."""
        first, last = (bisect_left(self.duties, m, key=lambda d: d.pulls_out) for m in (start, end))
        return self.duties[first:last]

    def extra_trips(
        self, start: int, end: int, headway_minutes: int, route: str | None = None
    ) -> Iterator[Trip]:
        """Each copies the next trip of the route, or of any, or else the last."""
        models = [trip for trip in self._trips if route in (None, trip.route)]
        for minute in range(start, end, headway_minutes) if models else ():
            model = models[
                min(bisect_left(models, minute, key=lambda t: t.departs), len(models) - 1)
            ]
            km_to_fill = model.km + self.places.empty_run(model.destination, DEPOT)[0]
            yield model._replace(departs=minute, id=f"{model.id}/{minute}", km_to_fill=km_to_fill)

    def duty_for(self, trip: Trip) -> Duty:
        """One that holds this trip alone."""
        out_km, out_minutes = self.places.empty_run(DEPOT, trip.origin)
        returns = trip.departs + trip.minutes + self.places.empty_run(trip.destination, DEPOT)[1]
        km = out_km + trip.km_to_fill
        return Duty(trip.departs - out_minutes - EARLY_MINUTES, returns, trip.id, (trip,), km, km)

    def repaired_at(self, stop: str) -> str:
        return DEPOT

    def is_connected(self, stop: str) -> bool:
        return stop == DEPOT or stop in self.places.connected

    @cached_property
    def longest_km_between_fills(self) -> float:
        first = max((duty.km_to_fill for duty in self.duties), default=0.0)
        return max([first, *(trip.km_to_fill for trip in self._trips)])

    @cached_property
    def fastest_km_per_minute(self) -> float:
        paces = (duty.km / max(duty.returns - duty.pulls_out, 1) for duty in self.duties)
        return max(paces, default=0.0)
