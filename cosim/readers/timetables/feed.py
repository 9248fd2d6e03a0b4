"""A published timetable as it was read, whichever kind of file it came from."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple
from zoneinfo import ZoneInfo

DAY_S = 86_400
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

Point = tuple[float, float]  # latitude and longitude


class Journey(NamedTuple):
    """A trip of the feed. Times count from the start of its service day."""

    departs_s: int
    arrives_s: int
    id: str
    origin: str
    destination: str
    km: float
    route_id: str
    service: str
    block: str
    repeats_s: tuple[range, ...] = ()  # by frequency: these departures replace its own


class Stop(NamedTuple):
    name: str
    point: Point | None = None
    station: str = ""


class Weekly(NamedTuple):
    service: str
    weekdays: frozenset[int]
    first: date
    last: date


@dataclass(frozen=True)
class Calendar:
    weekly: Sequence[Weekly]
    added: Mapping[date, set[str]]
    removed: Mapping[date, set[str]]

    def services(self, day: date) -> frozenset[str]:
        weekday = day.weekday()
        usual = {
            service
            for service, weekdays, first, last in self.weekly
            if first <= day <= last and weekday in weekdays
        }
        return frozenset(usual.difference(self.removed.get(day, ())).union(self.added.get(day, ())))

    def covered(self) -> tuple[date, date]:
        ends = [day for one in self.weekly if one.weekdays for day in (one.first, one.last)]
        return min([*ends, *self.added]), max([*ends, *self.added])


@dataclass(frozen=True, eq=False)
class Feed:
    name: str
    journeys: Sequence[Journey]
    stops: Mapping[str, Stop]
    routes: Mapping[str, str]  # the name of each bus route, by its id
    calendar: Calendar
    zone: ZoneInfo | None  # or else the run's
    warnings: Sequence[str]
    other_routes: Collection[str] = ()  # ids and names of rail, ferries and the like
    from_stops: Collection[str] = ()  # the trips whose km are straight lines


def some(names: Collection[str], most: int = 8) -> str:
    """The first few names, for a message."""
    shown = ", ".join(name[:120] for name, _ in zip(names, range(most), strict=False))
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def time_text(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
