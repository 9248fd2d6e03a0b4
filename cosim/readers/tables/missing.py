"""Codes that stand for a missing value: those that the user names, and those that look like one."""

from contextlib import suppress

import numpy as np

from cosim.readers.tables.model import Notes
from cosim.readers.tables.texts import Texts
from plant.series import Floats, Ints

_NINES = [
    float("9" * digits + decimals)
    for digits in range(2, 11)
    for decimals in ("", ".9", ".99", ".999")
]
_INTEGER_LIMITS = [32767, -32767, -32768, 65535, 2**31 - 1, -(2**31), 2**32 - 1]
_CODES = [
    *_NINES[1:],  # a plain 99 is too often real
    *(-code for code in _NINES),
    *_INTEGER_LIMITS,
    *(-9900, -9990, -9998, -8888, -7777, -6999, -999.25),
]
_FLOAT_FILL = 1e19  # as 1e20 and 9.97e36 in files from climate models
_MOST_WARNINGS = 3
_BATCH_ROWS = 100_000


def blanked(cells: Texts, codes: tuple[str, ...]) -> Texts:
    """Done before numbers are read, since a code may be text or have another decimal mark."""
    folded = {code.strip().casefold() for code in codes}
    return cells.map(lambda cell: "" if cell.casefold() in folded else cell) if codes else cells


def without_codes(values: Floats, codes: tuple[str, ...]) -> Floats:
    """The code 9999 also stands for `9999.0` and `9.999,00`."""
    numbers = []
    for code in codes:
        with suppress(ValueError):
            numbers.append(float(code.replace(",", ".")))
    return np.where(np.isin(values, numbers), np.nan, values) if numbers else values


def _large_change(values: Floats) -> float:
    """Nine in ten steps change by less. It overwrites `values`, to spare a copy."""
    changes = values[:-1]
    for start in range(0, len(changes), _BATCH_ROWS):
        end = start + _BATCH_ROWS
        changes[start:end] = np.abs(np.diff(values[start : end + 1]))
    return float(np.quantile(changes, 0.9, overwrite_input=True)) if len(changes) else 0.0


def warn_of_codes(values: Floats, lines: Ints, notes: Notes) -> None:
    """For values in order of time. A code is suspect where it is far from both its neighbours."""
    is_code = np.isin(values, _CODES) | (values > _FLOAT_FILL) | (values < -_FLOAT_FILL)
    if not is_code.any():
        return
    rows, plain = np.flatnonzero(is_code), ~is_code & ~np.isnan(values)
    codes = values[rows]
    far = np.abs(codes) >= 999
    if len(others := values[plain]):
        following = rows - np.searchsorted(np.flatnonzero(~plain), rows)
        neighbours = others[np.clip([following - 1, following], 0, len(others) - 1)]
        distance = np.abs(neighbours - codes).min(axis=0)
        lowest, change = others.min(), _large_change(others)
        far = distance > np.maximum(3 * change, np.abs(codes) / 4)
        far |= (codes < 0) & (lowest > codes / 10)
    for code in list(dict.fromkeys(codes[far].tolist()))[:_MOST_WARNINGS]:
        found = rows[far & (codes == code)]
        notes.warn(
            f"{code:.15g} looks like a code for a missing value ({len(found):,} in all), but was "
            "read as a number. If it is one, name it with `missing`, and set `fill`.",
            int(lines[found[0]]),
        )
