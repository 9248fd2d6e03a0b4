"""Opens a study's folder and picks its page."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson

from cosim.analysis.report.benchmark_page import benchmark_page
from cosim.analysis.report.compare_page import compare_page
from cosim.analysis.report.page import Page
from cosim.analysis.report.paper_page import paper_page
from cosim.analysis.report.size_page import size_page
from cosim.analysis.report.stress_page import stress_page
from cosim.analysis.run import MALFORMED, too_new
from cosim.errors import InputError, brief, shown_path
from cosim.runs import columns
from cosim.runs.folder import is_being_written

# Each is given the folder and its summary.
PAGES: dict[str, Callable[[Path, dict[str, Any]], Page]] = {
    "stress": stress_page,
    "compare": compare_page,
    "benchmark": benchmark_page,
    "size": size_page,
    "paper": paper_page,
}


def study_page(folder: Path) -> Page:
    summary = orjson.loads((folder / columns.SUMMARY).read_bytes())
    if obstacle := _obstacle(folder, summary):
        raise InputError(f"{shown_path(folder)}: {obstacle}")
    return PAGES[summary["study"]](folder, summary)


@contextmanager
def reading_study(folder: Path) -> Iterator[None]:
    """Report a missing file or a wrong field as damage."""
    try:
        yield
    except InputError:
        raise
    except (OSError, *MALFORMED) as error:
        raise InputError(
            f"{shown_path(folder)}: the study's {columns.SUMMARY} or its tables are missing or "
            "damaged. Run its command again with this folder as --out."
        ) from error


def _obstacle(folder: Path, summary: dict[str, Any]) -> str | None:
    if summary["format"] > columns.RUN_FORMAT:
        return too_new(summary)
    if summary["status"] != "complete":
        if is_being_written(folder):
            return "the study is still going. Wait for it to finish."
        return "the study did not finish. Resume it: run its command with this folder as --out."
    if summary["study"] == "worst":
        case = shlex.quote(shown_path(folder / "worst.toml"))
        return (
            f"a search for the worst case keeps no log. Replay what it found with `cosim {case}`, "
            "and report on that run."
        )
    if summary["study"] not in PAGES:
        return f"this cosim has no report for a {brief(summary['study'])} study."
    return None
