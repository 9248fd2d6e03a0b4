"""The values in a GTFS table. Each function raises a `ValueError` that says what to write."""

import math
import re
from contextlib import suppress
from datetime import date

from cosim import limits
from cosim.errors import brief
from cosim.readers.timetables.feed import Point


def whole(text: str, column: str, least: int = 0) -> int:
    try:
        value = int(text.removesuffix(".0"))
    except ValueError:
        value = -1
    if not least <= value < 2**63:
        raise ValueError(f"{column} is {brief(text)}. Write a whole number, at least {least}.")
    return value


def distance(text: str) -> float:
    """NaN for anything but a distance, since there are other ways to a trip's length."""
    with suppress(ValueError):
        if 0 <= float(text) < 1e15:
            return float(text)
    return math.nan


def point(latitude: str, longitude: str) -> Point:
    try:
        north, east = float(latitude), float(longitude)
    except ValueError:
        north = east = math.nan
    if not (abs(north) <= 90 and abs(east) <= 180):
        raise ValueError(
            f"{brief(latitude)}, {brief(longitude)} is not a latitude and a longitude. "
            "Write degrees, such as 52.52 and 13.41."
        )
    return north, east


def seconds(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,3}):([0-5]?[0-9])(?::([0-5]?[0-9]))?", text)
    if not match or int(match[1]) >= limits.SERVICE_DAY_HOURS:
        raise ValueError(
            f"{brief(text)} is not a time. Write it like 06:30:00 or 25:10:00, "
            f"with hours below {limits.SERVICE_DAY_HOURS}."
        )
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{brief(text)} is not a date. Write it like 20250131.") from None
