"""Trips as they will really be. Controllers are not told."""

from plant import draws
from plant.disruptions.conditions import Conditions
from plant.interface import Fleet, Trip
from plant.transit.bus import Call


def running_minutes(trip: Trip, seed: int, microgrid: str) -> int:
    """How long a trip takes when nothing disrupts it."""
    low, high = trip.shortest_minutes, trip.longest_minutes
    if low == high:
        return low
    if "/extra" in (key := trip.id):  # it ends in the id of its disruption, which others can shift
        key = key.partition("/extra")[0] + "/extra"
    return low + int(draws.uniform(seed, microgrid, "trip", key) * (high - low + 1))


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
    for disruption in conditions.on_trip(trip) if conditions.hits_trips else ():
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
