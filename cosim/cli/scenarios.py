"""Commands that prepare a scenario."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from cosim.cli.options import Json, Kind, ScenarioPath, Sets, load_scenario
from cosim.cli.terminal import print_json, say, typed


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
    from cosim.scenario.sizing import read_sizing

    scenario = load_scenario(path, sets, controller)
    if scenario.document.tables.get("sizing"):
        read_sizing(scenario)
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
