"""Lays a typical year over real ones."""

from calendar import isleap
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo

import numpy as np

from cosim import limits
from cosim.readers.tables.model import DAY_MINUTES, Column
from cosim.readers.tables.zones import wall_time

_LEAP_DAY = 59 * DAY_MINUTES  # where 29 February, or else 1 March, begins


def over_years(column: Column, start: int, end: int, zone: tzinfo) -> Column:
    """The years around the minutes `start` to `end`, in the zone's standard time.

    A missing 29 February repeats the 28th, and one too many is left out.
    """
    years = range(wall_time(start).year - 1, wall_time(end).year + 2)
    if len(years) * len(column.starts) > limits.SERIES_STEPS:
        raise column.notes.error(f"makes over {limits.SERIES_STEPS:,} steps, the limit.")
    winter = wall_time(start).replace(tzinfo=zone)
    offset = (winter.utcoffset() or timedelta()) - max(winter.dst() or timedelta(), timedelta())
    rows, shifts = [], []
    for year in years:
        new_year = (datetime(year, 1, 1) - wall_time(0) - offset) // timedelta(minutes=1)
        extra = (365 + isleap(year) - (column.typical_days or 365)) * DAY_MINUTES
        early = np.flatnonzero(column.starts < _LEAP_DAY)
        late = np.flatnonzero(column.starts >= _LEAP_DAY - extra)
        rows += [early, late]
        shifts += [np.full(len(early), new_year), np.full(len(late), new_year + extra)]
    row, shift = np.concatenate(rows), np.concatenate(shifts)
    if not len(row):
        raise column.notes.error("holds only 29 February. Use a longer file.")
    starts, ends = column.starts[row] + shift, column.ends[row] + shift
    ends[:-1] = np.minimum(ends[:-1], starts[1:])
    values, lines = column.values[row], column.lines[row]
    return replace(column, starts=starts, ends=ends, values=values, lines=lines)
