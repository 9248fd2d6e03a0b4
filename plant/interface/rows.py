"""Named tuples in bulk."""

from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import Any, TypeVar

Row = TypeVar("Row", bound=tuple[Any, ...])


def from_rows(kind: type[Row], rows: Iterable[tuple[Any, ...]]) -> Iterator[Row]:
    """As `map(kind._make, rows)`, in a third of the time. Each row must give every field."""
    return map(tuple.__new__, repeat(kind), rows)
