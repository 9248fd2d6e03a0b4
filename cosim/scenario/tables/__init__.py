"""Reads a column of values over time from a table that a user brings."""

import csv
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np

from cosim.errors import InputError, brief, suggest
from cosim.scenario.files import decode
from cosim.times import zone_named
from plant.inputs import Floats, Ints


@dataclass(frozen=True, eq=False)
class Column:
    """Values at ascending interval starts, in minutes since 1970 UTC."""

    starts: Ints
    values: Floats
    step_minutes: int


@lru_cache(maxsize=4)
def _rows(content: bytes, name: str) -> list[list[str]]:
    return list(csv.reader(decode(content, name)[0].splitlines()))


@lru_cache(maxsize=32)
def read_column(content: bytes, name: str, column: str, timezone: str | None) -> Column:
    header, *rows = _rows(content, name) or [[]]
    if column not in header:
        raise InputError(f"{name}: no column {brief(column)}. {suggest(column, header)}")
    index, zone = header.index(column), zone_named(timezone or "UTC")
    starts, values = [], []
    for line, row in enumerate(rows, start=2):
        try:
            stamp = datetime.fromisoformat(row[0])
            starts.append(int(stamp.replace(tzinfo=stamp.tzinfo or zone).timestamp()) // 60)
            values.append(float(row[index]))
        except (ValueError, IndexError) as error:
            raise InputError(f"{name}, line {line}: needs an ISO time and a number.") from error
    steps = np.diff(starts)
    if len(starts) < 2 or steps[0] <= 0 or (steps != steps[0]).any():
        raise InputError(f"{name}: the times must rise in equal steps.")
    return Column(np.array(starts), np.array(values), int(steps[0]))
