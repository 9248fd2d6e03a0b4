"""A series that is one column of a table: its keys, and its steps over the run."""

from dataclasses import dataclass, fields
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, StrictBool, StrictStr

from cosim.errors import InputError, shown_path
from cosim.readers.tables import Column, Options, read_column
from cosim.readers.tables.gaps import between, unbroken, with_empty_ends
from cosim.readers.tables.model import Notes
from cosim.readers.tables.typical import over_years
from cosim.readers.tables.units import Unit, converted, suitable_unit
from cosim.scenario.checker import Checker
from cosim.scenario.document import Key
from cosim.scenario.file_values import (
    chosen_unit,
    currency_in,
    warn_of_price,
    warn_of_readings,
    warn_of_sign_alone,
)
from cosim.scenario.past import before
from cosim.scenario.series_forms import Scaling, Span
from plant.quantities import Number, Size, doc
from plant.series import Series


def _as_cell(value: object) -> object:
    return str(value).removesuffix(".0") if isinstance(value, int | float) else value


def _as_cells(value: object) -> object:
    if value == []:
        raise ValueError("is an empty list. Give at least one value.")
    return [_as_cell(one) for one in (value if isinstance(value, list) else [value])]


_Cell = str | bool | float
_Cells = Annotated[
    list[StrictStr], BeforeValidator(_as_cells, json_schema_input_type=_Cell | list[_Cell])
]


# Its identity tells the default from a written `scale = 1`, which keeps the file's numbers.
_NO_SCALE = float("1")
_KELVIN_BY_HAND = -200  # an offset below this can only be meant to convert


@dataclass(frozen=True, kw_only=True)
class FileSeries(Scaling):
    """One column of a table."""

    scale: Annotated[Number, doc("Multiplies each value.")] = _NO_SCALE
    file: Annotated[StrictStr, doc("The table, relative to the scenario that names it.")]
    column: Annotated[StrictStr, doc("The heading of the column of values.")]
    timezone: Annotated[StrictStr | None, doc("The zone of stamps that carry none.")] = None
    stamp: Annotated[
        Literal["start", "end"] | None, doc("Whether a stamp is its interval's `start` or `end`.")
    ] = None
    where: Annotated[
        dict[str, _Cells] | None,
        doc('Keeps the rows with these cells: `{ zone = "PECO" }`. A list means any of them.'),
    ] = None
    unit: Annotated[StrictStr | None, doc("The file's unit, such as `MW` or `EUR/MWh`.")] = None
    cumulative: Annotated[StrictBool, doc("The values are a meter's readings, which count up.")] = (
        False
    )
    missing: Annotated[
        _Cells | None, doc("A code for a missing value, such as `-999`, or a list.")
    ] = None
    fill: Annotated[
        Literal["previous", "linear", "zero"] | None,
        doc("Fills gaps: `previous`, `linear` or `zero`."),
    ] = None
    peak: Annotated[Size | None, doc("Scales the file so that its largest value is this.")] = None
    annual_total: Annotated[
        Size | None, doc("Scales the file so that a year sums to this: kWh for a power.")
    ] = None
    time_column: Annotated[StrictStr | None, doc("The heading of the column of stamps.")] = None
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, doc("How to read 01/02/03: `dmy`, `mdy` or `ymd`.")
    ] = None
    decimal: Annotated[Literal[".", ","] | None, doc('The decimal mark: `"."` or `","`.')] = None
    encoding: Annotated[StrictStr | None, doc("A legacy code page, such as `cp1250`.")] = None
    sheet: Annotated[StrictStr | None, doc("The name of a workbook's sheet.")] = None

    def parsing(self) -> Options:
        given = {field.name: getattr(self, field.name) for field in fields(Options)}
        given["where"] = tuple(
            (name, cell) for name, cells in (self.where or {}).items() for cell in cells
        )
        given["missing"] = tuple(self.missing or ())
        return Options(**given)


def from_file(checker: Checker, spec: FileSeries, key: Key, span: Span | None) -> Series:
    column = _column(checker, spec, key)
    if span is None:
        return Series.constant(0.0)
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
    minutes = np.maximum(used.starts[rows] - start, 0)
    return Series(minutes, used.values[rows], past=before(column, start, spec.fill))


def in_unit(column: Column, spec: FileSeries, name: str | None) -> tuple[Column, Unit | None]:
    """The column in the unit of the key `name`, and the unit that it was converted from.

    Its notes are about the conversion alone.
    """
    notes = Notes(column.notes.name)
    given = None if spec.unit is None else suitable_unit(spec.unit, name)
    by_hand = (
        spec.scale is not _NO_SCALE
        or spec.peak is not None
        or spec.annual_total is not None
        or (name == "temperature_c" and spec.offset < _KELVIN_BY_HAND)
    )
    unit = chosen_unit(column, name, given, notes, by_hand=by_hand, cumulative=spec.cumulative)
    if name and not unit and spec.scale == -1:
        warn_of_sign_alone(column, name, notes)
    if not spec.cumulative:
        warn_of_readings(column, name, given, notes)
    column = converted(column, unit, spec.peak, spec.annual_total, spec.fill)
    column.notes.warnings[:0] = notes.warnings
    return column, unit


def _column(checker: Checker, spec: FileSeries, key: Key) -> Column:
    """The whole column, in the unit of its key."""
    name = next(part for part in reversed(key) if isinstance(part, str))
    if spec.unit is not None:
        suitable_unit(spec.unit, name)  # before a long file is read
    content = checker.document.read(spec.file)
    column = read_column(content, shown_path(spec.file), spec.parsing())
    _warn(checker, key, column)
    column, _ = in_unit(column, spec, name)
    prices = column.values * spec.scale + spec.offset
    warn_of_price(prices, name, _currency(checker, spec, column), column.notes)
    _warn(checker, key, column)
    column = with_empty_ends(column, spec.fill)
    _warn(checker, key, column)
    return column


def _currency(checker: Checker, spec: FileSeries, column: Column) -> str:
    """The scenario's, else the file's, unless `scale` may be a rate of exchange."""
    prices = checker.document.tables.get("prices")
    if isinstance(prices, dict) and isinstance(named := prices.get("currency"), str):
        return named[:20]
    unit = spec.unit or next((one.name for one in column.stated), "")
    return (currency_in(unit) if spec.scale == 1 else None) or "EUR"


def _warn(checker: Checker, key: Key, column: Column) -> None:
    for warning in column.notes.warnings:
        checker.warn(key, warning)
