"""What the timetable expects of each bus in the coming period."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from heapq import heappop, heappush

from plant.interface import BusObservation, Trip
from plant.interface.rows import from_rows
from plant.transit.bus import Bus
from plant.transit.stays import Leg, free_at, present_leg


def observe_buses(
    buses: Sequence[Bus],
    trips: Iterable[Trip],
    now: int,
    end: int,
    max_wait_minutes: int,
    weather: float,
) -> tuple[BusObservation, ...]:
    """Play `trips` forward by the dispatch rule, with scheduled times and distances only."""
    count, period = len(buses), end - now
    driving_km, connected, due_in = [0.0] * count, [period] * count, [0] * count
    statuses = ["standing"] * count
    queues: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for index, bus in enumerate(buses):
        if bus.breakdowns:
            statuses[index], connected[index] = "broken", 0
        elif journey := bus.journey:
            trip = journey.call.trip
            scheduled = trip.minutes
            left = journey.departed + scheduled - now
            statuses[index], due_in[index] = "driving", (left := left if left > 1 else 1)
            away = left if left < period else period
            connected[index], driving_km[index] = period - away, trip.km * away / scheduled
            heappush(queues[bus.stop], (now + left, index))
        else:
            heappush(queues[bus.stop], (bus.standing_since, index))

    connects_in = due_in.copy()
    for trip in trips:
        if not (queue := queues[trip.origin]):
            continue
        departs = trip.departs if trip.departs > now else now
        departs = departs if departs > queue[0][0] else queue[0][0]
        if departs >= end or departs > trip.departs + max_wait_minutes:
            continue
        index, scheduled = heappop(queue)[1], trip.minutes
        away = scheduled if departs + scheduled < end else end - departs
        if departs - now <= connects_in[index]:
            connects_in[index] = departs - now + scheduled
        connected[index] -= away
        driving_km[index] += trip.km * away / scheduled
        heappush(queues[trip.destination], (departs + scheduled, index))

    rows = [
        (
            bus.number,
            bus.store.level,
            statuses[index],
            bus.stop,
            due_in[index],
            driving_km[index] * (per_km := bus.store.per_km) * weather,
            connected[index],
            bus.needed_km * per_km * weather + bus.store.reserve,
            connects_in[index],
            0,
        )
        for index, bus in enumerate(buses)
    ]
    return tuple(from_rows(BusObservation, rows))


def play_ahead(
    buses: Sequence[Bus], trips: Iterable[Trip], now: int, max_wait_minutes: int
) -> dict[Bus, list[Leg]]:
    """Each bus's drives, by the same rule."""
    legs = {bus: present_leg(bus, now) for bus in buses}
    queues: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for index, bus in enumerate(buses):
        if not bus.breakdowns:
            heappush(
                queues[bus.stop], (free_at(bus, now) if bus.journey else bus.standing_since, index)
            )
    for trip in trips:
        queue = queues[trip.origin]
        if (
            queue
            and (departs := max(queue[0][0], trip.departs, now)) <= trip.departs + max_wait_minutes
        ):
            index, arrives = heappop(queue)[1], departs + trip.minutes
            legs[buses[index]].append(Leg(departs, arrives, trip.km, trip.destination, trip.km))
            heappush(queues[trip.destination], (arrives, index))
    return legs
