"""GLPK in process. A problem stays loaded, and each solve sends only the numbers that changed."""

import threading
from bisect import bisect_left, bisect_right
from collections import deque
from itertools import chain, repeat
from math import inf, isfinite
from operator import add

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
        changed = (numbers != self._loaded).nonzero()[0].tolist()
        costs_end, bounds_end = bisect_left(changed, columns), bisect_left(changed, entries_at)
        costs, entries, number_at = (
            changed[:costs_end],
            changed[bounds_end:],
            numbers.data.__getitem__,
        )
        # A column's or a row's place is that of its lower bound.
        gap = upper_at - columns
        places = sorted({i if i < upper_at else i - gap for i in changed[costs_end:bounds_end]})
        values, lower = [*map(number_at, costs)], [*map(number_at, places)]
        upper = [*map(number_at, map(add, places, repeat(gap)))]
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
        problem, rows_from = repeat(self._problem), bisect_left(places, 2 * columns)
        column_numbers = map(add, places[:rows_from], repeat(1 - columns))  # GLPK counts from 1
        row_numbers = map(add, places[rows_from:], repeat(1 - 2 * columns))
        of_rows = kinds[rows_from:], lower[rows_from:], upper[rows_from:]
        _call_all(
            chain(
                map(glpk.glp_set_obj_coef, problem, map(add, costs, repeat(1)), values),
                map(glpk.glp_set_col_bnds, problem, column_numbers, kinds, lower, upper),
                map(glpk.glp_set_row_bnds, problem, row_numbers, *of_rows),
            )
        )
        if entries:
            self._load_entries(entries, numbers)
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
