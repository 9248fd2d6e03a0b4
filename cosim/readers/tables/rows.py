"""Chooses the rows that hold data, and reads when each begins. All columns of a file share this."""

from dataclasses import dataclass
from datetime import UTC
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cosim.errors import brief, suggest
from cosim.readers.tables.cells import Cells
from cosim.readers.tables.header import Header
from cosim.readers.tables.headings import folded, index_of
from cosim.readers.tables.instants import Instants, read_instants
from cosim.readers.tables.misfits import MisfitError, are_few
from cosim.readers.tables.model import Notes, Options, Wholes, at_rows
from cosim.readers.tables.periods import read_periods
from cosim.readers.tables.shapes import stamp_groups
from cosim.readers.tables.stamps import Stamps, read_stamps
from cosim.readers.tables.texts import Texts
from cosim.readers.tables.time_choice import best_columns, heading_of, order_in, zone_of
from cosim.readers.tables.time_columns import SUMMARY, TimeColumns, period_number, time_columns
from cosim.readers.tables.unstamped import unstamped_year
from plant.series import Ints

_SATELLITE_SHAPE = "00000000:0000"  # the form of PVGIS, whose times are always UTC


@dataclass(frozen=True, eq=False)
class Rows:
    """`timed` and `untimed` count the rows below the header. Comments and totals are in neither."""

    timed: Ints
    instants: Instants
    untimed: dict[int, str]
    notes: Notes
    lines: Ints  # in the file, of all rows
    time_indices: tuple[int, ...] = ()


@lru_cache(maxsize=4)
def read_rows(cells: Cells, header: Header, options: Options, name: str) -> Rows:
    notes = Notes(name)
    rows, lines = _chosen(cells, header, options, notes), cells.lines
    if header.layout:
        marks = cells.column(len(header.headings) - 1)
        lines = np.array([int(mark.removeprefix("line ")) for mark in marks], np.int64)
    bare = options.time_column is None and not time_columns(header.headings, header.sample)
    if bare and (year := unstamped_year(cells, header, rows, options, notes)):
        return Rows(*year, {}, notes, lines)
    columns = best_columns(header, options, notes)
    if columns.numbered == 1 or "hours" in columns.kinds:
        columns = _unless_constant(columns, cells.column(columns.indices[-1]).pick(rows), notes)
    heading = heading_of(columns, header)
    notes.facts["time"] = heading or f"column {columns.indices[0] + 1}"
    if {"serial", "serial day"} & {*columns.kinds}:
        notes.warn(f"the numbers in {brief(heading)} were read as Excel's dates.", header.line)
    texts = columns.texts(lambda index: cells.column(index).pick(rows))
    counts = [cells.column(index).pick(rows) for index in columns.indices[::-1][: columns.numbered]]
    for count in counts:
        texts = texts.map(lambda t, n: f"{t}, '{n}'" if period_number(n) is None else t, count)
    strays = np.zeros(len(cells.lines), bool)
    strays[cells.overlong] = True
    strays = strays[rows]
    if not are_few(int(strays.sum()), len(rows)):
        strays[:] = False
    elif strays.any():
        notes.warn("a row with more cells than the header was left out.", lines[rows[strays][0]])
    order = options.date_order or order_in(heading)
    timed, shapes, stamps = _sound_stamps(
        texts, strays, at_rows(lines, rows), columns, order, notes
    )
    if not stamps:
        message = f"{brief(heading)} holds no dates that can be read. Set `time_column`."
        raise notes.error(message, header.line)
    periods = None
    if counts:
        numbers = [
            np.array([*map(period_number, c.pick(np.flatnonzero(timed)))], np.int64) for c in counts
        ]
        counter = ", ".join(header.headings[index] for index in columns.indices[-len(counts) :])
        periods = read_periods(numbers[::-1], counter, stamps.wall_minutes, header.line, notes)
    zone = zone_of(columns, header)
    bare = not (zone or options.timezone or stamps.typical_days)
    if bare and shapes == {_SATELLITE_SHAPE}:
        zone = UTC
        notes.warn("stamps like 20200101:0010 were read as UTC. If wrong, set `timezone`.")
    instants = read_instants(stamps, periods, heading, zone, options, notes)
    if instants.counted_periods and instants.skipped.any() and not header.layout:
        _check_overrun(instants, notes)
    others = np.flatnonzero(~timed & ~strays).tolist()
    labels = cells.column(0)
    untimed = {
        int(rows[at]): texts[at]
        for at in others
        if not SUMMARY.search(f"{labels[rows[at]]} {texts[at]}")
    }
    if left_out := len(cells.lines) - int(timed.sum()):
        notes.facts["rows left out"] = f"{left_out:,}"
    return Rows(
        rows if timed.all() else rows[timed], instants, untimed, notes, lines, columns.indices
    )


