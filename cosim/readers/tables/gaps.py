"""Takes the part of a column that is needed, and refuses or fills the gaps in it."""

from dataclasses import replace

import numpy as np

from cosim import limits
from cosim.readers.tables.model import DAY_MINUTES, EMPTY_ENDS, Column, Notes
from plant.series import Ints


def _gaps(column: Column) -> tuple[Ints, Ints]:
    """The row before each gap, and the gap's minutes."""
    rows = np.flatnonzero(column.starts[1:] > column.ends[:-1])
    return rows, column.starts[rows + 1] - column.ends[rows]


def with_empty_ends(column: Column, fill: str | None) -> Column:
    """Zero needs no neighbour, so it also fills the empty rows at either end, such as nights.

    Its notes are about the filling alone.
    """
    notes, empty = Notes(column.notes.name), column.empty_ends
    if fill != "zero" or empty is None:
        return replace(column, notes=notes)
    reach = limits.FILL_DAYS * DAY_MINUTES
    first, last = column.starts[0] - reach, column.ends[-1] + reach
    empty = empty.part((empty.starts >= first) & (empty.ends <= last))
    if len(empty.lines):
        message = f"{EMPTY_ENDS} were filled (zero): {len(empty.lines):,} in all."
        notes.warn(message, int(empty.lines[0]))
    places = np.searchsorted(column.starts, empty.starts)
    return replace(
        column,
        starts=np.insert(column.starts, places, empty.starts),
        ends=np.insert(column.ends, places, empty.ends),
        values=np.insert(column.values, places, 0.0),
        lines=np.insert(column.lines, places, empty.lines),
        notes=notes,
        empty_ends=None,
    )


def unbroken(column: Column, start: int, end: int, fill: str | None) -> tuple[int, int]:
    """The minutes around `start` to `end` that have values, or can be given them."""
    rows, minutes = _gaps(column)
    rows = rows[minutes > (limits.FILL_DAYS * DAY_MINUTES if fill else 0)]
    resumes, stops = column.starts[rows + 1], column.ends[rows]
    first = resumes[resumes <= start].max(initial=column.starts[0])
    return int(first), int(stops[stops >= end].min(initial=column.ends[-1]))


def between(column: Column, start: int, end: int, fill: str | None) -> Column:
    """The intervals from `start` to `end`, with no gap. Its notes are about the filling alone."""
    first = max(int(np.searchsorted(column.starts, start, "right")) - 1, 0)
    used = slice(first, int(np.searchsorted(column.ends, end)) + 1)
    notes = Notes(column.notes.name)
    part = replace(column.part(used), notes=notes)
    starts, ends, values, lines = part.starts, part.ends, part.values, part.lines
    rows, minutes = _gaps(part)
    if not len(rows):
        return part
    if not fill:
        raise notes.error(
            f"a gap of {minutes[0]:,} min follows, until line {lines[rows[0] + 1]}. "
            "Set `fill` to previous, linear or zero.",
            int(lines[rows[0]]),
        )
    steps = (ends - starts)[rows]
    counts = np.maximum((minutes + steps // 2) // steps, 1)
    if minutes.max() > limits.FILL_DAYS * DAY_MINUTES or counts.sum() > limits.SERIES_STEPS:
        raise notes.error(
            f"a gap of {minutes.max() / DAY_MINUTES:,.0f} days follows. The limit of `fill` is "
            f"{limits.FILL_DAYS} days, and {limits.SERIES_STEPS:,} steps in all. Check the dates.",
            int(lines[rows[minutes.argmax()]]),
        )
    before = np.repeat(rows, counts)
    nth = np.arange(len(before)) - np.repeat(np.cumsum(counts) - counts, counts)
    added = ends[before] + nth * np.repeat(steps, counts)
    made = values[before] * (fill == "previous")
    if fill == "linear":
        made = np.interp(added, starts, values)
    notes.warn(f"missing values were filled ({fill}): {len(added):,} in all.", int(lines[rows[0]]))
    starts = np.insert(starts, before + 1, added)
    return replace(
        part,
        starts=starts,
        ends=np.append(starts[1:], ends[-1]),
        values=np.insert(values, before + 1, made),
        lines=np.insert(lines, before + 1, lines[before]),
    )
