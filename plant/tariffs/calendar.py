"""When the parts of a rate apply, in minutes of the run."""

from bisect import bisect_right
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from plant.interface import Clock
from plant.interface.tariff import SLOTS, DemandRate, Tariff, tier_at
from plant.series import Series

WEEK_MINUTES = 7 * 1440


class Hour(NamedTuple):
    """An hour of the local clock, or what the run has of it."""

    start: int
    end: int
    slot: int
    month: int
    day_minutes: int  # the lengths of its whole day and month
    month_minutes: int

    def share_of(self, per_day: float, per_month: float) -> float:
        """What falls to one of its minutes."""
        return per_day / self.day_minutes + per_month / self.month_minutes


def month_at(clock: Clock, minute: int) -> int:
    time = clock.time(minute)
    return 12 * time.year + time.month - 1


def month_start(clock: Clock, month: int) -> int:
    return clock.minute(datetime(month // 12, month % 12 + 1, 1, tzinfo=clock.zone))


def month_name(month: int) -> str:
    return f"{month // 12}-{month % 12 + 1:02}"


@lru_cache(maxsize=4)
def local_hours(clock: Clock, end: int) -> tuple[Hour, ...]:
    hours, minute, today = [], 0, None
    while minute < end:
        time = clock.time(minute)
        if time.date() != today:
            today, month = time.date(), month_at(clock, minute)
            midnight = time.replace(hour=0, minute=0, fold=0)
            day_minutes = clock.minute(midnight + timedelta(days=1)) - clock.minute(midnight)
            month_minutes = month_start(clock, month + 1) - month_start(clock, month)
        slot = 48 * (time.month - 1) + 24 * (time.weekday() >= 5) + time.hour
        start, minute = minute, min(minute + 60 - time.minute, end)
        hours.append(Hour(start, minute, slot, month, day_minutes, month_minutes))
    return tuple(hours)


def energy_prices(tariff: Tariff, clock: Clock, end: int, month_kwh: float = 0.0) -> Series:
    """Each hour's price, in the tier that follows an import of `month_kwh`."""
    hours = local_hours(clock, end)
    by_period = [tier_at(tiers, month_kwh).price for tiers in tariff.energy]
    prices = np.array([by_period[tariff.energy_periods[hour.slot]] for hour in hours])
    return Series(np.array([hour.start for hour in hours], np.int64), prices).with_values(prices)


class Windows:
    """A demand charge's windows. Each goes by the hour and the month in which it begins."""

    def __init__(self, rate: DemandRate, clock: Clock, end: int) -> None:
        self.minutes, self._end = rate.window_minutes, end
        self._phase = clock.time(0).minute % self.minutes if rate.by_clock else 0
        self._first_month = month_at(clock, 0)
        self.months = range(self._first_month, month_at(clock, end - 1) + 1)
        self._month_ends = [self._next_start(month_start(clock, m + 1)) for m in self.months]
        # Controllers are told of a week ahead, also where the run ends before.
        edges, slots = [0, end + WEEK_MINUTES], set(rate.slots)
        if len(slots) < SLOTS:
            edges = []
            for hour in local_hours(clock, end + WEEK_MINUTES):
                if (hour.slot in slots) != len(edges) % 2:
                    edges.append(hour.start and self._next_start(hour.start))
            edges += [end + WEEK_MINUTES] * (len(edges) % 2)
        self._starts, self._ends = edges[::2], edges[1::2]
        lengths = (last - first for first, last in zip(self._starts, self._ends))
        self._counted_before = [0, *accumulate(lengths)]

    def minutes_into(self, minute: int) -> int:
        return (minute + self._phase) % self.minutes

    def number(self, minute: int) -> int:
        return (minute + self._phase) // self.minutes

    def _next_start(self, minute: int) -> int:
        return minute + -self.minutes_into(minute) % self.minutes

    def month(self, minute: int) -> int:
        return self._first_month + bisect_right(self._month_ends, minute)

    def counts(self, minute: int) -> bool:
        return bisect_right(self._starts, minute) > bisect_right(self._ends, minute)

    def week_from(self, now: int) -> tuple[tuple[int, int], ...]:
        """When it counts, in minutes from now."""
        first = bisect_right(self._ends, now)
        last = bisect_right(self._starts, now + WEEK_MINUTES - 1)
        spans = zip(self._starts[first:last], self._ends[first:last])
        return tuple((max(start - now, 0), min(end - now, WEEK_MINUTES)) for start, end in spans)

    def minutes_left(self, minute: int) -> int:
        """Of those that count, until the month or the run ends."""
        if minute >= self._end:
            return 0
        until = min(self._month_ends[self.month(minute) - self._first_month], self._end)
        return self._counted(until) - self._counted(minute)

    def _counted(self, until: int) -> int:
        over = bisect_right(self._ends, until)
        begun = until - self._starts[over] if self.counts(until) else 0
        return self._counted_before[over] + begun


windows_of = lru_cache(maxsize=64)(Windows)


def most_charges(rates: tuple[DemandRate, ...], clock: Clock, end: int) -> int:
    """How many can count within one week of the run, which touches two months at most."""
    months = range(month_at(clock, 0), month_at(clock, end - 1) + 1)
    seasons = [{slot // 48 for slot in rate.slots} for rate in rates]
    pairs = ({month % 12, min(month + 1, months[-1]) % 12} for month in months[:13])
    return max(len([season for season in seasons if season & pair]) for pair in pairs)
