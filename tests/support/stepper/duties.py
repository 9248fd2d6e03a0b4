"""A roster: a bus stays with its duty, and the depot sends another if it cannot go on."""

import math

from plant.interface import Trip
from tests.support.stepper.amounts import EPS
from tests.support.stepper.buses import DEPOT
from tests.support.stepper.calls import Call
from tests.support.stepper.programmes import Programmes

EARLY_MINUTES = 5
DAY_MINUTES = 1440


class Work:
    """What is left of a duty, and the bus that has it."""

    def __init__(self, duty, trips, bus=None):
        self.duty, self.trips, self.bus = duty, list(trips), bus
        self.aim = None  # the first trip that can still be reached
        self.changed = False  # a trip has left or been cancelled since the last look


class DutyDispatcher:
    def __init__(self, fleet, calls):
        self.fleet, self.calls, self.patience = fleet, calls, fleet.spec.max_wait_minutes
        self.planned = list(fleet.table.duties)
        self.extra = sorted(fleet.table.duty_for(trip) for trip in calls.extra)
        self.open, self.waiting = [], []
        already_out = [duty for duty in self.planned if duty.pulls_out < 0]
        self.programmes = Programmes(fleet)
        buses = [*self.programmes.meant_for.values()] or fleet.buses
        for bus, duty in zip(buses, already_out, strict=False):
            self.planned.remove(duty)
            self.open.append(work := Work(duty, duty.trips))
            if self.is_free(bus):
                work.bus = bus
                self.programmes.begin(duty, bus)
                fleet.stand(bus, duty.trips[0].origin, 0)

    def km(self, origin, destination):
        places = self.fleet.table.places
        if origin == destination:
            return 0
        if not {origin, destination} <= places.positions.keys():
            return places.unknown_km
        straight = math.dist(places.positions[origin], places.positions[destination])
        return 1.3 * straight if straight > 0.25 else 0

    def minutes(self, origin, destination):
        speed = self.fleet.table.places.speed_km_per_hour
        return math.ceil(self.km(origin, destination) / speed * 60)

    def within_a_day(self, now):
        return [duty for duty in self.planned if duty.pulls_out < now + DAY_MINUTES]

    def is_free(self, bus):
        return all(work.bus is not bus for work in self.open)

    def spares(self):
        return [bus for bus in self.fleet.standing_at(DEPOT) if self.is_free(bus)]

    def look_ahead(self, now):
        """Each free bus is told of the duty that it is next in line for, or else the longest."""
        coming = [work.duty for work in self.open if not work.bus] + self.within_a_day(now)
        kms = [duty.km_to_fill for duty in coming]
        free = [bus for bus in self.fleet.buses if self.is_free(bus) or bus.faults]
        for bus in free:
            bus.next_km = max(kms, default=0)
        if self.fleet.has_batteries:
            for bus in free:
                if duty := self.programmes.next_duty(bus):
                    bus.next_km = duty.km_to_fill
            return
        in_line = [bus for bus in free if not bus.faults]
        in_line.sort(key=lambda bus: max(bus.drive.expected, now + 1) if bus.drive else bus.since)
        for bus, km in zip(in_line, kms, strict=False):
            bus.next_km = km

    def departures(self, now):
        found = {}
        for bus in self.fleet.buses:
            if duty := self.programmes.next_duty(bus):
                first = duty.trips[0]
                leaves = first.departs - self.minutes(DEPOT, first.origin) - EARLY_MINUTES
                found[bus] = leaves, duty.km_to_fill
        for work in self.open:
            if work.bus and work.trips:
                found[work.bus] = work.trips[0].departs, work.trips[0].km_to_fill
        return found

    def dispatch(self, now):
        for duties in (self.planned, self.extra):
            for duty in [duty for duty in duties if duty.pulls_out - EARLY_MINUTES <= now]:
                duties.remove(duty)
                self.open.append(Work(duty, duty.trips))
        for call in self.calls.due(now):
            self.fleet.totals["trips_scheduled"] += 1
            self.waiting.append(call)
            if call.called_off:
                self.strike_off(call, cancelled=True)
        for work in self.open:
            if work.bus and work.bus.faults:
                work.bus = None

        claimed = []
        for work in list(self.open):
            if work.bus and work.bus.drive and work.changed and self.needs_relief(work, now):
                self.open.append(Work(work.duty, [], work.bus))  # it ends its drive, then goes home
                work.bus = None
            if not (work.bus and work.bus.drive):
                self.position(work, now, claimed)
            work.changed = False
        self.open = [work for work in self.open if work.trips or work.bus]

        for call in list(self.waiting):
            if self.leaves(call, now):
                self.strike_off(call, cancelled=False)
            elif now - call.trip.departs >= self.patience:
                self.strike_off(call, cancelled=True)

    def work_of(self, trip):
        (work,) = (work for work in self.open if trip in work.trips)
        return work

    def strike_off(self, call, cancelled):
        work = self.work_of(call.trip)
        work.trips.remove(call.trip)
        work.changed = True
        self.waiting.remove(call)
        if cancelled:
            self.fleet.give_up(call.trip)
        if not work.trips:
            self.programmes.begin(work.duty, None)

    def minutes_left(self, trip, stop, now):
        return trip.departs + self.patience - self.minutes(stop, trip.origin) - now

    def in_time(self, trip, stop, minute):
        """Whether a bus that leaves a stop in that minute gets to the trip before it is lost."""
        return minute + self.minutes(stop, trip.origin) <= trip.departs + self.patience

    def gets_back(self, bus, trip, km):
        """Whether its fuel, reserve and all, lasts for km that end with the trip, and to a plug."""
        home_km = 0 if self.fleet.has_plug(trip.destination) else self.km(trip.destination, DEPOT)
        return bus.fuel >= self.fleet.burns(bus, km + home_km) - EPS

    def needs_relief(self, work, now):
        """Whether a bus under way will lack the fuel for its next trip, or a spare be sooner."""
        if not work.trips:
            return False
        bus, drive, trip = work.bus, work.bus.drive, work.trips[0]
        km = drive.km * drive.left / drive.minutes + self.km(bus.stop, trip.origin) + trip.km
        if not self.fleet.has_plug(trip.origin) and not self.gets_back(bus, trip, km):
            return True
        arrives = now + drive.left
        if self.in_time(trip, bus.stop, arrives) or not self.in_time(trip, DEPOT, now):
            return False
        home = arrives + self.minutes(bus.stop, DEPOT)
        spoken_for = [duty for duty in self.within_a_day(now) if duty.pulls_out < home]
        spoken_for += [other for other in self.open if not other.bus]
        return len(self.spares()) > len(spoken_for)

    def position(self, work, now, claimed):
        """Get a bus to the first trip that it can reach, or home."""
        here = work.bus.stop if work.bus else DEPOT
        work.aim = aim = next((t for t in work.trips if self.in_time(t, here, now)), None)
        if work.bus:
            km = self.km(here, aim.origin) if aim else 0
            if not aim or (km and not self.gets_back(work.bus, aim, km + aim.km)):
                self.send_home(work, now)
        elif aim and now + self.minutes(DEPOT, aim.origin) + EARLY_MINUTES >= aim.departs:
            work.bus = self.bus_from_depot(work.duty, aim, claimed, now)
            if work.bus:
                self.programmes.begin(work.duty, work.bus)
        if work.bus:
            work.bus.next_km = aim.km_to_fill
            self.run_empty(work.bus, aim.origin, now)

    def bus_from_depot(self, duty, trip, claimed, now):
        fleet, spares, out_km = self.fleet, self.spares(), self.km(DEPOT, trip.origin)
        km = out_km + trip.km_to_fill
        ready = [bus for bus in spares if bus.fuel >= fleet.need_or_full(bus, km) - EPS]
        if fleet.has_batteries:
            ready = [bus for bus in ready if fleet.lasts(bus, km)]
            planned = self.programmes.meant_for.get(duty)
            ready.sort(key=lambda bus: (bus is not planned, -self.programmes.free_until(bus)))
        if ready:
            return ready[0]
        others = [bus for bus in spares if bus not in claimed]
        best = others and self.next_best(others, km, self.minutes_left(trip, DEPOT, now))
        if best and self.held_for_fuel(best, trip, out_km, now, may_lack=0):
            claimed.append(best)
            return None
        return best or None

    def next_best(self, buses, km, minutes):
        """The fullest; with battery buses, the soonest filled, or else the farthest-going."""
        fleet = self.fleet
        if not fleet.has_batteries:
            most = max(bus.fuel for bus in buses)
            return next(bus for bus in buses if bus.fuel >= most - EPS)
        if able := [b for b in buses if fleet.lasts(b, km) and fleet.worth_waiting(b, km, minutes)]:
            return min(able, key=lambda bus: fleet.minutes_short(bus, km))
        return max(buses, key=lambda bus: round(bus.fuel / bus.per_km, 6))

    def held_for_fuel(self, bus, trip, extra_km, now, may_lack):
        """A connected bus that is short fills first. If no fuel can be had, one trip's will do."""
        fleet, km = self.fleet, extra_km + trip.km_to_fill
        wanted = fleet.need_or_full(bus, km)
        enough = bus.fuel + may_lack >= wanted - EPS
        no_fuel = not fleet.worth_waiting(bus, km, self.minutes_left(trip, bus.stop, now))
        if (enough or no_fuel) and self.gets_back(bus, trip, extra_km + trip.km):
            return False
        if fleet.is_served(bus) and bus.fuel < wanted - EPS:
            fleet.fill_urgently(bus, wanted, trip)
        return True

    def leaves(self, call, now):
        fleet, trip, work = self.fleet, call.trip, self.work_of(call.trip)
        bus = work.bus
        if not bus or bus.drive or work.aim != trip:
            return False
        hopeless = fleet.has_batteries and not (
            self.gets_back(bus, trip, call.km)
            or fleet.worth_waiting(bus, call.km, self.minutes_left(trip, bus.stop, now))
        )
        may_fill = fleet.has_plug(trip.origin) and not hopeless
        if may_fill and self.held_for_fuel(bus, trip, call.km - trip.km, now, bus.reserve):
            return False
        if not self.gets_back(bus, trip, call.km):
            self.send_home(work, now)
            return False
        bus.next_km = next((other.km_to_fill for other in work.trips if other != trip), 0)
        self.fleet.depart(bus, call, now)
        return True

    def send_home(self, work, now):
        bus, work.bus = work.bus, None
        bus.next_km = max((duty.km_to_fill for duty in self.within_a_day(now)), default=0)
        self.run_empty(bus, DEPOT, now)

    def run_empty(self, bus, stop, now):
        if km := self.km(bus.stop, stop):
            minutes = self.minutes(bus.stop, stop)
            run = Trip(now, "", bus.stop, stop, km, minutes, minutes, in_service=False)
            self.fleet.depart(bus, Call(run, minutes, km), now)
        elif bus.stop != stop:
            self.fleet.stand(bus, stop, now)
