"""GLPK in process. A problem stays loaded, and each solve sends only the numbers that changed."""

import threading
from bisect import bisect_right
from collections import deque
from itertools import repeat
from math import inf, isfinite
from operator import sub

import numpy as np
from swiglpk import _swiglpk as glpk  # the same functions, without a Python wrapper around each
from swiglpk import doubleArray, glp_smcp, intArray

from controllers.lp.errors import SolveError
from controllers.lp.matrix import Floats, Matrix

_FIXED, _NO_KIND = glpk.GLP_FX, 0
# By whether there is a lower bound, and then an upper one.
_KINDS = (glpk.GLP_FR, glpk.GLP_UP), (glpk.GLP_LO, glpk.GLP_DB)
_call_all = deque[None](maxlen=0).extend
_STATUS = {glpk.GLP_NOFEAS: "infeasible", glpk.GLP_UNBND: "unbounded"}


class GlpkProblem:
    """One LP, warm-started from its own last solution and from nothing else."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._layout = matrix.columns, matrix.upper_at, matrix.entries_at
        # GLPK keeps a heap per thread, and aborts if another thread frees from it.
        self.thread = threading.current_thread()
        self._problem = glpk.glp_create_prob()
        glpk.glp_add_cols(self._problem, matrix.columns)
        if matrix.rows:
            glpk.glp_add_rows(self._problem, matrix.rows)
        self._loaded = np.full(len(matrix.constants), np.nan)
        self._settings = glp_smcp()
        glpk.glp_init_smcp(self._settings)
        self._settings.msg_lev = glpk.GLP_MSG_OFF
        self._settings.tol_dj = 1e-9
        self._settings.it_lim = 1000 + 100 * (matrix.rows + matrix.columns)

    def __del__(self) -> None:
        if threading is not None and threading.current_thread() is self.thread:
            glpk.glp_delete_prob(self._problem)

    def solve(self, parameters: Floats) -> tuple[float, list[float]]:
        """The optimal objective and values."""
        self._load(self._matrix.numbers(parameters))
        problem = self._problem
        code = glpk.glp_simplex(problem, self._settings)
        if code or glpk.glp_get_status(problem) != glpk.GLP_OPT:
            glpk.glp_std_basis(problem)  # the old basis may not suit the new numbers
            code = glpk.glp_simplex(problem, self._settings)
            if code or (status := glpk.glp_get_status(problem)) != glpk.GLP_OPT:
                reason = f"error code {code}" if code else _STATUS.get(status, f"status {status}")
                raise SolveError(f"GLPK found no optimum: {reason}")
        return glpk.glp_get_obj_val(problem), glpk.get_col_primals(problem)

    def _load(self, numbers: Floats) -> None:
        columns, upper_at, entries_at = self._layout
        changed = numbers != self._loaded
        costs = changed[:columns].nonzero()[0]
        places = (changed[columns:upper_at] | changed[upper_at:entries_at]).nonzero()[0]
        entries = changed[entries_at:].nonzero()[0] + entries_at
        values = numbers[costs].tolist()
        lower, upper = numbers[columns + places].tolist(), numbers[upper_at + places].tolist()
        # On a number that is not one, GLPK would abort the whole process.
        kinds = [
            _FIXED
            if low == high
            else _KINDS[low > -inf][high < inf]
            if low < inf > -high
            else _NO_KIND
            for low, high in zip(lower, upper)
        ]
        if _NO_KIND in kinds or not isfinite(sum(values)):
            raise SolveError("the LP holds a number that is not finite")
        problem, places_from_1 = repeat(self._problem), (places + 1).tolist()
        _call_all(map(glpk.glp_set_obj_coef, problem, (costs + 1).tolist(), values))
        rows_from = bisect_right(places_from_1, columns)
        _call_all(
            map(glpk.glp_set_col_bnds, problem, places_from_1[:rows_from], kinds, lower, upper)
        )
        rows = map(sub, places_from_1[rows_from:], repeat(columns))
        bounds = kinds[rows_from:], lower[rows_from:], upper[rows_from:]
        _call_all(map(glpk.glp_set_row_bnds, problem, rows, *bounds))
        if entries.size:
            self._load_entries(entries.tolist(), numbers)
        self._loaded = numbers

    def _load_entries(self, indices: list[int], numbers: Floats) -> None:
        matrix, problem, entries_at = self._matrix, self._problem, self._matrix.entries_at
        number_at = numbers.item
        if not isfinite(numbers[indices].sum()):
            self._loaded = np.full(len(numbers), np.nan)  # the rest has been loaded
            raise SolveError("the LP holds a number that is not finite")
        if indices[-1] == len(numbers) - 1:
            glpk.glp_set_obj_coef(problem, 0, number_at(indices.pop()))
        changed_rows = {bisect_right(matrix.row_starts, i - entries_at) - 1 for i in indices}
        for row in sorted(changed_rows):
            start, stop = matrix.row_starts[row : row + 2]
            # GLPK counts from 1. (swiglpk's as_intArray would do this, but it leaks.)
            places, entries = intArray(stop - start + 1), doubleArray(stop - start + 1)
            for slot, entry in enumerate(range(start, stop), start=1):
                places[slot] = matrix.entry_columns[entry] + 1
                entries[slot] = number_at(entries_at + entry)
            glpk.glp_set_mat_row(problem, row + 1, stop - start, places, entries)
