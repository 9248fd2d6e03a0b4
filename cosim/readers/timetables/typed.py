"""Times, km and days of the week as people type them. A `ValueError` says what to write."""

import re

from cosim.errors import brief
from cosim.readers.timetables.feed import WEEKDAYS

_LONGEST_KM = 3000
_TIME = re.compile(r"(\d{1,2})[:.h]?([0-5]\d)(?:[:.]([0-5]\d)(?:\.0+)?)?\s*(?:([ap])\.?m\.?)?")
_DAY_GROUPS = {
    "daily": range(7),
    "all": range(7),
    "weekday": range(5),
    "weekend": range(5, 7),
}


def time_s(text: str, column: str) -> int:
    match = _TIME.fullmatch(text.lower())
    # 0.25 may be a spreadsheet's way to store 06:00.
    if not match or text.startswith("0.") or int(match[1]) > (12 if match[4] else 47):
        raise ValueError(f"{column} is {brief(text)}. Write a time like 06:30, or 25:10 at night.")
    hours = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    return hours * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def km(text: str) -> float:
    """A comma is a decimal mark, since no trip is long enough for a thousands mark."""
    try:
        value = float(text.lower().removesuffix("km").replace(",", "."))
    except ValueError:
        value = -1
    if not 0 <= value <= _LONGEST_KM:
        raise ValueError(f"km is {brief(text)}. Write a number from 0 to {_LONGEST_KM}, like 12.5.")
    return value


def weekdays(text: str) -> frozenset[int]:
    """`Mon-Fri`, `Sa Su`, `weekdays` or `1111100`, with Monday as 0. Nothing means every day."""
    if re.fullmatch("[01]{7}", text):
        return frozenset(day for day, flag in enumerate(text) if flag == "1")
    joined = re.sub(r" ?[-\u2013\u2014] ?| to ", "-", text.lower().replace(".", ""))
    days: set[int] = set()
    for part in re.findall(r"[^ ,;/+&|]+", joined) or ["daily"]:
        if group := _DAY_GROUPS.get(part.removesuffix("s")):
            days.update(group)
        elif part != "and":
            start, dash, end = part.partition("-")
            first, last = _weekday(start, text), _weekday(end if dash else start, text)
            days.update((first + n) % 7 for n in range((last - first) % 7 + 1))
    return frozenset(days)


def _weekday(word: str, text: str) -> int:
    for day, name in enumerate(WEEKDAYS):
        if len(word) > 1 and f"{name}s".startswith(word):
            return day
    raise ValueError(f"days is {brief(text)}. Write days like Mon-Fri, Sat Sun or daily.")
