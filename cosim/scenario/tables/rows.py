"""Chooses the rows that hold data, and reads when each begins. All columns of a file share this."""

import re
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cosim.errors import brief, suggest
from cosim.scenario.tables.cells import Cells
from cosim.scenario.tables.header import Header
from cosim.scenario.tables.headings import folded, index_of
from cosim.scenario.tables.instants import Instants, read_instants, says_end
from cosim.scenario.tables.misfits import MisfitError, are_few
from cosim.scenario.tables.model import Notes, Options
from cosim.scenario.tables.periods import read_periods
from cosim.scenario.tables.shapes import Group, match_stamp, stamp_groups
from cosim.scenario.tables.stamps import Stamps, read_stamps
from cosim.scenario.tables.time_columns import EVENT, NUMBERED, SUMMARY, TimeColumns, time_columns
from cosim.scenario.tables.unstamped import unstamped_year
from cosim.scenario.tables.zones import stated_zone, zone_in_preamble
from plant.inputs import Ints

_ABOUT_THE_RECORD = re.compile(r"creat|updat|publi|modif|issued", re.IGNORECASE)
_PLAIN_TIME = ("time", "date", "day", "datum", "timestamp", "datetime")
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
    columns = _time_columns(header, options, notes)
    heading = _heading(columns, header)
    notes.facts["time"] = heading or f"column {columns.indices[0] + 1}"
    if "serial" in columns.kinds:
        notes.warn(f"the numbers in {brief(heading)} were read as Excel's dates.", header.line)
    texts = columns.texts(lambda index: pick(cells.column(index), rows))
    counts = [
        pick(cells.column(index), rows) for index in columns.indices[::-1][: columns.numbered]
    ]
    for count in counts:
        texts = [
            t if NUMBERED.fullmatch(n) else f"{t}, '{n}'" for t, n in zip(texts, count, strict=True)
        ]
    strays = np.isin(rows, cells.overlong, kind="table")
    if not are_few(int(strays.sum()), len(rows)):
        strays[:] = False
    elif strays.any():
        notes.warn("a row with more cells than the header was left out.", lines[rows[strays][0]])
    order = options.date_order or _order_in(heading)
    groups, stamps = _sound_stamps(texts, strays, lines[rows], columns, order, notes)
    if not stamps:
        message = f"{brief(heading)} holds no dates that can be read. Set `time_column`."
        raise notes.error(message, header.line)
    timed = np.zeros(len(rows), bool)
    for group in groups:
        timed[group.rows] = True
    periods = None
    if counts:
        numbers = [np.array(pick(c, np.flatnonzero(timed)), float).astype(np.int64) for c in counts]
        counter = ", ".join(header.headings[index] for index in columns.indices[-len(counts) :])
        periods = read_periods(numbers[::-1], counter, stamps.wall_minutes, header.line, notes)
    zone = _zone(columns, header)
    bare = not (zone or options.timezone or stamps.typical_days)
    if bare and all(group.shape == _SATELLITE_SHAPE for group in groups):
        zone = UTC
        notes.warn("stamps like 20200101:0010 were read as UTC. If wrong, set `timezone`.")
    instants = read_instants(stamps, periods, heading, zone, options, notes)
    if instants.counted_periods and instants.skipped.any() and not header.layout:
        _check_overrun(instants, notes)
    others = np.flatnonzero(~timed & ~strays).tolist()
    labels = cells.column(0) if others else []
    untimed = {
        int(rows[at]): texts[at]
        for at in others
        if not SUMMARY.search(f"{labels[rows[at]]} {texts[at]}")
    }
    if left_out := len(cells.lines) - int(timed.sum()):
        notes.facts["rows left out"] = f"{left_out:,}"
    return Rows(rows[timed], instants, untimed, notes, lines, columns.indices)


def _sound_stamps(
    texts: list[str],
    strays: NDArray[np.bool_],
    lines: Ints,
    columns: TimeColumns,
    order: str | None,
    notes: Notes,
) -> tuple[list[Group], Stamps | None]:
    """Reads the stamps again without those that do not fit, which it adds to `strays`."""
    faulty = 0
    while True:
        for row in np.flatnonzero(strays).tolist():
            texts[row] = ""
        groups, found = list(stamp_groups(texts)), Notes(notes.name, notes.facts)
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
            return groups, stamps


def _check_overrun(instants: Instants, notes: Notes) -> None:
    if instants.zone and instants.zone.utcoffset(None) is not None:
        raise notes.error(
            f"this period is past the end of its day in {instants.zone}. Set `timezone` to the "
            "zone whose clocks change on that day, such as Europe/London.",
            int(instants.lines[instants.skipped.argmax()]),
        )


