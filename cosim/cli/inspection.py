"""Commands that account for a run: why it went as it did, and whether it adds up."""

from typing import Annotated

from typer import Exit, Option

from cosim.cli.opening import TIME_HELP, Microgrid, RunFolder, opened
from cosim.cli.options import Json
from cosim.cli.terminal import print_json, say, tell
from cosim.errors import InputError


def explain(
    folder: RunFolder,
    at: Annotated[str | None, Option(metavar="TIME", help=TIME_HELP)] = None,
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
    with opened(folder) as run:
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

    with opened(folder) as run:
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
