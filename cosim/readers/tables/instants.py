"""Turns wall-clock stamps into the instants at which the intervals start."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from cosim.errors import brief
from cosim.readers.tables import zones
from cosim.readers.tables.model import DAY_MINUTES, Notes, Options
from cosim.readers.tables.periods import Periods, counts_elapsed_time, day_lengths
from cosim.readers.tables.stamps import Stamps
from cosim.readers.tables.steps import usual_step
from cosim.times import zone_named
from plant.series import Ints

_ENDING = re.compile(r"(?<![a-z])(?:end|ending|ende|he|bis|until|tot)(?![a-z])|hourend|endtime")
_STARTING = re.compile(r"start|begin|(?<![a-z])(?:from|von)(?![a-z])")


@dataclass(frozen=True, eq=False)
class Instants:
    minutes: Ints
    skipped: NDArray[np.bool_]  # in an hour that the clocks leave out
    lines: Ints
    zone: tzinfo | None
    typical_days: int | None
    are_ends: bool  # the length of each interval has yet to be taken off
    counted_periods: bool = False  # then `skipped` also marks a period past the end of its day


def says_end(heading: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()
    return bool(_ENDING.search(words) or words == "to") and not _STARTING.search(words)


def read_instants(
    stamps: Stamps,
    periods: Periods | None,
    heading: str,
    stated: tzinfo | None,
    options: Options,
    notes: Notes,
) -> Instants:
    """`stated` is the zone that the heading or the lines above it name."""
    given = zones.zone_given(options.timezone)
    wall, lines = stamps.wall_minutes, stamps.lines
    midnights = wall
    if stamps.hours is not None and _hours_are_counted(stamps, stated or given, options, notes):
        midnights, periods = wall - stamps.hours * 60, Periods((stamps.hours - 1) * 60, 60)
    if periods:
        wall = midnights + periods.after_midnight
    ending = not periods and _are_ends(stamps, heading, options, notes)
    notes.facts["stamps mark"] = f"the {'end' if ending else 'start'} of each interval"
    offsets, zone = _cell_offsets(stamps, given, notes), stated or given
    local, never = np.isnan(offsets), np.zeros(len(wall), bool)
    if stamps.typical_days:
        if not local[0]:
            zone = timezone(timedelta(minutes=float(offsets[0])))
        if given and zone and zone.utcoffset(None) not in (None, _standard_offset(given)):
            notes.warn(f"says that {brief(heading)} is in {zone}, so `timezone` was not used.")
        starts = (wall.astype(np.int64) - ending * usual_step(wall)) % (
            stamps.typical_days * DAY_MINUTES
        )
        return Instants(starts, never, lines, zone, stamps.typical_days, False)
    if not local.any():
        notes.facts["zone"] = "as each stamp says"
        return Instants(_less(wall, offsets), never, lines, None, None, ending)
    if (
        stated
        and given
        and np.any(zones.utc_offsets(wall, stated)[0] - zones.utc_offsets(wall, given)[0])
    ):
        notes.warn(f"says that {brief(heading)} is in {stated}, so `timezone` was not used.")
    if periods and periods.minutes == 30 and not zone:
        message = "the periods name no zone. Set `timezone` to the market's, such as Europe/London."
        raise notes.error(message, int(lines[0]))
    zone = zone or _abbreviated_zone(heading, wall[local], int(lines[local.argmax()]), notes)
    notes.facts["zone"] = str(zone)
    minutes, skipped, doubled = _placed(wall, offsets, zone)
    if periods:
        lengths = day_lengths(midnights, zone)
        elapsed = counts_elapsed_time(periods, midnights, lengths)
        counted = wall - zones.utc_offsets(midnights, zone)[0]
        minutes = np.where(elapsed, counted, minutes)
        skipped = np.where(elapsed, periods.after_midnight >= lengths, skipped)
        _check_days(periods, midnights, lengths, lines, zone, notes)
        return Instants(minutes, skipped, lines, zone, None, False, counted_periods=True)
    if ending:
        # At a clock change, an end is written by the clock of its interval or by the new one.
        other = _placed(wall - usual_step(wall), offsets, zone)
        if _clashes(*other[:2]) < _clashes(minutes, skipped):
            (minutes, skipped, doubled), ending = other, False
    rises, falls = wall[1:] > wall[:-1], wall[1:] < wall[:-1]
    if doubled.any() and min(rises.mean(), falls.mean()) > 0.25 and len(wall) > 8:
        notes.warn(
            "the rows are unsorted, so those of the doubled hour were taken in the file's order. "
            "If wrong, sort them, or name a UTC column with `time_column`.",
            int(lines[doubled.argmax()]),
        )
    return Instants(minutes, skipped, lines, zone, None, ending)


def _standard_offset(zone: tzinfo) -> timedelta:
    return min(zone.utcoffset(datetime(2020, month, 1)) or timedelta() for month in (1, 7))


def _hours_are_counted(stamps: Stamps, zone: tzinfo | None, options: Options, notes: Notes) -> bool:
    """Whether the hours run from 1 to 23 or 25 at a clock change, and so are no clock's."""
    hours = stamps.hours
    if hours is None:
        return False
    if hours.max() == 25 and (hours.min() == 0 or stamps.typical_days):
        raise notes.error("25 is not an hour of this day. Mend it.", stamps.lines[hours.argmax()])
    if hours.max() == 25:
        return True
    if not zone or hours.min() != 1 or options.stamp == "start" or stamps.typical_days:
        return False
    short = day_lengths(stamps.wall_minutes - hours * 60, zone) < DAY_MINUTES
    return {*hours[short].tolist()} == {*range(1, 24)}


