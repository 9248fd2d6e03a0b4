"""The command that shows a run's events."""

import sys
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cosim.cli.opening import TIME_HELP, Microgrid, RunFolder, opened
from cosim.cli.terminal import plain, print_table, tell
from cosim.errors import InputError

if TYPE_CHECKING:
    from cosim.analysis.run import Event, Run

_ROWS_AT_ONCE = 5000


def log(
    folder: RunFolder,
    event: Annotated[
        list[str] | None, Option(metavar="GLOB", help="Only these, such as 'trip.*'.")
    ] = None,
    microgrid: Microgrid = None,
    bus: Annotated[int | None, Option(metavar="B", help="Only this bus.")] = None,
    trip: Annotated[str | None, Option(metavar="ID", help="Only this trip.")] = None,
    since: Annotated[str | None, Option("--from", metavar="T", help=TIME_HELP)] = None,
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
    with opened(folder, wait=follow) as run:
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
