"""One self-contained HTML page for a run or a study."""

import os
from pathlib import Path

from cosim.analysis.report.page import render
from cosim.analysis.report.run_page import run_page
from cosim.analysis.report.studies import reading_study, study_page
from cosim.analysis.run import open_run
from cosim.errors import InputError, shown_path
from cosim.runs import columns
from cosim.whole_files import write_whole


def write_report(folder: Path, output: Path | None = None) -> tuple[Path, list[str]]:
    """Returns the file, and what its reader should be told about the state of the results."""
    run = None if (folder / columns.STUDY).is_file() else open_run(folder)
    output = output or folder / "report.html"
    try:
        target = _target(output, folder)
        with run.reading_fields() if run else reading_study(folder):
            page = run_page(run) if run else study_page(folder)
            content = render(page).encode(errors="replace")
        write_whole(target, content)
    except OSError as error:
        message = f"cannot be written: {error.strerror}. Choose another --output."
        raise InputError(f"{shown_path(output)}: {message}") from error
    return output, [*page.warnings]


def _target(output: Path, folder: Path) -> Path:
    target, home = Path(os.path.realpath(output)), folder.resolve()
    is_page = target.suffix.lower() in (".html", ".htm")
    if output.exists() and not output.is_file():
        problem = "is not a file"
    elif not target.parent.is_dir():
        problem = "its folder does not exist"
    elif target.is_relative_to(home / "inputs") or (target.is_relative_to(home) and not is_page):
        problem = "could take the place of one of the results' own files"
    elif target.exists() and not is_page:
        problem = "exists, and is not a report"
    else:
        return target
    raise InputError(f"{shown_path(output)}: {problem}. Give --output a file such as report.html.")
