"""Rows that do not fit the others: too long, without a time, or at a time already taken."""

import re
from dataclasses import replace

import numpy as np

from cosim.errors import brief
from cosim.readers.tables.cells import Cells
from cosim.readers.tables.header import Header
from cosim.readers.tables.misfits import MOST_STRAYS, are_few
from cosim.readers.tables.model import DAY_MINUTES, Notes
from cosim.readers.tables.numbers import is_number
from cosim.readers.tables.rows import Rows
from cosim.readers.tables.shapes import match_stamp
from cosim.readers.tables.texts import Texts
from cosim.readers.tables.zones import wall_time
from plant.series import Floats, Ints


def check_rows(cells: Cells, rows: Rows, texts: Texts, notes: Notes) -> None:
    """A value is left out only with a warning, and only in one or two rows."""
    overlong = cells.overlong
    if len(overlong) and len(overlong := overlong[np.isin(overlong, rows.timed, kind="table")]):
        raise notes.error(
            "has more cells than the header. Quote any cell that holds the separator.",
            int(cells.lines[overlong[0]]),
        )
    doubtful = [row for row in rows.untimed if is_number(texts[row])]
    broken = [
        row
        for row in doubtful
        if re.match(r"\W*\d", rows.untimed[row]) or rows.timed[0] < row < rows.timed[-1]
    ]
    if broken and not are_few(len(broken), len(rows.timed) + len(broken)):
        message = f"{brief(rows.untimed[broken[0]])} is not a date and time."
        raise notes.error(f"{message} Write it like the others.", int(rows.lines[broken[0]]))
    for row in broken or doubtful[:1]:
        notes.warn("a row with a number but no time was left out.", int(rows.lines[row]))


def past_the_change(rows: Rows, values: Floats, notes: Notes) -> Rows:
    """Some meters stamp the first value of summer time by the old clock: 02:00 for 03:00."""
    times = rows.instants
    strays = times.skipped & (values != 0) & ~np.isnan(values)
    if not 0 < strays.sum() <= MOST_STRAYS or times.counted_periods:
        return rows
    taken = times.minutes[~times.skipped & ~np.isnan(values)]
    strays &= ~np.isin(times.minutes, taken) & (times.minutes < taken.max(initial=0))
    for line in times.lines[strays].tolist():
        message = f"this time does not exist in {times.zone}, and was read as an hour later."
        notes.warn(message, line)
    return replace(rows, instants=replace(times, skipped=times.skipped & ~strays))


def one_each(
    values: Floats, rows: Rows, cells: Cells, header: Header, index: int, notes: Notes
) -> Ints | slice:
    """The rows in order of time, without those that repeat another."""
    times = rows.instants
    if not times.skipped.any() and (times.minutes[1:] > times.minutes[:-1]).all():
        return slice(None)
    real = np.flatnonzero(~times.skipped)
    order = real[np.lexsort((np.isnan(values[real]), times.minutes[real]))]
    again = np.append(False, np.diff(times.minutes[order]) == 0)
    repeats = np.flatnonzero(again & ~np.isnan(values[order]))
    if len(clashes := repeats[values[order[repeats]] != values[order[repeats - 1]]]):
        one, other = order[clashes[0] - 1], order[clashes[0]]
        fix = _fix(rows, cells, header, index, int(one), int(other))
        message = f"has another value for the same instant as line {times.lines[one]}."
        moment = wall_time(times.minutes[one])
        may_be_autumn = moment.month in (4, 10, 11) and moment.weekday() > 4
        if fix or may_be_autumn or not are_few(len(clashes), len(order)):
            fix = fix or "Check `timezone`, or remove one; `where` picks one of several series."
            raise notes.error(f"{message} {fix}", int(times.lines[other]))
        for clash in order[clashes]:
            notes.warn("is a second value for its instant, and was left out.", times.lines[clash])
        repeats = np.setdiff1d(repeats, clashes)
    if len(repeats):
        message = f"repeats an earlier row's time and value. {len(repeats):,} such were left out."
        notes.warn(message, int(times.lines[order[repeats[0]]]))
    kept: Ints = order[~again]
    return kept


def _fix(rows: Rows, cells: Cells, header: Header, index: int, one: int, other: int) -> str | None:
    """What tells two rows of one instant apart. To choose by a time of day would lose the rest."""
    minutes = rows.instants.minutes
    together = rows.timed[minutes == minutes[one]][:2000].tolist()
    daily = np.diff(np.unique(minutes)).min(initial=DAY_MINUTES) >= DAY_MINUTES - 60
    fix = None
    for place, heading in enumerate(header.headings[: -1 if header.layout else 50]):
        column = cells.column(place)
        own, rival = column[rows.timed[one]], column[rows.timed[other]]
        if place in (index, *rows.time_indices) or own == rival or match_stamp(own):
            continue
        labels = {column[row] for row in together}
        runs = [re.sub(r"\D", "", label).lstrip("0") for label in labels]
        counts = {*runs} - {""} == {*map(str, range(1, len(labels) + ("" not in runs)))}
        counts |= len(labels) > 3 and all(re.fullmatch(r"\d{0,3}[05]", one) for one in labels)
        of_day = daily and len(labels) >= 23 and all(re.search(r"\d", label) for label in labels)
        if (of_day and (counts or not is_number(own))) or (counts and is_number(own)):
            return (
                f"{brief(heading)} may count parts of the {'day' if daily else 'hour'}. If so, "
                f"write whole numbers under the heading {'Period' if daily else 'Interval'!r}, "
                "or write times like 15:00." + " If it names series, use `where`." * (not of_day)
            )
        if not fix and not is_number(own):
            fix = f"{brief(heading)} is {brief(own)} there and {brief(rival)} here. "
            fix += "Choose one or more of its values with `where`."
    return fix
