"""Commands that take a scenario and play it once, or prepare for that."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cosim.cli.options import Force, Json, Kind, Out, ScenarioPath, Seed, Sets, load_scenario
from cosim.cli.summary import print_summary
from cosim.cli.terminal import print_json, progress, say, tell, typed
from cosim.errors import InputError, brief, suggest

if TYPE_CHECKING:
    from cosim.loop.simulation import Simulation
    from cosim.scenario.model import Scenario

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
        print_json(summary)
        tell("results", typed(folder))
    else:
        print_summary(summary)
        say(f"\nResults are in {typed(folder)}: events.jsonl, periods.csv, summary.json")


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


def init(
    example: Annotated[str, Argument(help="The example's name.")] = "paper",
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """Copy an example scenario, with its data."""
    from cosim.examples import copy_example, example_names

    scenario, *others = copy_example(example, folder)
    say(f"Wrote {', '.join(typed(path) for path in (scenario, *others))}")
    say(f"Run it with: cosim {typed(scenario)}")
    say(f"The examples are: {', '.join(example_names())}")


def check(
    path: ScenarioPath, sets: Sets = None, controller: Kind = None, json: Json = False
) -> None:
    """Validate a scenario without running it."""
    scenario = load_scenario(path, sets, controller)
    sites = [spec.site for spec in scenario.microgrids.values()]
    facts = {
        "microgrids": len(sites),
        "buses": sum(site.bus_count for site in sites),
        "hours": scenario.minutes / 60,
    }
    tallies = [recording.tally for recording in scenario.recordings]
    if json:
        recorded = {"recorded": tallies} if tallies else {}
        print_json({"valid": True, **facts, **recorded, "warnings": scenario.warnings})
    else:
        sizes = ", ".join(f"{name}: {count:,g}" for name, count in facts.items())
        say(f"{typed(path)} is valid ({sizes}; from {scenario.clock.time(0).isoformat()}).")
        for tally in tallies:
            outside = tally["without_effect"].get("outside_run", 0)
            say(
                f"{tally['file']}: {tally['matched']:,} of {tally['rows']:,} rows matched a trip "
                f"(outside the run: {outside:,}; past midnight: {tally['past_midnight']:,})."
            )


def schema(
    protocol: Annotated[bool, Option("--protocol", help="That of the external protocol.")] = False,
    modbus: Annotated[
        Path | None, Option(metavar="SCENARIO", help="Its Modbus register map instead.")
    ] = None,
    microgrid: Annotated[
        str | None, Option(metavar="NAME", help="Whose map, if there are several.")
    ] = None,
    sets: Sets = None,
) -> None:
    """Print the JSON Schema of a scenario."""
    if modbus and protocol:
        raise InputError("--modbus and --protocol print different things. Give one of them.")
    if modbus:
        print_json(_register_map(load_scenario(modbus, sets), microgrid))
        return
    if microgrid or sets:
        raise InputError("--microgrid and --set go with --modbus SCENARIO.")
    from controllers.external.schema import protocol_schema
    from cosim.scenario.json_schema import scenario_schema

    print_json(protocol_schema() if protocol else scenario_schema())


def _register_map(scenario: "Scenario", name: str | None) -> list[dict[str, object]]:
    from controllers.modbus.registers import register_map

    grids = scenario.microgrids
    if name is None:
        name, *others = [one for one, spec in grids.items() if spec.controller.is_modbus] or grids
        if others:
            choices = suggest("", [name, *others])
            raise InputError(f"each microgrid has its own map, so add --microgrid NAME. {choices}")
    if name not in grids:
        raise InputError(f"--microgrid: {brief(name)} is not a microgrid. {suggest(name, grids)}")
    return register_map(grids[name].site, scenario.currency)


COMMANDS = (run, init, check, schema)
