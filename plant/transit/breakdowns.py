"""Takes buses out for repair, and brings them back."""

from plant.disruptions.conditions import Disruption, names_of
from plant.quantities import NEVER
from plant.transit.buses import Buses


def break_down(buses: Buses, disruption: Disruption, now: int) -> None:
    for bus in buses.all:
        journey = bus.journey
        on_named_trip = journey is not None and disruption.trip in names_of(journey.call.trip)
        if bus.number != disruption.bus and not on_named_trip:
            continue
        if journey and journey.arrives > now:
            if not journey.lost:
                buses.lose_trip(bus, "breakdown", disruption.id)
            bus.alarm.set(NEVER)
            bus.journey, bus.stop = None, journey.call.trip.origin  # towed back
        elif not journey and not bus.breakdowns:
            buses.leave_stop(bus, now)
        buses.starved_by[journey.call.trip.destination if journey else bus.stop] = disruption.id
        bus.breakdowns += (disruption.id,)
        bus.on_duty = bus.late_for_energy = False
        buses.host.log("bus.broke_down", bus=bus.number, disruption=disruption.id)


def repair(buses: Buses, disruption: Disruption, now: int) -> None:
    for bus in buses.all:
        if disruption.id in bus.breakdowns:
            bus.breakdowns = tuple(id_ for id_ in bus.breakdowns if id_ != disruption.id)
            if not bus.breakdowns:
                buses.host.log("bus.repaired", bus=bus.number, disruption=disruption.id)
                bus.blame, bus.stop = disruption.id, buses.timetable.repaired_at(bus.stop)
                buses.stand(bus, now)
