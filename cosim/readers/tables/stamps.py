"""Turns stamps into the times that a clock on the wall showed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.errors import brief
from cosim.readers.tables.misfits import MisfitError, far_away, off_grid
from cosim.readers.tables.model import DAY_MINUTES, Notes, Wholes, at_rows
from cosim.readers.tables.shapes import Group
from cosim.readers.tables.texts import Texts
from cosim.readers.tables.time_columns import TimeColumns
from plant.series import Ints

_ABSENT = -1
_FIELDS = ("year", "month", "day", "first", "second", "hour", "minute", "seconds")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True, eq=False)
class Stamps:
    wall_minutes: Wholes  # since 1970, or since 1 January in a typical year
    offset_minutes: NDArray[np.float32]  # NaN where the cell gives none
    zone_rows: dict[str, Ints]  # the rows that name each zone
    lines: Ints
    are_ranges: bool
    run_to_24: bool  # the days have 24:00 and no 00:00
    typical_days: int | None
    hours: Ints | None  # where the time of day is a bare number of hours


def read_stamps(
    groups: Sequence[Group],
    texts: Texts,
    lines: Ints,
    columns: TimeColumns,
    order: str | None,
    notes: Notes,
) -> Stamps:
    """The stamps of the rows in `groups`, in the file's order."""
    rows = _rows_of(groups)
    fields = {name: _field(groups, rows, name) for name in _FIELDS}
    offsets, zones = np.broadcast_to(np.float32("nan"), len(rows)), dict[str, list[Ints]]()
    if any("sign" in group.words for group in groups):
        offsets = offsets.copy()
    if any("half" in group.words for group in groups):
        fields["hour"] = fields["hour"].copy()
    wrong, are_ranges = np.zeros(len(rows), bool), False
    for group in groups:
        at, words = _places(group, rows), group.words
        if "half" in words:
            wrong[at] = fields["hour"][at] > 12
            fields["hour"][at] = fields["hour"][at] % 12 + 12 * (words["half"] in "pP")
        is_range = _offset_is_a_range(group)
        are_ranges |= is_range or "until" in words
        if "sign" in words and not is_range:
            size = _minutes(group, "offset_hours", "offset_minutes")
            offsets[at] = -size if words["sign"] == "-" else size
            wrong[at] |= size > 14 * 60
        elif zone := words.get("zone") or words.get("last_zone"):
            zones.setdefault(zone, []).append(at)

    def refuse(where: NDArray[np.bool_], message: str) -> None:
        if where.any():
            row = rows[where.argmax()]
            error = notes.error(f"{brief(texts[row])} {message}", int(lines[row]))
            raise MisfitError(rows[where], f"{brief(texts[row])} {message.split('.')[0]}", error)

    hour, minute, seconds = (np.maximum(fields[name], 0) for name in _FIELDS[-3:])
    clock = hour.astype(np.int16) * 60 + minute
    wrong |= (clock > DAY_MINUTES + 60 * columns.by_hour) | (minute > 59) | (seconds > 59)
    refuse(wrong, "is not a time of day. Mend it.")
    if (unordered := fields["first"] != _ABSENT).any():
        line = int(lines[rows[unordered.argmax()]])
        text = texts[rows[unordered.argmax()]]
        order = order or _date_order(
            fields, bool(np.ptp(clock) or columns.numbered), text, line, notes
        )
        notes.facts["dates"] = _ORDERS[order]
    year, month, day = _dates(fields, order)
    dated = year != _ABSENT
    refuse((dated != dated[0]), "differs from the first stamp in having a year. Mend it.")
    refuse(dated & ((year < 1900) | (year > 2200)), "is outside 1900 to 2200, the limit.")
    typical_days = None
    if not dated[0] or _months_of_many_years(year, month):
        if dated[0]:
            notes.warn("each month is from its own year, so it was read as a typical year.")
        typical_days = 366 if ((month == 2) & (day == 29)).any() else 365
        year = np.full_like(year, 1972 if typical_days == 366 else 1970)
    wall, exists = _days(year, month, day)
    del year, month, day, dated
    hint = f" when read {_ORDERS[order]}. Mend it, or set `date_order`" if order else ". Mend it"
    refuse(~exists, f"is not a date{hint}.")
    wall -= 730 if typical_days == 366 else 0
    wall *= DAY_MINUTES
    wall += clock + (seconds >= 30)
    extra, moves = off_grid(wall, seconds)
    far = far_away(wall, fields["hour"] == _ABSENT)
    for strays, reason in (extra, "lies between two steps"), (far, "is far from all other times"):
        if strays.any():
            raise MisfitError(rows[strays], f"{brief(texts[rows[strays][0]])} {reason}", None)
    if seconds.any():
        line = int(lines[rows[seconds.argmax()]])
        exact = (wall.astype(np.int64) - (seconds >= 30)) * 60 + seconds
        if len(np.unique(wall)) < len(np.unique(exact)):
            raise notes.error("is in a step of under a minute. Average the file to minutes.", line)
        notes.warn("stamps were rounded to whole minutes.", line)
    if moves.any():
        row, wall = rows[(moves != 0).argmax()], wall + moves
        notes.warn(f"{brief(texts[row])} was moved to the nearest step.", int(lines[row]))
    named = {
        zone: np.concatenate(parts) if parts[1:] else parts[0] for zone, parts in zones.items()
    }
    run_to_24 = bool(clock.max() == DAY_MINUTES and clock.min() > 0)
    hours = hour.astype(np.int64) if columns.by_hour and not (are_ranges or minute.any()) else None
    return Stamps(
        wall, offsets, named, at_rows(lines, rows), are_ranges, run_to_24, typical_days, hours
    )


