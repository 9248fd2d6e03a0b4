"""Releases a fleet's trips as they fall due. Its subclasses say which bus takes which."""

import heapq
from collections import deque
from itertools import islice

from plant.interface import BatteryBusObservation, BusObservation, Fleet, Trip
from plant.quantities import NEVER
from plant.schedule import At, Phase, Process
from plant.transit.bus import Bus, Call
from plant.transit.buses import Buses
from plant.transit.calls import call_for, unannounced_trips
from plant.transit.chargers import Departures

Outlooks = tuple[tuple[BusObservation, ...], tuple[BatteryBusObservation, ...]]


class Dispatcher:
    def __init__(self, buses: Buses, fleet: Fleet, seed: int, end: int) -> None:
        self._buses, self._fleet, self._seed = buses, fleet, seed
        self._host, self._conditions = buses.host, buses.host.conditions
        self.waiting: list[Call] = []
        self._timetable = heapq.merge(
            fleet.timetable.trips(0, end), fleet.timetable.empty_runs(0, end)
        )
        self._upcoming: deque[Trip] = deque()
        self._unannounced = deque(unannounced_trips(fleet, self._conditions, end))

    def observe(self, now: int, end: int) -> Outlooks:
        raise NotImplementedError

    def departures(self, now: int) -> Departures:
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
        upcoming = self._upcoming
        while not upcoming or upcoming[-1].departs < minute:
            before = len(upcoming)
            upcoming.extend(islice(self._timetable, 64))
            if len(upcoming) == before:
                return

    def _next_minute(self, now: int) -> int:
        if self.waiting:
            return now + 1
        self._look_ahead(now + 1)
        minute = self._upcoming[0].departs if self._upcoming else NEVER
        return min(minute, self._unannounced[0][0].departs) if self._unannounced else minute

    def _release_due(self, now: int) -> None:
        upcoming, unannounced = self._upcoming, self._unannounced
        self._look_ahead(now + 1)
        while upcoming and upcoming[0].departs == now:
            self._release(upcoming.popleft(), None)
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
