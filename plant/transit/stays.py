"""What a battery bus is told: when it will stand connected, and what it must then hold."""

from collections.abc import Iterable
from typing import NamedTuple

from plant.interface import BatteryBusObservation, Stay, Timetable
from plant.transit.bus import Bus

HORIZON_MINUTES = 36 * 60


class Leg(NamedTuple):
    """A drive, by the timetable."""

    departs: int
    arrives: int
    km: float
    destination: str
    km_to_fill: float  # what it must be able to drive as it sets off


def free_at(bus: Bus, now: int) -> int:
    journey = bus.journey
    return max(journey.departed + journey.call.trip.minutes, now + 1) if journey else now


def present_leg(bus: Bus, now: int) -> list[Leg]:
    if not bus.journey:
        return []
    arrives, trip = free_at(bus, now), bus.journey.call.trip
    return [Leg(now, arrives, trip.km * (arrives - now) / trip.minutes, bus.stop, 0.0)]


def observe_battery_bus(
    bus: Bus, legs: Iterable[Leg], timetable: Timetable, period: range, weather: float
) -> BatteryBusObservation:
    now, store, stays = period.start, bus.store, []
    kwh_per_km, horizon = store.per_km * weather, now + HORIZON_MINUTES
    stop, since, km, km_in_period = bus.stop, now, 0.0, 0.0
    for departs, arrives, leg_km, destination, km_to_fill in legs:
        if departs >= horizon:
            break
        if departs > since and timetable.is_connected(stop):
            needed_kwh = store.needed(km_to_fill, weather)
            stays.append(Stay(since - now, departs - now, km * kwh_per_km, needed_kwh))
            km = 0.0
        if departs < period.stop:
            km_in_period += (
                leg_km * (min(arrives, period.stop) - departs) / (arrives - departs or 1)
            )
        stop, since, km = destination, arrives, km + leg_km
    if since < horizon and timetable.is_connected(stop):
        stays.append(Stay(since - now, horizon - now, km * kwh_per_km, store.reserve))
    if bus.breakdowns:  # nobody knows for how long
        stays, km_in_period = [], 0.0
    first, length = (
        stays[0] if stays else Stay(len(period), len(period), 0.0, store.reserve),
        len(period),
    )
    return BatteryBusObservation(
        number=bus.number,
        charge_kwh=store.level,
        status=bus.status,
        stop=bus.stop,
        arrives_in_minutes=free_at(bus, now) - now,
        expected_driving_kwh=km_in_period * kwh_per_km,
        expected_connected_minutes=sum(max(min(s[1], length) - s[0], 0) for s in stays),
        needed_kwh=first.needed_kwh,
        connects_in_minutes=min(first.begins_in_minutes, length),
        leaves_in_minutes=first.ends_in_minutes,
        stays=tuple(stays),
    )
