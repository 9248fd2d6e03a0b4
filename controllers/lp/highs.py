"""HiGHS, for an LP that is too large for GLPK."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from controllers.lp.errors import InfeasibleError, SolveError, UnboundedError
from controllers.lp.matrix import Floats, Ints

Alive = Callable[[], None]  # called several times a second while work goes on

_PULSE_S = 0.2
_OPTIONS = {
    "output_flag": False,
    "dual_feasibility_tolerance": 1e-9,
    "presolve": "off",  # it finds little in these, and copies the rest
    "simplex_update_limit": 500,  # more would take much memory
    "simplex_dual_edge_weight_strategy": 1,  # Devex, which costs nothing to start from a basis
}
# The primal method improves a plan that is already feasible, in less memory than the dual.
_FROM_A_PLAN = {"simplex_strategy": 4, "simplex_update_limit": 100}
_ERRORS = {
    highspy.HighsModelStatus.kInfeasible: InfeasibleError,
    highspy.HighsModelStatus.kUnbounded: UnboundedError,
    highspy.HighsModelStatus.kUnboundedOrInfeasible: UnboundedError,
}


class Arrays(NamedTuple):
    """Minimise costs . x within bounds on x and on the rows of A x. A is given by columns."""

    costs: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    column_starts: NDArray[np.int32]
    entry_rows: NDArray[np.int32]
    entries: Floats


class Basis(NamedTuple):
    """HiGHS's status of each column and row."""

    columns: NDArray[np.int8]
    rows: NDArray[np.int8]


class Highs:
    """Each solve starts from the basis of the last."""

    def __init__(self, lp: Arrays, alive: Alive | None = None) -> None:
        self._solver, self._alive = highspy.Highs(), alive
        for option, value in _OPTIONS.items():
            self._solver.setOptionValue(option, value)
        shape = len(lp.costs), len(lp.row_lower), len(lp.entries)
        form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
        self._solver.passModel(*shape, *form, *lp, np.zeros(len(lp.costs), np.int32))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._solver.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def basis(self) -> Basis:
        basis = self._solver.getBasis()
        return Basis(*(np.fromiter(one, np.int8) for one in (basis.col_status, basis.row_status)))

    def start_from(self, start: Basis) -> None:
        basis, statuses = highspy.HighsBasis(), [*map(highspy.HighsBasisStatus, range(5))]
        basis.col_status, basis.row_status = ([statuses[i] for i in one.tolist()] for one in start)
        basis.alien = False
        self._solver.setBasis(basis)
        for option, value in _FROM_A_PLAN.items():
            self._solver.setOptionValue(option, value)

    def solve(self) -> float:
        """The least cost."""
        self._run()
        if (status := self._solver.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            error = _ERRORS.get(status, SolveError)
            raise error(f"HiGHS found no optimum: {self._solver.modelStatusToString(status)}")
        return float(self._solver.getObjectiveValue())

    def values(self) -> Floats:
        return np.array(self._solver.getSolution().col_value)

    def slopes(self, count: int) -> Floats:
        """How the least cost changes with each of the first columns, where they are fixed."""
        return np.array(self._solver.getSolution().col_dual[:count])

    def _run(self) -> None:
        """In another thread, since Python hears Ctrl-C only between its own instructions."""
        self._solver.HandleUserInterrupt = True
        with ThreadPoolExecutor(1) as pool:
            try:
                running = pool.submit(self._solver.run)
                while wait([running], _PULSE_S).not_done:
                    if self._alive:
                        self._alive()
            except BaseException:
                self._solver.cancelSolve()
                raise
        self._solver.HandleUserInterrupt = False  # its callbacks would keep the solver in memory
        running.result()
        if self._alive:
            self._alive()
