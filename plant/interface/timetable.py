"""Published timetables. They hold no random draw and no disruption."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from plant.interface.clock import Clock

MINUTES_PER_DAY = 1440
DEPOT = "depot"


class Trip(NamedTuple):
    """One scheduled journey. Times are minutes of the run."""

    departs: int
    id: str
    origin: str
    destination: str
    km: float
    shortest_minutes: int
    longest_minutes: int
    in_service: bool = True
    route: str = ""
    km_to_fill: float = 0.0  # on a duty: from its departure to the next chance to fill

    @property
    def minutes(self) -> int:
        """The scheduled running time."""
        return (self.shortest_minutes + self.longest_minutes) // 2


class Timetable:
    """What a fleet is to do. This base has no trips: the buses stay at a depot."""

    def trips(self, start: int, end: int) -> Iterator[Trip]:
        """The trips that leave in the minutes [start, end), in order."""
        return iter(())

    def extra_trips(
        self, start: int, end: int, headway_minutes: int, route: str | None = None
    ) -> Iterator[Trip]:
        """The trips that an additional service in [start, end) would add."""
        return iter(())

    def empty_runs(self, start: int, end: int) -> Iterator[Trip]:
        """The chances, before each service day, to move a stray bus back."""
        return iter(())

    def home(self, bus: int) -> str:
        """Where a bus, numbered from 1, starts the run."""
        return DEPOT

    def repaired_at(self, stop: str) -> str:
        """Where a bus returns that broke down at a stop, or on a trip from it."""
        return stop

    def is_connected(self, stop: str) -> bool:
        """Whether a bus that stands there can fill and generate."""
        return True

    @property
    def longest_km_between_fills(self) -> float:
        return 0.0

    @property
    def fastest_km_per_minute(self) -> float:
        return 0.0


@dataclass(frozen=True)
class Line(Timetable):
    """Buses leave both ends, A and B, by the local clock, and are connected at both."""

    clock: Clock
    first_minute_of_day: int
    last_minute_of_day: int  # past 1440 for a service that runs over midnight
    headway_minutes: int
    distance_km: float
    shortest_minutes: int
    longest_minutes: int

    def trips(self, start: int, end: int) -> Iterator[Trip]:
        days = (_trips_on(self, day) for day in service_days(self.clock, start, end))
        return chain.from_iterable(
            trips[bisect_left(trips, (start,)) : bisect_left(trips, (end,))] for trips in days
        )

    def extra_trips(
        self, start: int, end: int, headway_minutes: int, route: str | None = None
    ) -> Iterator[Trip]:
        for minute in range(start, end, headway_minutes):
            yield from self.from_both_ends(minute, f"{self.clock.time(minute):%Y-%m-%d/%H:%M}")

    def empty_runs(self, start: int, end: int) -> Iterator[Trip]:
        # Twice the running time leaves room to fill before and after the run.
        lead_minutes = 2 * self.longest_minutes
        for day in service_days(self.clock, start, end + lead_minutes):
            for first in _trips_on(self, day)[:1]:
                if start <= (minute := first.departs - lead_minutes) < end:
                    for run in self.from_both_ends(minute, f"{day}/empty"):
                        yield run._replace(in_service=False)

    def home(self, bus: int) -> str:
        return "A" if bus % 2 else "B"

    @property
    def longest_km_between_fills(self) -> float:
        return self.distance_km

    @property
    def fastest_km_per_minute(self) -> float:
        return self.distance_km / self.shortest_minutes

    def from_both_ends(self, minute: int, label: str) -> tuple[Trip, Trip]:
        course = self.distance_km, self.shortest_minutes, self.longest_minutes
        return (
            Trip(minute, f"{label}/A", "A", "B", *course),
            Trip(minute, f"{label}/B", "B", "A", *course),
        )


def service_days(clock: Clock, start: int, end: int) -> Iterator[date]:
    """The days whose service can fall in [start, end); yesterday's may run past midnight."""
    day, last = clock.time(start).date() - timedelta(days=1), clock.time(end).date()
    while day <= last:
        yield day
        day += timedelta(days=1)


@lru_cache(maxsize=16)
def _trips_on(line: Line, day: date) -> tuple[Trip, ...]:
    midnight = datetime.combine(day, time())
    trips: list[Trip] = []
    for offset in range(
        line.first_minute_of_day, line.last_minute_of_day + 1, line.headway_minutes
    ):
        wall = midnight + timedelta(minutes=offset)
        for minute, suffix in zip(line.clock.minutes_showing(wall), ("", "b"), strict=False):
            trips += line.from_both_ends(minute, wall.isoformat("/", "minutes") + suffix)
    return tuple(sorted(trips))
