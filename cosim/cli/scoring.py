"""The command that scores controllers on the fixed cases."""

from itertools import groupby
from typing import Annotated

from typer import Option

from cosim.cli.options import listed
from cosim.cli.results import (
    fail_on,
    print_as_json,
    say_where,
    warn_of_faults,
    warn_of_missing_bounds,
)
from cosim.cli.study_flags import StudyFlags, watched, with_study_flags
from cosim.cli.terminal import print_table, say


@with_study_flags
def benchmark(
    flags: StudyFlags,
    controllers: Annotated[
        str | None, Option(metavar="A,B", help="Yours, as my.py:Mine. The built-in ones also play.")
    ] = None,
    cases: Annotated[
        str | None,
        Option(metavar="A,B", help="Only some of paper, battery, delivered, mixed and blackouts."),
    ] = None,
    runs: Annotated[
        int | None, Option(metavar="N", help="Seeds for each case, in place of the standard ones.")
    ] = None,
) -> None:
    """Score controllers on fixed cases, beside the built-in ones.

    The same --out resumes.
    """
    from cosim.analysis.report import write_report
    from cosim.analysis.scoreboard import LEGEND, extent, failures, findings, scoreboard
    from cosim.cli.study_tables import print_findings
    from cosim.studies import benchmark as study

    seeds = study.RUNS if runs is None else runs
    with watched("Scoring", flags) as options:
        result = study.benchmark(listed(controllers), listed(cases), seeds, **options)
    summary = result.summary
    warn_of_faults(summary)
    write_report(result.folder)
    if flags.json:
        print_as_json(summary, result.folder)
    else:
        say(f"{summary['name']}: {extent(summary)}\n")
        header, rows = scoreboard(summary)
        spaced = [row for _, case in groupby(rows, lambda row: row[0]) for row in (*case, [])]
        print_table(header, spaced, text_columns=(0, 1))
        say(LEGEND)
        print_findings(findings(summary))
        say_where(result.folder, "report.html", "runs.csv", "summary.json")
    warn_of_missing_bounds(summary)
    fail_on(failures(summary))
