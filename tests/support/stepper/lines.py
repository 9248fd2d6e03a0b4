"""A line: any bus at a trip's origin may take it."""

from tests.support.stepper.amounts import EPS


class LineDispatcher:
    def __init__(self, fleet, calls):
        self.fleet, self.calls, self.waiting = fleet, calls, []

    def look_ahead(self, now):
        """All trips of a line need the same fuel, so there is nothing to tell a bus."""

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
                totals["trips_cancelled"] += call.called_off
                self.waiting += [] if call.called_off else [call]
            else:
                self.waiting += [call] * self.strays_at(call.trip.origin)

        calls, self.waiting, claimed = self.waiting, [], []
        for call in calls:
            trip, here = call.trip, fleet.standing_at(call.trip.origin)
            need = {bus: fleet.need(bus, call.km) for bus in here}
            if ready := [bus for bus in here if bus.fuel >= need[bus] - EPS]:
                fleet.depart(ready[0], call, now)
                continue
            able = [b for b in here if b not in claimed and need[b] <= b.spec.tank_kg + EPS]
            if able and "dispenser" not in fleet.conditions.out:
                claimed.append(able[0])
                fleet.fill_urgently(able[0], need[able[0]])
            patience = fleet.spec.max_wait_minutes if trip.in_service else trip.longest_minutes
            if now - trip.departs < patience:
                self.waiting.append(call)
            else:
                totals["trips_cancelled"] += trip.in_service
