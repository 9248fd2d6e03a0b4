"""Where the buses of a line would be, had no trip been lost for a lack of energy."""

from collections import Counter
from heapq import heappop, heappush

from plant.transit.bus import Call


class MissingBuses:
    def __init__(self) -> None:
        self._by_stop: Counter[str] = Counter()
        self._under_way: list[tuple[int, str]] = []  # when and where each would have arrived

    def add(self, lost: Call) -> None:
        self._by_stop[lost.trip.origin] -= 1
        heappush(self._under_way, (lost.trip.departs + lost.minutes, lost.trip.destination))

    def any_at(self, stop: str, now: int) -> bool:
        while self._under_way and self._under_way[0][0] <= now:
            self._by_stop[heappop(self._under_way)[1]] += 1
        return self._by_stop[stop] > 0