def _rows_of(groups: Sequence[Group]) -> Wholes:
    return np.sort(np.concatenate([one.rows for one in groups])) if groups[1:] else groups[0].rows


def _places(group: Group, rows: Wholes) -> Wholes:
    """Where the group's rows are among `rows`."""
    return group.rows if rows[-1] == len(rows) - 1 else np.searchsorted(rows, group.rows)


def _field(groups: Sequence[Group], rows: Wholes, name: str) -> Wholes:
    """One number of each stamp. It takes no memory of its own if it can be helped."""
    having = [group for group in groups if name in group.numbers]
    if not having:
        return np.broadcast_to(np.int8(_ABSENT), len(rows))
    if len(groups) == 1:
        return having[0].numbers[name]
    field = np.full(len(rows), _ABSENT, having[0].numbers[name].dtype)
    for group in having:
        field[_places(group, rows)] = group.numbers[name]
    return field


def _minutes(group: Group, hours: str, minutes: str) -> Wholes:
    return group.numbers[hours].astype(np.int16) * 60 + group.numbers.get(minutes, 0)


def _offset_is_a_range(group: Group) -> bool:
    """`05:00-06:00` is a range if its second half moves with the first, as no offset does."""
    if group.words.get("sign") != "-" or "zone" in group.words:
        return False
    until = _minutes(group, "offset_hours", "offset_minutes")
    lengths = (until - _minutes(group, "hour", "minute")) % DAY_MINUTES
    if len(lengths) == 1:
        return "T" not in group.shape and "seconds" not in group.numbers and 0 < lengths[0] <= 60
    kinds = len(np.unique(until))
    return kinds > 3 or (kinds > 1 and bool((lengths == lengths[0]).all()) and lengths[0] <= 720)


def _dates(fields: dict[str, Wholes], order: str | None) -> tuple[Wholes, Wholes, Wholes]:
    year, month, day, first, second = (fields[name] for name in _FIELDS[:5])
    if (unordered := first != _ABSENT).any():
        month = np.where(unordered, first if order == "mdy" else second, month)
        day = np.where(unordered, {"mdy": second, "ymd": year}.get(order or "", first), day)
        year = np.where(unordered, first, year) if order == "ymd" else year
    year = year.astype(np.int16, copy=False)
    if (short := (year >= 0) & (year < 100)).any():
        year = np.where(short, year + 1900 + np.int16(100) * (year < 70), year)
    if (whole_month := (day == _ABSENT) & ~unordered).any():
        day = np.where(whole_month, 1, day)
    return year, month, day


def _days(year: Ints, month: Ints, day: Ints) -> tuple[Ints, NDArray[np.bool_]]:
    """Days since 1970, and whether the calendar has each date."""
    months = (year.astype(np.int32) - 1970) * 12 + month - 1
    firsts = np.arange(months.min(), months.max() + 2).astype("M8[M]").astype("M8[D]")
    firsts = firsts.astype(np.int32)
    months -= months.min()
    exists = (month >= 1) & (month <= 12) & (day >= 1)
    exists &= day <= np.diff(firsts).astype(np.int8)[months]
    days = firsts[months]
    days += day - 1
    return days, exists


def _date_order(fields: dict[str, Wholes], timed: bool, text: str, line: int, notes: Notes) -> str:
    first, second = fields["first"], fields["second"]
    if re.match(r"\d\d-\d\d-\d\d\b", text) and fields["year"].max() <= 31:
        message = "may begin or end with its year. Set `date_order` to dmy, mdy or ymd."
        raise notes.error(f"{brief(text)} {message}", line)
    if first.max() > 12 or second.max() > 12 or (first == second).all():
        return "mdy" if (second > 12).sum() > (first > 12).sum() else "dmy"
    unbroken = []
    for order in ("dmy", "mdy"):
        days, _ = _days(*_dates(fields, order))
        if np.diff(np.unique(days)).max(initial=1) == 1 and timed:
            unbroken.append(order)
    if len(unbroken) == 1:
        order, why = unbroken[0], "only then do the days follow each other"
    elif re.search(r"\d\. ?\d\d?\.", text):
        order, why = "dmy", "dates with dots usually are"
    else:
        message = "may be day first or month first. Set `date_order` to dmy or mdy."
        raise notes.error(f"{brief(text)} {message}", line)
    notes.warn(
        f"{brief(text)} was read {_ORDERS[order]}, as {why}. If wrong, set `date_order`.", line
    )
    return order


def _months_of_many_years(year: Ints, month: Ints) -> bool:
    months = np.unique(year * 12 + np.clip(month, 1, 12) - 1)
    once_each = len(months) == 12 == len(set(months % 12))
    return once_each and int((np.diff(months) > 1).sum()) > 1
