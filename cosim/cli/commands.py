"""Every command, under the heading that `--help` gives it."""

from collections.abc import Callable
from typing import Any

from typer.core import TyperGroup

from cosim.cli.inspection import audit, explain
from cosim.cli.log import log
from cosim.cli.playing import run
from cosim.cli.records import fit
from cosim.cli.report import report
from cosim.cli.scenarios import check, init
from cosim.cli.schema import schema
from cosim.cli.scoring import benchmark
from cosim.cli.series import series
from cosim.cli.sizing import size
from cosim.cli.studies import stress, worst
from cosim.cli.timetable import timetable
from cosim.cli.yardsticks import bound, compare, reproduce

_BY_PURPOSE: dict[str, tuple[Callable[..., None], ...]] = {
    "Run a scenario": (init, check, run, schema),
    "Read your own files": (series, timetable, fit),
    "Look into results": (report, explain, log, audit),
    "Plan a depot, and test it on bad days": (size, stress, worst),
    "Judge controllers": (benchmark, compare, bound, reproduce),
}
COMMANDS = {command.__name__: command for group in _BY_PURPOSE.values() for command in group}


class GroupedHelp(TyperGroup):
    """Typer's own panels need Rich, which is slow to import."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS))
        for heading, group in _BY_PURPOSE.items():
            names = [command.__name__ for command in group]
            with formatter.section(heading):
                formatter.write_dl(
                    (name.ljust(width), self.commands[name].get_short_help_str(formatter.width))
                    for name in names
                )
