"""The command line: parse, call the API, print. Commands import what they need when they run."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from time import monotonic
from typing import Annotated, NoReturn

import typer

from cosim import __version__
from cosim.cli.commands import COMMANDS, GroupedHelp
from cosim.cli.terminal import tell
from cosim.errors import InputError, RunError

_MOST_PROBLEMS = 100
_TIDYING_S = 2.0

app = typer.Typer(
    name="cosim",
    cls=GroupedHelp,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in COMMANDS.values():
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cosim {__version__}")
        raise typer.Exit


@app.callback()
def _cosim(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulate the energy of bus depots and microgrids, also on bad days.

    To begin, `cosim init` copies an example. `cosim SCENARIO.toml` is short for
    `cosim run SCENARIO.toml`, and `cosim COMMAND --help` lists a command's options.
    """


def _with_command(arguments: list[str]) -> list[str]:
    if not arguments:
        return ["--help"]
    first = arguments[0]
    if first in (*COMMANDS, "-h", "--help", "--version"):
        return arguments
    is_word = first.isalpha() and not os.path.exists(first)  # noqa: PTH110
    return arguments if is_word else ["run", *arguments]


def _interrupt_on_signals() -> None:
    """So that a run can tidy up. A second Ctrl-C right after the first would cut that short."""
    deaf_until = 0.0

    def interrupt(*_: object) -> None:
        nonlocal deaf_until
        if monotonic() >= deaf_until:
            deaf_until = monotonic() + _TIDYING_S
            raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, interrupt)
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as a shell leaves a background job
        signal.signal(signal.SIGINT, interrupt)
        atexit.register(signal.signal, signal.SIGINT, signal.SIG_IGN)  # nothing is left to stop


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exit 0: done. 1: a check or a run failed. 2: bad input. 130: interrupted."""
    _interrupt_on_signals()
    gc.set_threshold(50_000)  # runs make few cycles, and Pyomo leaves many objects to scan
    sys.path.append(str(Path.cwd()))  # for package.module:Class, as under `python -m`
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(_with_command([*(sys.argv[1:] if arguments is None else arguments)]), prog_name="cosim")
    except InputError as error:
        for problem in error.problems[:_MOST_PROBLEMS]:
            tell("error", problem)
        if len(error.problems) > _MOST_PROBLEMS:
            tell("error", f"and {len(error.problems) - _MOST_PROBLEMS:,} more.")
        sys.exit(2)
    except RunError as error:
        tell("error", str(error))
        sys.exit(1)
    except OSError as error:
        tell("error", f"{error.filename or 'cannot go on'}: {error.strerror or error}.")
        sys.exit(1)
    sys.exit(0)
