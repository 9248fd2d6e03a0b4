"""One or two value cells that hold no number are gaps, with a warning."""

import pytest

from cosim import InputError
from cosim.readers.tables import Options, read_column
from cosim.readers.tables.gaps import between


def read(*cells):
    rows = "".join(f"2025-01-15T{hour:02}:00Z;{cell}\n" for hour, cell in enumerate(cells))
    return read_column(f"time;kw\n{rows}".encode(), "f", Options(column="kw"))


@pytest.mark.parametrize("word", ["ERR", "#DIV/0!", "inf", "E-12", "Störung", "0,5 ?", "1..2"])
def test_two_words_are_gaps_that_fill_bridges(word):
    column = read(1.5, 2.5, word, 4.5, word, 6.5, 7.5)
    assert column.notes.warnings == [
        f"f, line {line}: {word!r} is not a number, and was left out." for line in (4, 6)
    ]
    span = column.starts[0], column.ends[-1]
    assert between(column, *span, "linear").values.tolist() == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5]
    with pytest.raises(InputError, match="a gap of 60 min"):
        between(column, *span, None)


@pytest.mark.parametrize(
    "cells",
    [(1, "ERR", 3, "ERR", 5, "OFF", 7, 8, 9), (1, "ERR", 3, 4, 5), (1, "ERR", "", "", "", "", 7)],
    ids=["three words", "four numbers", "empty cells are not sound rows"],
)
def test_words_that_are_not_few_stop_the_file(cells):
    with pytest.raises(InputError, match=r"line 3: 'ERR' is not a number.*`missing`"):
        read(*cells)