def _unless_constant(columns: TimeColumns, periods: Texts, notes: Notes) -> TimeColumns:
    """A `where` that keeps one period, or one range of hours, leaves a value for each day."""
    if len({*periods} - {""}) != 1:
        return columns
    notes.warn(f"each row is of the period {brief(max(periods))}, and stands for its whole day.")
    dates, template = columns.indices[:-1], columns.template.removesuffix(" {}")
    return TimeColumns(dates, template, columns.kinds[: len(dates)], dates_only=True)


def _sound_stamps(
    texts: Texts,
    strays: NDArray[np.bool_],
    lines: Ints,
    columns: TimeColumns,
    order: str | None,
    notes: Notes,
) -> tuple[NDArray[np.bool_], set[str], Stamps | None]:
    """Which rows have stamps, their shapes, and the stamps.

    Reads them again without those that do not fit, which it adds to `strays`.
    """
    faulty = 0
    while True:
        groups = list(stamp_groups(texts.emptied(np.flatnonzero(strays))))
        found = Notes(notes.name, notes.facts)
        try:
            stamps = read_stamps(groups, texts, lines, columns, order, found) if groups else None
        except MisfitError as misfit:
            faulty += len(misfit.rows) * bool(misfit.error)
            if misfit.error and not are_few(faulty, len(texts)):
                raise misfit.error from None
            strays[misfit.rows] = True
            message = f"{misfit.reason}. Such rows were left out: {len(misfit.rows):,} in all."
            notes.warn(message, int(lines[misfit.rows[0]]))
        else:
            notes.warnings.extend(found.warnings)
            timed = np.zeros(len(texts), bool)
            for group in groups:
                timed[group.rows] = True
            return timed, {group.shape for group in groups}, stamps


def _check_overrun(instants: Instants, notes: Notes) -> None:
    if instants.zone and instants.zone.utcoffset(None) is not None:
        raise notes.error(
            f"this period is past the end of its day in {instants.zone}. Set `timezone` to the "
            "zone whose clocks change on that day, such as Europe/London.",
            int(instants.lines[instants.skipped.argmax()]),
        )


def _chosen(cells: Cells, header: Header, options: Options, notes: Notes) -> Wholes:
    keep = np.ones(len(cells.lines), bool)
    if cells.has_comments:
        keep = np.fromiter((cell[:1] != "#" for cell in cells.column(0)), bool, len(keep))
    conditions: dict[int, list[str]] = {}
    for name, wanted in options.where:
        conditions.setdefault(index_of(name, header.headings, notes, header.line), []).append(
            wanted
        )
    for index, values in conditions.items():
        column, same = cells.column(index), set[str]()
        present = dict.fromkeys(column.pick(np.flatnonzero(keep)))
        for wanted in values:
            like = {wanted} & present.keys() or {c for c in present if folded(c) == folded(wanted)}
            if not like:
                hint = suggest(wanted, [cell[:60] for cell in present if cell][:2000], "It holds")
                name = brief(header.headings[index])
                raise notes.error(f"`where` finds no row whose {name} is {brief(wanted)}. {hint}")
            same |= like
        keep &= np.fromiter(map(same.__contains__, column), bool, len(column))
    return np.arange(len(keep), dtype=np.int32)[keep]
