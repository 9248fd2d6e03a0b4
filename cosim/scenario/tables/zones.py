"""Finds the zone that a file names, and places wall-clock times in a zone."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from cosim.scenario.tables.model import DAY_MINUTES
from plant.inputs import Ints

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
    offset = r"(?: ?([-+]) ?(1[0-4]|0?[0-9])(?::?([0-5][0-9]))?(?![0-9]))?"
    if match := re.search(rf"(?<![A-Z])(?:UTC|GMT)(?![A-Z]){offset}", upper):
        size = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
        return timezone(-size if match[1] == "-" else size) if size else UTC
    return None


def zone_in_preamble(preamble: str, heading: str) -> tzinfo | None:
    """As in `time in UTC`, `All times are UTC` or `Time zone: Europe/Berlin`."""
    subjects = (
        rf"(?<!\w){re.escape(heading or 'time')} (?:is )?in ",
        r"\b(?:time ?zone|zeitzone|times(?:tamps)? (?:are in|are|in))\b[\s:=,;\"]{1,9}",
    )
    for subject in subjects:
        for match in re.finditer(rf"{subject}([^,;\n]{{1,40}})", preamble, re.IGNORECASE):
            if zone := stated_zone(match[1]):
                return zone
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
    days, day = np.unique(wall_minutes // DAY_MINUTES, return_inverse=True)
    before = _offsets(days * DAY_MINUTES, zone, 0)[day]
    after = _offsets((days + 1) * DAY_MINUTES, zone, 1)[day]
    changing = before != after
    minutes, minute = np.unique(wall_minutes[changing], return_inverse=True)
    before[changing], after[changing] = (_offsets(minutes, zone, fold)[minute] for fold in (0, 1))
    return before, after
