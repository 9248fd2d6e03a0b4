"""Reads a column of numbers, and decides on its decimal mark."""

import re
from collections.abc import Iterable
from itertools import compress

import numpy as np

from cosim.errors import brief
from cosim.readers.tables.header import Header
from cosim.readers.tables.misfits import are_few
from cosim.readers.tables.model import Notes
from cosim.readers.tables.shapes import ZEROED, shapes_of
from cosim.readers.tables.texts import Texts, batches
from plant.series import Floats, Ints

_MISSING = re.compile(r"[-\u2013\u2014.?]*|#?n[/.]?[aev]\.?|nan|null|none|missing|k\.a\.", re.I)
_TIDY = str.maketrans(
    dict.fromkeys("\xa0\u202f\u2009'\u2019", " ")
    | dict.fromkeys("$€£\u200b\u200e")
    | {"\u2212": "-"}
)
_OTHER = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf" ?[-+]? ?(?:(?:0{{1,3}}(?:(?:[{other}]00)*[{other}]000|[ ]000)+|0+)(?:[{mark}]0*)?"
        rf"|[{mark}]0+)(?:[eE][-+]?0+)? ?"
    )
    for mark, other in _OTHER.items()
}
_LONGEST = 60
_LARGEST = 1e100  # no sum or conversion of such numbers overflows


def _marks(shape: str) -> set[str]:
    """The decimal marks with which this is a number."""
    return {m for m in _NUMBER if len(shape) <= _LONGEST and _NUMBER[m].fullmatch(shape)}


def is_number(text: str) -> bool:
    return bool(_marks(text.translate(_TIDY).translate(ZEROED)))


def _proven(after_zero: Iterable[str], shapes: Iterable[str]) -> set[str]:
    """The marks that some cell needs."""
    return {mark for marks in map(_marks, shapes) if len(marks) == 1 for mark in marks} | {
        *after_zero
    }


def _marks_after_zero(cells: Iterable[str]) -> dict[str, int]:
    """The first row of each. No thousands begin with 0, so `0.125` needs a point."""
    rows: dict[str, int] = {}
    for start, batch in batches(cells):
        joined = "\0" + "\0".join(batch).translate(_TIDY)
        for mark in _OTHER.keys() - rows:
            if zero := re.search(rf"\0[-+]?0[{mark}][0-9]", joined):
                rows[mark] = start + joined.count("\0", 0, zero.start())
    return rows


def _plain_numbers(cells: Texts) -> Floats | None:
    """The commonest kind of column has digits, points and signs alone, and is quicker to read."""
    values = np.empty(len(cells))
    for start, batch in batches(cells):
        if "".join(batch).translate(_TIDY).encode().translate(None, b"0123456789.-"):
            return None
        try:
            values[start : start + len(batch)] = [*map(float, batch)]
        except ValueError:
            return None
    return values if max(values.max(), -values.min()) <= _LARGEST else None


def read_numbers(
    cells: Texts, lines: Ints, header: Header, mark: str | None, notes: Notes
) -> Floats:
    """NaN stands for a missing value."""
    has_points = mark == "." or (not mark and header.separator == ",")
    if has_points and (values := _plain_numbers(cells)) is not None:
        notes.facts["decimal mark"] = "point"
        return values
    shapes, kinds = shapes_of(cells)
    shapes = [shape.translate(_TIDY) for shape in shapes]

    def first_row(shape: str) -> int:
        return int((kinds == shapes.index(shape)).argmax())

    def first(shape: str) -> tuple[str, int]:
        row = first_row(shape)
        return brief(cells[row]), int(lines[row])

    missing = {shape for shape in shapes if _MISSING.fullmatch(shape)}
    present = np.array([shape not in missing for shape in shapes])[kinds]
    is_word = np.array([shape not in missing and not _marks(shape) for shape in shapes])
    if words := np.flatnonzero(is_word[kinds]).tolist():
        sound = _without_words(cells, words, int(present.sum()), lines, notes)
        return read_numbers(sound, lines, header, mark, notes)
    marked = [shape for shape in shapes if shape not in missing and {*shape} & {*_OTHER}]
    after_zero = _marks_after_zero(cells)
    if not mark and marked:
        proven = _proven(after_zero, marked)
        if len(proven) > 1:
            mark = next((m for one in map(_marks, marked) if len(one) == 1 for m in one), None)
        mark = mark or (min(proven) if proven else _by_context(*first(marked[0]), header, notes))
    mark = mark or "."
    odd = [*map(first_row, [shape for shape in marked if mark not in _marks(shape)][:1])]
    if _OTHER[mark] in after_zero:
        odd.append(after_zero[_OTHER[mark]])
    if odd:
        message = f"is not a number with the decimal mark {mark!r}. Mend it, or set `decimal`."
        raise notes.error(f"{brief(cells[min(odd)])} {message}", int(lines[min(odd)]))
    notes.facts["decimal mark"] = "point" if mark == "." else "comma"
    values = np.full(len(cells), np.nan)
    for start, batch in batches(cells):
        filled = present[start : start + len(batch)]
        plain = "\0".join(compress(batch, filled.tolist())).translate(_TIDY)
        plain = plain.replace(" ", "").replace(_OTHER[mark], "").replace(",", ".")
        if filled.any():
            values[start + np.flatnonzero(filled)] = [*map(float, plain.split("\0"))]
    if (huge := (values > _LARGEST) | (values < -_LARGEST)).any():
        row = int(huge.argmax())
        raise notes.error(f"{brief(cells[row])} is too large. Mend it.", int(lines[row]))
    return values


def _without_words(cells: Texts, words: list[int], filled: int, lines: Ints, notes: Notes) -> Texts:
    """Empties the rows `words`, if they are few among the `filled` cells."""
    if not are_few(len(words), filled):
        message = "is not a number. Mend it, or name it with `missing` and set `fill`."
        raise notes.error(f"{brief(cells[words[0]])} {message}", int(lines[words[0]]))
    for row in words:
        notes.warn(f"{brief(cells[row])} is not a number, and was left out.", int(lines[row]))
    return cells.emptied(np.array(words))


def _by_context(text: str, line: int, header: Header, notes: Notes) -> str:
    """For a column in which all numbers are like `39.645`."""
    if header.separator == "," and "." in text:
        return "."
    others = [cell for row in header.sample for cell in row if is_number(cell)]
    shapes = [cell.translate(_TIDY).translate(ZEROED) for cell in others]
    proven = _proven(_marks_after_zero(others), shapes)
    dotted = any(re.match(r"\d\d?\.\d\d?\.\d\d", cell) for row in header.sample for cell in row)
    if len(proven) == 1:
        mark, why = proven.pop(), "the other columns"
    elif header.separator == ",":
        mark, why = ".", "the commas between cells"
    elif header.separator == ";" and (dotted or "," in text):
        mark, why = ",", "the semicolons between cells"
    else:
        message = "may have a decimal mark or a thousands mark. Set `decimal` to '.' or ','."
        raise notes.error(f"{text} {message}", line)
    kind = "a decimal" if mark in text else "a thousands"
    notes.warn(f"{text} was read with {kind} mark, going by {why}. If wrong, set `decimal`.", line)
    return mark