def _check_days(
    periods: Periods, midnights: Ints, lengths: Ints, lines: Ints, zone: tzinfo, notes: Notes
) -> None:
    """A day of 23 hours in the wrong zone would look like a gap, and be filled."""
    days, first, day = np.unique(midnights, return_index=True, return_inverse=True)
    ends = np.zeros(len(days), np.int64)
    np.maximum.at(ends, day, periods.after_midnight + periods.minutes)
    sundays = days // DAY_MINUTES % 7 == 3
    short = sundays & (ends == DAY_MINUTES - 60) & (lengths[first] == DAY_MINUTES)
    if short[:-1].any():
        message = f"this Sunday has 23 hours, but 24 in {zone}. Check `timezone`."
        notes.warn(message, int(lines[first[short.argmax()]]))


def _are_ends(stamps: Stamps, heading: str, options: Options, notes: Notes) -> bool:
    if stamps.are_ranges:
        return False
    if options.stamp or says_end(heading):
        return options.stamp != "start"
    if stamps.run_to_24:
        notes.warn("its days run to 24:00, so stamps were read as ends. If wrong, set `stamp`.")
    return stamps.run_to_24


def _cell_offsets(stamps: Stamps, given: tzinfo | None, notes: Notes) -> NDArray[np.float32]:
    offsets = stamps.offset_minutes.copy() if stamps.zone_rows else stamps.offset_minutes
    for name, rows in stamps.zone_rows.items():
        wall, word, line = stamps.wall_minutes[rows], name.upper(), int(stamps.lines[rows[0]])
        moment = zones.wall_time(wall[0])
        own = [moment.replace(tzinfo=given or UTC, fold=fold) for fold in (0, 1)]
        if meant := [one.utcoffset() for one in own if one.tzname() == word]:
            offsets[rows] = (meant[0] or timedelta()) // timedelta(minutes=1)
        elif word in zones.OFFSET_MINUTES:
            offsets[rows] = zones.OFFSET_MINUTES[word]
            if word == "CST" and not given and "CDT" not in stamps.zone_rows:
                notes.warn("CST was read as US Central time. If wrong, set `timezone`.", line)
        elif zone := zones.stated_zone(name):
            offsets[rows] = wall - _placed(wall, offsets[rows], zone)[0]
        elif word != "DST" and not given:  # DST only marks the doubled hour
            raise notes.error(f"the zone {brief(name)} is not known. Set `timezone`.", line)
    return offsets


def _abbreviated_zone(heading: str, wall: Ints, line: int, notes: Notes) -> tzinfo:
    """`CET` in a heading may or may not mean summer time too. In winter it makes no difference."""
    problem, example = "the stamps name no zone", "Europe/Berlin or UTC"
    if name := zones.abbreviation_in(heading):
        example = zones.REGION[name]
        if (zones.utc_offsets(wall, zone_named(example))[0] == zones.OFFSET_MINUTES[name]).all():
            return zone_named(example)
        problem = f"{name} does not say whether the clocks change"
    raise notes.error(f"{problem}. Set `timezone`, for example to {example}.", line)


def _placed(
    wall: Ints, offsets: NDArray[np.float32], zone: tzinfo
) -> tuple[Ints, NDArray[np.bool_], NDArray[np.bool_]]:
    """The instants, and which of them lie in a skipped and in a doubled hour."""
    before, after = zones.utc_offsets(wall, zone)
    local = np.isnan(offsets)
    skipped, doubled = local & (before < after), local & (before > after)
    newest_first = wall[0] >= wall.max() and np.sign(np.diff(wall)).sum() < 0
    seen: set[int] = set()
    for row in np.flatnonzero(doubled)[:: -1 if newest_first else 1]:
        if wall[row] in seen:
            before[row] = after[row]
        seen ^= {wall[row]}
    return _less(wall, np.where(local, before, offsets)), skipped, doubled


def _less(wall: Ints, offsets: NDArray[np.float32]) -> Ints:
    minutes = offsets.astype(np.int64)
    return np.subtract(wall, minutes, out=minutes)


def _clashes(minutes: Ints, skipped: NDArray[np.bool_]) -> int:
    """How far the instants are from equal steps."""
    steps = np.diff(np.sort(minutes[~skipped]))
    return int(skipped.sum() + (steps != usual_step(minutes)).sum())
