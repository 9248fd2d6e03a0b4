"""The flags that studies share, and what a study is told of them."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from cosim.cli.options import Force, Json, Out, Seed, Sets
from cosim.cli.terminal import progress, tell, typed
from cosim.errors import RunError

Controllers = Annotated[
    str | None, Option(metavar="A,B", help="The controllers to try. Default: the scenario's.")
]
Vary = Annotated[
    list[str] | None,
    Option(metavar="KEY=V1,V2", help="Values to try for a dotted key. May be repeated."),
]
Require = Annotated[
    list[str] | None,
    Option(
        metavar="RULE",
        help='Exit 1 unless it holds: "trips_cancelled <= 2" in every run, or '
        '"mean(cost) < 250", also with p95 or worst5. May be repeated.',
    ),
]


@dataclass(frozen=True, kw_only=True)
class StudyFlags:
    workers: Annotated[
        int | None,
        Option(metavar="N", help="Worker processes. Default: all cores. 0: this process."),
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None
    out: Out = None
    sets: Sets = None
    seed: Seed = None
    force: Force = False
    json: Json = False


def with_study_flags(study: Callable[..., None]) -> Callable[..., None]:
    """Typer knows no groups of options, so this spells out a command's first parameter, `flags`.

    A command without a scenario's `path` has no `--set` and no `--seed`.
    """
    _, *own = signature(study).parameters.values()
    shared = dict(signature(StudyFlags).parameters)
    if "path" not in signature(study).parameters:
        del shared["sets"], shared["seed"]

    @wraps(study)
    def command(**given: Any) -> None:
        flags = StudyFlags(**{name: given.pop(name) for name in shared})
        study(flags, **given)

    vars(command)["__signature__"] = signature(study).replace(parameters=[*own, *shared.values()])
    return command


@contextmanager
def watched(label: str, flags: StudyFlags) -> Iterator[dict[str, Any]]:
    """A study's options, with a progress bar and a word on how to resume."""
    latest: list[tuple[int, int, Path]] = []
    try:
        with progress(label) as report, redirect_stdout(sys.stderr):

            def watch(done: int, total: int, folder: Path) -> None:
                latest[:] = [(done, total, folder)]
                report(done, total)

            yield {
                "out": flags.out,
                "force": flags.force,
                "workers": flags.workers,
                "scheduler": flags.scheduler,
                "watch": watch,
            }
    except KeyboardInterrupt:
        for done, total, folder in latest:
            again = f"To go on, run it again with --out {typed(folder)}"
            tell("interrupted", f"after {done:,} of {total:,} runs. {again}")
        raise
    except RunError:
        for done, total, folder in latest:
            tell("stopped", f"after {done:,} of {total:,} runs, which are in {typed(folder)}")
        raise
