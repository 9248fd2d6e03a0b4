"""Commands that read a run's log."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from cosim.cli.options import Json
from cosim.cli.terminal import plain, print_json, print_table, say, tell
from cosim.errors import InputError

if TYPE_CHECKING:
    from cosim.analysis.run import Event, Run

RunFolder = Annotated[Path, Argument(metavar="RUN", help="A run's folder.")]
Microgrid = Annotated[str | None, Option(metavar="M", help="Only this microgrid.")]
Bus = Annotated[int | None, Option(metavar="B", help="Only this bus.")]
Trip = Annotated[str | None, Option(metavar="ID", help="Only this trip.")]
_TIME = "08:00 on the first day, a date and time, or minutes from the start."
_ROWS_AT_ONCE = 5000


@contextmanager
def _opened(folder: Path, *, wait: bool = False) -> Iterator["Run"]:
    from cosim.analysis.run import open_run, wait_for_log

    if wait:
        wait_for_log(folder)
    run = open_run(folder)
    try:
        with run.reading_fields():
            yield run
        sys.stdout.flush()
    except BrokenPipeError:  # a reader such as `head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise Exit from None
    if run.summary["status"] != "complete" and not wait:
        tell("note", f"this run's status is {run.summary['status']}, so its log is not whole.")
    for note in run.notes:
        tell("note", note)


def log(
    folder: RunFolder,
    event: Annotated[
        list[str] | None, Option(metavar="GLOB", help="Only these, such as 'trip.*'.")
    ] = None,
    microgrid: Microgrid = None,
    bus: Bus = None,
    trip: Trip = None,
    since: Annotated[str | None, Option("--from", metavar="T", help=_TIME)] = None,
    until: Annotated[str | None, Option("--to", metavar="T", help="Likewise; included.")] = None,
    follow: Annotated[bool, Option("--follow", help="Go on until the run ends.")] = False,
    sql: Annotated[
        str | None, Option(metavar="QUERY", help="Query the tables events and periods.")
    ] = None,
    jsonl: Annotated[bool, Option("--jsonl", help="Print a JSON object a line.")] = False,
) -> None:
    """Show a run's events."""
    from cosim.analysis import selection

    if sql is not None and any((event, microgrid, bus, trip, since, until, follow)):
        raise InputError("--sql takes no other filter. Put the conditions in its WHERE clause.")
    with _opened(folder, wait=follow) as run:
        if sql is not None:
            from cosim.analysis.sql import query

            _print_rows(query(run, sql), jsonl=jsonl)
            return
        wanted = selection.Selection(
            events=selection.event_names(event or []),
            microgrid=selection.known_microgrid(run, microgrid),
            bus=selection.known_bus(run, bus),
            trip=trip,
            first_minute=selection.minute_of(run, since, "--from") if since else 0,
            last_minute=selection.minute_of(run, until, "--to") if until else None,
        )
        found = selection.select(run, wanted, follow=follow)
        if jsonl:
            lines: Iterable[str] = (line.decode().rstrip() for line, _ in found)
        else:
            lines = _readable(run, (event for _, event in found))
        count = _print_lines(lines, at_once=1 if follow else 200, as_utf8=jsonl)
        if not count:
            tell("note", "no event matches.")


def _print_lines(lines: Iterable[str], *, at_once: int, as_utf8: bool) -> int:
    count, rest = 0, iter(lines)
    while batch := list(islice(rest, at_once)):
        text, count = "\n".join(batch) + "\n", count + len(batch)
        sys.stdout.buffer.write(
            text.encode() if as_utf8 else text.encode(sys.stdout.encoding, "backslashreplace")
        )
        sys.stdout.buffer.flush()
    return count


def _readable(run: "Run", events: Iterable["Event"]) -> Iterator[str]:
    from rich.cells import cell_len

    from cosim.analysis.sentences import sentence

    width = 0
    for event in events:
        width = width or max(map(cell_len, run.header["microgrids"]))
        time, name = event["time"], event.get("microgrid", "")
        bus = f"bus {event['bus']}" if "bus" in event else ""
        where = f"{time[:10]} {time[11:16]}{time[19:]}  {name}{' ' * (width - cell_len(name))}"
        yield plain(f"{where}  {bus:8} {event['event']:19} {sentence(event)}".replace("\n", " "))


def _print_rows(rows: Iterator[tuple[Any, ...]], *, jsonl: bool) -> None:
    from decimal import Decimal

    import orjson

    if (header := next(rows, None)) is None:
        return
    if jsonl:

        def simple(value: object) -> object:
            return float(value) if isinstance(value, Decimal) else str(value)

        objects = (dict(zip(header, row, strict=True)) for row in rows)
        options = orjson.OPT_NON_STR_KEYS
        lines = (orjson.dumps(one, default=simple, option=options).decode() for one in objects)
        _print_lines(lines, at_once=200, as_utf8=True)
        return

    def cell(value: object) -> str:
        return "" if value is None else f"{value:z.10g}" if isinstance(value, float) else str(value)

    batches = iter(lambda: list(islice(rows, _ROWS_AT_ONCE)), [])
    for batch in chain([next(batches, [])], batches):
        text = [
            index for index, value in enumerate(batch[0] if batch else ()) if type(value) is str
        ]
        print_table(header, ([*map(cell, row)] for row in batch), text)


def explain(
    folder: RunFolder,
    at: Annotated[str | None, Option(metavar="TIME", help=_TIME)] = None,
    microgrid: Microgrid = None,
    trip: Annotated[str | None, Option(metavar="ID", help="Or this trip's causes.")] = None,
    bus: Annotated[int | None, Option(metavar="B", help="Or this bus's late trips.")] = None,
) -> None:
    """Tell why a period or a trip went as it did."""
    from cosim.analysis.explain.period import explain_period
    from cosim.analysis.explain.trip import explain_bus, explain_trip
    from cosim.analysis.selection import known_bus, known_microgrid, minute_of

    if [at, trip, bus].count(None) != 2:
        raise InputError("say what to explain, with one of --at TIME, --trip ID and --bus B.")
    with _opened(folder) as run:
        names = [*run.header["microgrids"]]
        microgrid = known_microgrid(run, microgrid)
        if trip is not None:
            lines = explain_trip(run, trip, microgrid)
        elif number := known_bus(run, bus):
            lines = explain_bus(run, number, microgrid)
        elif microgrid is None and len(names) > 1:
            raise InputError(f"--at needs a microgrid. Add one, as in --microgrid {names[0]}.")
        else:
            lines = explain_period(run, minute_of(run, at or "", "--at"), microgrid or names[0])
        say("\n".join(lines))


def audit(folder: RunFolder, json: Json = False) -> None:
    """Re-derive a run's balances, bounds and bills from its log."""
    from cosim.analysis import audit as auditor

    with _opened(folder) as run:
        verdict = auditor.audit(run)
    if json:
        print_json({"passed": not verdict.breach, **verdict._asdict()})
    if verdict.breach:
        tell("breach", verdict.breach)
        raise Exit(1)
    if not json:
        say(
            f"No breach in {verdict.events:,} events over {verdict.hours:g} h: balances, stores, "
            "buses, trips, trades and bills agree."
        )


COMMANDS = (log, explain, audit)
