"""Turns each way of writing a series into a step function over the run."""

import numpy as np
from pydantic import SkipValidation

from cosim import limits
from cosim.errors import InputError, brief
from cosim.scenario.checker import Checker
from cosim.scenario.document import Key
from cosim.scenario.file_series import FileSeries, from_file
from cosim.scenario.series_forms import RepeatingSeries, Scaling, Span
from plant.inputs import Series, change_minutes
from plant.interface.quantities import LARGEST

ZERO = Series.constant(0.0)
_OneSeries = float | RepeatingSeries | FileSeries
SeriesValue = SkipValidation[_OneSeries | list[_OneSeries] | None]


def read_series(
    checker: Checker, value: object, key: Key, span: Span | None, *, signed: bool = True
) -> Series:
    """The series, or zero after recording its errors. Without a span, it is only checked."""
    entries = list(enumerate(value)) if isinstance(value, list) else []
    if len(entries) > 1 and not any(isinstance(entry, dict) for _, entry in entries):
        checker.error(key, f"a list is summed. For a profile write {{ values = {brief(value)} }}.")
    parts = [_one(checker, entry, (*key, index), span) for index, entry in entries]
    parts = parts or [_one(checker, value, key, span)]
    minutes = change_minutes(*parts)
    with np.errstate(all="ignore"):
        values = np.sum([part.at(minutes) for part in parts], axis=0) + 0.0
    wrong = ~(np.abs(values) <= LARGEST) | (values < (-LARGEST if signed else 0))
    if wrong.any():
        first = int(wrong.argmax())
        when = f" at {span.clock.time(int(minutes[first])).isoformat()}" if span else ""
        fix = f"It must be finite, and at most {LARGEST:g}."
        if -LARGEST <= values[first] < 0:
            fix = "It cannot be negative; in a series table, `at_least = 0` cuts such values off."
        checker.error(key, f"is {values[first]:g}{when if len(values) > 1 else ''}. {fix}")
        return ZERO
    return compact(Series(minutes, values))


def compact(series: Series) -> Series:
    """Without the steps that change nothing, each of which would wake the plant."""
    keep = np.append(True, series.values[1:] != series.values[:-1])
    return Series(series.minutes[keep], series.values[keep])


def _one(checker: Checker, value: object, key: Key, span: Span | None) -> Series:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Series.constant(value if abs(value) < 1e300 else np.inf)
    if not isinstance(value, dict):
        forms = "a number, { values = [...] }, { file = ..., column = ... } or a list of those"
        checker.error(key, f"must be {forms}, not {brief(value)}.")
        return ZERO
    with checker.reading(key):
        if "values" in value or "step_minutes" in value:
            if (repeating := checker.parse(RepeatingSeries, value, key)) and span:
                return _scaled(_repeated(repeating, span), repeating)
        elif source := checker.parse(FileSeries, value, key):
            return _scaled(from_file(checker, source, key, span), source)
    return ZERO


def _scaled(series: Series, scaling: Scaling) -> Series:
    values = series.values * scaling.scale + scaling.offset
    if scaling.at_least is not None:
        values = np.maximum(values, scaling.at_least)
    return Series(series.minutes, values)


def _repeated(spec: RepeatingSeries, span: Span) -> Series:
    if span.minutes / spec.step_minutes > limits.SERIES_STEPS:
        raise InputError(f"has over {limits.SERIES_STEPS:,} steps, the limit. Lengthen the step.")
    minutes = np.arange(0, span.minutes, spec.step_minutes)
    return Series(minutes, np.resize(np.array(spec.values), len(minutes)))
