"""The local calendar days of a run, each with the draws that all microgrids share on it."""

from datetime import datetime, time, timedelta
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

from plant import draws
from plant.interface import Clock


class Day(NamedTuple):
    """The minutes [start, end), from one local midnight to the next."""

    start: int
    end: int
    score: float  # standard normal: how much worse than usual the traffic is
    weather: float  # in (0, 1): the lower, the worse


def day_at(clock: Clock, seed: int, minute: int) -> Day:
    return _day(clock, seed, datetime.combine(clock.time(minute).date(), time(), clock.zone))


@lru_cache(maxsize=16)
def _day(clock: Clock, seed: int, midnight: datetime) -> Day:
    level, weather = draws.uniforms(2, seed, "day", midnight.toordinal())
    start, end = clock.minute(midnight), clock.minute(midnight + timedelta(days=1))
    return Day(start, end, NormalDist().inv_cdf(level), weather)
