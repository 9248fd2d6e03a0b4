"""Time zones, dates and times of day, as people write them in scenarios and on command lines."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from zoneinfo import ZoneInfo, available_timezones

from cosim.errors import InputError, brief, suggest
from plant.interface import Clock


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        zones = sorted(available_timezones())
        city = name.rpartition("/")[2].replace(" ", "_").casefold()
        same_city = [zone for zone in zones if zone.rpartition("/")[2].casefold() == city]
        hint = f"Did you mean {same_city[0]!r}?" if same_city else suggest(name, zones)
        if not hint.startswith("Did"):
            hint = "Use a name such as 'Europe/Berlin' or 'UTC'."
        raise InputError(f"{brief(name)} is not a time zone. {hint}") from error


def clock_from(start: datetime, zone: str) -> Clock:
    return Clock(int(start.timestamp()), zone_named(zone))


def minute_of_day(value: object) -> int:
    """`"06:30"` as 390. Hours from 24 to 47 fall on the next day."""
    text = value.isoformat() if isinstance(value, time) else str(value).strip()
    if (match := re.fullmatch(r"([0-9]{1,2}):([0-5][0-9])(:00)?", text)) and int(match[1]) < 48:
        return int(match[1]) * 60 + int(match[2])
    raise InputError(f'{brief(text)} is not a time of day. Write it like "06:30".')


def date_and_time(value: object) -> datetime:
    """A TOML date or date-time, or the same in quotes."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = datetime.fromisoformat(value.strip())
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime.combine(value, time())
    if not isinstance(value, datetime):
        raise InputError(f"{brief(value)} is not a date and time. Write 2015-01-09T08:00:00.")
    if value.second or value.microsecond:
        raise InputError(f"{value.isoformat()} is not a whole minute. Make the seconds 00.")
    if not 1900 <= value.year <= 2200:
        raise InputError(f"the year {value.year} is outside 1900 to 2200, the limit.")
    return value


def minute_at(clock: Clock, moment: datetime) -> int:
    """The minute of the run for a local time, or for a time with an offset."""
    if moment.tzinfo:
        return clock.minute(moment)
    minutes = clock.minutes_showing(moment)
    if not minutes:
        raise InputError(
            f"{moment.isoformat()} does not exist in {clock.zone.key}: the clocks skip it. "
            "Choose a time before or after the change."
        )
    if len(minutes) > 1:
        both = " or ".join(clock.time(minute).isoformat() for minute in minutes)
        raise InputError(f"{moment.isoformat()} occurs twice in {clock.zone.key}. Write {both}.")
    return minutes[0]


def minute_of_run(clock: Clock, value: object) -> int:
    """A local time on the run's first day, or a full date and time, as a minute of the run."""
    if isinstance(value, time) or re.fullmatch(r"\s*\d{1,2}:\d\d(:\d\d)?\s*", str(value)):
        days, minutes = divmod(minute_of_day(value), 1440)
        day = date.fromordinal(clock.time(0).toordinal() + days)
        return minute_at(clock, datetime.combine(day, time(*divmod(minutes, 60))))
    try:
        return minute_at(clock, date_and_time(value))
    except InputError as error:
        raise InputError(str(error).replace("Write 2015", 'Write "08:00" or 2015')) from error
