"""Splits the rows below a header into columns of text."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice, zip_longest

import numpy as np

from cosim import limits
from cosim.readers.tables.model import Notes
from plant.series import Ints

_BLOCK_ROWS = 500
_BLOCK_CHARACTERS = 1 << 20


@dataclass(frozen=True, eq=False)
class Cells:
    """Each block of rows keeps a column as one string, so memory stays near the file's size."""

    blocks: list[tuple[int, list[str]]]
    lines: Ints
    overlong: Ints  # the rows that have more cells than there are headings

    def column(self, index: int) -> list[str]:
        cells: list[str] = []
        for count, columns in self.blocks:
            if index < len(columns):
                cells += map(str.strip, columns[index].split("\0"))
            else:
                cells += [""] * count
        return cells


@lru_cache(maxsize=4)
def split_cells(text: str, name: str, separator: str, header_line: int, width: int) -> Cells:
    rows = text.count("\n")
    if rows > limits.SERIES_STEPS or rows * width > limits.FILE_BYTES:
        raise Notes(name).error(
            f"has over {limits.SERIES_STEPS:,} rows or {limits.FILE_BYTES:,} cells, the limit. "
            "Cut it."
        )
    reader = csv.reader(lines_of(text, header_line), delimiter=separator, skipinitialspace=True)
    blocks: list[tuple[int, list[str]]] = []
    lines, overlong = [np.zeros(0, np.int64)], []
    done, count, last_cell = 0, 0, ""
    try:
        while block := list(islice(reader, _BLOCK_ROWS)):
            heights = np.ones(len(block), np.int64)
            if reader.line_num - done > len(block):
                heights += [sum(cell.count("\n") for cell in row) for row in block]
            lines.append(header_line + done + 1 + np.cumsum(heights) - heights)
            if max(map(len, block)) > width:
                overlong += [count + n for n, row in enumerate(block) if _filled(row[width:])]
            columns = islice(zip_longest(*block, fillvalue=""), width)
            blocks.append((len(block), ["\0".join(column) for column in columns]))
            done, count = reader.line_num, count + len(block)
            last_cell = "".join(block[-1][-1:])
    except csv.Error as error:
        message = "a cell is too long. Close the quote that is open above this line."
        raise Notes(name).error(message, header_line + reader.line_num) from error
    cells = Cells(blocks, np.concatenate(lines), np.array(overlong, np.int64))
    if last_cell.endswith("\n") and header_line + done > cells.lines[-1]:
        message = "a quote is not closed, and takes in the rest of the file. Close it."
        raise Notes(name).error(message, int(cells.lines[-1]))
    return cells


def lines_of(text: str, after_line: int) -> Iterator[str]:
    return islice(chain.from_iterable(_pieces(text)), after_line, None)


def _filled(cells: list[str]) -> bool:
    return bool("".join(cells).strip())


def _pieces(text: str) -> Iterator[io.StringIO]:
    """One stream over all the text would take four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        yield io.StringIO(text[start:end].removesuffix("\n") + "\n")
        start = end
