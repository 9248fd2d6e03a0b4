"""Finds the few stamps that do not fit a file's steps, so that they do not stop it."""

import numpy as np
from numpy.typing import NDArray

from cosim import limits
from cosim.errors import InputError
from cosim.readers.tables.model import DAY_MINUTES, Wholes
from cosim.readers.tables.steps import NEW_STEP_ROWS, sorted_steps
from plant.series import Ints

MOST_STRAYS = 2
_FEWEST_SOUND_ROWS = 5


class MisfitError(Exception):
    """The file can be read without these rows. `error` refuses it, if they are too many."""

    def __init__(self, rows: Ints, reason: str, error: InputError | None) -> None:
        self.rows, self.reason, self.error = rows, reason, error


def are_few(strays: int, rows: int) -> bool:
    return strays <= MOST_STRAYS and rows - strays >= _FEWEST_SOUND_ROWS


def off_grid(wall: Ints, seconds: Wholes) -> tuple[NDArray[np.bool_], Ints]:
    """The extra rows between two steps, and the minutes that move a late or early stamp home."""
    extra, moves = np.zeros(len(wall), bool), np.broadcast_to(0, len(wall))
    steps = sorted_steps(wall)
    if 2 * (steps == 1).sum() > len(steps):  # every minute is on the grid
        return extra, moves
    steps = steps[steps > 0]
    if len(steps) < 4 or (steps.min() == steps.max() and not seconds.any()):
        return extra, moves
    if not 1 < (step := _commonest(steps)) < DAY_MINUTES - 60:
        return extra, moves
    runs = np.diff(np.flatnonzero(np.diff(steps, prepend=0, append=0)))
    steady = steps[np.repeat(runs >= NEW_STEP_ROWS, runs)]
    if (steady % step).any():
        return extra, moves
    late = (wall - _commonest(wall % step)) % step
    off, on_grid = late > 0, wall[late == 0]
    extra = off & np.isin(wall - late, on_grid) & np.isin(wall - late + step, on_grid)
    extra |= (seconds > 0) & np.isin(wall, wall[(seconds == 0) & ~off])
    if extra.sum() > max(MOST_STRAYS, len(wall) // 10):
        extra[:] = False
    if are_few(int((off & ~extra).sum()), len(wall)):
        nearest = np.where(2 * late > step, step - late, -late)
        moves = nearest * (~extra & (3 * abs(nearest) <= step) & ~np.isin(wall + nearest, on_grid))
    return extra, moves


def far_away(wall: Ints, bare_dates: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Rows such as one of 1970 in a file of 2024, or one that was cut off in its date."""
    steps, far = sorted_steps(wall), np.zeros(len(wall), bool)
    breaks = np.flatnonzero(steps > limits.FILL_DAYS * DAY_MINUTES)
    if 0 < len(breaks) <= MOST_STRAYS and np.median(steps) <= DAY_MINUTES:
        body = max(np.split(np.sort(wall), breaks + 1), key=len)
        far = (wall < body[0]) | (wall > body[-1])
    if bare_dates.any() and are_few(int(bare_dates.sum()), len(wall)):
        timed = wall[~bare_dates]
        far |= (wall < timed.min() - DAY_MINUTES) | (wall > timed.max() + DAY_MINUTES)
    return far & are_few(int(far.sum()), len(wall))


def _commonest(numbers: Ints) -> int:
    values, counts = np.unique(numbers, return_counts=True)
    return int(values[counts.argmax()])
