"""The dates and times in a table of records, which unlike a series' keep no step."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from cosim.errors import brief
from cosim.readers.tables.model import Notes
from cosim.readers.tables.shapes import Group, stamp_groups
from cosim.readers.timetables import typed
from cosim.readers.timetables.feed import DAY_S

Moment = datetime | int  # a date and time, or the seconds of a time of day
_UTC_NAMES = ("z", "utc", "gmt")
_EXCEL_DATE = re.compile(r"[3-6][0-9]{4}(?:[.,][0-9]+)?")  # days, from 1982 to 2091


def day_start_s(day: date, zone: tzinfo) -> int:
    """Noon less 12 hours, from which a timetable counts: not midnight when the clocks change."""
    return int(datetime.combine(day, time(12), zone).timestamp()) - 12 * 3600


def read_moments(
    times: set[str], dates: set[str], zone: tzinfo, order: str | None, notes: Notes
) -> dict[str, Moment]:
    """By text. What cannot be read is absent, and so is a bare date that is not among `dates`."""
    moments: dict[str, Moment] = {}
    for text in times:
        with suppress(ValueError):
            moments[text] = typed.time_s(text, "")
    texts = sorted((times - moments.keys()) | dates)
    for text in filter(_EXCEL_DATE.fullmatch, texts):
        seconds = round(float(text.replace(",", ".")) * DAY_S)
        moments[text] = datetime(1899, 12, 30, tzinfo=zone) + timedelta(seconds=seconds)
        notes.warn("numbers like 45720.25 were read as Excel's dates.")
    texts = [text for text in texts if text not in moments]
    groups = [group for group in stamp_groups(texts) if "year" in group.numbers] if texts else []
    order = order or _date_order(groups, texts, notes)
    for group in groups:
        named = group.words.get("zone", "")
        if named and named.lower() not in _UTC_NAMES and "sign" not in group.words:
            notes.warn(f"times marked {brief(named)} were read as those of {zone}.")
        columns = (column.tolist() for column in group.numbers.values())
        for row, *values in zip(group.rows.tolist(), *columns, strict=True):
            if "hour" in group.numbers or texts[row] in dates:
                numbers = dict(zip(group.numbers, values, strict=True))
                with suppress(ValueError, KeyError):
                    moments[texts[row]] = _moment(numbers, group.words, zone, order)
    return moments


def _moment(numbers: dict[str, int], words: dict[str, str], zone: tzinfo, order: str) -> datetime:
    if "first" in numbers:
        names = ("month", "day") if order == "mdy" else ("day", "month")
        numbers |= zip(names, (numbers["first"], numbers["second"]), strict=True)
    year = numbers["year"] + 2000 * (numbers["year"] < 100)
    hour, minute, second = (numbers.get(name, 0) for name in ("hour", "minute", "seconds"))
    if not 1900 <= year <= 2200 or hour > (12 if "half" in words else 47):
        raise ValueError
    if "half" in words:
        hour = hour % 12 + 12 * (words["half"] in "pP")
    if "sign" in words:
        offset = timedelta(hours=numbers["offset_hours"], minutes=numbers.get("offset_minutes", 0))
        zone = timezone(-offset if words["sign"] == "-" else offset)
    elif words.get("zone", "").lower() in _UTC_NAMES:
        zone = UTC
    first_hour = datetime(year, numbers["month"], numbers["day"], 0, minute, second, tzinfo=zone)
    return first_hour + timedelta(hours=hour)


def _date_order(groups: list[Group], texts: list[str], notes: Notes) -> str:
    unordered = [group for group in groups if "first" in group.numbers]
    if all((group.numbers["first"] == group.numbers["second"]).all() for group in unordered):
        return "dmy"
    day_first, month_first = (
        sum(int((group.numbers[place] > 12).sum()) for group in unordered)
        for place in ("first", "second")
    )
    if day_first or month_first:
        return "mdy" if month_first > day_first else "dmy"
    example = brief(texts[unordered[0].rows[0]])
    if unordered[0].words["mark"] != ".":
        raise notes.error(
            f"{example} may be day first or month first. Set `date_order` to dmy or mdy."
        )
    notes.warn(f"{example} was read day first. If wrong, set `date_order`.")
    return "dmy"
