"""Brings the solver near the best sizes before they are set free.

A size is in a row of every step. While it is free, each pivot of the simplex method touches the
whole run; while it is fixed, only a few steps. So sizes are first tried at fixed values, chosen by
the planes that earlier tries lay under the cost. This saves time, and decides nothing.
"""

import numpy as np

from controllers.lp.highs import Arrays, Highs
from plant.series import Floats

_TRIES = 60
_FIRST_REACH = 100.0
_NEAR = 1e-5  # of the cost


def approach(solver: Highs, least: Floats, most: Floats) -> None:
    """The sizes are the solver's first columns. Leaves them fixed, at its last try."""
    columns, reach = np.arange(len(least)), np.full(len(least), _FIRST_REACH)
    sizes = best = np.minimum(least + reach, most)
    lowest, planes = np.inf, []
    for _ in range(_TRIES):
        solver.set_bounds(columns, sizes, sizes)
        cost, slopes = solver.solve(), solver.slopes(len(sizes))
        planes.append(np.append(slopes, cost - slopes @ sizes))
        if cost < lowest:
            reach = np.where(np.isclose(abs(sizes - best), reach), 2 * reach, reach)
            best, lowest = sizes, cost
        low, high = np.maximum(best - reach, least), np.minimum(best + reach, most)
        sizes, hoped = _lowest_point(np.array(planes), low, high)
        if lowest - hoped <= _NEAR * abs(lowest):
            return


def _lowest_point(planes: Floats, low: Floats, high: Floats) -> tuple[Floats, float]:
    """Within a box, on or above all the planes. Each is its slopes, then its value at zero."""
    count, width = planes.shape
    lp = Arrays(
        costs=np.append(np.zeros(len(low)), 1.0),
        lower=np.append(low, -np.inf),
        upper=np.append(high, np.inf),
        row_lower=planes[:, -1].copy(),
        row_upper=np.full(count, np.inf),
        column_starts=np.arange(0, planes.size + 1, count, dtype=np.int32),
        entry_rows=np.tile(np.arange(count, dtype=np.int32), width),
        entries=np.append(-planes[:, :-1].T, np.ones(count)),
    )
    solver = Highs(lp)
    height = solver.solve()
    return solver.values()[:-1], height
