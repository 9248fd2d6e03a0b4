"""Finds the columns that tell the time, and joins them into one stamp a row."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

from cosim.scenario.tables.headings import folded
from cosim.scenario.tables.shapes import match_stamp

_PARTS = {
    "year": r"year|yr|yyyy|jahr",
    "month": r"month|mo|monat",
    "day": r"day|dy|tag",
    "hour": r"(?:\w+[ _])?(?:hour|hr|he|stunde|heure|hora|uur)(?:[ _]?(?:end|begin|start|of)\w*)?"
    r"(?: day)?",
    "minute": r"minute|min",
    "zone": r"time[ _]?zone|tz|zeitzone",
}
_CLOCK = re.compile(r"\d\d?(?::\d\d|\s*[ap]\.?m\b).{0,30}", re.IGNORECASE)
_DOTTED_CLOCK = re.compile(r"\d\d?\.\d\d(?:\.\d\d)?")
_UNIX = re.compile(r"(?!19)1[0-9]{9}(?:000)?")
_ABOUT_TIME = re.compile(r"time|date|epoch|unix|zeit|datum|^ts?$", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumns:
    indices: tuple[int, ...]
    template: str = "{}"
    unix: bool = False
    dates_only: bool = False

    def texts(self, column: Callable[[int], list[str]]) -> list[str]:
        if self.unix:
            return list(map(_from_unix, column(self.indices[0])))
        if self.template == "{}":
            return column(self.indices[0])
        return list(map(self.template.format, *map(column, self.indices)))


def _from_unix(text: str) -> str:
    return (
        datetime.fromtimestamp(int(text[:10]), UTC).isoformat() if _UNIX.fullmatch(text) else text
    )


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
    clocks = [index for index, kind in enumerate(kinds) if kind == "clock"]

    def with_time(date: tuple[int, ...], template: str) -> TimeColumns:
        if clocks:
            after = [index for index in clocks if index > date[0]]
            return TimeColumns((*date, (after or clocks)[0]), template + " {}")
        if "hour" in parts and "minute" in parts:
            return TimeColumns((*date, parts["hour"], parts["minute"]), template + " {}:{:0>2}")
        if "hour" in parts:
            return TimeColumns((*date, parts["hour"]), template + " {}")
        return TimeColumns(date, template, dates_only=True)

    found = []
    for index, kind in enumerate(kinds):
        if kind in ("stamp", "unix"):
            found.append(TimeColumns((index,), unix=kind == "unix"))
        elif kind == "date":
            found.append(with_time((index,), "{}"))
        elif kind == "midnight":  # a date as a database writes it, if there is an hour beside it
            hourly = with_time((index,), "{:.10}")
            found.append(TimeColumns((index,)) if hourly.dates_only else hourly)
    if not found and {"month", "day"} <= parts.keys():
        date = tuple(parts[part] for part in ("year", "month", "day") if part in parts)
        found.append(with_time(date, "{}-{}-{}" if "year" in parts else "--{}-{}"))
    if "zone" in parts and all(map(_is_zone, cells[parts["zone"]])):
        found = [
            one
            if one.unix or one.dates_only or "utc" in headings[one.indices[0]].casefold()
            else TimeColumns((*one.indices, parts["zone"]), one.template + " {}")
            for one in found
        ]
    return tuple(found)


def _is_zone(text: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{3,4}|\w+/[\w/]+|(?:UTC)?[-+]\d\d:\d\d", text))


def _kind(heading: str, cells: Sequence[str]) -> str | None:
    cells = [cell for cell in cells if re.search("[0-9]", cell)]  # not a row of units

    def most(test: Callable[[str], object]) -> bool:
        first = cells[:4]  # in a short file, the rest may be its footer
        return 2 * sum(bool(test(cell)) for cell in first) >= max(len(first), 1)

    about_time = _ABOUT_TIME.search(heading)
    if about_time and most(_UNIX.fullmatch):
        return "unix"
    if most(_CLOCK.fullmatch):
        return "clock"
    if most(lambda cell: cell.isdigit() and not re.match("(19|20)..[01].[0-3]", cell)):
        return None
    if not most(match_stamp):
        return "clock" if about_time and most(_DOTTED_CLOCK.fullmatch) else None
    if all(re.fullmatch(r".{10}[ T]00:00(:00)?", cell) for cell in cells):
        return "midnight"
    return "stamp" if any(match["hour"] for match in map(match_stamp, cells) if match) else "date"
