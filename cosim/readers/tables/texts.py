"""A column of text that is made block by block, as a string for each cell would take 70 bytes."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice

import numpy as np

from cosim.readers.tables.model import Wholes

_BATCH_ROWS = 5000  # few enough to stay in the processor's cache


class Texts:
    """Block `n` holds the rows from `edges[n]` to `edges[n + 1]`. Read them in rising order."""

    def __init__(self, edges: Sequence[int], block: Callable[[int], list[str]]) -> None:
        self._edges, self._block = edges, lru_cache(maxsize=1)(block)

    def __len__(self) -> int:
        return self._edges[-1]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(map(self._block, range(len(self._edges) - 1)))

    def __getitem__(self, row: int) -> str:
        number = bisect_right(self._edges, row) - 1
        return self._block(number)[row - self._edges[number]]

    def map(self, rewrite: Callable[..., str], *others: "Texts") -> "Texts":
        """`others` are of the same rows, and give `rewrite` further arguments."""
        columns = self, *others
        return Texts(self._edges, lambda n: [*map(rewrite, *(one._block(n) for one in columns))])

    def pick(self, rows: Wholes) -> "Texts":
        """Only these rows, which rise."""
        if len(rows) == len(self):
            return self
        edges, places = self._places(rows)
        return Texts(edges, lambda n: [*map(self._block(n).__getitem__, places(n))])

    def emptied(self, rows: Wholes) -> "Texts":
        """With nothing in these rows, which rise."""
        _, places = self._places(rows)

        def block(number: int) -> list[str]:
            cells = self._block(number).copy()
            for place in places(number):
                cells[place] = ""
            return cells

        return Texts(self._edges, block) if len(rows) else self

    def _places(self, rows: Wholes) -> tuple[list[int], Callable[[int], list[int]]]:
        """How many of `rows` come before each block, and where they are within a block."""
        cuts = np.searchsorted(rows, np.array(self._edges, rows.dtype)).tolist()
        return cuts, lambda n: (rows[cuts[n] : cuts[n + 1]] - self._edges[n]).tolist()


def batches(cells: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """Some thousand cells at a time, each with the number of its first row."""
    start, rest = 0, iter(cells)
    while batch := list(islice(rest, _BATCH_ROWS)):
        yield start, batch
        start += len(batch)
