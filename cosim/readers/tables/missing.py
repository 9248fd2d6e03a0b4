"""Codes that stand for a missing value: those that the user names, and those that look like one."""

from contextlib import suppress

import numpy as np

from cosim.readers.tables.model import Notes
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


def blanked(cells: list[str], codes: tuple[str, ...]) -> list[str]:
    """Done before numbers are read, since a code may be text or have another decimal mark."""
    folded = {code.strip().casefold() for code in codes}
    return ["" if cell.casefold() in folded else cell for cell in cells] if codes else cells


def without_codes(values: Floats, codes: tuple[str, ...]) -> Floats:
    """The code 9999 also stands for `9999.0` and `9.999,00`."""
    numbers = []
    for code in codes:
        with suppress(ValueError):
            numbers.append(float(code.replace(",", ".")))
    return np.where(np.isin(values, numbers), np.nan, values) if numbers else values


def warn_of_codes(values: Floats, lines: Ints, notes: Notes) -> None:
    """For values in order of time. A code is suspect where it is far from both its neighbours."""
    is_code = np.isin(values, _CODES) | (np.abs(values) > _FLOAT_FILL)
    if not is_code.any():
        return
    rows, plain = np.flatnonzero(is_code), np.flatnonzero(~is_code & ~np.isnan(values))
    codes = values[rows]
    far = np.abs(codes) >= 999
    if len(plain):
        others, following = values[plain], np.searchsorted(plain, rows)
        neighbours = others[np.clip([following - 1, following], 0, len(plain) - 1)]
        distance = np.abs(neighbours - codes).min(axis=0)
        change = np.quantile(np.abs(np.diff(others)), 0.9) if len(plain) > 1 else 0
        far = distance > np.maximum(3 * change, np.abs(codes) / 4)
        far |= (codes < 0) & (others.min() > codes / 10)
    for code in list(dict.fromkeys(codes[far].tolist()))[:_MOST_WARNINGS]:
        found = rows[far & (codes == code)]
        notes.warn(
            f"{code:.15g} looks like a code for a missing value ({len(found):,} in all), but was "
            "read as a number. If it is one, name it with `missing`, and set `fill`.",
            int(lines[found[0]]),
        )
