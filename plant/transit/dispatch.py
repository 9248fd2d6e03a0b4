"""Releases a fleet's trips as they fall due. Its subclasses say which bus takes which."""

from collections import deque
from operator import attrgetter

from plant.interface import BatteryBusObservation, BusObservation, Fleet, Trip
from plant.quantities import NEVER
from plant.schedule import At, Phase, Process
from plant.transit.bus import Bus, Call
from plant.transit.buses import Buses
from plant.transit.calls import call_for, unannounced_trips
from plant.transit.chargers import Departures

_READ_MINUTES = 7 * 1440
_departs = attrgetter("departs")
Outlooks = tuple[tuple[BusObservation, ...], tuple[BatteryBusObservation, ...]]


class Dispatcher:
    def __init__(self, buses: Buses, fleet: Fleet, seed: int, end: int) -> None:
        self._buses, self._fleet, self._seed = buses, fleet, seed
        self._host, self._conditions = buses.host, buses.host.conditions
        self.waiting: list[Call] = []
        self._run_end, self._read_until = end, 0
        self._upcoming: deque[Trip] = deque()
        self._unannounced = deque(unannounced_trips(fleet, self._conditions, end))

    def observe(self, now: int, end: int) -> Outlooks:
        raise NotImplementedError

    def departures(self, now: int) -> Departures:
        raise NotImplementedError

    def _release_empty(self, trip: Trip) -> None:
        """A chance that the timetable gives to move stray buses."""
        raise NotImplementedError

    def _must_wait(self, call: Call, now: int, fuelling: set[Bus]) -> bool:
        """Send the trip off if a bus can go; otherwise see to fuel, or give the trip up."""
        raise NotImplementedError

    def run(self) -> Process:
        now = -1
        while (now := self._next_minute(now)) != NEVER:
            yield At(self._host.env, now, Phase.DEPART)
            self._release_due(now)
            self._dispatch(now)
            if self._fleet.battery_vehicles:
                self._buses.call_off_charges(now)

    def _look_ahead(self, minute: int) -> None:
        """Read the timetable up to there, and on to a trip if one is left."""
        timetable, upcoming = self._fleet.timetable, self._upcoming
        while (start := self._read_until) < self._run_end and (start < minute or not upcoming):
            self._read_until = stop = min(start + _READ_MINUTES, self._run_end)
            upcoming += sorted(
                [*timetable.trips(start, stop), *timetable.empty_runs(start, stop)], key=_departs
            )

    def _next_minute(self, now: int) -> int:
        if self.waiting:
            return now + 1
        if not self._upcoming:
            self._look_ahead(now + 1)
        minute = self._upcoming[0].departs if self._upcoming else NEVER
        return min(minute, self._unannounced[0][0].departs) if self._unannounced else minute

    def _release_due(self, now: int) -> None:
        upcoming, unannounced = self._upcoming, self._unannounced
        if self._read_until <= now:
            self._look_ahead(now + 1)
        while upcoming and upcoming[0].departs == now:
            if (trip := upcoming.popleft()).in_service:
                self._release(trip, None)
            else:
                self._release_empty(trip)
        while unannounced and unannounced[0][0].departs == now:
            self._release(*unannounced.popleft())

    def _dispatch(self, now: int) -> None:
        self._host.settle_buses()
        fuelling: set[Bus] = set()
        self.waiting = [call for call in self.waiting if self._must_wait(call, now, fuelling)]

    def _cancel(self, call: Call, cause: str, disruption: int | None) -> None:
        self._buses.cancel(call, cause, disruption)

    def _release(self, trip: Trip, added_by: int | None) -> None:
        call, cancelled_by = call_for(trip, self._conditions, self._seed, self._host.site.name)
        call.added_by = added_by
        self._host.tally.counts["trips_scheduled"] += 1
        if added_by:
            self._buses.starved_by[trip.origin] = added_by
        if cancelled_by:
            self._cancel(call, "cancellation", cancelled_by)
        else:
            self.waiting.append(call)
