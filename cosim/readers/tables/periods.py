"""Numbered parts of a day: settlement periods, and an hour with its interval."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from cosim.errors import brief
from cosim.readers.tables.model import DAY_MINUTES, Notes
from cosim.readers.tables.zones import utc_offsets
from plant.series import Ints

_HALF_HOURS = re.compile(r"settlement|trading|half|^(?:sp|tp|hh)$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Periods:
    after_midnight: Ints  # the minutes at which each starts
    minutes: int


def minutes_of_count(count: int) -> int | None:
    """The length of a period, if a day of 23, 24 or 25 hours has so many."""
    lengths = (60, 30, 15, 10, 5)
    return next((one for one in lengths if count * one in (1380, 1440, 1500)), None)


def read_periods(
    columns: Sequence[Ints], heading: str, days: Ints, line: int, notes: Notes
) -> Periods:
    """`columns` are the periods' numbers, or the hours and the intervals."""
    numbers = columns[-1] - min(int(columns[-1].min()), 1)
    count = int(numbers.max()) + 1
    if len(columns) == 2 and count <= 12:
        hours, minutes = columns[0], 60 // next(n for n in (1, 2, 4, 6, 12) if n >= count)
        from_one = hours.min() > 0 and not re.search("start|begin", heading, re.IGNORECASE)
        if from_one and hours.max() < 24 and "end" not in heading.casefold():
            notes.warn("hour 1 was read as 00:00 to 01:00. If wrong, head it 'Hour start'.", line)
        return Periods((hours - int(from_one)) * 60 + numbers * minutes, minutes)
    length, halves = minutes_of_count(count), _HALF_HOURS.search(heading) and count <= 50
    if stated := re.search(r"\b(5|10|15|30|60) ?min", heading):
        length = int(stated[1])
    elif halves and (not length or (length == 60 and not np.ptp(days))):
        length = 30
        notes.warn("periods were read as half-hours. If wrong, head them 'Period (15 min)'.", line)
    elif not length:
        raise notes.error(
            f"{brief(heading)} counts to {count}, which is no whole day, so the length of a "
            "period is unknown. Put it in the heading, like 'Period (30 min)'.",
            line,
        )
    notes.facts["periods"] = f"{length} min each, from midnight"
    return Periods(numbers * length, length)


def day_lengths(midnights: Ints, zone: tzinfo) -> Ints:
    today, tomorrow = (utc_offsets(midnights + n, zone)[0] for n in (0, DAY_MINUTES))
    return DAY_MINUTES + today - tomorrow


def counts_elapsed_time(periods: Periods, midnights: Ints, lengths: Ints) -> NDArray[np.bool_]:
    """Which rows count on through a clock change. Others skip or repeat numbers with the clock."""
    elapsed: NDArray[np.bool_] = lengths == DAY_MINUTES
    for midnight in np.unique(midnights[~elapsed]):
        rows = midnights == midnight
        starts, length = periods.after_midnight[rows], lengths[rows][0]
        end, uneven = starts.max() + periods.minutes, np.unique(starts, return_counts=True)[1]
        if length < DAY_MINUTES:
            elapsed[rows] = end <= length
        else:
            elapsed[rows] = end > DAY_MINUTES or (end < DAY_MINUTES and not np.ptp(uneven))
    return elapsed
