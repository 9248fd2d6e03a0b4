"""Runs a fleet's timetable: which bus takes which trip, and when a trip is given up."""

import heapq
from collections import Counter, deque
from itertools import islice

from simpy import Environment

from plant import draws
from plant.bus import Bus, Call
from plant.disruptions import Conditions
from plant.fleet import Buses
from plant.interface import BusObservation, Fleet, Trip
from plant.meter import Meter
from plant.outlook import observe_buses
from plant.schedule import NEVER, At, Phase, Process
from plant.stores import TOLERANCE

FUEL_SUSPECTS = ("dispenser", "hydrogen_supply", "consumption", "signal")


def running_minutes(trip: Trip, seed: int, microgrid: str) -> int:
    """How long a trip takes when nothing disrupts it. Controllers are not told."""
    low, high = trip.shortest_minutes, trip.longest_minutes
    # An extra trip's id ends in that of its disruption, which others can shift.
    key, extra, _ = trip.id.partition("/extra")
    if low == high:
        return low
    return low + int(draws.uniform(seed, microgrid, "trip", key + extra) * (high - low + 1))


def unannounced_trips(fleet: Fleet, conditions: Conditions, end: int) -> list[tuple[Trip, int]]:
    """The trips that extra services add, in order, each with its disruption."""
    return sorted(
        (trip._replace(id=f"{trip.id}/extra{extra.id}"), extra.id)
        for extra in conditions.extra_services
        for trip in fleet.timetable.extra_trips(
            extra.start, min(extra.end, end), extra.headway_minutes or 1, extra.route
        )
        if trip.departs >= 0
    )


def call_for(
    trip: Trip, conditions: Conditions, seed: int, microgrid: str
) -> tuple[Call, int | None]:
    """A trip as it will really be, and the disruption that cancels it, if any."""
    call = Call(trip, trip.km, running_minutes(trip, seed, microgrid))
    cancelled_by, longest_delay = None, 0
    for disruption in conditions.on_trip(trip):
        if disruption.kind == "cancellation":
            cancelled_by = cancelled_by or disruption.id
        elif disruption.extra_km:
            call.km += disruption.extra_km
            call.lengthened_by = disruption.id
        elif disruption.extra_minutes:
            call.minutes += disruption.extra_minutes
            if disruption.extra_minutes > longest_delay:
                call.slowed_by, longest_delay = disruption.id, disruption.extra_minutes
    return call, cancelled_by


