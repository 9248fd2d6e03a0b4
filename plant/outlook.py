"""What the timetable expects of each bus in the coming period."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence

from plant.bus import Bus
from plant.interface import BusObservation, Trip


def observe_buses(
    buses: Sequence[Bus],
    trips: Iterable[Trip],
    now: int,
    end: int,
    max_wait_minutes: int,
    weather: float,
) -> tuple[BusObservation, ...]:
    """Play `trips` forward by the dispatch rule, with scheduled times and distances only."""
    driving_km = [0.0] * len(buses)
    away_minutes = [0] * len(buses)
    due_in = [0] * len(buses)
    queues: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for index, bus in enumerate(buses):
        if bus.breakdowns:
            away_minutes[index] = end - now
        elif journey := bus.journey:
            trip = journey.call.trip
            arrives = max(journey.departed + trip.minutes, now + 1)
            due_in[index] = arrives - now
            away_minutes[index] = min(arrives, end) - now
            driving_km[index] = trip.km * away_minutes[index] / trip.minutes
            queues[bus.stop].append((arrives, index))
        else:
            queues[bus.stop].append((bus.standing_since, index))
    connects_in = list(due_in)
    for queue in queues.values():
        queue.sort()

    for trip in trips:
        queue = queues[trip.origin]
        if not queue:
            continue
        departs = max(queue[0][0], trip.departs, now)
        if departs >= end or departs > trip.departs + max_wait_minutes:
            continue
        _, index = heapq.heappop(queue)
        scheduled_minutes = trip.minutes
        minutes = min(scheduled_minutes, end - departs)
        if departs - now <= connects_in[index]:
            connects_in[index] = departs - now + scheduled_minutes
        away_minutes[index] += minutes
        driving_km[index] += trip.km * minutes / scheduled_minutes
        heapq.heappush(queues[trip.destination], (departs + scheduled_minutes, index))

    return tuple(
        BusObservation(
            bus.number,
            bus.fuel_kg,
            bus.status,
            bus.stop,
            due,
            km * bus.vehicle.kg_per_km * weather,
            end - now - away,
            bus.fuel_for(bus.needed_km, weather),
            connects,
        )
        for bus, due, km, away, connects in zip(
            buses, due_in, driving_km, away_minutes, connects_in, strict=True
        )
    )
