"""The command that plays a scenario once."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cosim.cli.options import (
    Force,
    Json,
    Kind,
    Out,
    ScenarioPath,
    Seed,
    Sets,
    load_scenario,
)
from cosim.cli.results import (
    print_as_json,
    say_where,
)
from cosim.cli.terminal import progress, tell, typed

if TYPE_CHECKING:
    from cosim.loop.simulation import Simulation

_NOTICEABLE_LAG_S = 0.05


def run(
    path: ScenarioPath,
    out: Out = None,
    sets: Sets = None,
    controller: Kind = None,
    seed: Seed = None,
    trace: Annotated[bool, Option("--trace", help="Also write every minute's flows.")] = False,
    strict: Annotated[bool, Option("--strict", help="Stop at the first controller fault.")] = False,
    realtime: Annotated[
        float | None,
        Option(metavar="FACTOR", help="Pace the run: simulated seconds a second. 1 is real time."),
    ] = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Run a scenario. The word `run` may be left out."""
    scenario = load_scenario(path, sets, controller, seed)
    from cosim.analysis.run import open_run
    from cosim.running import RunOptions, play

    options = RunOptions(out=out, force=force, trace=trace, strict=strict, realtime=realtime)
    latest: list[tuple[Simulation, Path]] = []
    try:
        # A controller's own prints must not mix with the results.
        with _view(paced=bool(realtime)) as show, redirect_stdout(sys.stderr):

            def watch(simulation: "Simulation", folder: Path, lines: Sequence[bytes]) -> None:
                if realtime and not latest:
                    tell("follow", f"cosim log {typed(folder)} --follow")
                latest[:] = [(simulation, folder)]
                show(simulation, lines)

            folder = play(scenario, options, watch)
    except KeyboardInterrupt:
        for simulation, folder in latest:
            hours = simulation.ledger.minutes / 60
            tell("interrupted", f"after {hours:g} h. The results so far are in {typed(folder)}.")
        raise
    _warn_of_trouble(latest[0][0])
    summary = open_run(folder).summary
    if json:
        print_as_json(summary, folder)
    else:
        from cosim.cli.summary import print_summary  # it imports the devices, which slows --help

        print_summary(summary)
        say_where(folder, "events.jsonl", "periods.csv", "summary.json")


@contextmanager
def _view(*, paced: bool) -> Iterator[Callable[["Simulation", Sequence[bytes]], None]]:
    if paced:
        from cosim.cli.live import live_view

        with live_view() as show:
            yield show
    else:
        with progress("Simulating") as report:
            yield lambda simulation, _: report(
                simulation.ledger.minutes, simulation.scenario.minutes
            )


def _warn_of_trouble(simulation: "Simulation") -> None:
    if simulation.first_fault:
        count = simulation.totals()["system"]["controller_faults"]
        faults = f"{count} controller fault{'s' * (count != 1)}"
        tell("warning", f"{faults}; those periods ran on idle. The first, {simulation.first_fault}")
    if simulation.missed_markets:
        tell("warning", f"{simulation.missed_markets} bids missed the market. See grace_seconds.")
    lag_s = simulation.pacing.timings().get("lag_s")
    if lag_s and lag_s["worst"] > _NOTICEABLE_LAG_S:
        behind = f"by up to {lag_s['worst']:.2f} s, and by {lag_s['last']:.2f} s at the end"
        tell("warning", f"the run fell behind the clock {behind}. See timings.json.")
