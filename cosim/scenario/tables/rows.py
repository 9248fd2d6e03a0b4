"""Chooses the rows that hold data, and reads when each begins. All columns of a file share this."""

import re
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import lru_cache

import numpy as np

from cosim.errors import brief, suggest
from cosim.scenario.tables.cells import Cells
from cosim.scenario.tables.header import Header
from cosim.scenario.tables.headings import folded, index_of
from cosim.scenario.tables.instants import Instants, read_instants, says_end
from cosim.scenario.tables.model import Notes, Options
from cosim.scenario.tables.shapes import match_stamp, stamp_groups
from cosim.scenario.tables.stamps import read_stamps
from cosim.scenario.tables.time_columns import TimeColumns, time_columns
from cosim.scenario.tables.zones import stated_zone, zone_in_preamble
from plant.inputs import Ints

_SUMMARY = re.compile(r"total|\bsum|gesamt|average|\bmean|mittel|\bmin|\bmax", re.IGNORECASE)
_SATELLITE_SHAPE = "00000000:0000"  # the form of PVGIS, whose times are always UTC


@dataclass(frozen=True, eq=False)
class Rows:
    """`timed` and `untimed` count the rows below the header. Comments and totals are in neither."""

    timed: Ints
    instants: Instants
    untimed: dict[int, str]
    notes: Notes


@lru_cache(maxsize=4)
def read_rows(cells: Cells, header: Header, options: Options, name: str) -> Rows:
    notes = Notes(name)
    rows = _chosen(cells, header, options, notes)
    columns = _time_columns(header, options, notes)
    heading = _heading(columns, header)
    notes.facts["time"] = heading or f"column {columns.indices[0] + 1}"
    texts = columns.texts(lambda index: pick(cells.column(index), rows))
    groups = list(stamp_groups(texts))
    if not groups:
        message = f"{brief(heading)} holds no dates that can be read. Set `time_column`."
        raise notes.error(message, header.line)
    order = options.date_order or _order_in(heading)
    stamps = read_stamps(groups, texts, cells.lines[rows], order, notes)
    zone = _zone(columns, header)
    bare = not (zone or options.timezone or stamps.typical_days)
    if bare and all(group.shape == _SATELLITE_SHAPE for group in groups):
        zone = UTC
        notes.warn("stamps like 20200101:0010 were read as UTC. If wrong, set `timezone`.")
    instants = read_instants(stamps, heading, zone, options, notes)
    timed = np.zeros(len(rows), bool)
    for group in groups:
        timed[group.rows] = True
    others = np.flatnonzero(~timed).tolist()
    labels = cells.column(0) if others else []
    untimed = {
        int(rows[at]): texts[at]
        for at in others
        if not _SUMMARY.search(f"{labels[rows[at]]} {texts[at]}")
    }
    if left_out := len(cells.lines) - int(timed.sum()):
        notes.facts["rows left out"] = f"{left_out:,}"
    return Rows(rows[timed], instants, untimed, notes)


def pick(cells: list[str], rows: Ints) -> list[str]:
    return cells if len(rows) == len(cells) else [cells[row] for row in rows.tolist()]


def _chosen(cells: Cells, header: Header, options: Options, notes: Notes) -> Ints:
    keep = np.ones(len(cells.lines), bool)
    if any("#" in columns[0] for _, columns in cells.blocks if columns):
        keep = np.array([not cell.startswith("#") for cell in cells.column(0)])
    for name, wanted in options.where:
        column = cells.column(index_of(name, header.headings, notes, header.line))
        present = dict.fromkeys(pick(column, np.flatnonzero(keep)))
        same = {wanted} & present.keys() or {c for c in present if folded(c) == folded(wanted)}
        if not same:
            hint = suggest(wanted, [cell[:60] for cell in present if cell][:2000], "It holds")
            raise notes.error(
                f"`where` finds no row whose {brief(name)} is {brief(wanted)}. {hint}"
            )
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


def _time_columns(header: Header, options: Options, notes: Notes) -> TimeColumns:
    """Best are times of day, then those that no clock change confuses, then starts."""
    if not header.sample:
        raise notes.error("has no rows below its header. Use a file with data.", header.line)
    found = time_columns(header.headings, header.sample)
    if options.time_column is not None:
        index = index_of(options.time_column, header.headings, notes, header.line)
        return next((one for one in found if index in one.indices), TimeColumns((index,)))
    if not found:
        raise notes.error(
            f"no column holds dates; the first row begins with {brief(header.sample[0][0])}. "
            "Write times like 2024-07-04 15:00, or name their column with `time_column`.",
            header.last_line + 1,
        )

    def rank(one: TimeColumns) -> tuple[bool, ...]:
        cells = [cell for row in header.sample for cell in row[one.indices[0] :][:1]]
        zoned = any(match["zone"] or match["sign"] for match in map(match_stamp, cells) if match)
        zone, ends = _zone(one, header), says_end(_heading(one, header))
        constant = len({tuple(row[i] for i in one.indices if row[i:]) for row in header.sample}) < 2
        exact = zoned or one.unix or zone is UTC
        return one.dates_only, not exact, not zone, ends != (options.stamp == "end"), constant

    best, *others = sorted(found, key=rank)
    if others and rank(others[0]) == rank(best):
        used, rival = (brief(_heading(one, header)) for one in (best, others[0]))
        message = f"times were read from {used}, not from {rival}. If wrong, set `time_column`."
        notes.warn(message, header.line)
    return best
