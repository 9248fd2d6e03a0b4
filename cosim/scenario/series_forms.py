"""The ways to write a series in a scenario."""

from dataclasses import dataclass, fields
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, SkipValidation, StrictStr

from cosim.scenario.tables import Options
from plant.interface.quantities import Duration, Number, Size, doc


def _as_cell(value: object) -> object:
    return str(value).removesuffix(".0") if isinstance(value, int | float) else value


_Cell = Annotated[StrictStr, BeforeValidator(_as_cell, json_schema_input_type=str | bool | float)]


@dataclass(frozen=True, kw_only=True)
class Scaling:
    scale: Annotated[Number, doc("Multiplies each value.")] = 1.0
    offset: Annotated[Number, doc("Is added after scaling.")] = 0.0
    at_least: Annotated[Number | None, doc("Raises lower values to this, last of all.")] = None


@dataclass(frozen=True, kw_only=True)
class RepeatingSeries(Scaling):
    """Values that repeat from the start of the run."""

    values: Annotated[list[Number], Field(min_length=1), doc("The values, in order.")]
    step_minutes: Annotated[Duration, doc("How long each value holds.")] = 60


@dataclass(frozen=True, kw_only=True)
class FileSeries(Scaling):
    """One column of a table."""

    file: Annotated[StrictStr, doc("The table, relative to the scenario that names it.")]
    column: Annotated[StrictStr, doc("The heading of the column of values.")]
    timezone: Annotated[StrictStr | None, doc("The zone of stamps that carry none.")] = None
    stamp: Annotated[
        Literal["start", "end"] | None, doc("Whether a stamp is its interval's `start` or `end`.")
    ] = None
    where: Annotated[
        dict[str, _Cell] | None, doc('Keeps the rows with these cells: `{ zone = "PECO" }`.')
    ] = None
    unit: Annotated[StrictStr | None, doc("The file's unit, such as `MW` or `EUR/MWh`.")] = None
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
        given["where"] = tuple((self.where or {}).items())
        return Options(**given)


_OneSeries = float | RepeatingSeries | FileSeries
SeriesValue = SkipValidation[_OneSeries | list[_OneSeries] | None]
