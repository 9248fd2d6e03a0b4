"""GLPK in process. A problem stays loaded, and each solve sends only the numbers that changed."""

import math
import threading
from bisect import bisect_left, bisect_right

import numpy as np
from swiglpk import _swiglpk as glpk  # the same functions, without a Python wrapper around each
from swiglpk import doubleArray, glp_smcp, intArray

from controllers.lp.errors import SolveError
from controllers.lp.matrix import Floats, Matrix

_FIXED, _BETWEEN = glpk.GLP_FX, glpk.GLP_DB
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
        problem = self._problem
        changed = (numbers != self._loaded).nonzero()[0]
        indices, values = changed.tolist(), numbers[changed].tolist()
        columns, upper_at, entries_at = self._layout
        costs_end, bounds_end = bisect_left(indices, columns), bisect_left(indices, entries_at)
        if not math.isfinite(sum(values)):  # on these GLPK would abort the whole process
            others = values[:costs_end] + values[bounds_end:]
            if any(map(math.isnan, values)) or any(map(math.isinf, others)):
                raise SolveError("the LP holds a number that is not finite")
        self._loaded = numbers
        number_at, gap, inf = numbers.data, upper_at - columns, math.inf
        for index, cost in zip(indices[:costs_end], values):
            glpk.glp_set_obj_coef(problem, index + 1, cost)
        bounds = indices[costs_end:bounds_end]
        for place in {index - (columns if index < upper_at else upper_at) for index in bounds}:
            low, high = number_at[columns + place], number_at[columns + place + gap]
            if low == high:
                kind = _FIXED
            elif high < inf:
                kind = _BETWEEN if low > -inf else glpk.GLP_UP
            else:
                kind = glpk.GLP_LO if low > -inf else glpk.GLP_FR
            if place < columns:
                glpk.glp_set_col_bnds(problem, place + 1, kind, low, high)
            else:
                glpk.glp_set_row_bnds(problem, place - columns + 1, kind, low, high)
        if bounds_end < len(indices):
            self._load_entries(indices[bounds_end:], numbers)

    def _load_entries(self, indices: list[int], numbers: Floats) -> None:
        matrix, problem, entries_at = self._matrix, self._problem, self._matrix.entries_at
        number_at = numbers.item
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
