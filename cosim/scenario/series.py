"""Turns each way of writing a series into a step function over the run."""

from typing import NamedTuple

import numpy as np

from cosim import limits
from cosim.errors import InputError, brief, shown_path
from cosim.scenario.checker import Checker
from cosim.scenario.document import Key
from cosim.scenario.series_forms import FileSeries, RepeatingSeries, Scaling
from cosim.scenario.tables import Column, read_column
from cosim.scenario.tables.gaps import between, unbroken
from cosim.scenario.tables.typical import over_years
from cosim.scenario.tables.units import converted, suitable_unit, unit_in_heading
from plant.inputs import Series, change_minutes
from plant.interface import Clock
from plant.interface.quantities import LARGEST


class Span(NamedTuple):
    """The time that a run covers."""

    clock: Clock
    minutes: int
    control_minutes: int


ZERO = Series.constant(0.0)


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
            return _scaled(_from_file(checker, source, key, span), source)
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


def _from_file(checker: Checker, spec: FileSeries, key: Key, span: Span | None) -> Series:
    column = _column(checker, spec, key)
    if span is None:
        return ZERO
    start = span.clock.start_unix_s // 60
    end = start + span.minutes
    if column.typical_days:
        column = over_years(column, start, end, column.typical_zone or span.clock.zone)
        if not column.typical_zone and any(span.clock.time(m).dst() for m in (0, span.minutes)):
            zone = f"the standard time of {span.clock.zone.key}. If wrong, set `timezone`."
            checker.warn(key, f"{column.notes.name}: a typical year was read in {zone}")
    held = int(column.starts[0]) - start, int(column.ends[-1]) - start
    if held[0] > 0 or held[1] < span.minutes:
        first, last, run_start, run_end = (
            span.clock.time(m).isoformat() for m in (*held, 0, span.minutes)
        )
        raise InputError(
            f"{column.notes.name} covers {first} to {last}, but the run needs {run_start} to "
            f"{run_end}. Change simulation.start or simulation.hours, or use a longer file."
        )
    used = between(column, start, end, spec.fill)
    _warn(checker, key, used)
    since, until = (minute - start for minute in unbroken(column, start, end, spec.fill))
    earlier = checker.covered or (since, until)
    checker.covered = max(earlier[0], since), min(earlier[1], until)
    rows = slice(
        np.searchsorted(used.starts, start, "right") - 1, np.searchsorted(used.starts, end)
    )
    return Series(np.maximum(used.starts[rows] - start, 0), used.values[rows])


def _column(checker: Checker, spec: FileSeries, key: Key) -> Column:
    """The whole column, in the unit of its key."""
    name = next(part for part in reversed(key) if isinstance(part, str))
    unit = None if spec.unit is None else suitable_unit(spec.unit, name)
    content = checker.document.read(spec.file)
    column = read_column(content, shown_path(spec.file), spec.parsing())
    _warn(checker, key, column)
    unscaled = not unit and spec.scale == 1 and spec.peak is None and spec.annual_total is None
    if unscaled and (named := unit_in_heading(spec.column, name)):
        checker.warn(key, f'the heading says {named}. To convert it, add unit = "{named}".')
    column = converted(column, unit, spec.peak, spec.annual_total)
    _warn(checker, key, column)
    return column


def _warn(checker: Checker, key: Key, column: Column) -> None:
    for warning in column.notes.warnings:
        checker.warn(key, warning)
