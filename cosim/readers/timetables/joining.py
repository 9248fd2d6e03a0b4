"""Puts the trips that have no block before, after and into the pauses of blocks."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from cosim.readers.timetables.chaining import chain
from cosim.readers.timetables.duties import Fuelling
from cosim.readers.timetables.source import TimetableSource
from plant.interface.timetable import Trip

_TRIED_PER_PAUSE = 200  # keeps the time linear in the trips


class Work(NamedTuple):
    """Trips in a row for one bus, and the block that it serves, if any."""

    block: str
    trips: list[Trip]


def joined(
    blocks: Sequence[Work], loose: Sequence[Trip], fuelling: Fuelling, source: TimetableSource
) -> Iterator[Work]:
    whole = {_as_one_trip(work.trips): work for work in blocks}
    rules = source.layover_minutes, source.longest_empty_minutes
    works = [
        work
        for links in chain(loose, fuelling.places, *rules, blocks=whole)
        for work in _merged([whole.get(one) or Work("", [one]) for one in links], fuelling)
    ]
    spare = sorted(work.trips for work in works if not work.block)
    for block, trips in works:
        if block:
            yield Work(block, _with_pauses_filled(trips, spare, fuelling, source))
    yield from (Work("", trips) for trips in spare)


def _as_one_trip(trips: Sequence[Trip]) -> Trip:
    first, last = trips[0], trips[-1]
    minutes = last.departs + last.minutes - first.departs
    return first._replace(
        destination=last.destination, shortest_minutes=minutes, longest_minutes=minutes
    )


def _fits_tank(trips: Sequence[Trip], fuelling: Fuelling) -> bool:
    return len(next(fuelling.split(trips))) == len(trips)


def _merged(row: Sequence[Work], fuelling: Fuelling) -> Iterator[Work]:
    """As one, or cut between its parts, so that added trips never make a tank split a block."""
    trips = [trip for work in row for trip in work.trips]
    block = next((work.block for work in row if work.block), "")
    if not block or _fits_tank(trips, fuelling):
        yield Work(block, trips)
        return
    current = row[0]
    for work in row[1:]:
        longer = Work(current.block or work.block, current.trips + work.trips)
        if not longer.block or _fits_tank(longer.trips, fuelling):
            current = longer
        else:
            yield current
            current = work
    yield current


def _with_pauses_filled(
    trips: list[Trip], spare: list[list[Trip]], fuelling: Fuelling, source: TimetableSource
) -> list[Trip]:
    """Takes out of `spare` the chains that fit whole between two of the trips."""

    def follows(earlier: Trip, later: Trip) -> bool:
        minutes = fuelling.places.empty_run(earlier.destination, later.origin)[1]
        ready = earlier.departs + earlier.minutes + minutes + source.layover_minutes
        return minutes <= source.longest_empty_minutes and ready <= later.departs

    filled = trips
    for before, after in pairwise(trips):
        n = bisect_left(spare, before.departs + before.minutes, key=lambda one: one[0].departs)
        for _ in range(_TRIED_PER_PAUSE):
            if n == len(spare) or spare[n][0].departs >= after.departs:
                break
            fits = follows(before, spare[n][0]) and follows(spare[n][-1], after)
            if fits and _fits_tank(longer := sorted(filled + spare[n]), fuelling):
                filled, before = longer, spare.pop(n)[-1]
            else:
                n += 1
    return filled
