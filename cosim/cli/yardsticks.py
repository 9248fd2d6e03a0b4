"""Commands that measure controllers: against hindsight, each other and the paper."""

from typing import Annotated

from typer import Option

from cosim.analysis.wording import number
from cosim.cli.options import Json, ScenarioPath, Seed, Sets, listed, load_scenario
from cosim.cli.results import (
    fail_on,
    print_as_json,
    say_where,
    warn_of_faults,
    warn_of_missing_bounds,
)
from cosim.cli.study_flags import Controllers, StudyFlags, Vary, watched, with_study_flags
from cosim.cli.terminal import elapsed, print_json, print_table, say, tell


def bound(path: ScenarioPath, sets: Sets = None, seed: Seed = None, json: Json = False) -> None:
    """Find the least that any controller could pay, with hindsight."""
    scenario = load_scenario(path, sets, seed=seed, played=())
    from cosim.studies import bound as study

    with elapsed("Solving") as alive:
        least = study.bound(scenario, alive=alive)
    for figure in (
        "unserved_electricity_kwh",
        "unserved_heat_kwh",
        "missing_fuel_kg",
        "missing_charge_kwh",
    ):
        if least[figure]:
            tell("warning", f"even with hindsight, {figure} is {least[figure]:,.6g}.")
    if json:
        print_json(least)
        return
    say(
        f"{scenario.name}: with hindsight, adjusted_cost is at least "
        f"{number(least['adjusted_cost'], 2)} {scenario.currency},\nfor "
        f"{least['trips_completed']:,.0f} trips completed and {least['trips_cancelled']:,.0f} "
        "cancelled. A run that serves less can cost less."
    )


@with_study_flags
def compare(
    flags: StudyFlags,
    path: ScenarioPath,
    controllers: Controllers = None,
    vary: Vary = None,
    no_bound: Annotated[bool, Option("--no-bound", help="Leave out the bound.")] = False,
) -> None:
    """Play controllers and settings once each, beside the bound."""
    from cosim.analysis.comparison import comparison_table, failures, legend
    from cosim.analysis.findings import comparison_findings
    from cosim.analysis.report import write_report
    from cosim.cli.study_tables import print_findings
    from cosim.studies import compare as study
    from cosim.studies.variants import parse_vary

    scenario = load_scenario(path, flags.sets, seed=flags.seed, played=listed(controllers) or None)
    varied = parse_vary(vary or [])
    with watched("Comparing", flags) as options:
        result = study.compare(scenario, listed(controllers), varied, bound=not no_bound, **options)
    summary = result.summary
    warn_of_faults(summary)
    write_report(result.folder)
    if flags.json:
        print_as_json(summary, result.folder)
    else:
        say(f"{summary['name']}: {summary['hours']:g} h, money in {summary['currency']}\n")
        print_table(*comparison_table(summary))
        print_findings(comparison_findings(summary))
        if note := legend(summary):
            say(f"\n{note}")
        say_where(result.folder, "compare.csv", "report.html")
    warn_of_missing_bounds(summary)
    fail_on(failures(summary))


@with_study_flags
def reproduce(
    flags: StudyFlags,
    days: Annotated[int, Option(metavar="N", help="How many days of 2015, evenly spaced.")] = 365,
) -> None:
    """Measure and draw the paper's comparisons."""
    from cosim.analysis.report import write_report
    from cosim.cli.study_tables import print_reproduction
    from cosim.studies import reproduction
    from cosim.studies.campaign import StudyOptions

    with watched("Reproducing", flags) as options:
        folder, summary = reproduction.reproduce(days, StudyOptions(**options))
    write_report(folder)
    if flags.json:
        print_as_json(summary, folder)
    else:
        print_reproduction(summary)
        say_where(folder, "report.html", "example_day.csv", "summary.json")
