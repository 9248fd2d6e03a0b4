"""The command that shows how a file of values over time is read."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from cosim.cli.options import Json
from cosim.cli.terminal import print_json, say, tell
from cosim.errors import InputError, brief, shown_path

if TYPE_CHECKING:
    from cosim.readers.tables import Column
    from cosim.scenario.file_series import FileSeries

Text = str | None


def series(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A table: CSV, xlsx, Parquet, EPW and more.")
    ],
    column: Annotated[str, Option(metavar="NAME", help="The heading of the values.")],
    timezone: Annotated[Text, Option(metavar="ZONE", help="For stamps that carry none.")] = None,
    stamp: Annotated[Text, Option(metavar="start|end", help="What a stamp marks.")] = None,
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep these rows. May be repeated.")
    ] = None,
    cumulative: Annotated[
        bool, Option("--cumulative", help="The values are readings that count up.")
    ] = False,
    missing: Annotated[
        list[str] | None, Option(metavar="CODE", help="Stands for no value. May be repeated.")
    ] = None,
    fill: Annotated[Text, Option(metavar="previous|linear|zero", help="Fill gaps.")] = None,
    unit: Annotated[Text, Option(metavar="NAME", help="The file's unit, such as MW.")] = None,
    peak: Annotated[float | None, Option(metavar="N", help="Scale to this peak.")] = None,
    annual_total: Annotated[
        float | None, Option(metavar="N", help="Scale to this sum over a year.")
    ] = None,
    time_column: Annotated[Text, Option(metavar="NAME", help="The heading of the stamps.")] = None,
    date_order: Annotated[Text, Option(metavar="dmy|mdy|ymd", help="For 01/02/03.")] = None,
    decimal: Annotated[Text, Option(metavar=".|,", help="The decimal mark.")] = None,
    encoding: Annotated[Text, Option(metavar="NAME", help="A code page, such as cp1250.")] = None,
    sheet: Annotated[Text, Option(metavar="NAME", help="A workbook's sheet.")] = None,
    json: Json = False,
) -> None:
    """Show how a column of a downloaded file is read. Each option is also a key of a series."""
    keys = {name: value for name, value in locals().items() if name != "json"}
    try:
        keys |= {"file": str(file), "where": _conditions(where or []), "missing": missing or None}
        _show(_checked(keys), json=json)
    except InputError as error:
        raise InputError(*map(_with_flags, error.problems)) from error


def _with_flags(message: str) -> str:
    message = message.replace(" Use `scale`.", "")
    return re.sub(r"`([a-z_]+)`", lambda key: "--" + key[1].replace("_", "-"), message)


def _conditions(texts: list[str]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--where {brief(text)}: write COLUMN=VALUE.")
        conditions.setdefault(name, []).append(value)
    return conditions


def _checked(keys: dict[str, Any]) -> "FileSeries":
    from cosim.scenario.checker import Checker
    from cosim.scenario.document import Document
    from cosim.scenario.file_series import FileSeries

    checker = Checker(Document(""))
    if spec := checker.parse(FileSeries, keys, ()):
        return spec
    raise InputError(*(re.sub(r"^: (\w+)", r"`\1`", error) for error in checker.errors))


def _show(spec: "FileSeries", *, json: bool) -> None:
    from cosim import limits
    from cosim.readers.files import read_bytes
    from cosim.readers.tables import read_column
    from cosim.readers.tables.gaps import between, with_empty_ends
    from cosim.readers.tables.model import EMPTY_ENDS
    from cosim.readers.tables.units import suitable_unit
    from cosim.scenario.file_series import in_unit

    if spec.unit is not None:
        suitable_unit(spec.unit, None)  # before a long file is read
    content = read_bytes(spec.file, limits.FILE_BYTES)
    column = read_column(content, shown_path(spec.file), spec.parsing())
    _warn(column)
    padded = _warn(with_empty_ends(column, spec.fill))
    if padded.empty_ends and (empty := column.notes.facts.get(EMPTY_ENDS)):
        tell("warning", f"{column.notes.name}: {EMPTY_ENDS} were left out: {empty} in all.")
    whole = _warn(between(padded, padded.starts[0], padded.ends[-1], spec.fill))
    scaled, unit = in_unit(column, spec, None)
    _warn(scaled)
    summary = {
        "count": len(whole.values),
        "first": _instant(whole, 0),
        "last": _instant(whole, -1),
        "step_minutes": whole.step_minutes,
        "sum": math.fsum(whole.values),
    }
    if json:
        print_json(summary)
        return
    period = f"{summary['first']} to {summary['last']}"
    facts = column.notes.facts | {
        "values": f"{len(whole.values):,}, every {whole.step_minutes:,} min",
        "starts": "a typical year" if whole.typical_days else period,
        "sum": f"{summary['sum']:,.12g}",
        "range": _range(whole),
    }
    if stated := next((one for one in column.stated if one.certain), None):
        facts["unit"] = f"{stated.name}, says {stated.place}"
    if unit or spec.peak is not None or spec.annual_total is not None:
        facts["converted"] = f"{_range(scaled)} {unit.base if unit else ''}".rstrip()
    width = max(map(len, facts))
    for name, fact in facts.items():
        say(f"{name:{width}}  {fact}")


def _warn(column: "Column") -> "Column":
    for warning in column.notes.warnings:
        tell("warning", _with_flags(warning))
    return column


def _instant(column: "Column", row: int) -> str | None:
    from cosim.readers.tables.zones import wall_time

    return None if column.typical_days else f"{wall_time(column.starts[row]).isoformat()}Z"


def _range(column: "Column") -> str:
    return f"{column.values.min():,.6g} to {column.values.max():,.6g}"
