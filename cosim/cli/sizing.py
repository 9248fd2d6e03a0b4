"""The command that finds what to build."""

from typing import Annotated

from typer import Option

from cosim.cli.options import ScenarioPath, load_scenario
from cosim.cli.results import fail_on, print_as_json, say_where, warn_of_faults
from cosim.cli.study_flags import Require, StudyFlags, watched, with_study_flags
from cosim.cli.terminal import elapsed, print_table, say, tell


@with_study_flags
def size(
    flags: StudyFlags,
    path: ScenarioPath,
    require: Require = None,
    runs: Annotated[int, Option(metavar="N", help="Seeds that test a requirement.")] = 100,
    no_simulate: Annotated[
        bool, Option("--no-simulate", help="Stop after the optimum with hindsight.")
    ] = False,
) -> None:
    """Find the sizes with the least annual cost, and play them. The same --out resumes."""
    from cosim.analysis import sizing
    from cosim.analysis.report import write_report
    from cosim.cli.study_tables import print_findings
    from cosim.studies.sizing import study

    scenario = load_scenario(path, flags.sets, seed=flags.seed)
    with watched("Sizing", flags) as options, elapsed("Solving") as alive:
        result = study.size(
            scenario,
            require=require or (),
            runs=runs,
            simulate=not no_simulate,
            alive=alive,
            **options,
        )
    summary = result.summary
    warn_of_faults(summary)
    write_report(result.folder)
    if flags.json:
        print_as_json(summary, result.folder)
    else:
        say(f"{summary['name']}: {summary['hours']:,g} h, money in {summary['currency']}")
        for table in (sizing.sizes_table(summary), sizing.costs_table(summary)):
            say()
            print_table(*table)
        print_findings(sizing.findings(summary))
        say_where(result.folder, study.SIZED, "report.html", "summary.json")
    for warning in (*summary["warnings"], *sizing.caveats(summary)):
        tell("warning", warning)
    fail_on(sizing.failures(summary))
