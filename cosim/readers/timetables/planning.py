"""The duties of one service day, in minutes of that day."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from cosim import limits
from cosim.errors import InputError, brief
from cosim.readers.timetables.chaining import chain, longest_gap_minutes
from cosim.readers.timetables.duties import USABLE_SHARE, Fuelling, buses_needed
from cosim.readers.timetables.feed import Feed, Journey, some, time_text
from cosim.readers.timetables.joining import Work, joined
from cosim.readers.timetables.selection import chosen_journeys, find_places
from cosim.readers.timetables.source import TimetableSource
from plant.interface.roster import Duty
from plant.interface.timetable import Trip

_OVERLAP = "trips overlap within a block, so another bus takes one of each pair: {}."
_TOO_FAR = (
    "these blocks leave too little time for an empty run, so they are split: {}. "
    "A higher `empty_km_per_hour` may keep them whole."
)
_TOO_LONG = (
    "a tank does not last these duties, so a bus goes back to fill and another takes over: {}. "
    "A larger tank or battery, or `connected_stops`, may keep them whole."
)

Ranges = tuple[tuple[float, int], ...]


class Planner:
    """Plans each set of services once, however many days have it."""

    def __init__(
        self,
        feed: Feed,
        source: TimetableSource,
        range_km: float,
        fill_minutes: float,
        longer: Ranges = (),
    ) -> None:
        """Every bus has `range_km`. `longer` lists greater ranges, rising, each with its buses."""
        self.feed, self.source = feed, source
        self._warnings = list(feed.warnings)
        journeys = chosen_journeys(feed, source.routes)
        if straight := [one.id for one in journeys if one.id in feed.from_stops]:
            self._warnings.append(
                f"{feed.name}: these trips have no usable distances and no shape, so their km "
                f"are straight lines between stops, and too few: {some(straight)}."
            )
        self.places = find_places(feed, journeys, source, self._warnings)
        self.fuelling = Fuelling(self.places, range_km, fill_minutes)
        self._longer = {Fuelling(self.places, km, fill_minutes): buses for km, buses in longer}
        self._by_service: dict[str, list[Journey]] = defaultdict(list)
        self._counts: dict[str, int] = defaultdict(int)
        self.latest_s: dict[str, int] = defaultdict(int)  # the last departure of each service
        for one in journeys:
            self._by_service[one.service].append(one)
            for times_s in filter(None, one.repeats_s or [range(one.departs_s, one.departs_s + 1)]):
                self._counts[one.service] += len(times_s)
                self.latest_s[one.service] = max(self.latest_s[one.service], times_s[-1])
        self._plans: dict[frozenset[str], tuple[list[Duty], list[tuple[str, str]]]] = {}

    def count(self, services: Iterable[str]) -> int:
        return sum(self._counts.get(service, 0) for service in services)

    def journeys(self, services: frozenset[str]) -> list[Journey]:
        """In order, with one for each departure of a frequency."""
        if self.count(services) > limits.TRIPS_PER_DAY:
            raise InputError(
                f"{self.feed.name}: has over {limits.TRIPS_PER_DAY:,} trips in a day, the limit. "
                "Choose fewer `routes`."
            )
        listed = (one for service in services for one in self._by_service.get(service, ()))
        return sorted(each for one in listed for each in _departures(one))

    def duties(self, services: frozenset[str]) -> list[Duty]:
        if services not in self._plans:
            notes: list[tuple[str, str]] = []
            plans = [self._fuelled(one) for one in self._choices(self.journeys(services), notes)]
            duties, cuts = min(plans, key=lambda plan: buses_needed(plan[0]))
            self._plans[services] = _named(map(self._checked, duties)), notes + cuts
        return self._plans[services][0]

    def warnings(self, days: Iterable[frozenset[str]]) -> list[str]:
        """Those of the feed, and of these days, which have been planned."""
        names: dict[str, dict[str, None]] = defaultdict(dict)
        for services in dict.fromkeys(days):
            for message, name in self._plans[services][1]:
                names[message][name] = None
        return self._warnings + [message.format(some(names[message], 20)) for message in names]

    def fuelling_for(self, duty: Duty) -> Fuelling:
        """The shortest range that lasts it, or else the longest."""
        ranges = [self.fuelling, *self._longer]
        km = max(duty.km_to_fill, *(trip.km_to_fill for trip in duty.trips))
        return next((one for one in ranges if km <= one.usable_km), ranges[-1])

    def _cut(self, trips: Sequence[Trip], spare: Counter[Fuelling]) -> list[Sequence[Trip]]:
        """Each bus of a longer range takes one long duty a day; the rest is cut for any bus."""
        parts = [*self.fuelling.split(trips)]
        if len(parts) > 1 and (free := [one for one in self._longer if spare[one] > 0]):
            firsts = {one: next(one.split(trips)) for one in free}
            best = max(free, key=lambda one: len(firsts[one]))
            if len(firsts[best]) > len(parts[0]):
                spare[best] -= 1
                return [firsts[best], *self._cut(trips[len(firsts[best]) :], spare)]
        return parts

    def _checked(self, duty: Duty) -> Duty:
        usable_km = self.fuelling_for(duty).usable_km
        if len(duty.trips) == 1 and duty.km > usable_km:
            (trip,) = duty.trips
            raise InputError(
                f"{self.feed.name}: trip {brief(trip.id)} takes {duty.km:,.1f} km with its empty "
                f"runs from and to the depot, but {USABLE_SHARE:.0%} of a tank lasts "
                f"{usable_km:,.1f} km. Enlarge the tank or battery, move the `depot`, "
                f"or leave route {brief(trip.route)} out of `routes`."
            )
        return duty

    def _fuelled(self, works: Iterable[Work]) -> tuple[list[Duty], list[tuple[str, str]]]:
        duties: list[Duty] = []
        notes, spare = [], Counter(self._longer)
        if self._longer:
            works = sorted(works, key=lambda work: -math.fsum(trip.km for trip in work.trips))
        for block, trips in works:
            parts = self._cut(trips, spare)
            if len(parts) > 1:
                name = f"block {block}" if block else f"the duty from trip {trips[0].id}"
                notes.append((_TOO_LONG, name))
            duties += (self.fuelling.duty(block, part) for part in parts)
        return duties, notes

    def _choices(
        self, journeys: Sequence[Journey], notes: list[tuple[str, str]]
    ) -> Iterator[Iterable[Work]]:
        """Blocks joined to other trips, and apart: a bus that waits may be missed elsewhere."""
        members = defaultdict(list)
        for one in journeys:
            members[one.block].append(one)
        loose = [self._trip(one) for one in members.pop("", [])]
        blocks = [
            Work(block, trips)
            for block in members
            for trips in self._follow(block, members[block], notes)
        ]
        if blocks and loose:
            yield joined(blocks, loose, self.fuelling, self.source)
        rules = self.source.layover_minutes, self.source.longest_empty_minutes
        chains = chain(loose, self.places, *rules) if loose else []
        yield [*(Work("", trips) for trips in chains), *blocks]

    def _follow(
        self, block: str, journeys: Sequence[Journey], notes: list[tuple[str, str]]
    ) -> list[list[Trip]]:
        chains, whole = [[self._trip(journeys[0])]], True
        for earlier, journey in pairwise(journeys):
            last = chains[-1][-1]
            arrives = last.departs + last.minutes
            overlaps = journey.departs_s < earlier.arrives_s
            # A trip that was stretched to a minute pushes the next one on.
            trip = self._trip(journey, not_before=0 if overlaps else arrives)
            ends = last.destination, trip.origin
            if overlaps or arrives + self.places.empty_run(*ends)[1] > trip.departs:
                pair = f"block {block} ({earlier.id} and {journey.id})"
                notes.append((_OVERLAP if overlaps else _TOO_FAR, pair))
                whole = False
            if trip.departs - arrives > longest_gap_minutes(self.places, *ends):
                chains.append([])
            chains[-1].append(trip)
        if whole:
            return chains
        return chain([trip for trips in chains for trip in trips], self.places, 0, math.inf)

    def _trip(self, one: Journey, not_before: int = 0) -> Trip:
        departs = max(one.departs_s // 60, not_before)
        minutes = max(one.arrives_s // 60 - departs, 1)
        course = one.origin, one.destination, one.km, minutes, minutes
        return Trip(departs, one.id, *course, route=self.feed.routes[one.route_id])


def _departures(one: Journey) -> Iterator[Journey]:
    if not one.repeats_s:
        yield one
    for start_s in set().union(*one.repeats_s):
        # One block cannot be on all departures of a frequency at once.
        yield one._replace(
            departs_s=start_s,
            arrives_s=start_s + one.arrives_s - one.departs_s,
            id=f"{one.id}/{time_text(start_s)}",
            block="",
            repeats_s=(),
        )


def _named(duties: Iterable[Duty]) -> list[Duty]:
    """`duty-3`, or with the block that it serves, `duty-3-B12`."""
    return [
        duty._replace(id=f"duty-{number}{'-' * bool(duty.id)}{duty.id}")
        for number, duty in enumerate(sorted(duties), start=1)
    ]
