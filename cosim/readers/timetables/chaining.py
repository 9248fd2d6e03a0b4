"""Joins trips into few chains, each of which one bus can run.

Every link from an arrival to a departure saves a chain, so this is a bipartite matching. Links at
one terminus are made first, then those with an empty run; augmenting paths add what that missed.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from plant.interface.roster import Places
from plant.interface.timetable import DEPOT, Trip

_LONG_WAIT_MINUTES = 90
_NEAREST_TERMINI = 24  # these two bounds keep the time linear in the trips
_ROUNDS = 12
_NONE = -1


_Stand = tuple[str, bool]  # a terminus, and whether the trip that ends or begins there is a block


class _Approach(NamedTuple):
    """A terminus, and how long before a departure a bus may arrive there to take it."""

    stop: _Stand
    least_minutes: int
    most_minutes: int
    is_empty_run: bool


def longest_gap_minutes(places: Places, destination: str, origin: str) -> int:
    """After a longer gap between two trips, the bus is better off at the depot."""
    there, back = places.empty_run(destination, DEPOT), places.empty_run(DEPOT, origin)
    return _LONG_WAIT_MINUTES + there[1] + back[1]


def chain(
    trips: Sequence[Trip],
    places: Places,
    layover_minutes: int,
    longest_empty_minutes: float,
    blocks: Collection[Trip] = (),
) -> list[list[Trip]]:
    """Each of `blocks` stands for a whole block. It is linked to trips, never to another block."""
    trips = sorted([*trips, *blocks])
    approaches = _approaches(trips, places, layover_minutes, longest_empty_minutes)
    both = (False, True) if blocks else (False,)
    by_stand = {
        (origin, is_block): [
            way._replace(stop=(way.stop[0], after_block))
            for way in ways
            for after_block in both
            if not (is_block and after_block)
        ]
        for origin, ways in approaches.items()
        for is_block in both
    }
    links = _Links(trips, by_stand, frozenset(blocks))
    links.take_free_buses(empty_runs=False)
    links.take_free_buses(empty_runs=True)
    for _ in range(_ROUNDS):
        if not links.augment():
            break
    return [list(links.onward(n)) for n, before in enumerate(links.before) if before == _NONE]


def _approaches(
    trips: Sequence[Trip], places: Places, layover_minutes: int, longest_empty_minutes: float
) -> dict[str, list[_Approach]]:
    """For each origin, the termini from which a bus may come, nearest first."""
    ends = list(dict.fromkeys(trip.destination for trip in trips))
    plane = np.array([complex(*places.positions.get(stop, (1e6, 0))) for stop in ends])
    known, count = set(ends), min(_NEAREST_TERMINI, len(ends))
    approaches: dict[str, list[_Approach]] = {trip.origin: [] for trip in trips}
    for origin, found in approaches.items():
        apart = np.abs(plane - complex(*places.positions.get(origin, (1e6, 0))))
        within = np.flatnonzero(apart <= np.partition(apart, count - 1)[count - 1])
        nearest = within[np.argsort(apart[within], kind="stable")[:count]]
        for stop in dict.fromkeys([origin, *(ends[n] for n in nearest)]):
            minutes = places.empty_run(stop, origin)[1]
            if stop in known and minutes <= longest_empty_minutes:
                most = longest_gap_minutes(places, stop, origin) + layover_minutes
                found.append(_Approach((stop, False), minutes + layover_minutes, most, minutes > 0))
    return approaches


class _Links:
    """Trips are known by their place in `trips`."""

    def __init__(
        self,
        trips: Sequence[Trip],
        approaches: dict[_Stand, list[_Approach]],
        blocks: frozenset[Trip],
    ) -> None:
        self._trips = trips
        self._approaches = [approaches[trip.origin, trip in blocks] for trip in trips]
        self._ends = [(trip.destination, trip in blocks) for trip in trips]
        self._arrives = [trip.departs + trip.minutes for trip in trips]
        self._by_arrival = sorted(range(len(trips)), key=self._arrives.__getitem__)
        self.before, self._after = [_NONE] * len(trips), [_NONE] * len(trips)

    def onward(self, n: int) -> Iterator[Trip]:
        while n != _NONE:
            yield self._trips[n]
            n = self._after[n]

    def _arrivals(self, *, free: bool) -> dict[_Stand, tuple[list[int], list[int]]]:
        """At each terminus, the minutes and the trips, in order."""
        arrivals: dict[_Stand, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for n in self._by_arrival:
            if not free or self._after[n] == _NONE:
                minutes, trips = arrivals[self._ends[n]]
                minutes.append(self._arrives[n])
                trips.append(n)
        return arrivals

    def take_free_buses(self, *, empty_runs: bool) -> None:
        """The bus that came last leaves first, so that spare ones get to the depot."""
        free = self._arrivals(free=True)
        for n, trip in enumerate(self._trips):
            if self.before[n] != _NONE:
                continue
            for stop, least, most, is_empty_run in self._approaches[n]:
                if is_empty_run and not empty_runs:
                    continue
                minutes, trips = free[stop]
                last = bisect_right(minutes, trip.departs - least) - 1
                if last >= 0 and minutes[last] >= trip.departs - most:
                    del minutes[last]
                    self.before[n] = trips.pop(last)
                    self._after[self.before[n]] = n
                    break

    def augment(self) -> bool:
        """Search from all trips without a bus at once. Returns whether any got one."""
        unseen = self._arrivals(free=False)
        queue = deque((n, n) for n, before in enumerate(self.before) if before == _NONE)
        wanted_by: dict[int, int] = {}
        served: set[int] = set()
        while queue:
            n, root = queue.popleft()
            departs = self._trips[n].departs
            for stop, least, most, _ in self._approaches[n]:
                if root in served:
                    break
                minutes, trips = unseen[stop]
                end = bisect_right(minutes, departs - least)
                if not end or minutes[end - 1] < departs - most:
                    continue
                start = bisect_left(minutes, departs - most, hi=end)
                for arrival in reversed(trips[start:end]):
                    wanted_by[arrival] = n
                    if self._after[arrival] == _NONE:
                        self._hand_on(arrival, wanted_by)
                        served.add(root)
                        break
                    queue.append((self._after[arrival], root))
                del minutes[start:end], trips[start:end]
        return bool(served)

    def _hand_on(self, arrival: int, wanted_by: dict[int, int]) -> None:
        while arrival != _NONE:
            n = self._after[arrival] = wanted_by[arrival]
            self.before[n], arrival = arrival, self.before[n]
