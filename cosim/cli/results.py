"""How a command ends: where its results are, what went wrong, and the exit code."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from typer import Exit

from cosim.cli.terminal import print_json, say, tell, typed


def print_as_json(summary: Mapping[str, Any], folder: Path) -> None:
    print_json(summary)
    tell("results", typed(folder))


def say_where(folder: Path, *files: str) -> None:
    say(f"\nResults are in {typed(folder)}: {', '.join(files)}")


def warn_of_faults(summary: Mapping[str, Any]) -> None:
    if count := summary["faulty_runs"]:
        what = f"controllers had faults in {count:,} of the runs; those periods ran on idle"
        tell("warning", f"{what}. The first, under {summary['first_fault']}")


def warn_of_missing_bounds(summary: Mapping[str, Any]) -> None:
    for error in summary["bound_errors"]:
        tell("warning", f"there is no bound: {error}")


def fail_on(failures: Sequence[str]) -> None:
    for failure in failures:
        tell("failed", failure)
    if failures:
        raise Exit(1)
