"""Turns each way of writing a series into a step function over the run."""

from dataclasses import replace
from math import lcm

import numpy as np
from numpy.typing import NDArray
from pydantic import SkipValidation

from cosim.errors import brief
from cosim.scenario.checker import Checker
from cosim.scenario.document import Key
from cosim.scenario.file_series import FileSeries, from_file
from cosim.scenario.past import combined, timeless
from cosim.scenario.repeating import from_values, make_room
from cosim.scenario.series_forms import RepeatingSeries, Scaling, Span
from plant.quantities import LARGEST
from plant.series import Floats, Series, change_minutes

ZERO = Series.constant(0.0)
_OneSeries = float | RepeatingSeries | FileSeries
SeriesValue = SkipValidation[_OneSeries | list[_OneSeries] | None]


def read_series(
    checker: Checker, value: object, key: Key, span: Span | None, *, signed: bool = True
) -> Series:
    """The series, or zero after recording its errors. Without a span, it is only checked."""
    written, said = repr((key[-1], value)), len(checker.errors) + len(checker.warnings)
    series = checker.series.get(written) or _read(checker, value, key, span, signed=signed)
    if len(checker.errors) + len(checker.warnings) == said:  # or the next key must hear it too
        checker.series[written] = series
    return series


def aligned(checker: Checker, parts: list[Series], key: Key, span: Span | None) -> list[Series]:
    """The parts on the same steps. Where all repeat, one common cycle holds them."""
    if len(parts) == 1 or not span:
        return parts
    moving = [part for part in parts if len(part.values) > 1]
    cycle = lcm(*(part.cycle_minutes for part in moving)) if moving else 0
    cycle *= cycle < span.minutes
    with checker.reading(key):
        if not cycle and any(part.cycle_minutes for part in moving):
            make_room(checker, min(sum(part.count(span.minutes) for part in moving), span.minutes))
        minutes = change_minutes(parts, 0, cycle or span.minutes)
        return [Series(minutes, part.at(minutes), cycle) for part in parts]
    return [ZERO] * len(parts)


def _read(checker: Checker, value: object, key: Key, span: Span | None, *, signed: bool) -> Series:
    entries = list(enumerate(value)) if isinstance(value, list) else []
    if len(entries) > 1 and not any(isinstance(entry, dict) for _, entry in entries):
        checker.error(key, f"a list is summed. For a profile write {{ values = {brief(value)} }}.")
    parts = [_one(checker, entry, (*key, index), span) for index, entry in entries]
    parts = parts or [_one(checker, value, key, span)]

    def is_wrong(values: Floats) -> NDArray[np.bool_]:
        return ~(np.abs(values) <= LARGEST) | (values < (-LARGEST if signed else 0))

    def sound_sum(*terms: Floats) -> Floats:
        return np.where(is_wrong(total := np.sum(terms, axis=0) + 0.0), np.nan, total)

    past, parts = combined(parts, sound_sum), aligned(checker, parts, key, span)
    with np.errstate(all="ignore"):
        values = np.sum([part.values for part in parts], axis=0) + 0.0
    if (wrong := is_wrong(values)).any():
        first = int(wrong.argmax())
        when = f" at {span.clock.time(int(parts[0].minutes[first])).isoformat()}" if span else ""
        fix = f"It must be finite, and at most {LARGEST:g}."
        if -LARGEST <= values[first] < 0:
            fix = "It cannot be negative; in a series table, `at_least = 0` cuts such values off."
        checker.error(key, f"is {values[first]:g}{when if len(values) > 1 else ''}. {fix}")
        return ZERO
    return replace(parts[0].with_values(values), past=past)


def _one(checker: Checker, value: object, key: Key, span: Span | None) -> Series:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return timeless(value if abs(value) < 1e300 else np.inf)
    if not isinstance(value, dict):
        forms = "a number, { values = [...] }, { file = ..., column = ... } or a list of those"
        checker.error(key, f"must be {forms}, not {brief(value)}.")
        return ZERO
    with checker.reading(key):
        if "values" in value or "step_minutes" in value:
            if (repeating := checker.parse(RepeatingSeries, value, key)) and span:
                return _scaled(from_values(checker, repeating, key, span), repeating)
        elif source := checker.parse(FileSeries, value, key):
            make_room(checker, 0)  # once past the limit, read no more
            series = from_file(checker, source, key, span)
            make_room(checker, len(series.values))
            return _scaled(series, source)
    return ZERO


def _scaled(series: Series, scaling: Scaling) -> Series:
    with np.errstate(all="ignore"):  # what overflows is found in the sum
        values = series.values * scaling.scale + scaling.offset
    if scaling.at_least is not None:
        values = np.maximum(values, scaling.at_least)
    return replace(series, values=values, past=series.past and _scaled(series.past, scaling))
