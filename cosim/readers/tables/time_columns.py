"""Finds the columns that tell the time, and joins them into one stamp a row."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import pairwise

from cosim.readers.tables.headings import folded
from cosim.readers.tables.shapes import match_stamp
from cosim.readers.tables.texts import Texts

_PARTS = {
    "year": r"year|yr|yyyy|jahr|año|ano|anno",
    "month": r"month|mo|monat|mes|mese",
    "day": r"day|dy|tag|d[ií]a|giorno",
    "hour": r"(?:\w+[ _]|delivery|oper|opr|trade|market)?(?:hour|hr|he|stunde|heure|hora|ora|uur)"
    r"(?:[ _]?(?:end|begin|start|of)\w*)?(?: day)?",
    "minute": r"minute|min",
    "interval": r"(?:\w+[ _]?)?(?:interval|quarter)(?:[ _]?(?:no|number|id|hour))?",
    "period": r"(?:\w+[ _]?)?(?:period[eo]?|período|half[- _]?hour)(?:[ _]?(?:no\.?|number|id))?"
    r"|sp|tp|hh|isp|ptu|mtu|slot",
    "count": r"hours|horas|stunden|time|zeit",
    "zone": r"time[ _]?zone|tz|zeitzone",
}
_CLOCK = re.compile(r"\d\d?(?::\d\d|\s*[ap]\.?m\b).{0,30}", re.IGNORECASE)
_DOTTED_CLOCK = re.compile(r"\d\d?\.\d\d(?:\.\d\d)?")
_UNIX = re.compile(r"(?!19)1[0-9]{9}(?:000)?")
ABOUT_TIME = re.compile(r"time|date|epoch|unix|zeit|datum|fecha|^ts?$", re.IGNORECASE)
SUMMARY = re.compile(r"total|\bsum|gesamt|average|\bmean|mittel|\bmin|\bmax", re.IGNORECASE)
# Such a time is a value of its row, and does not say which interval the row is about.
EVENT = re.compile(
    r"sun_?(?:rise|set)|moon|dawn|dusk|sonnen|(?:of|at)[ _](?:max|min|peak)"
    r"|(?:max|minimum|peak)[ _]?time",
    re.IGNORECASE,
)
_HOUR_RANGE = re.compile(r"([0-9]{1,2})h?\s*(?:[-\u2013]|to|bis)\s*([0-9]{1,2})\s*(?:h|uhr)?", re.I)
_SERIAL = re.compile(r"[2-7][0-9]{4}(?:[.,][0-9]+)?")
_FRACTION = re.compile(r"0(?:[.,][0-9]+)?|1")
_NUMBERED = re.compile(r"(?:(?:h[ehr]?|hour|s?p) ?)?([0-9]{1,3})(?:\.0+|q([1-4]))?", re.IGNORECASE)
_MIDNIGHT = re.compile(r".{8,10}[ T](?:0?0:00(:00(\.0+)?)?(Z|\+00(:00)?)?|12:00(:00)? ?AM)")


@dataclass(frozen=True)
class TimeColumns:
    indices: tuple[int, ...]
    template: str = "{}"
    kinds: tuple[str | None, ...] = ()  # of the first columns, where cells need rewriting
    dates_only: bool = False
    numbered: int = 0  # so many of the last columns count periods, and are not in the template
    by_hour: bool = False  # the time of day is a bare number of hours

    @property
    def unix(self) -> bool:
        return "unix" in self.kinds

    def texts(self, column: Callable[[int], Texts]) -> Texts:
        columns = list(map(column, self.indices[: len(self.indices) - self.numbered]))
        for place, kind in enumerate(self.kinds):
            if kind in _REWRITTEN:
                columns[place] = columns[place].map(_REWRITTEN[kind])
        first, *others = columns
        return first if self.template == "{}" else first.map(self.template.format, *others)


def _from_unix(text: str) -> str:
    return (
        datetime.fromtimestamp(int(text[:10]), UTC).isoformat() if _UNIX.fullmatch(text) else text
    )


def _minutes(days: str) -> int:
    return round(float(days.replace(",", ".")) * 1440)


def _from_serial(text: str) -> str:
    """Excel counts days from 30 December 1899."""
    if not _SERIAL.fullmatch(text):
        return text
    return (datetime(1899, 12, 30) + timedelta(minutes=_minutes(text))).isoformat(" ", "minutes")


def _from_fraction(text: str) -> str:
    return "{:02}:{:02}".format(*divmod(_minutes(text), 60)) if _FRACTION.fullmatch(text) else text


def _from_hour_range(text: str) -> str:
    match = _HOUR_RANGE.fullmatch(text)
    return f"{match[1]}:00 - {match[2]}:00" if match else text


def _date_of(text: str) -> str:
    return re.sub(r"[ T][0-9]{1,2}:.*", "", text)


def period_number(text: str) -> int | None:
    """As in `7`, `H07`, or `H2Q3` for the seventh quarter-hour."""
    if not (match := _NUMBERED.fullmatch(text)):
        return None
    return (int(match[1]) - 1) * 4 + int(match[2]) if match[2] else int(match[1])


_REWRITTEN: dict[str | None, Callable[[str], str]] = {
    "unix": _from_unix,
    "serial": _from_serial,
    "fraction": _from_fraction,
    "hours": _from_hour_range,
    "midnight": _date_of,
    "serial day": lambda text: _date_of(_from_serial(text)),
}


@lru_cache(maxsize=32)
def time_columns(
    headings: tuple[str, ...], sample: tuple[tuple[str, ...], ...]
) -> tuple[TimeColumns, ...]:
    """Each way in which the table tells the time, from left to right."""
    cells = [[row[i] for row in sample if row[i:] and row[i]] for i in range(len(headings[:500]))]
    kinds = [_kind(heading, column) for heading, column in zip(headings, cells, strict=False)]
    parts: dict[str, int] = {}
    for index, heading in enumerate(headings[:500]):
        bare = folded(re.sub(r"[(\[].*", "", heading[:100]))
        for part, pattern in _PARTS.items():
            if re.fullmatch(pattern, bare) and cells[index]:
                parts.setdefault(part, index)
    for part in ("interval", "period"):
        if part in parts and not _counts(headings[parts[part]], cells[parts[part]]):
            index = parts.pop(part)
            if part == "interval" and {"0", "30"} <= {*cells[index]}:
                parts.setdefault("minute", index)
    if "count" in parts and _are_consecutive(cells[parts["count"]]):
        parts.setdefault("period", parts["count"])
    if "hour" in parts and all(c[0].isalpha() and period_number(c) for c in cells[parts["hour"]]):
        parts["period"] = parts["hour"]
    clocks = [
        index
        for index, kind in enumerate(kinds)
        if kind in ("clock", "hours", "fraction") and not EVENT.search(headings[index])
    ]

    def with_time(date: tuple[int, ...], template: str) -> TimeColumns:
        own = tuple("serial day" if kinds[index] == "serial" else kinds[index] for index in date)
        usable = [index for index in clocks if kinds[index] != "fraction" or "serial day" in own]
        if usable:
            clock = next((index for index in usable if index > date[0]), usable[0])
            return TimeColumns((*date, clock), template + " {}", (*own, kinds[clock]))
        if "hour" in parts and "minute" in parts:
            indices = (*date, parts["hour"], parts["minute"])
            return TimeColumns(indices, template + " {}:{:0>2}", own)
        if "hour" in parts and "interval" in parts and parts["hour"] != parts["interval"]:
            return TimeColumns((*date, parts["hour"], parts["interval"]), template, own, numbered=2)
        period = parts.get("period", parts.get("interval"))
        if "hour" in parts and parts["hour"] != period:
            return TimeColumns((*date, parts["hour"]), template + " {}", own, by_hour=True)
        if period is not None and (len(sample) < 2 or len({*cells[date[-1]]}) < len(sample)):
            return TimeColumns((*date, period), template, own, numbered=1)
        return TimeColumns(date, template, own, dates_only=True)

    found = []
    has_dates = bool({"stamp", "unix", "date", "midnight"} & {*kinds})
    for index, kind in enumerate(kinds):
        if kind in ("stamp", "unix"):
            found.append(TimeColumns((index,), kinds=(kind,)))
        elif kind == "date":
            found.append(with_time((index,), "{}"))
        elif kind == "midnight" or (kind == "serial" and not has_dates):
            # A date as a database or Excel writes it, if there is an hour beside it.
            hourly = with_time((index,), "{}")
            timed = kind == "serial" and any(re.search("[.,]0*[1-9]", c) for c in cells[index])
            # In a long table, the first rows may all be of a true stamp's first instant.
            is_date = re.search("dat(?!e.?time)", headings[index], re.IGNORECASE)
            timed |= not is_date and len({*cells[hourly.indices[-1]]}) < 2
            alone = TimeColumns((index,), kinds=(kind,) if kind == "serial" else ())
            found.append(alone if hourly.dates_only or timed else hourly)
    if not found and {"month", "day"} <= parts.keys():
        date = tuple(parts[part] for part in ("year", "month", "day") if part in parts)
        found.append(with_time(date, "{}-{}-{}" if "year" in parts else "--{}-{}"))
    if "zone" in parts and all(map(_is_zone, cells[parts["zone"]])):
        found = [
            one
            if one.unix
            or one.dates_only
            or one.numbered
            or "utc" in headings[one.indices[0]].casefold()
            else TimeColumns((*one.indices, parts["zone"]), one.template + " {}", one.kinds)
            for one in found
        ]
    return tuple(found)


def _is_zone(text: str) -> bool:
    return bool(
        re.fullmatch(r"[A-Z]{3,4}|\w+/[\w/]+|(?:UTC)?[-+]\d\d:\d\d|(?:UTC|GMT)[-+]\d\d?", text)
    )


def _counts(heading: str, cells: Sequence[str]) -> bool:
    """A column that says 15 in each row is a length, and one of 0, 15, 30 holds minutes."""
    numbers = {number for number in map(period_number, cells) if number is not None}
    lengths = all(number % 5 == 0 for number in numbers)
    return bool(numbers) and (not lengths or bool(re.search(r"settlement|min\)", heading, re.I)))


def _are_consecutive(cells: Sequence[str]) -> bool:
    numbers = [number for number in map(period_number, cells) if number is not None]
    return len(numbers) > 5 and {b - a for a, b in pairwise(numbers[:6])} in ({1}, {-1})


def _are_serials(heading: str, cells: Sequence[str]) -> bool:
    """Seconds since a start may be as large, but rise faster."""
    days = [_minutes(cell) / 1440 for cell in cells if _SERIAL.fullmatch(cell)]
    most = 31 if re.search("dat|fecha", heading, re.IGNORECASE) else 1
    return 2 * len(days) > len(cells) and max(days) - min(days) <= most * len(days)


def _is_hour_range(text: str) -> bool:
    match = _HOUR_RANGE.fullmatch(text)
    return bool(match and int(match[1]) < 24 and (int(match[2]) - int(match[1])) % 24 == 1)


def _kind(heading: str, cells: Sequence[str]) -> str | None:
    cells = [cell for cell in cells if re.search("[0-9]", cell)]  # not a row of units

    def most(test: Callable[[str], object]) -> bool:
        first = cells[:4]  # in a short file, the rest may be its footer
        return 2 * sum(bool(test(cell)) for cell in first) >= max(len(first), 1)

    about_time = ABOUT_TIME.search(heading)
    if about_time and most(_UNIX.fullmatch):
        return "unix"
    if about_time and _are_serials(heading, cells):
        return "serial"
    if about_time and cells and all(map(_FRACTION.fullmatch, cells)):
        return "fraction"
    if most(_is_hour_range):
        return "hours"
    if most(_CLOCK.fullmatch):
        return "clock"
    if most(lambda cell: cell.isdigit() and not re.match("(19|20)..[01].[0-3]", cell)):
        return None
    if not most(match_stamp):
        return "clock" if about_time and most(_DOTTED_CLOCK.fullmatch) else None
    if all(map(_MIDNIGHT.fullmatch, cells)):
        return "midnight"
    return "stamp" if any(match["hour"] for match in map(match_stamp, cells) if match) else "date"
