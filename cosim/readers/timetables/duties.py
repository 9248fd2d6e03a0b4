"""Cuts a chain of trips into duties that a tank can last, and counts their km."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from plant.interface.roster import EARLY_MINUTES, Duty, Places
from plant.interface.timetable import DEPOT, Trip

USABLE_SHARE = 0.95  # of a full tank's range


def most_at_once(spans: Iterable[tuple[int, int]]) -> int:
    """A span that ends is over before one that starts at that instant."""
    changes = sorted(change for start, end in spans for change in ((start, 1), (end, -1)))
    return max(accumulate((step for _, step in changes), initial=0))


def buses_needed(duties: Iterable[Duty]) -> int:
    return most_at_once((duty.pulls_out, duty.returns) for duty in duties)


@dataclass(frozen=True)
class Fuelling:
    places: Places
    range_km: float
    fill_minutes: float

    @property
    def usable_km(self) -> float:
        return USABLE_SHARE * self.range_km

    def between(self, trip: Trip, following: Trip) -> tuple[float, bool]:
        """The empty km after a trip, and whether the bus can then fill."""
        km, minutes = self.places.empty_run(trip.destination, following.origin)
        wait_minutes = following.departs - trip.departs - trip.minutes - minutes
        connected = following.origin == DEPOT or following.origin in self.places.connected
        return km, connected and wait_minutes >= self.fill_minutes

    def split(self, trips: Sequence[Trip]) -> Iterator[Sequence[Trip]]:
        """The longest parts that a bus can run. A trip that fits in none comes alone."""
        start = 0
        while start < len(trips):
            end, km = start + 1, self.places.empty_run(DEPOT, trips[start].origin)[0]
            for n in range(start, len(trips)):
                empty_km, fills = self.between(trips[n - 1], trips[n]) if n > start else (0, False)
                if km + empty_km > self.usable_km:
                    break
                km = trips[n].km + (0 if fills else km + empty_km)
                if km + self.places.empty_run(trips[n].destination, DEPOT)[0] <= self.usable_km:
                    end = n + 1
            yield trips[start:end]
            start = end

    def duty(self, name: str, trips: Sequence[Trip]) -> Duty:
        out_km, out_minutes = self.places.empty_run(DEPOT, trips[0].origin)
        back_km, back_minutes = self.places.empty_run(trips[-1].destination, DEPOT)
        after = [*(self.between(*pair) for pair in pairwise(trips)), (back_km, True)]
        counted, ahead_km, total_km = [], 0.0, out_km
        for trip, (empty_km, fills) in zip(reversed(trips), reversed(after), strict=True):
            ahead_km = trip.km + empty_km + (0 if fills else ahead_km)
            total_km += trip.km + empty_km
            counted.append(trip._replace(km_to_fill=ahead_km))
        pulls_out = trips[0].departs - (out_minutes and out_minutes + EARLY_MINUTES)
        returns = trips[-1].departs + trips[-1].minutes + back_minutes
        return Duty(pulls_out, returns, name, tuple(counted[::-1]), total_km, out_km + ahead_km)
