"""What can go wrong, and which of it applies to a microgrid at a given minute."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from plant.interface import Site, Trip

TRIP_KINDS = frozenset({"delay", "cancellation", "detour"})
# What can be out: by default for which share of the time, and for how many minutes on average.
OUTAGES = {
    "grid": (0.0005, 60),
    "line": (0.002, 120),
    "battery": (0.01, 240),
    "electrolyzer": (0.02, 240),
    "chp": (0.04, 240),
    "boiler": (0.005, 240),
    "heat_pump": (0.01, 240),
    "dispenser": (0.03, 240),
    "hydrogen_supply": (0.01, 240),
    "charger": (0.02, 240),
}
if TYPE_CHECKING:
    Device = str
else:
    Device = Literal[*OUTAGES]


def devices_at(site: Site) -> list[Device]:
    """What can have an outage there."""
    fills = site.fleet and (site.vehicles or not site.battery_vehicles)
    present = {
        "line": True,
        "dispenser": fills,
        "hydrogen_supply": site.hydrogen_supply or (fills and site.buys_hydrogen),
        "charger": site.battery_vehicles,
    }
    return [name for name in OUTAGES if present.get(name, getattr(site, name, None))]


@dataclass(frozen=True, slots=True, kw_only=True)
class Disruption:
    """One disruption in the minutes [start, start + minutes). Each kind uses a few fields."""

    id: int
    kind: str
    start: int
    minutes: int
    microgrid: str | None = None  # all of them
    trip: str | None = None
    route: str | None = None
    bus: int | None = None
    device: str | None = None
    series: str | None = None
    fault: str | None = None
    factor: float | None = None
    extra_minutes: int | None = None
    extra_km: float | None = None
    headway_minutes: int | None = None
    record: str | None = None  # the file and the line that it comes from
    bad_weather: bool | None = None  # only for the telling

    @property
    def end(self) -> int:
        return self.start + self.minutes

    def settings(self) -> dict[str, object]:
        """The fields that say whom it hits and how hard."""
        values = {name: getattr(self, name) for name in self.__slots__[4:]}
        return {name: value for name, value in values.items() if value is not None}


def names_of(trip: Trip) -> list[str]:
    """Its id; that without the date, which it has on every day; and that of its frequency."""
    daily = trip.id.partition("/")[2]
    return [trip.id, daily, *([daily[:-9]] if re.search(r"/\d\d:\d\d:\d\d$", daily) else [])]


class Conditions:
    """The disruptions of one microgrid, and what those now in force add up to."""

    def __init__(self, disruptions: Iterable[Disruption]) -> None:
        self.extra_services: list[Disruption] = []
        self._by_trip: dict[str, list[Disruption]] = defaultdict(list)
        self._windows: list[Disruption] = []
        for disruption in disruptions:
            if disruption.kind == "extra_service":
                self.extra_services.append(disruption)
            elif disruption.kind in TRIP_KINDS and disruption.trip:
                self._by_trip[disruption.trip].append(disruption)
            elif disruption.kind in TRIP_KINDS:
                self._windows.append(disruption)
        self._windows.sort(key=lambda disruption: disruption.start, reverse=True)
        self.hits_trips = bool(self._windows or self._by_trip)
        self._open: list[Disruption] = []
        self._active: list[Disruption] = []
        self.out: dict[str, int] = {}  # device -> the disruption that took it out
        self.chargers_out = 0  # each outage takes one
        self.late_lorry: int | None = None  # what keeps one that is overdue
        self.factors: dict[str, float] = {}  # series -> what it is multiplied by
        self.weather = self.consumption = 1.0  # the second includes the first

    def set_weather(self, factor: float) -> None:
        self.weather = factor
        self.consumption = factor * math.prod(d.factor or 0.0 for d in self.active("consumption"))

    def switch(self, disruption: Disruption, *, on: bool) -> None:
        if on:
            self._active.append(disruption)
        else:
            self._active.remove(disruption)
        self.out = {d.device: d.id for d in reversed(self._active) if d.device}
        self.chargers_out = sum(d.device == "charger" for d in self._active)
        self.set_weather(self.weather)
        self.factors = {}
        for d in self._active:
            if d.series and d.factor is not None:
                self.factors[d.series] = self.factors.get(d.series, 1.0) * d.factor

    def active(self, kind: str) -> list[Disruption]:
        return [disruption for disruption in self._active if disruption.kind == kind]

    def on_trip(self, trip: Trip) -> list[Disruption]:
        """The delays, detours and cancellations that hit a trip, by its scheduled minute.

        Trips must be asked for in order of time.
        """
        while self._windows and self._windows[-1].start <= trip.departs:
            self._open.append(self._windows.pop())
        if not trip.in_service or not (self._open or self._by_trip):
            return []
        self._open = [d for d in self._open if trip.departs < d.end]
        candidates = self._open + [
            d for name in names_of(trip) for d in self._by_trip.get(name, ())
        ]
        return [
            d
            for d in candidates
            if d.start <= trip.departs < d.end and d.route in (None, trip.route)
        ]

    def blame(self, *suspects: str) -> int | None:
        """The disruption in force on the first suspect: a device, a series or a kind."""
        for suspect in suspects:
            if suspect == "lorry" and self.late_lorry:
                return self.late_lorry
            for disruption in self._active:
                if suspect in (disruption.device, disruption.series, disruption.kind):
                    return disruption.id
        return None
