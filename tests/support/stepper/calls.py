"""The trips that fall due, as disruptions leave them."""

from collections import namedtuple

from plant.transit.calls import running_minutes

Call = namedtuple("Call", "trip minutes km called_off", defaults=[False])


def is_named(trip, name):
    """A trip answers to its id, with or without the date."""
    return name in (trip.id, trip.id.partition("/")[2])


class Calls:
    def __init__(self, scenario, site, conditions):
        self.seed, self.name, self.conditions = scenario.seed, site.name, conditions
        self.published, self.extra = [], []
        if site.fleet:
            table, end = site.fleet.timetable, scenario.minutes
            self.published = sorted([*table.trips(0, end), *table.empty_runs(0, end)])
            self.extra = sorted(
                trip._replace(id=f"{trip.id}/extra{d.id}")
                for d in conditions.disruptions
                if d.kind == "extra_service"
                for trip in table.extra_trips(d.start, d.end, d.headway_minutes, d.route)
                if 0 <= trip.departs < end
            )

    def due(self, now):
        return [self.call(trip) for trip in self.published + self.extra if trip.departs == now]

    def call(self, trip):
        def hits(kind):
            return [
                d
                for d in self.conditions.at(trip.departs, kind)
                if trip.in_service and d.route in (None, trip.route)
                if d.trip is None or is_named(trip, d.trip)
            ]

        minutes = running_minutes(trip, self.seed, self.name)
        minutes += sum(d.extra_minutes for d in hits("delay"))
        km = trip.km + sum(d.extra_km for d in hits("detour"))
        return Call(trip, minutes, km, bool(hits("cancellation")))
