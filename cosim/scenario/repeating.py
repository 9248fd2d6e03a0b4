"""Values that repeat: from the start of the run, or by the local clock."""

from itertools import pairwise

import numpy as np

from cosim import limits
from cosim.errors import InputError
from cosim.scenario.checker import Checker
from cosim.scenario.document import Key
from cosim.scenario.series_forms import RepeatingSeries, Span
from plant.series import Series

_DAY_MINUTES, _WEEK_MINUTES = 1440, 10080


def from_values(checker: Checker, spec: RepeatingSeries, key: Key, span: Span) -> Series:
    step, cycle = spec.step_minutes, spec.step_minutes * len(spec.values)
    values = np.array(spec.values, float)
    pattern = Series(np.arange(0, cycle, step), values, cycle).with_values(values)
    if spec.by_clock and cycle not in (_DAY_MINUTES, _WEEK_MINUTES):
        raise InputError(
            f"by_clock needs a day ({_DAY_MINUTES:,} min) or a week ({_WEEK_MINUTES:,} min), but "
            f"{len(values):,} values of {step:,} min make {cycle:,} min. Mend values or "
            "step_minutes."
        )
    if not pattern.cycle_minutes:
        return pattern
    if spec.by_clock:
        return _by_clock(checker, pattern, span)
    if spec.by_clock is None and cycle in (_DAY_MINUTES, _WEEK_MINUTES):
        _warn_of_slip(checker, key, span, "day" if cycle == _DAY_MINUTES else "week")
    return _within(pattern, span.minutes)


def make_room(checker: Checker, steps: int) -> None:
    """Count steps that are about to be held in memory."""
    checker.series_steps += steps
    if checker.series_steps > limits.STEPS_OF_ALL_SERIES:
        raise InputError(
            f"the scenario's series would have over {limits.STEPS_OF_ALL_SERIES:,} steps in all, "
            "the limit. Shorten the run, or lengthen the steps."
        )


def _within(pattern: Series, end: int) -> Series:
    if pattern.cycle_minutes < end:
        return pattern
    used = pattern.minutes < end
    return Series(pattern.minutes[used], pattern.values[used])


def _by_clock(checker: Checker, pattern: Series, span: Span) -> Series:
    def stretch(start: int, end: int) -> Series:
        time = span.clock.time(start)
        into_week = time.weekday() * _DAY_MINUTES + time.hour * 60 + time.minute
        steps = np.append(into_week, pattern.steps(into_week + 1, into_week + end - start))
        return Series(steps - into_week + start, pattern.at(steps))

    if not (changes := span.clock.changes(span.minutes)):
        first = stretch(0, pattern.cycle_minutes)
        return _within(Series(first.minutes, first.values, pattern.cycle_minutes), span.minutes)
    make_room(checker, pattern.count(span.minutes))
    parts = [stretch(*ends) for ends in pairwise([0, *changes, span.minutes])]
    return Series(
        np.concatenate([part.minutes for part in parts]),
        np.concatenate([part.values for part in parts]),
    )


def _warn_of_slip(checker: Checker, key: Key, span: Span, length: str) -> None:
    start = span.clock.time(0)
    if start.hour or start.minute:
        how = f"so their first falls at {start:%H:%M}, not at midnight"
    elif changes := span.clock.changes(span.minutes):
        how = f"so they slip when the clocks change on {span.clock.time(changes[0]):%Y-%m-%d}"
    else:
        return
    checker.warn(
        key,
        f"a {length}'s values count from the start of the run, {how}. To follow the local clock, "
        "add by_clock = true; if this is meant, add by_clock = false.",
    )
