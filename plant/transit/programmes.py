"""Which bus is to run which duty. A battery bus must know that hours ahead, to charge for it."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from plant.interface import BatteryVehicle, Duty, Fleet, Roster, Vehicle
from plant.interface.roster import EARLY_MINUTES
from plant.quantities import NEVER, TOLERANCE
from plant.transit.bus import Bus
from plant.transit.store import store_of

_SPARE_MINUTES = 60  # between being ready and leaving, for a plan to count as safe


def plan_buses(
    roster: Roster, vehicles: Sequence[Vehicle | BatteryVehicle], consumption: float
) -> tuple[int, ...]:
    """A bus for each duty, from the timetable alone, as if every bus filled at full rate.

    Of those that can safely make it, the shortest range goes, to keep the others for long duties.
    Among like ones, it is the bus that is ready soonest.
    """
    stores = [store_of(vehicle) for vehicle in vehicles]
    capacity, reserve, per_km, level, per_minute, range_km = np.array(
        [(s.capacity, s.reserve, s.per_km, s.level, s.per_minute, s.range_km) for s in stores]
    ).T
    free_at, numbers = np.full(len(stores), -float(NEVER)), []
    for duty in roster.duties:
        leaves, since = duty.pulls_out - EARLY_MINUTES, np.maximum(free_at, 0)
        needed = duty.km_to_fill * per_km * consumption + reserve
        short = np.maximum(np.minimum(needed, capacity) - level, 0)
        ready = np.where(short > TOLERANCE, since + short / per_minute, free_at)
        fits, safe = needed <= capacity + TOLERANCE, ready + _SPARE_MINUTES * (short > 0) <= leaves
        busy = free_at > duty.pulls_out
        bus = int(np.lexsort((ready, np.where(safe & fits, range_km, math.inf), ~fits, busy))[0])
        filled = level[bus] + per_minute[bus] * max(leaves - since[bus], 0)
        driven = duty.km_to_fill * per_km[bus] * consumption
        level[bus] = max(min(filled, capacity[bus]) - driven, 0)
        free_at[bus] = max(free_at[bus], duty.returns)
        numbers.append(bus + 1)
    return tuple(numbers)


class Programmes:
    """The duties that each bus has yet to begin, as changes on the day have left them."""

    def __init__(self, fleet: Fleet, roster: Roster, buses: Sequence[Bus]) -> None:
        self.of: dict[Bus, deque[Duty]] = defaultdict(deque)
        self._queue_of: dict[str, deque[Duty]] = {}
        for duty, number in zip(roster.duties, fleet.planned_buses):
            self._queue_of[duty.id] = queue = self.of[buses[number - 1]]
            queue.append(duty)

    def is_planned(self, duty: Duty, bus: Bus) -> bool:
        return self._queue_of.get(duty.id) is self.of[bus]

    def next_minute(self, bus: Bus) -> int:
        return self.of[bus][0].pulls_out if self.of[bus] else NEVER

    def begin(self, duty: Duty, bus: Bus | None) -> None:
        """Strike a duty off. A like bus that stands in for the planned one swaps with it."""
        if (queue := self._queue_of.pop(duty.id, None)) is None:
            return
        del queue[next(place for place, other in enumerate(queue) if other is duty)]
        if bus and queue is not self.of[bus]:
            planned = next(other for other, duties in self.of.items() if duties is queue)
            if (planned.store.kind, planned.store.range_km) == (bus.store.kind, bus.store.range_km):
                self.of[planned], self.of[bus] = self.of[bus], queue
