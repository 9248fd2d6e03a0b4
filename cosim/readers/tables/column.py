"""Joins a column's values to its rows' times: sorted, with one value for each instant."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from cosim.errors import brief
from cosim.readers.tables.cells import Cells, split_cells
from cosim.readers.tables.header import Header, find_table
from cosim.readers.tables.headings import index_of
from cosim.readers.tables.missing import blanked, warn_of_codes, without_codes
from cosim.readers.tables.model import EMPTY_ENDS, Column, Notes, Options
from cosim.readers.tables.numbers import read_numbers
from cosim.readers.tables.readings import energies
from cosim.readers.tables.rows import read_rows
from cosim.readers.tables.stated_units import FOOTER_CHARACTERS, stated_units
from cosim.readers.tables.steps import interval_lengths, usual_step
from cosim.readers.tables.strays import check_rows, one_each, past_the_change


@lru_cache(maxsize=64)
def read_column(content: bytes, name: str, options: Options) -> Column:
    notes = Notes(name)
    header, index, cells, ending = _table(content, options, notes)
    shared = replace(options, column="", decimal=None, missing=(), cumulative=False)
    rows = read_rows(cells, header, shared, name)
    notes.facts.update(rows.notes.facts)
    notes.warnings.extend(rows.notes.warnings)
    texts = blanked(cells.column(index), options.missing)
    check_rows(cells, rows, texts, notes)
    values = read_numbers(
        texts.pick(rows.timed), rows.instants.lines, header, options.decimal, notes
    )
    values = without_codes(values, options.missing)
    rows = past_the_change(rows, values, notes)
    times = rows.instants
    if (impossible := times.skipped & (values != 0) & ~np.isnan(values)).any():
        raise notes.error(
            f"this time does not exist in {times.zone}: the clocks skip it. If the file keeps "
            "one offset all year, set `timezone` to that, such as UTC or UTC+1.",
            int(times.lines[impossible.argmax()]),
        )
    if (padding := times.skipped & (values == 0)).any():
        message = (
            f"a 0 at a time that does not exist in {times.zone} was left out. Check `timezone`."
        )
        notes.warn(message, int(times.lines[padding.argmax()]))
    if (np.isnan(values) | times.skipped).all():
        raise notes.error(f"{brief(options.column)} has no values. Choose another `column`.")
    order = one_each(values, rows, cells, header, index, notes)
    minutes, values, lines = times.minutes[order], values[order], times.lines[order]
    warn_of_codes(values, lines, notes)
    step = usual_step(minutes)
    if options.cumulative:
        starts, ends, values, lines = energies(minutes, values, lines, step, notes)
    else:
        lengths = interval_lengths(minutes, lines, notes, are_ends=times.are_ends)
        starts = minutes - lengths if times.are_ends else minutes
        ends = starts + lengths
    zone = times.zone if times.typical_days else None
    stated = stated_units(ending, header, cells, index, rows.timed, texts)
    whole = Column(starts, ends, values, lines, step, notes, times.typical_days, zone, stated)
    return _known(whole)


def _table(content: bytes, options: Options, notes: Notes) -> tuple[Header, int, Cells, str]:
    """The header, the column's place, the cells and the text's ending. The rest is let go."""
    text, header = find_table(content, options, notes)
    index = index_of(options.column, header.headings, notes, header.line)
    notes.facts["column"] = header.headings[index]
    cells = split_cells(text, notes.name, header.separator, header.last_line, _width(header))
    return header, index, cells, text[-FOOTER_CHARACTERS:]


def _known(column: Column) -> Column:
    """Without the rows that have no value."""
    known = ~np.isnan(column.values)
    if not known.any():
        raise column.notes.error("has no interval with a value. Check the readings.")
    if known.all():
        return column
    outer = np.ones(len(known), bool)
    outer[known.argmax() : len(known) - known[::-1].argmax()] = False
    if outer.any():
        column.notes.facts[EMPTY_ENDS] = f"{outer.sum():,}"
    return replace(column.part(known), empty_ends=column.part(outer) if outer.any() else None)


def _width(header: Header) -> int:
    """A trailing separator adds no column, so it cannot hide a number that a comma has split."""
    if header.separator != ",":
        return len(header.headings)
    return max(index + 1 for index, name in enumerate(header.headings) if name or not index)
