"""What the commands that read a run share: its folder, and a word on a log that is not whole."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from cosim.cli.terminal import tell

if TYPE_CHECKING:
    from cosim.analysis.run import Run

RunFolder = Annotated[Path, Argument(metavar="RUN", help="A run's folder.")]
Microgrid = Annotated[str | None, Option(metavar="M", help="Only this microgrid.")]
TIME_HELP = "08:00 on the first day, a date and time, or minutes from the start."


@contextmanager
def opened(folder: Path, *, wait: bool = False) -> Iterator["Run"]:
    from cosim.analysis.run import open_run, wait_for_log

    if wait:
        wait_for_log(folder)
    run = open_run(folder)
    try:
        with run.reading_fields():
            yield run
        sys.stdout.flush()
    except BrokenPipeError:  # a reader such as `head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise Exit from None
    if run.summary["status"] != "complete" and not wait:
        tell("note", f"this run's status is {run.summary['status']}, so its log is not whole.")
    for note in run.notes:
        tell("note", note)