class Dispatcher:
    """Any bus at a trip's origin may take it."""

    def __init__(
        self,
        env: Environment,
        microgrid: str,
        fleet: Fleet,
        buses: Buses,
        conditions: Conditions,
        meter: Meter,
        seed: int,
        end: int,
    ) -> None:
        self._env = env
        self._microgrid = microgrid
        self._fleet = fleet
        self._buses = buses
        self._conditions = conditions
        self._meter = meter
        self._seed = seed
        self.waiting: list[Call] = []
        self._timetable = heapq.merge(
            fleet.timetable.trips(0, end), fleet.timetable.empty_runs(0, end)
        )
        self._upcoming: deque[Trip] = deque()
        self._unannounced = deque(unannounced_trips(fleet, conditions, end))
        self._at_home = Counter(bus.stop for bus in buses.all)
        self._prepare()
        env.process(self._run())

    def _prepare(self) -> None:
        """Called before the first minute."""

    def observe(self, now: int, end: int) -> tuple[BusObservation, ...]:
        self._look_ahead(end)
        trips = [call.trip for call in self.waiting]
        for trip in self._upcoming:
            if trip.departs >= end:
                break
            if trip.in_service:
                trips.append(trip)
        patience, weather = self._fleet.max_wait_minutes, self._conditions.weather
        return observe_buses(self._buses.all, trips, now, end, patience, weather)

    def _look_ahead(self, minute: int) -> None:
        upcoming = self._upcoming
        while not upcoming or upcoming[-1].departs < minute:
            before = len(upcoming)
            upcoming.extend(islice(self._timetable, 64))
            if len(upcoming) == before:
                return

    def _run(self) -> Process:
        now = -1
        while (now := self._next_minute(now)) != NEVER:
            yield At(self._env, now, Phase.DEPART)
            self._release_due(now)
            self._dispatch(now)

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
        self._buses.settle()
        fuelling: set[Bus] = set()
        self.waiting = [call for call in self.waiting if self._must_wait(call, now, fuelling)]

    def _cancel(self, call: Call, cause: str, disruption: int | None) -> None:
        self._buses.cancel(call, cause, disruption)

    def _release(self, trip: Trip, added_by: int | None) -> None:
        call, cancelled_by = call_for(trip, self._conditions, self._seed, self._microgrid)
        call.added_by = added_by
        if not trip.in_service:
            self._buses.starved_by.clear()
            here = sum(bus.stop == trip.origin for bus in self._buses.all)
            strays = here - self._at_home[trip.origin] - self._waiting_at(trip.origin)
            self.waiting += [Call(trip, call.km, call.minutes) for _ in range(strays)]
            return
        self._meter.counts["trips_scheduled"] += 1
        if added_by:
            self._buses.starved_by[trip.origin] = added_by
        if cancelled_by:
            self._cancel(call, "cancellation", cancelled_by)
        else:
            self.waiting.append(call)

    def _waiting_at(self, stop: str) -> int:
        return sum(call.trip.origin == stop for call in self.waiting)

    def _must_wait(self, call: Call, now: int, fuelling: set[Bus]) -> bool:
        """Send the trip off if a bus can go; otherwise see to fuel, or give the trip up."""
        consumption = self._conditions.consumption
        standing = self._buses.standing[call.trip.origin]
        for bus in standing:
            if bus.fuel_kg >= bus.fuel_for(call.km, consumption) - TOLERANCE:
                if call.waited_for and bus.standing_since == now:
                    call.waited_for, call.blame = "no_bus", bus.blame or call.blame
                self._buses.depart(bus, call)
                return False

        free = [bus for bus in standing if bus not in fuelling]
        able = [
            b for b in free if b.fuel_for(call.km, consumption) <= b.vehicle.tank_kg + TOLERANCE
        ]
        if free:
            call.waited_for = "no_fuel" if able else "out_of_range"
            suspect = call.lengthened_by or self._conditions.blame(*FUEL_SUSPECTS)
            call.blame = suspect or call.blame or free[0].blame
        else:
            call.waited_for = "no_bus"
            call.blame = call.blame or self._blame_for_no_bus(call)
        if able and "dispenser" not in self._conditions.out:
            bus = able[0]
            fuelling.add(bus)
            target_kg = min(bus.fuel_for(call.km, consumption), bus.vehicle.tank_kg)
            self._buses.start_emergency_fill(bus, call.trip, target_kg)

        if not call.trip.in_service:
            return now - call.trip.departs < call.trip.longest_minutes
        if now - call.trip.departs < self._fleet.max_wait_minutes:
            return True
        self._cancel(call, call.waited_for, call.blame)
        return False

    def _blame_for_no_bus(self, call: Call) -> int | None:
        """What keeps buses from this stop: a repair, an overdue arrival, or an earlier loss."""
        stop, now = call.trip.origin, self._env.now
        for bus in self._buses.all:
            if bus.stop == stop and bus.breakdowns:
                return bus.breakdowns[0]
        overdue = [
            (journey.call.trip.departs, blame)
            for bus in self._buses.all
            if (journey := bus.journey) and bus.stop == stop
            if journey.call.trip.departs + journey.call.trip.shortest_minutes <= now
            if (blame := journey.call.slowed_by or journey.call.blame)
        ]
        return min(overdue)[1] if overdue else self._buses.starved_by.get(stop) or call.added_by
