"""What a roster expects of each bus in the coming period."""

from collections.abc import Iterator, Mapping, Sequence

from plant.interface import BusObservation, Duty, Roster, Trip
from plant.interface.timetable import DEPOT, MINUTES_PER_DAY
from plant.transit.bus import Bus

_Leg = tuple[int, int, float, str]  # its first and last minute, its km, and where it ends


def observe_duties(
    buses: Sequence[Bus],
    roster: Roster,
    work: Mapping[Bus, Sequence[Trip]],
    upcoming: Sequence[Duty],
    now: int,
    end: int,
    weather: float,
) -> tuple[BusObservation, ...]:
    """Free buses get the upcoming duties in the order of their waiting, and are told their need."""
    free = [bus for bus in buses if bus not in work and not bus.breakdowns]
    free.sort(
        key=lambda bus: (_free_at(bus, now) if bus.journey else bus.standing_since, bus.number)
    )
    duty_of = dict(zip(free, upcoming, strict=False))
    longest_km = max((duty.km_to_fill for duty in upcoming), default=0.0)
    seen = []
    for bus in buses:
        free_at, leaves, trips = _free_at(bus, now), now, work.get(bus, ())
        if duty := duty_of.get(bus):
            bus.needed_km, leaves, trips = duty.km_to_fill, max(duty.pulls_out, now), duty.trips
        elif bus not in work:
            bus.needed_km, leaves = longest_km, now + MINUTES_PER_DAY
        legs = _legs(roster, bus, trips, now, max(free_at, leaves))
        km, connected = (0.0, []) if bus.breakdowns else _within(roster, bus.stop, legs, now, end)
        seen.append(
            BusObservation(
                bus.number,
                bus.store.level,
                bus.status,
                bus.stop,
                free_at - now,
                km * bus.store.per_km * weather,
                sum(map(len, connected)),
                bus.store.needed(bus.needed_km, weather),
                (connected[0].start if connected else end) - now,
                leaves - now,
            )
        )
    return tuple(seen)


def _free_at(bus: Bus, now: int) -> int:
    journey = bus.journey
    return max(journey.departed + journey.call.trip.minutes, now + 1) if journey else now


def _legs(roster: Roster, bus: Bus, trips: Sequence[Trip], now: int, minute: int) -> Iterator[_Leg]:
    stop = bus.stop
    if bus.journey:
        arrives, trip = _free_at(bus, now), bus.journey.call.trip
        yield now, arrives, trip.km * (arrives - now) / trip.minutes, stop
    for trip in trips:
        km, minutes = roster.places.empty_run(stop, trip.origin)
        yield minute, minute + minutes, km, trip.origin
        departs = max(minute + minutes, trip.departs)
        minute, stop = departs + trip.minutes, trip.destination
        yield departs, minute, trip.km, stop
    km, minutes = roster.places.empty_run(stop, DEPOT)
    yield minute, minute + minutes, km, DEPOT


def _within(
    roster: Roster, stop: str, legs: Iterator[_Leg], now: int, end: int
) -> tuple[float, list[range]]:
    """The km driven before `end`, and the stretches of minutes spent connected."""
    total_km, stands = 0.0, []
    for departs, arrives, km, destination in legs:
        if departs >= end:
            break
        stands.append((stop, range(now, departs)))
        total_km += km * (min(arrives, end) - departs) / (arrives - departs or 1)
        now, stop = arrives, destination
    stands.append((stop, range(now, end)))
    return total_km, [minutes for stop, minutes in stands if minutes and roster.is_connected(stop)]
