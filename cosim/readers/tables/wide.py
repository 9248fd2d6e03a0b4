"""Rewrites a table with a row for each day, and a column for each time of day, as a long one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cosim.errors import brief, suggest
from cosim.readers.tables.headings import folded
from cosim.readers.tables.layouts import Layout, Row, records
from cosim.readers.tables.model import DAY_MINUTES, Notes
from cosim.readers.tables.periods import minutes_of_count
from cosim.readers.tables.shapes import match_stamp
from cosim.readers.tables.time_columns import time_columns

FEWEST_SLOTS = 23
_WORD = (
    r"(?:(?:h[ebhr]?|hours?|hora|heure|stunde|uur|ora|ending|end|p|sp|tp|period[eo]?|interval|int"
    r"|q|qh|t|v|value|[kmg]?wh?)[ _.]*){0,3}"
)
_AFTER = r"[ _]*(?:[ab*x]|h|uhr|dst|[(\[]?[kmg]?wh?[)\]]?)?"
_NUMBERED = re.compile(rf"{_WORD}([0-9]{{1,3}})(?:q([1-4]))?{_AFTER}")
_CLOCK = r"([0-9]{1,2})(?:[:.h]?([0-5][0-9])(?::00)?)? ?(?:([ap])\.?m\.?)?"
_TIMED = re.compile(rf"{_WORD}{_CLOCK}( ?(?:[-\u2013]|to) ?{_CLOCK})?{_AFTER}")


@dataclass(frozen=True)
class Slots:
    """The columns that are times of day, and how a long table tells each time."""

    heading: str
    labels: dict[int, str]
    minutes: int | None = None  # of each, where they are numbered


def slots_in(headings: Sequence[str], column: str) -> Slots | None:
    """The headings may begin with the name that is asked for: `Load_1` for `Load`."""
    names = [folded(heading[:60]) for heading in headings[:3000]]
    own = re.compile(rf"^{re.escape(folded(column))}(?<![0-9:])[ _]*(?=.)")
    names = [own.sub("", name) if column[:1].isalpha() else name for name in names]
    if any(map(match_stamp, names)):
        return None
    return _numbered(names) or _timed(names)


def _numbered(names: list[str]) -> Slots | None:
    numbers = {
        index: (int(match[1]) - 1) * 4 + int(match[2]) if match[2] else int(match[1])
        for index, match in enumerate(map(_NUMBERED.fullmatch, names))
        if match
    }
    distinct = list(dict.fromkeys(numbers.values()))
    first, minutes = min(distinct, default=0), minutes_of_count(len(distinct))
    if not minutes or first > 1 or distinct != list(range(first, first + len(distinct))):
        return None
    if len(numbers) > len(distinct) + 60 // minutes:
        return None
    labels = {index: str(number + 1 - first) for index, number in numbers.items()}
    return Slots(f"Period ({minutes} min)", labels, minutes)


def _timed(names: list[str]) -> Slots | None:
    clocks, ranges = dict[int, int](), False
    for index, match in enumerate(map(_TIMED.fullmatch, names)):
        if match:
            hour = int(match[1]) % 12 + 12 * (match[3] == "p") if match[3] else int(match[1])
            clocks[index], ranges = hour * 60 + int(match[2] or 0), bool(match[4])
    times = list(clocks.values())
    if len(times) < FEWEST_SLOTS or not minutes_of_count(len(set(times))):
        return None
    if times[0] and times[-1] in (0, DAY_MINUTES - 1):
        clocks[max(clocks)] = times[-1] = DAY_MINUTES
    if (times[0], times[-1]) != (min(times), max(times)) or not 1380 <= times[-1] <= DAY_MINUTES:
        return None
    ends = any("end" in names[index] or names[index][:3] == "he " for index in clocks)
    labels = {index: f"{time // 60:02}:{time % 60:02}" for index, time in clocks.items()}
    return Slots("Time start" if ranges else "Time end" if ends else "Time", labels)


def long_table(text: str, top: Layout, slots: Slots, column: str, notes: Notes) -> Layout:
    """`top` is the wide table's header. `column` picks the rows with that label, if any has it."""
    width = len(top.headings)
    days = [
        (line, row + [""] * (width - len(row)))
        for line, row in records(text, top.separator, notes, top.line)
        if row[0][:1] != "#" and re.search(r"\d", "".join(row[min(slots.labels) :]))
    ]
    for line, row in days:
        if any(row[width:]):
            message = "has more cells than the header. Quote any cell that holds the separator."
            raise notes.error(message, line)
    others = [index for index in range(width) if index not in slots.labels][:50]
    headings = [top.headings[index] for index in others]
    sample = tuple(tuple(row[index] for index in others) for _, row in days[:12])
    title = []
    named = [day for day in days if folded(column) in (folded(day[1][index]) for index in others)]
    if not time_columns((*headings,), sample):
        headings, title = ["Date", *headings], [_date_above(top, notes)]
        if not named and len(days) > 1:
            hint = suggest(column, [row[0][:100] for _, row in days[:500]], "The rows are")
            raise notes.error(f"no row {brief(column)}. {hint}", top.line)

    def rows() -> Iterator[Row]:
        for line, row in named or days:
            labels = title + [row[index] for index in others]
            for index, label in _used(slots, row):
                yield line, [label, *labels, row[index]]

    name = "a row for each day"
    headings = [slots.heading, *headings, column]
    return Layout(name, headings, rows(), top.line, top.separator, top.preamble)


def _used(slots: Slots, row: list[str]) -> list[tuple[int, str]]:
    """A short day leaves its last numbered columns empty, and most days a 25th hour."""
    used = list(slots.labels.items())
    if slots.minutes:
        for hours in (24, 23):
            kept = hours * 60 // slots.minutes
            filled = [bool(re.search(r"\d", row[index])) for index, _ in used[kept - 1 :]]
            if not any(filled[1:]) and (hours == 24 or any(filled)):
                del used[kept:]
    return used


def _date_above(top: Layout, notes: Notes) -> str:
    cells = [cell.strip() for cell in re.split(r"[;,\t|\n]", top.preamble)]
    dates = {cell for cell in cells if (match := match_stamp(cell)) and not match["hour"]}
    if len(dates) != 1:
        raise notes.error(
            "has a column for each time of day, but no dates. Add a column of dates. "
            "For one day that repeats, use a scenario's values.",
            top.line,
        )
    date = dates.pop()
    return "-".join(date.split("/")[::-1]) if top.preamble.startswith("OMIE") else date
