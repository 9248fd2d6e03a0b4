"""Lays a feed's service days over the minutes of a run."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from cosim import limits
from cosim.errors import InputError
from cosim.readers.timetables.feed import DAY_S, Feed
from cosim.readers.timetables.planning import Planner
from plant.interface import Clock
from plant.interface.roster import Duty


class _Day(NamedTuple):
    date: date
    minute: int  # of the run, from which the day's times count
    services: frozenset[str]


def lay_out(planner: Planner, clock: Clock, minutes: int) -> tuple[tuple[Duty, ...], list[str]]:
    """The run's duties, and the warnings."""
    feed, days, count = planner.feed, [], 0
    local = Clock(clock.start_unix_s, feed.zone or clock.zone)
    _check_dates(planner, (clock, local), minutes)
    for day in _days(planner, local, minutes):
        days.append(day)
        if (count := count + planner.count(day.services)) > limits.TRIPS:
            raise InputError(
                f"{feed.name}: the run has over {limits.TRIPS:,} trips, the limit. "
                "Shorten it, or choose fewer `routes`."
            )
    duties = sorted(duty for day in days for duty in _duties_on(planner, day, minutes))
    warnings = planner.warnings(day.services for day in days)
    if not duties:
        warnings.append(f"no trip of {feed.name} leaves during the run. Check its days and times.")
    if local.time(0).utcoffset() != clock.time(0).utcoffset():
        warnings.append(
            f"{feed.name} keeps the time of {local.zone.key}, so the run starts at "
            f"{local.time(0):%H:%M} there. Set simulation.timezone if that is not meant."
        )
    return tuple(duties), warnings


def coverage(feed: Feed) -> str:
    return "{} covers {} to {}".format(feed.name, *feed.calendar.covered())


def _check_dates(planner: Planner, clocks: tuple[Clock, Clock], minutes: int) -> None:
    feed, week = planner.feed, planner.source.repeat_week
    first, last = feed.calendar.covered()
    if week and not first <= week <= last:
        raise InputError(f"repeat_week: {coverage(feed)}, not {week}. Choose one of those dates.")
    late_days = max(planner.latest_s.values(), default=0) // DAY_S
    runs = [(clock.time(0).date(), clock.time(minutes - 1).date()) for clock in clocks]
    if not week and not any(
        first <= start and (end - last).days <= late_days for start, end in runs
    ):
        raise InputError(
            f"{coverage(feed)}, but the run is from {runs[0][0]} to {runs[0][1]}. Move the run, "
            f"or repeat a week of the feed, as with repeat_week = {first}."
        )


def _days(planner: Planner, clock: Clock, minutes: int) -> Iterator[_Day]:
    """The service days that may have a departure in the run."""
    feed, week, latest_s = planner.feed, planner.source.repeat_week, planner.latest_s
    repeated = [feed.calendar.services(day) for day in _week_of(feed, week)] if week else []
    first = clock.time(0).toordinal() - max(latest_s.values(), default=0) // DAY_S - 1
    for day in map(date.fromordinal, range(first, clock.time(minutes).toordinal() + 2)):
        # GTFS counts from noon less 12 hours, which is not midnight when the clocks change.
        minute = clock.minute(datetime.combine(day, time(12), clock.zone)) - 720
        running = repeated[day.weekday()] if week else feed.calendar.services(day)
        services = running.intersection(latest_s)
        if minute < minutes and any(minute + latest_s[one] // 60 >= 0 for one in services):
            yield _Day(day, minute, services)


def _week_of(feed: Feed, chosen: date) -> Iterator[date]:
    """Monday to Sunday. A day beyond the feed's dates comes from the week next to it."""
    first, last = feed.calendar.covered()
    for weekday in range(7):
        day = chosen + timedelta(weekday - chosen.weekday())
        yield day + timedelta(weeks=(day < first) - (day > last))


def _duties_on(planner: Planner, day: _Day, minutes: int) -> Iterator[Duty]:
    prefix, shift = f"{day.date}/", day.minute
    for duty in planner.duties(day.services):
        trips = tuple(
            trip._replace(departs=trip.departs + shift, id=prefix + trip.id)
            for trip in duty.trips
            if 0 <= trip.departs + shift < minutes
        )
        if len(trips) == len(duty.trips):
            times = duty.pulls_out + shift, duty.returns + shift
            yield Duty(*times, prefix + duty.id, trips, duty.km, duty.km_to_fill)
        else:  # cut by an end of the run, it has other empty runs, which the tank must last too
            for number, part in enumerate(planner.fuelling_for(duty).split(trips)):
                yield planner.fuelling.duty(f"{prefix}{duty.id}{'+' * number}", part)
