"""Finds the zone that a file names, and places wall-clock times in a zone."""

import csv
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from cosim.readers.tables.model import DAY_MINUTES
from cosim.times import zone_named
from plant.series import Ints

# A region's zone, its names for standard and for summer time, and the standard offset in hours.
_REGIONS = (
    ("Europe/Lisbon", "WET", "WEST", 0),
    ("Europe/London", "GMT", "BST", 0),
    ("Europe/Berlin", "CET", "CEST", 1),
    ("Europe/Berlin", "MEZ", "MESZ", 1),
    ("Europe/Helsinki", "EET", "EEST", 2),
    ("Australia/Sydney", "AEST", "AEDT", 10),
    ("Pacific/Auckland", "NZST", "NZDT", 12),
    ("America/New_York", "EST", "EDT", -5),
    ("America/Chicago", "CST", "CDT", -6),
    ("America/Denver", "MST", "MDT", -7),
    ("America/Los_Angeles", "PST", "PDT", -8),
    ("America/Anchorage", "AKST", "AKDT", -9),
)
OFFSET_MINUTES = {"Z": 0, "UTC": 0, "JST": 540, "HST": -600, "AWST": 480} | {
    name: (hours + summer) * 60
    for _, *names, hours in _REGIONS
    for summer, name in enumerate(names)
}
REGION = {name: zone for zone, *names, _ in _REGIONS for name in names}
_PREVAILING = {f"{winter}/{summer}": zone for zone, winter, summer, _ in _REGIONS} | {
    f"{letter}PT": REGION[f"{letter}ST"] for letter in "ECMP"
}
_EPOCH = datetime(1970, 1, 1)
_OFFSET = r" ?([-+]) ?(1[0-4]|0?[0-9])(?::?([0-5][0-9])|(\.(?:0|5|75)0?))?(?![0-9])"


def zone_given(name: str | None) -> tzinfo | None:
    """The option `timezone`. `UTC-7` is seven hours behind UTC, all year."""
    if name is None:
        return None
    match = re.fullmatch(f"(?:UTC|GMT)?{_OFFSET}", name.upper().replace("\u2212", "-"))
    return _fixed(match) if match else zone_named(name)


def _fixed(match: re.Match[str]) -> tzinfo:
    size = timedelta(hours=int(match[2] or 0) + float(match[4] or 0), minutes=int(match[3] or 0))
    return timezone(-size if match[1] == "-" else size) if size else UTC


def stated_zone(text: str) -> tzinfo | None:
    """The zone that a heading states beyond doubt."""
    text = text[:200].replace("\u2212", "-")
    for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+)+", text):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name)
    upper = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).upper()
    for word in re.findall(r"[A-Z]+/[A-Z]+", upper) + re.findall("[A-Z]+", upper):
        if word in _PREVAILING:
            return ZoneInfo(_PREVAILING[word])
    if match := re.search(rf"(?<![A-Z])(?:UTC|GMT)(?![A-Z])(?:{_OFFSET})?", upper):
        return _fixed(match)
    return None


def zone_in_preamble(preamble: str, heading: str) -> tzinfo | None:
    """As in `time in UTC`, `All times are UTC` or `Time zone: Europe/Berlin`."""
    if zone := _zone_of_site(preamble):
        return zone
    subjects = (
        r"\bthrough [\d/]+ in ",
        rf"(?<!\w){re.escape(heading or 'time')} (?:is )?in ",
        r"\b(?:time ?zone|zeitzone|times(?:tamps)? (?:are in|are|in))\b[\s:=,;\"]{1,9}",
    )
    for subject in subjects:
        for match in re.finditer(rf"{subject}([^,;\n]{{1,40}})", preamble, re.IGNORECASE):
            if zone := stated_zone(match[1]):
                return zone
    return None


def _zone_of_site(preamble: str) -> tzinfo | None:
    """Weather files give hours from UTC with the site: below a name, beside it, or by place."""
    lines = [line[:5000] for line in preamble.split("\n")[:50]]
    rows = [next(csv.reader([re.sub("[;\t]", ",", line)]), []) for line in lines]
    rows = [[cell.strip("# ").casefold() for cell in row] for row in rows]
    found = []
    first = [cell for cell in rows[0] if cell]
    if len(first) == 7 and re.fullmatch(r"\d{6}", first[0]) and first[2].isalpha():  # TMY3
        found.append(("tz", first[3]))
    if re.search(r"\blat(?:itude)?\b", preamble, re.IGNORECASE):
        for row, below in zip(rows, [*rows[1:], []], strict=True):
            if len(row) > 3:
                found += zip(row, below, strict=False)
            found += re.findall(
                r"^([a-z_ ]+?)(?: ?\(.*\))? *[:=,][ ,]*([-+.\d]+),*$", ",".join(row)
            )
    for name, value in found:
        if re.fullmatch(r"[-+]?[0-9]{1,5}(\.[0-9]+)?", value):
            hours = float(value) / (3600 if name == "utc_offset_seconds" else 1)
            if (
                re.fullmatch(r"time[ _]?zone|tz|utc[ _]offset(_seconds)?", name)
                and abs(hours) <= 14
            ):
                return timezone(timedelta(minutes=round(hours * 60))) if hours else UTC
    return None


def abbreviation_in(heading: str) -> str | None:
    return next((word for word in re.findall("[A-Z]+", heading.upper()) if word in REGION), None)


def wall_time(minute: int) -> datetime:
    return _EPOCH + timedelta(minutes=int(minute))


def _offsets(minutes: Ints, zone: tzinfo, fold: int) -> Ints:
    offsets = (zone.utcoffset(wall_time(minute).replace(fold=fold)) for minute in minutes.tolist())
    return np.array([(one or timedelta()) // timedelta(minutes=1) for one in offsets], np.int64)


def utc_offsets(wall_minutes: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """The offsets before and after a clock change. They differ in a doubled or a skipped hour."""
    day = wall_minutes // DAY_MINUTES
    day -= (first := day.min())
    held = np.zeros(day.max() + 1, bool)
    held[day] = True
    days, by_day = np.flatnonzero(held) + first, np.zeros((2, len(held)), np.int16)
    by_day[:, held] = [_offsets((days + fold) * DAY_MINUTES, zone, fold) for fold in (0, 1)]
    before, after = by_day[0][day], by_day[1][day]
    changing = before != after
    minutes, minute = np.unique(wall_minutes[changing], return_inverse=True)
    before[changing], after[changing] = (_offsets(minutes, zone, fold)[minute] for fold in (0, 1))
    return before, after
