"""Commands that play a scenario many times."""

from typing import Annotated

from typer import Option

from cosim.cli.options import Kind, ScenarioPath, listed, load_scenario
from cosim.cli.records import with_records
from cosim.cli.results import fail_on, print_as_json, say_where, warn_of_faults
from cosim.cli.study_flags import Controllers, Require, StudyFlags, Vary, watched, with_study_flags
from cosim.cli.terminal import say, tell, typed
from cosim.errors import InputError, brief


@with_study_flags
def stress(
    flags: StudyFlags,
    path: ScenarioPath,
    runs: Annotated[int, Option(metavar="N", help="Seeds for each controller.")] = 100,
    controllers: Controllers = None,
    intensities: Annotated[
        str | None, Option(metavar="X,Y", help="Hazard intensities. Default: the scenario's.")
    ] = None,
    vary: Vary = None,
    details: Annotated[
        bool, Option("--details", help="Also print every figure, each pair and the worst seeds.")
    ] = False,
    recorded: Annotated[
        str | None,
        Option(metavar="FILE", help="Draw whole days of these trip records in place of hazards."),
    ] = None,
    require: Require = None,
) -> None:
    """Test controllers against random disruptions. The same --out resumes."""
    from cosim.cli.study_tables import print_stress
    from cosim.studies import stress as study
    from cosim.studies.statistics import Requirement
    from cosim.studies.variants import parse_vary

    rules = [Requirement.parse(rule).text for rule in require or []]
    try:
        levels = [float(level) for level in listed(intensities)]
    except ValueError as error:
        raise InputError(f"--intensities {brief(intensities)}: write them like 1,2,4.") from error
    scenario = load_scenario(path, flags.sets, seed=flags.seed, played=listed(controllers) or None)
    varied = parse_vary(vary or [])
    if recorded:
        scenario = with_records(scenario, recorded)
    with watched("Stressing", flags) as options:
        result = study.stress(
            scenario, runs, listed(controllers), intensities=levels, vary=varied, **options
        )
    warn_of_faults(result.summary)
    breaches = result.breaches(*rules)
    if flags.json:
        print_as_json(result.summary | {"requirements": rules, "breaches": breaches}, result.folder)
    else:
        print_stress(result.summary, details=details)
        say_where(result.folder, "runs.csv", "undisrupted.csv", "summary.json")
        say(f"For intervals, charts and the worst seeds: cosim report {typed(result.folder)}")
        if rules and not breaches:
            say("Every requirement holds.")
    fail_on(breaches)


@with_study_flags
def worst(
    flags: StudyFlags,
    path: ScenarioPath,
    metric: Annotated[str, Option(metavar="KEY", help="The total to harm.")] = "trips_cancelled",
    budget: Annotated[int, Option(metavar="N", help="Runs to search with.")] = 200,
    count: Annotated[int, Option(metavar="N", help="At most so many disruptions.")] = 3,
    kinds: Annotated[
        str | None, Option(metavar="A,B", help="Of these kinds. Default: all but cancellation.")
    ] = None,
    minutes: Annotated[int, Option(metavar="N", help="Each at most so long.")] = 120,
    severity: Annotated[
        float, Option(metavar="X", help="1 allows an hour's delay, 10 km more, twice the fuel.")
    ] = 1.0,
    at_random: Annotated[
        bool, Option("--random", help="Only sample at random, for comparison.")
    ] = False,
    controller: Kind = None,
) -> None:
    """Search for the disruptions that do most harm."""
    from cosim.studies import worst as study
    from cosim.studies.campaign import StudyOptions
    from cosim.studies.envelope import DEFAULT_KINDS, Envelope

    scenario = load_scenario(path, flags.sets, controller, flags.seed)
    allowed = listed(kinds) or DEFAULT_KINDS
    envelope = Envelope(count=count, kinds=allowed, minutes=minutes, severity=severity)
    with watched("Searching", flags) as options:
        folder, summary = study.worst(
            scenario, metric, budget, envelope, StudyOptions(**options), at_random=at_random
        )
    warn_of_faults(summary)
    if summary["failed"]:
        tell("warning", f"{summary['failed']} runs failed; see {typed(folder / 'results.jsonl')}.")
    if flags.json:
        print_as_json(summary, folder)
        return
    say(
        f"Searched {budget:,} runs of {summary['controller']}, within: up to {count} disruptions of"
    )
    tried = ", ".join(summary["envelope"]["kinds"])
    say(f"up to {minutes} min, at severity {severity:g}, of the kinds {tried}.\n")
    say(f"{summary['story']}\n\nReplay it with: cosim {typed(folder / 'worst.toml')}")
