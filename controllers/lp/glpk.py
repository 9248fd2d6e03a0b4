"""GLPK in process. A problem stays loaded, and each solve sends only the numbers that changed."""

import math
import threading
from bisect import bisect_right

import numpy as np
from swiglpk import _swiglpk as glpk  # the same functions, without a Python wrapper around each
from swiglpk import doubleArray, glp_smcp, intArray

from controllers.lp.errors import SolveError
from controllers.lp.matrix import Floats, Matrix

_STATUS = {glpk.GLP_NOFEAS: "infeasible", glpk.GLP_UNBND: "unbounded"}


class GlpkProblem:
    """One LP, warm-started from its own last solution and from nothing else."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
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
        matrix, problem = self._matrix, self._problem
        changed = (numbers != self._loaded).nonzero()[0]
        columns, upper_at, entries_at = matrix.columns, matrix.upper_at, matrix.entries_at
        values = numbers[changed]
        if not np.isfinite(values).all():  # on these GLPK would abort the whole process
            is_bound = (changed >= columns) & (changed < entries_at)
            if np.isnan(values).any() or np.isinf(values[~is_bound]).any():
                raise SolveError("the LP holds a number that is not finite")
        self._loaded = numbers
        gap, number_at = upper_at - columns, numbers.item
        changed_rows = set()
        for index, number in zip(changed.tolist(), values.tolist(), strict=True):
            if index < columns:
                glpk.glp_set_obj_coef(problem, index + 1, number)
            elif index < entries_at:
                if index < upper_at:
                    place, low, high = index - columns, number, number_at(index + gap)
                else:
                    place, low, high = index - upper_at, number_at(index - gap), number
                if low == high:
                    kind = glpk.GLP_FX
                elif high < math.inf:
                    kind = glpk.GLP_DB if low > -math.inf else glpk.GLP_UP
                else:
                    kind = glpk.GLP_LO if low > -math.inf else glpk.GLP_FR
                if place < columns:
                    glpk.glp_set_col_bnds(problem, place + 1, kind, low, high)
                else:
                    glpk.glp_set_row_bnds(problem, place - columns + 1, kind, low, high)
            elif index == len(numbers) - 1:
                glpk.glp_set_obj_coef(problem, 0, number)
            else:
                changed_rows.add(bisect_right(matrix.row_starts, index - entries_at) - 1)
        for row in sorted(changed_rows):
            start, stop = matrix.row_starts[row : row + 2]
            # GLPK counts from 1. (swiglpk's as_intArray would do this, but it leaks.)
            places, entries = intArray(stop - start + 1), doubleArray(stop - start + 1)
            for slot, entry in enumerate(range(start, stop), start=1):
                places[slot] = matrix.entry_columns[entry] + 1
                entries[slot] = number_at(entries_at + entry)
            glpk.glp_set_mat_row(problem, row + 1, stop - start, places, entries)
