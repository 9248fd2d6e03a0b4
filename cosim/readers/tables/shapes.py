"""Reads the fields of many stamps at once.

With each digit written as 0, a column has few distinct shapes. A pattern is matched once for each
shape, and says where the digits of each field stand in all the cells of that shape.
"""

import re
from array import array
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.readers.tables.model import Wholes
from cosim.readers.tables.texts import batches

ZEROED = str.maketrans("123456789", "0" * 9)
_LONGEST = 120
_MONTH_NAMES = "jan feb mar|mär|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez"
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split(), start=1)
    for name in names.split("|")
}
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<year>0000|00)(?!0)"
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,?\s+)?"
_DATES = (
    r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)(?!0)",
    rf"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)(?P=mark) ?{_YEAR}(?!:00(?!:))",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    rf"(?P<day>00?)[-./ ]*{_NAME}(?:[-/, ]*{_YEAR}(?!:00(?!:)))?",
    rf"{_NAME}[- ]+(?P<day>00?)(?!0)(?:[-, ]+{_YEAR}(?!:))?",
    r"--(?P<month>00?)-(?P<day>00?)(?!0)",
    r"(?P<first>00?)(?P<mark>[-/.])(?P<second>00?)\.?(?=[ T]+00?:)",
    r"(?P<year>0000)-(?P<month>00)$",
)
_TIME = (
    r"(?:[-T\s,:_]*(?P<hour>00?)(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<seconds>00)(?:[.,]0+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\b\.?|uhr|h\b)?"
    r"\s*\(?(?P<zone>(?!to\b|bis\b)[a-z]+(?:/[a-z_]+)*)?"
    r"(?:(?P<sign>[-+])(?P<offset_hours>00?)(?::?(?P<offset_minutes>00))?)?\)?(?:\[[\w/]+\])?\*?"
    r"(?P<until>\s*(?:[-\u2013\u2014/]|to|bis)\s*0[-0:./+, T]*(?:[ap]\.?m\b\.?|uhr)?"
    r"\s*\(?(?P<last_zone>[a-z]+)?[-+0:]*\)?)?)?"
)
NUMBERS = (
    *("year", "month", "day", "first", "second", "hour", "minute", "seconds"),
    *("offset_hours", "offset_minutes"),
)


class Group(NamedTuple):
    """The rows of one shape: the words that they share, and the numbers of each."""

    rows: Wholes
    shape: str
    words: dict[str, str]
    numbers: dict[str, Wholes]


@lru_cache(maxsize=len(_DATES))
def _pattern(date: str) -> re.Pattern[str]:
    return re.compile(f"'?{_WEEKDAY}{date}{_TIME}", re.IGNORECASE)


def match_stamp(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    shape = text.translate(ZEROED)
    if shape.count("0") < 3 or re.fullmatch(r"[-+]?(0*[.,]0*|0{1,7}|0{9})", shape):
        return None
    return next(filter(None, (_pattern(date).fullmatch(shape) for date in _DATES)), None)


def shapes_of(cells: Iterable[str]) -> tuple[list[str], NDArray[np.unsignedinteger[Any]]]:
    """The distinct shapes in the order of their first cells, and which of them each cell has."""
    numbers: dict[str, int] = {}
    kinds: list[NDArray[np.unsignedinteger[Any]]] = [np.zeros(0, np.uint8)]
    for _, batch in batches(cells):
        shapes = "\0".join(batch).translate(ZEROED).split("\0")
        if shapes.count(shapes[0]) == len(shapes):
            del shapes[1:]
        for shape in dict.fromkeys(shapes):
            numbers.setdefault(shape, len(numbers))
        own = np.array([*map(numbers.__getitem__, shapes)], np.min_scalar_type(len(numbers)))
        kinds.append(np.broadcast_to(own, len(batch)))
    return list(numbers), np.concatenate(kinds)


def stamp_groups(cells: Iterable[str]) -> Iterator[Group]:
    """The cells that look like stamps, by shape. A year has 16 bits, and other numbers have 8."""
    found: dict[str, tuple[re.Match[str], array[int], dict[str, array[int]]]] = {}
    for start, batch in batches(cells):
        codes = np.frombuffer("\0".join(batch).encode("ascii", "replace"), np.uint8)
        starts = np.append(0, np.flatnonzero(codes == 0) + 1)
        shapes, kinds = shapes_of(batch)
        for kind, shape in enumerate(shapes):
            if shape not in found:
                if not (match := match_stamp(shape)):
                    continue
                names = [name for name in NUMBERS if match.groupdict().get(name)]
                empty = {name: array("h" if name == "year" else "b") for name in names}
                found[shape] = match, array("i"), empty
            match, rows, fields = found[shape]
            own = np.flatnonzero(kinds == kind)
            places = starts[own]
            rows.frombytes((own + start).astype(rows.typecode).tobytes())
            for name, field in fields.items():
                value = np.zeros(len(own), np.int16)
                for place in range(*match.span(name)):
                    value = value * 10 + (codes[places + place] - ord("0"))
                field.frombytes(value.astype(field.typecode).tobytes())
    for shape, (match, rows, fields) in found.items():
        words = {name: word for name, word in match.groupdict().items() if word}
        numbers = {name: np.asarray(field) for name, field in fields.items()}
        if "name" in words:
            numbers["month"] = np.full(len(rows), _MONTHS.get(words["name"].casefold(), 0), np.int8)
        yield Group(np.asarray(rows), shape, words, numbers)
