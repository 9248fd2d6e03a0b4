"""The steps of a plan: the period, and then the run's hours, the first of them cut short."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from controllers.charging.depot import step_ends
from controllers.lp.matrix import Floats, Ints
from plant.interface import Observation

SLOTS = 48  # the hours of a weekday, and then those of a day of the weekend
_SLOT_OF_WEEK_HOUR = np.array([24 * (hour >= 120) + hour % 24 for hour in range(168)])


class Steps(NamedTuple):
    ends: Ints  # in minutes from now
    hours: Floats
    ahead: Floats  # in hours, until each begins
    slots: Ints


def slot_of(time: datetime) -> int:
    return 24 * (time.weekday() >= 5) + time.hour


def steps_from(seen: Observation, count: int) -> Steps:
    ends, time = step_ends(seen, count), seen.time
    starts = np.concatenate(((0,), ends[:-1]))
    of_week = 24 * time.weekday() + time.hour + (time.minute + starts) // 60
    return Steps(ends, (ends - starts) / 60, starts / 60, _SLOT_OF_WEEK_HOUR[of_week % 168])


def step_means(by_period: Floats, steps: Steps, period_minutes: int) -> Floats:
    """Rows for this period and the next ones, as rows for the steps that they reach."""
    if period_minutes == 60:
        return by_period[: len(steps.ends)]
    edges = np.concatenate(((0,), steps.ends // period_minutes))
    first = edges[:-1][edges[:-1] < len(by_period)]
    used = by_period[: edges[len(first)]]
    means: Floats = (np.add.reduceat(used, first).T / np.diff(first, append=len(used))).T
    return means
