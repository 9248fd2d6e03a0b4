"""A starting basis for a long run, from its stretches solved one after the other.

A pivot takes the longer, the larger the LP. Each stretch starts from what the earlier ones left
and ignores the later ones, so only the plan near the joins is left to mend. This saves time, and
decides nothing.
"""

from contextlib import suppress

import numpy as np

from controllers.lp.errors import SolveError
from controllers.lp.highs import Alive, Arrays, Basis, Highs
from plant.series import Ints


def basis_by_stretches(lp: Arrays, stretches: Ints, alive: Alive | None) -> Basis:
    """`stretches` numbers each column's. A row belongs to the last in which it has a column."""
    columns = np.repeat(np.arange(len(stretches), dtype=np.int32), np.diff(lp.column_starts))
    of_rows = np.zeros(len(lp.row_lower), np.int64)
    np.maximum.at(of_rows, lp.entry_rows, stretches[columns])
    of_entries, values = of_rows[lp.entry_rows], np.zeros(len(stretches))
    basis = Basis(np.zeros(len(stretches), np.int8), np.zeros(len(of_rows), np.int8))
    for stretch in np.unique(stretches):
        own, rows, entries = (
            np.flatnonzero(one == stretch) for one in (stretches, of_rows, of_entries)
        )
        row, column = np.searchsorted(rows, lp.entry_rows[entries]), columns[entries]
        earlier = np.bincount(row, lp.entries[entries] * values[column], len(rows))
        inside = stretches[column] == stretch
        part = Arrays(
            lp.costs[own],
            lp.lower[own],
            lp.upper[own],
            lp.row_lower[rows] - earlier,
            lp.row_upper[rows] - earlier,
            np.append(np.searchsorted(column[inside], own), inside.sum()).astype(np.int32),
            row[inside].astype(np.int32),
            lp.entries[entries][inside],
        )
        solver = Highs(part, alive)
        with suppress(SolveError):  # its last basis is still a start
            solver.solve()
        values[own] = solver.values()
        basis.columns[own], basis.rows[rows] = solver.basis()
    return basis
