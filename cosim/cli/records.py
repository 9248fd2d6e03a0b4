"""Trip records on the command line: hazards fitted to them, and days drawn from them."""

import re
from collections import defaultdict
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cosim import limits
from cosim.cli.options import Json
from cosim.cli.terminal import print_json, say, tell
from cosim.errors import InputError, brief, shown_path

if TYPE_CHECKING:
    from cosim.scenario.model import Scenario


def fit(
    file: Annotated[Path, Argument(metavar="FILE", help="Trips with scheduled and actual times.")],
    timezone: Annotated[str, Option(metavar="ZONE", help="Of times without an offset.")] = "UTC",
    date_order: Annotated[
        str | None, Option(metavar="dmy|mdy", help="For dates like 03/04/2025.")
    ] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="If it is not UTF-8.")] = None,
    json: Json = False,
) -> None:
    """Estimate a [hazards] table from trip records."""
    from cosim.readers.files import read_bytes
    from cosim.readers.records.trips import counted, read_records
    from cosim.studies.fit import fit_hazards
    from cosim.times import zone_named

    if date_order not in (None, "dmy", "mdy"):
        raise InputError(f"--date-order {brief(date_order)}: write dmy or mdy.")
    content = read_bytes(file, limits.FILE_BYTES)
    records = read_records(content, shown_path(file), zone_named(timezone), date_order, encoding)
    for warning in records.warnings:
        tell("warning", warning)
    found, days = fit_hazards(records), max(len(records.days), 1)
    if json:
        counts = {"rows": records.rows, "timed": found.timed, "days": days}
        left_out = {reason: len(lines) for reason, lines in found.left_out.items()}
        told = {"hazards": found.hazards, "cannot_tell": found.cannot_tell}
        print_json(told | counts | {"past_midnight": records.past_midnight, "left_out": left_out})
        return
    _comment(
        f"Fitted to {found.timed:,} of {records.rows:,} rows, on {days} day{'s' * (days > 1)}."
    )
    if found.left_out:
        _comment(f"Left out: {counted(found.left_out)}.")
    say("[hazards]")
    for key, value in found.hazards.items():
        say(f"{key} = {value}")
    _comment("The file cannot tell these, so they keep their defaults:")
    by_reason = defaultdict(list)
    for key, reason in found.cannot_tell.items():
        by_reason[reason].append(key)
    for reason, keys in by_reason.items():
        _comment(f"- {', '.join(keys)}: {reason}.")


def _comment(text: str) -> None:
    say(fill(text, 100, initial_indent="# ", subsequent_indent="#   "))


def with_records(scenario: "Scenario", file: str) -> "Scenario":
    """For `stress --recorded`, with a word on what became of the file's rows."""
    from cosim.scenario.loading import with_recorded_days

    try:
        drawing = with_recorded_days(scenario, file)
    except InputError as error:
        raise InputError(*map(_with_flag, error.problems)) from error
    for warning in drawing.warnings:
        if warning not in scenario.warnings:
            tell("warning", _with_flag(warning))
    tally = drawing.recordings[-1].tally
    rows = f"{tally['matched']:,} of {tally['rows']:,} rows matched"
    tell("note", f"days are drawn from {tally['file']} ({rows}). Intensity 0 is those days alone.")
    return drawing


def _with_flag(message: str) -> str:
    """The file reaches the scenario as an override, which the user never typed."""
    return re.sub(r"^--set: disruptions\.\d+\.file:", "--recorded:", message)
