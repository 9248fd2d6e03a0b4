"""The command that turns results into a page."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cosim.cli.terminal import say, tell, typed


def report(
    folder: Annotated[Path, Argument(metavar="RUN_OR_STUDY", help="The folder of the results.")],
    output: Annotated[
        Path | None,
        Option("--output", metavar="FILE", help="By default, report.html in that folder."),
    ] = None,
) -> None:
    """Draw a run or a study as one HTML file, which needs no network."""
    from cosim.analysis.report import write_report

    path, notes = write_report(folder, output)
    for note in notes:
        tell("note", note)
    say(f"Wrote {typed(path)}")