def pick(cells: list[str], rows: Ints) -> list[str]:
    return cells if len(rows) == len(cells) else [cells[row] for row in rows.tolist()]


def _chosen(cells: Cells, header: Header, options: Options, notes: Notes) -> Ints:
    keep = np.ones(len(cells.lines), bool)
    if any("#" in columns[0] for _, columns in cells.blocks if columns):
        keep = np.array([not cell.startswith("#") for cell in cells.column(0)])
    conditions: dict[int, list[str]] = {}
    for name, wanted in options.where:
        conditions.setdefault(index_of(name, header.headings, notes, header.line), []).append(
            wanted
        )
    for index, values in conditions.items():
        column, same = cells.column(index), set[str]()
        present = dict.fromkeys(pick(column, np.flatnonzero(keep)))
        for wanted in values:
            like = {wanted} & present.keys() or {c for c in present if folded(c) == folded(wanted)}
            if not like:
                hint = suggest(wanted, [cell[:60] for cell in present if cell][:2000], "It holds")
                name = brief(header.headings[index])
                raise notes.error(f"`where` finds no row whose {name} is {brief(wanted)}. {hint}")
            same |= like
        keep &= np.fromiter(map(same.__contains__, column), bool, len(column))
    return np.flatnonzero(keep)


def _heading(columns: TimeColumns, header: Header) -> str:
    return ", ".join(header.headings[index] for index in columns.indices)


def _zone(columns: TimeColumns, header: Header) -> tzinfo | None:
    heading, first_row = _heading(columns, header), header.sample[0]
    below = " ".join(first_row[index] for index in columns.indices if first_row[index:])
    units = "" if re.search(r"\d\d?[-/.:]\d.*\d\d|\d{8}", below) else below  # a second header row
    return stated_zone(f"{heading} {units}") or zone_in_preamble(header.preamble, heading)


def _order_in(heading: str) -> str | None:
    if re.search(r"(?<![-./y])\b(dd|tt)[-./]mm", heading, re.IGNORECASE):
        return "dmy"
    return "mdy" if re.search(r"(?<![-./y])\bmm[-./]dd", heading, re.IGNORECASE) else None


def _unless_chosen(one: TimeColumns, header: Header, options: Options, notes: Notes) -> TimeColumns:
    """A `where` that keeps one period, or one range of hours, leaves a value for each day."""
    counter = header.headings[one.indices[-1]]
    chosen = [name for name, _ in options.where if folded(name) == folded(counter)]
    if len(chosen) != 1 or not (one.numbered == 1 or "hours" in one.kinds):
        return one
    notes.warn(f"`where` keeps one {brief(counter)} a day, which then stands for the whole day.")
    template = one.template.removesuffix(" {}")
    return TimeColumns(one.indices[:-1], template, one.kinds[: len(one.indices) - 1], True)


def _time_columns(header: Header, options: Options, notes: Notes) -> TimeColumns:
    """Best are times of day, then those that no clock change confuses, then starts."""
    if not header.sample:
        raise notes.error("has no rows below its header. Use a file with data.", header.line)
    found = tuple(
        _unless_chosen(one, header, options, notes)
        for one in time_columns(header.headings, header.sample)
    )
    if options.time_column is not None:
        index = index_of(options.time_column, header.headings, notes, header.line)
        return next((one for one in found if index in one.indices), TimeColumns((index,)))
    if not found:
        raise notes.error(
            f"no column holds dates; the first row begins with {brief(header.sample[0][0])}. "
            "Write times like 2024-07-04 15:00, or name their column with `time_column`. "
            "With no times, a file must hold a whole year, such as 8,760 or 35,040 rows.",
            header.last_line + 1,
        )

    def rank(one: TimeColumns) -> tuple[bool, ...]:
        cells = [cell for row in header.sample for cell in row[one.indices[0] :][:1]]
        zoned = any(match["zone"] or match["sign"] for match in map(match_stamp, cells) if match)
        zone, ends = _zone(one, header), says_end(_heading(one, header))
        constant = len({tuple(row[i] for i in one.indices if row[i:]) for row in header.sample}) < 2
        exact = zoned or one.unix or zone is UTC
        name = _heading(one, header)
        aside = bool(EVENT.search(name) or _ABOUT_THE_RECORD.search(name))
        daily = folded(name) in _PLAIN_TIME and len({*cells}) == len(cells)
        return (
            aside,
            one.dates_only and not daily,
            not exact,
            not zone,
            ends != (options.stamp == "end"),
            constant,
        )

    best, *others = sorted(found, key=rank)
    if others and rank(others[0]) == rank(best):
        used, rival = (brief(_heading(one, header)) for one in (best, others[0]))
        message = f"times were read from {used}, not from {rival}. If wrong, set `time_column`."
        notes.warn(message, header.line)
    return best
