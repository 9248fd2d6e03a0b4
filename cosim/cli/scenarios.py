"""Commands that take a scenario and play it once, or prepare for that."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cosim.cli.options import Force, Json, Kind, Out, ScenarioPath, Seed, Sets, load_scenario
from cosim.cli.summary import print_summary
from cosim.cli.terminal import print_json, progress, say, tell, typed

if TYPE_CHECKING:
    from cosim.loop.simulation import Simulation


def run(
    path: ScenarioPath,
    out: Out = None,
    sets: Sets = None,
    controller: Kind = None,
    seed: Seed = None,
    trace: Annotated[bool, Option("--trace", help="Also write every minute's flows.")] = False,
    force: Force = False,
    json: Json = False,
) -> None:
    """Run a scenario. The word `run` may be left out."""
    scenario = load_scenario(path, sets, controller, seed)
    from cosim.analysis.run import open_run
    from cosim.running import RunOptions, play

    latest: list[tuple[Simulation, Path]] = []
    try:
        # A controller's own prints must not mix with the results.
        with progress("Simulating") as report, redirect_stdout(sys.stderr):

            def watch(simulation: "Simulation", folder: Path) -> None:
                latest[:] = [(simulation, folder)]
                report(simulation.ledger.minutes, scenario.minutes)

            folder = play(scenario, RunOptions(out=out, force=force, trace=trace), watch)
    except KeyboardInterrupt:
        for simulation, folder in latest:
            hours = simulation.ledger.minutes / 60
            tell("interrupted", f"after {hours:g} h. The results so far are in {typed(folder)}.")
        raise
    _tell_faults(latest[0][0])
    summary = open_run(folder).summary
    if json:
        print_json(summary)
        tell("results", typed(folder))
    else:
        print_summary(summary)
        say(f"\nResults are in {typed(folder)}: events.jsonl, periods.csv, summary.json")


def _tell_faults(simulation: "Simulation") -> None:
    if simulation.first_fault:
        name, minute, fault = simulation.first_fault
        count = simulation.totals()["system"]["controller_faults"]
        time = simulation.scenario.clock.time(minute)
        tell(
            "warning",
            f"{count} controller fault{'s' * (count != 1)}; those periods ran on idle. The first, "
            f"in {name} at {time:%Y-%m-%d %H:%M}:\n{fault.traceback.rstrip() or fault.message}",
        )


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
        "buses": sum(len(site.vehicles) for site in sites),
        "hours": scenario.minutes / 60,
    }
    if json:
        print_json({"valid": True, **facts, "warnings": scenario.warnings})
    else:
        sizes = ", ".join(f"{name}: {count:,g}" for name, count in facts.items())
        say(f"{typed(path)} is valid ({sizes}; from {scenario.clock.time(0).isoformat()}).")


def schema() -> None:
    """Print the JSON Schema of a scenario."""
    from cosim.scenario.json_schema import scenario_schema

    print_json(scenario_schema())


COMMANDS = (run, init, check, schema)
