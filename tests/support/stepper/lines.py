"""A line: any bus at a trip's origin may take it."""

from tests.support.stepper.amounts import EPS


class LineDispatcher:
    def __init__(self, fleet, calls):
        self.fleet, self.calls, self.waiting = fleet, calls, []

    def look_ahead(self, now):
        """All trips of a line need the same fuel, so there is nothing to tell a bus."""

    def departures(self, now):
        """The buses at a stop expect its next trips, in the order of their waiting."""
        trips = [call.trip for call in self.waiting]
        trips += [trip for trip in self.calls.published if trip.in_service and trip.departs > now]
        found = {}
        for stop in {trip.origin for trip in trips}:
            own = [(trip.departs, trip.km) for trip in trips if trip.origin == stop]
            found.update(zip(self.fleet.standing_at(stop), own, strict=False))
        return found

    def to_fill(self, able, km, minutes):
        """The longest-waiting; with battery buses, the one that can be ready soonest."""
        fleet = self.fleet
        if not fleet.has_batteries:
            return able[0]
        in_time = [bus for bus in able if fleet.worth_waiting(bus, km, minutes)]
        served = [bus for bus in able if fleet.is_served(bus)]
        return min(in_time or served or able, key=lambda bus: fleet.minutes_short(bus, km))

    def strays_at(self, stop):
        fleet = self.fleet
        here = sum(bus.stop == stop for bus in fleet.buses)
        at_home = sum(fleet.table.home(bus.number) == stop for bus in fleet.buses)
        return here - at_home - sum(call.trip.origin == stop for call in self.waiting)

    def dispatch(self, now):
        fleet, totals = self.fleet, self.fleet.totals
        for call in self.calls.due(now):
            if call.trip.in_service:
                totals["trips_scheduled"] += 1
                if call.called_off:
                    fleet.give_up(call.trip)
                else:
                    self.waiting.append(call)
            else:
                self.waiting += [call] * self.strays_at(call.trip.origin)

        calls, self.waiting, claimed = self.waiting, [], []
        for call in calls:
            trip, here = call.trip, fleet.standing_at(call.trip.origin)
            need = {bus: fleet.need(bus, call.km) for bus in here}
            if ready := [bus for bus in here if bus.fuel >= need[bus] - EPS]:
                fleet.depart(ready[0], call, now)
                continue
            patience = fleet.spec.max_wait_minutes if trip.in_service else trip.longest_minutes
            if able := [bus for bus in here if bus not in claimed and fleet.lasts(bus, call.km)]:
                bus = self.to_fill(able, call.km, trip.departs + patience - now)
                if fleet.is_served(bus):
                    claimed.append(bus)
                    fleet.fill_urgently(bus, need[bus], trip)
            if now - trip.departs < patience:
                self.waiting.append(call)
            else:
                fleet.give_up(trip)
