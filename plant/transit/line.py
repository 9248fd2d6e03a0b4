"""Runs a line: any bus at a trip's origin may take it."""

from bisect import bisect_left
from itertools import islice
from operator import attrgetter

from plant.interface import Fleet, Trip
from plant.quantities import TOLERANCE
from plant.transit.bus import Bus, Call
from plant.transit.buses import Buses
from plant.transit.calls import running_minutes
from plant.transit.chargers import Departures
from plant.transit.dispatch import Dispatcher, Outlooks
from plant.transit.line_outlook import observe_buses, play_ahead
from plant.transit.missing_buses import MissingBuses
from plant.transit.stays import HORIZON_MINUTES, observe_battery_bus

_in_service, _trip = attrgetter("in_service"), attrgetter("trip")


class LineDispatcher(Dispatcher):
    def __init__(self, buses: Buses, fleet: Fleet, seed: int, end: int) -> None:
        super().__init__(buses, fleet, seed, end)
        self._missing = MissingBuses()

    def _trips_until(self, end: int) -> list[Trip]:
        self._look_ahead(end)
        due = islice(self._upcoming, bisect_left(self._upcoming, (end,)))
        return [*map(_trip, self.waiting), *filter(_in_service, due)]

    def observe(self, now: int, end: int) -> Outlooks:
        fleet, buses, weather = self._fleet, self._buses.all, self._conditions.weather
        seen = observe_buses(
            buses, self._trips_until(end), now, end, fleet.max_wait_minutes, weather
        )
        if not fleet.battery_vehicles:
            return seen, ()
        legs = play_ahead(
            buses, self._trips_until(now + HORIZON_MINUTES), now, fleet.max_wait_minutes
        )
        return seen[: len(fleet.vehicles)], tuple(
            observe_battery_bus(bus, legs[bus], fleet.timetable, range(now, end), weather)
            for bus in buses[len(fleet.vehicles) :]
        )

    def departures(self, now: int) -> Departures:
        """The buses at a stop take its next trips in the order of their waiting."""
        trips = self._trips_until(now + HORIZON_MINUTES)
        return {
            bus: (trip.departs, trip.km)
            for stop, standing in self._buses.standing.items()
            for bus, trip in zip(standing, (trip for trip in trips if trip.origin == stop))
        }

    def _release_empty(self, trip: Trip) -> None:
        self._buses.starved_by.clear()
        self._missing = MissingBuses()
        stop, home = trip.origin, self._fleet.timetable.home
        strays = sum((bus.stop == stop) - (home(bus.number) == stop) for bus in self._buses.all)
        strays -= sum(call.trip.origin == stop for call in self.waiting)
        minutes = running_minutes(trip, self._seed, self._host.site.name)
        self.waiting += [Call(trip, trip.km, minutes) for _ in range(strays)]

    def _must_wait(self, call: Call, now: int, fuelling: set[Bus]) -> bool:
        consumption = self._conditions.consumption
        standing = self._buses.standing[call.trip.origin]
        for bus in standing:
            if bus.store.level >= bus.store.needed(call.km, consumption) - TOLERANCE:
                if call.waited_for and bus.standing_since == now:
                    call.waited_for, call.blame = "no_bus", bus.blame or call.blame
                    call.for_energy = call.for_energy or bus.late_for_energy
                self._buses.depart(bus, call, now)
                return False

        trip = call.trip
        patience = self._fleet.max_wait_minutes if trip.in_service else trip.longest_minutes
        minutes_left = trip.departs + patience - now
        if free := [bus for bus in standing if bus not in fuelling]:
            self._see_to_fuel(call, free, fuelling, minutes_left)
        else:
            call.waited_for = "no_bus"
            call.blame = call.blame or self._blame_for_no_bus(call, now)
            call.for_energy = call.for_energy or self._misses_a_bus_for_energy(trip.origin, now)
        if minutes_left > 0:
            return True
        if trip.in_service:
            assert call.waited_for
            self._cancel(call, call.waited_for, call.blame)
            if call.for_energy:
                self._missing.add(call)
        else:
            self._buses.stop_urging(trip)
        return False

    def _see_to_fuel(self, call: Call, free: list[Bus], fuelling: set[Bus], minutes: int) -> None:
        needs = {bus: bus.store.needed(call.km, self._conditions.consumption) for bus in free}
        able = [bus for bus in free if needs[bus] <= bus.store.capacity + TOLERANCE]
        if self._fleet.battery_vehicles:  # the longest-waiting one may need hours
            able.sort(
                key=lambda bus: (
                    not bus.station.can_supply(bus, needs[bus], minutes),
                    not bus.station.is_open(),
                    bus.store.minutes_to(needs[bus]),
                )
            )
        bus = (able or free)[0]
        call.waited_for = bus.store.kind.lacking if able else "out_of_range"
        call.for_energy = True
        suspect = (
            call.lengthened_by or bus.denied_by or self._conditions.blame(*bus.store.kind.suspects)
        )
        call.blame = suspect or call.blame or free[0].blame
        if able and bus.station.is_open():
            fuelling.add(bus)
            self._buses.start_emergency_fill(bus, call.trip, min(needs[bus], bus.store.capacity))

    def _misses_a_bus_for_energy(self, stop: str, now: int) -> bool:
        """Only one that would have been here by now counts."""
        return self._missing.any_at(stop, now) or any(
            journey.call.trip.departs + journey.call.minutes <= now
            for bus in self._buses.all
            if bus.late_for_energy and bus.stop == stop and (journey := bus.journey)
        )

    def _blame_for_no_bus(self, call: Call, now: int) -> int | None:
        """What keeps buses from this stop: a repair, an overdue arrival, or an earlier loss."""
        stop = call.trip.origin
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
