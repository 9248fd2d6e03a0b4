"""Joins a column's values to its rows' times: sorted, with one value for each instant."""

import re
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cosim.errors import brief
from cosim.scenario.tables.cells import Cells, split_cells
from cosim.scenario.tables.header import Header, find_table
from cosim.scenario.tables.headings import index_of
from cosim.scenario.tables.model import EMPTY_ENDS, Column, Notes, Options
from cosim.scenario.tables.numbers import is_number, read_numbers
from cosim.scenario.tables.rows import Rows, pick, read_rows
from cosim.scenario.tables.shapes import match_stamp
from cosim.scenario.tables.steps import interval_lengths, usual_step
from plant.inputs import Floats, Ints


@lru_cache(maxsize=64)
def read_column(content: bytes, name: str, options: Options) -> Column:
    notes = Notes(name)
    text, header = find_table(content, options, notes)
    index = index_of(options.column, header.headings, notes, header.line)
    notes.facts["column"] = header.headings[index]
    width = _width(header)
    cells = split_cells(text, name, header.separator, header.last_line, width)
    rows = read_rows(cells, header, replace(options, column="", decimal=None), name)
    notes.facts.update(rows.notes.facts)
    notes.warnings.extend(rows.notes.warnings)
    texts, times = cells.column(index), rows.instants
    _check_rows(cells, rows, texts, notes)
    values = read_numbers(pick(texts, rows.timed), times.lines, header, options.decimal, notes)
    if (impossible := times.skipped & (np.nan_to_num(values) != 0)).any():
        raise notes.error(
            f"this time does not exist in {times.zone}: the clocks skip it. If the file keeps "
            "one offset all year, set `timezone` to that, such as UTC or Etc/GMT-1 (for UTC+1).",
            int(times.lines[impossible.argmax()]),
        )
    if (padding := times.skipped & (values == 0)).any():
        message = (
            f"a 0 at a time that does not exist in {times.zone} was left out. Check `timezone`."
        )
        notes.warn(message, int(times.lines[padding.argmax()]))
    if np.isnan(values[~times.skipped]).all():
        raise notes.error(f"{brief(options.column)} has no values. Choose another `column`.")
    order = _one_each(values, rows, cells, header, index, notes)
    minutes, values, lines = times.minutes[order], values[order], times.lines[order]
    lengths = interval_lengths(minutes, lines, notes, are_ends=times.are_ends)
    starts, known = minutes - lengths * times.are_ends, ~np.isnan(values)
    if empty := int(known.argmax() + known[::-1].argmax()):
        notes.facts[EMPTY_ENDS] = f"{empty:,}"
    ends = (starts + lengths)[known]
    starts, values, lines = starts[known], values[known], lines[known]
    zone = times.zone if times.typical_days else None
    return Column(starts, ends, values, lines, usual_step(minutes), notes, times.typical_days, zone)


def _width(header: Header) -> int:
    """A trailing separator adds no column, so it cannot hide a number that a comma has split."""
    if header.separator != ",":
        return len(header.headings)
    return max(index + 1 for index, name in enumerate(header.headings) if name or not index)


def _check_rows(cells: Cells, rows: Rows, texts: list[str], notes: Notes) -> None:
    """A row is left out only if no value is lost with it."""
    if len(overlong := cells.overlong[np.isin(cells.overlong, rows.timed, kind="table")]):
        raise notes.error(
            "has more cells than the header. Quote any cell that holds the separator.",
            int(cells.lines[overlong[0]]),
        )
    doubtful = []
    for row, stamp in rows.untimed.items():
        if is_number(texts[row]):
            if re.match(r"\W*\d", stamp) or rows.timed[0] < row < rows.timed[-1]:
                message = f"{brief(stamp)} is not a date and time. Write it like the others."
                raise notes.error(message, int(cells.lines[row]))
            doubtful.append(row)
    if doubtful:
        notes.warn("a row with a number but no time was left out.", int(cells.lines[doubtful[0]]))


def _one_each(
    values: Floats, rows: Rows, cells: Cells, header: Header, index: int, notes: Notes
) -> Ints:
    """The rows in order of time, without those that repeat another."""
    times = rows.instants
    real = np.flatnonzero(~times.skipped)
    order = real[np.lexsort((np.isnan(values[real]), times.minutes[real]))]
    again = np.append(False, np.diff(times.minutes[order]) == 0)
    repeats = np.flatnonzero(again & ~np.isnan(values[order]))
    if len(clashes := repeats[values[order[repeats]] != values[order[repeats - 1]]]):
        one, other = order[clashes[0] - 1], order[clashes[0]]
        fix = "Remove one, or check `timezone`; in a long table, choose rows with `where`."
        for place, heading in enumerate(header.headings[:50]):
            column = cells.column(place)
            own, rival = column[rows.timed[one]], column[rows.timed[other]]
            is_label = not match_stamp(own) and not is_number(own)
            if place != index and own != rival and is_label:
                fix = f"{brief(heading)} is {brief(own)} there and {brief(rival)} here. "
                fix += "Choose with `where`."
                break
        message = f"has another value for the same instant as line {times.lines[one]}. {fix}"
        raise notes.error(message, int(times.lines[other]))
    if len(repeats):
        message = f"repeats an earlier row's time and value. {len(repeats):,} such were left out."
        notes.warn(message, int(times.lines[order[repeats[0]]]))
    kept: Ints = order[~again]
    return kept
