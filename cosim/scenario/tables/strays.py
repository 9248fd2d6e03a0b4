"""Rows that do not fit the others: too long, without a time, or at a time already taken."""

import re

import numpy as np

from cosim.errors import brief
from cosim.scenario.tables.cells import Cells
from cosim.scenario.tables.header import Header
from cosim.scenario.tables.model import Notes
from cosim.scenario.tables.numbers import is_number
from cosim.scenario.tables.rows import Rows
from cosim.scenario.tables.shapes import match_stamp
from plant.inputs import Floats, Ints


def check_rows(cells: Cells, rows: Rows, texts: list[str], notes: Notes) -> None:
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


def one_each(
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
