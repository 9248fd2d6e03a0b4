"""What a roster expects of each bus."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from plant.interface import BusObservation, Duty, Roster, Trip
from plant.interface.roster import EARLY_MINUTES
from plant.interface.timetable import DEPOT, MINUTES_PER_DAY
from plant.quantities import NEVER
from plant.transit.bus import Bus
from plant.transit.dispatch import Outlooks
from plant.transit.stays import Leg, free_at, observe_battery_bus, present_leg
from plant.transit.store import HYDROGEN

Work = Mapping[Bus, Sequence[Trip]]  # what is left of the duties under way


class View(NamedTuple):
    roster: Roster
    now: int
    end: int
    weather: float
    longest_km: float  # of the coming day's duties, for which a spare bus is to be ready


def in_waiting_order(
    buses: Sequence[Bus], work: Work, upcoming: Sequence[Duty], now: int
) -> dict[Bus, list[Duty]]:
    """Where no bus is planned, free ones get the upcoming duties as they have waited."""
    free = [bus for bus in buses if bus not in work and not bus.breakdowns]
    free.sort(
        key=lambda bus: (free_at(bus, now) if bus.journey else bus.standing_since, bus.number)
    )
    return {bus: [duty] for bus, duty in zip(free, upcoming)}


def leaves_depot(roster: Roster, duty: Duty) -> int:
    first = duty.trips[0]
    return first.departs - roster.places.empty_run(DEPOT, first.origin)[1] - EARLY_MINUTES


def observe_duties(
    buses: Sequence[Bus], work: Work, ahead: Mapping[Bus, Iterable[Duty]], view: View
) -> Outlooks:
    hydrogen, battery = [], []
    for bus in buses:
        if bus.store.kind is HYDROGEN:
            duty = None if bus in work else next(iter(ahead.get(bus, ())), None)
            hydrogen.append(_hydrogen_bus(bus, work.get(bus), duty, view))
        else:
            legs = _programme(view.roster, bus, work.get(bus, ()), ahead.get(bus, ()), view.now)
            period = range(view.now, view.end)
            battery.append(observe_battery_bus(bus, legs, view.roster, period, view.weather))
    return tuple(hydrogen), tuple(battery)


def _hydrogen_bus(
    bus: Bus, trips: Sequence[Trip] | None, duty: Duty | None, view: View
) -> BusObservation:
    """It also sets `needed_km`, for which a bus without a budget fills."""
    roster, now, end, weather, longest_km = view
    arrives, leaves = free_at(bus, now), now
    if duty:
        bus.needed_km, leaves, trips = duty.km_to_fill, max(duty.pulls_out, now), duty.trips
    elif trips is None:
        bus.needed_km, leaves = longest_km, now + MINUTES_PER_DAY
    legs = [
        *present_leg(bus, now),
        *_legs(roster, bus.stop, trips or (), max(arrives, leaves), end),
    ]
    km, connected = (0.0, []) if bus.breakdowns else _within(roster, bus.stop, legs, now, end)
    return BusObservation(
        bus.number,
        bus.store.level,
        bus.status,
        bus.stop,
        arrives - now,
        km * bus.store.per_km * weather,
        sum(map(len, connected)),
        bus.store.needed(bus.needed_km, weather),
        (connected[0].start if connected else end) - now,
        leaves - now,
    )


def _programme(
    roster: Roster, bus: Bus, trips: Sequence[Trip], duties: Iterable[Duty], now: int
) -> Iterator[Leg]:
    yield from present_leg(bus, now)
    minute = free_at(bus, now)
    if trips or bus.stop != DEPOT:
        for leg in _legs(roster, bus.stop, trips, minute):
            yield leg
            minute = leg.arrives
    for duty in duties:
        legs = _legs_on_time(roster, duty)
        if minute > legs[0].departs:
            legs = (*_legs(roster, DEPOT, duty.trips, minute),)
        yield from legs
        minute = legs[-1].arrives


@lru_cache(maxsize=4096)  # each observation of the day and a half before a duty asks for them
def _legs_on_time(roster: Roster, duty: Duty) -> tuple[Leg, ...]:
    return (*_legs(roster, DEPOT, duty.trips, leaves_depot(roster, duty)),)


def _legs(
    roster: Roster, stop: str, trips: Sequence[Trip], minute: int, end: int = NEVER
) -> Iterator[Leg]:
    """From `stop` at `minute`, through the trips, to the depot; or as far as `end`."""
    for trip in trips:
        if minute >= end:
            return
        km, minutes = roster.places.empty_run(stop, trip.origin)
        yield Leg(minute, minute + minutes, km, trip.origin, km + trip.km_to_fill)
        departs = max(minute + minutes, trip.departs)
        minute, stop = departs + trip.minutes, trip.destination
        yield Leg(departs, minute, trip.km, stop, trip.km_to_fill)
    km, minutes = roster.places.empty_run(stop, DEPOT)
    yield Leg(minute, minute + minutes, km, DEPOT, km)


def _within(
    roster: Roster, stop: str, legs: Iterable[Leg], now: int, end: int
) -> tuple[float, list[range]]:
    """The km driven before `end`, and the stretches of minutes spent connected."""
    total_km, stands = 0.0, []
    for departs, arrives, km, destination, _ in legs:
        if departs >= end:
            break
        stands.append((stop, range(now, departs)))
        total_km += km * (min(arrives, end) - departs) / (arrives - departs or 1)
        now, stop = arrives, destination
    stands.append((stop, range(now, end)))
    return total_km, [minutes for stop, minutes in stands if minutes and roster.is_connected(stop)]
