"""What the reader is told about a file, and what it makes of it."""

from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from plant.series import Floats, Ints

# No wider than their values need: ten years of minutes take 5 MB for each byte of a row.
Wholes = NDArray[np.signedinteger[Any]]

DAY_MINUTES = 1440
EMPTY_ENDS = "empty rows at either end"


def at_rows(numbers: Wholes, rows: Wholes) -> Wholes:
    """For rows that rise. All of them need no copy."""
    return numbers if len(rows) == len(numbers) else numbers[rows]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keys of a `FileSeries` that decide how its file is parsed."""

    column: str
    timezone: str | None = None
    stamp: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    time_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    cumulative: bool = False


@dataclass(frozen=True, eq=False)
class Notes:
    """Collects what was found out about a file (`facts`) and what was assumed (`warnings`)."""

    name: str
    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(self._located(message, line))

    def warn(self, message: str, line: int | None = None) -> None:
        self.warnings.append(self._located(message, line))

    def _located(self, message: str, line: int | None) -> str:
        return f"{self.name}{f', line {line}' if line else ''}: {message}"


@dataclass(frozen=True)
class StatedUnit:
    """A unit that the file names for a column."""

    name: str
    place: str
    certain: bool


@dataclass(frozen=True, eq=False)
class Column:
    """Values over ascending intervals, in minutes since 1970 UTC. There may be gaps.

    A typical year counts its minutes from 1 January instead, and has `typical_days`.
    """

    starts: Ints
    ends: Ints
    values: Floats
    lines: Wholes
    step_minutes: int
    notes: Notes
    typical_days: int | None = None
    typical_zone: tzinfo | None = None
    stated: tuple[StatedUnit, ...] = ()
    empty_ends: "Column | None" = None  # the rows before the first value and after the last

    def part(self, rows: np.ndarray | slice) -> "Column":
        starts, ends, values = self.starts[rows], self.ends[rows], self.values[rows]
        return replace(self, starts=starts, ends=ends, values=values, lines=self.lines[rows])
