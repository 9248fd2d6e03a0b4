"""Splits the rows below a header into columns of text."""

import csv
import io
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, islice, zip_longest

import numpy as np

from cosim import limits
from cosim.readers.tables.model import Notes, Wholes
from cosim.readers.tables.texts import Texts
from plant.series import Ints

_BLOCK_ROWS = 500
_BLOCK_CHARACTERS = 1 << 20
_PACKED_FROM_CHARACTERS = 20_000_000
_CODEC = "utf-8", "surrogatepass"


@dataclass(frozen=True, eq=False)
class Cells:
    """Each block of rows keeps a column as one string, which is compressed in a large file."""

    blocks: list[list[str | bytes]]
    lines: Wholes
    overlong: Ints  # the rows that have more cells than there are headings
    has_comments: bool

    def column(self, index: int) -> Texts:
        edges = [*range(0, len(self.lines), _BLOCK_ROWS), len(self.lines)]

        def block(number: int) -> list[str]:
            if index >= len(self.blocks[number]):
                return [""] * (edges[number + 1] - edges[number])
            kept = self.blocks[number][index]
            joined = kept if isinstance(kept, str) else zlib.decompress(kept).decode(*_CODEC)
            cells, is_bare = joined.split("\0"), joined.split(maxsplit=1) == [joined]
            return cells if is_bare else [*map(str.strip, cells)]

        return Texts(edges, block)


@dataclass(frozen=True)
class _Loan:
    """Hands a text to a cached function, without the cache keeping it."""

    fingerprint: tuple[int, int]
    texts: list[str] = field(compare=False)


def split_cells(text: str, name: str, separator: str, header_line: int, width: int) -> Cells:
    return _split(_Loan((len(text), hash(text)), [text]), name, separator, header_line, width)


@lru_cache(maxsize=4)
def _split(loan: _Loan, name: str, separator: str, header_line: int, width: int) -> Cells:
    text = loan.texts.pop()
    rows = text.count("\n")
    if rows > limits.SERIES_STEPS or rows * width > limits.FILE_BYTES:
        raise Notes(name).error(
            f"has over {limits.SERIES_STEPS:,} rows or {limits.FILE_BYTES:,} cells, the limit. "
            "Cut it."
        )
    reader = csv.reader(lines_of(text, header_line), delimiter=separator, skipinitialspace=True)
    keep = _packed if len(text) > _PACKED_FROM_CHARACTERS else str
    blocks: list[list[str | bytes]] = []
    lines, overlong, has_comments = array("i"), [], False
    done, count, last_cell = 0, 0, ""
    try:
        while block := list(islice(reader, _BLOCK_ROWS)):
            heights = np.ones(len(block), np.int64)
            if reader.line_num - done > len(block):
                heights += [sum(cell.count("\n") for cell in row) for row in block]
            firsts = header_line + done + 1 + np.cumsum(heights) - heights
            lines.frombytes(firsts.astype(np.intc).tobytes())
            if max(map(len, block)) > width:
                overlong += [count + n for n, row in enumerate(block) if _filled(row[width:])]
            columns = [*map("\0".join, islice(zip_longest(*block, fillvalue=""), width))]
            has_comments |= any("#" in first for first in columns[:1])
            blocks.append([keep(column) for column in columns])
            done, count = reader.line_num, count + len(block)
            last_cell = "".join(block[-1][-1:])
    except csv.Error as error:
        message = "a cell is too long. Close the quote that is open above this line."
        raise Notes(name).error(message, header_line + reader.line_num) from error
    cells = Cells(blocks, np.asarray(lines), np.array(overlong, np.int64), has_comments)
    if last_cell.endswith("\n") and header_line + done > cells.lines[-1]:
        message = "a quote is not closed, and takes in the rest of the file. Close it."
        raise Notes(name).error(message, int(cells.lines[-1]))
    return cells


def lines_of(text: str, after_line: int) -> Iterator[str]:
    return islice(chain.from_iterable(_pieces(text)), after_line, None)


def _packed(joined: str) -> bytes:
    return zlib.compress(joined.encode(*_CODEC), level=1)


def _filled(cells: list[str]) -> bool:
    return bool("".join(cells).strip())


def _pieces(text: str) -> Iterator[io.StringIO]:
    """One stream over all the text would take four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        yield io.StringIO(text[start:end].removesuffix("\n") + "\n")
        start = end
