"""HiGHS, for an LP that is solved once and is too large for GLPK."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from controllers.lp.errors import InfeasibleError, SolveError, UnboundedError
from controllers.lp.matrix import Floats

Alive = Callable[[], None]  # called several times a second while work goes on

_PULSE_S = 0.2
_OPTIONS = {"output_flag": False, "dual_feasibility_tolerance": 1e-9}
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


def solve_once(lp: Arrays, alive: Alive | None = None) -> Floats:
    """The optimal values."""
    solver = highspy.Highs()
    for option, value in _OPTIONS.items():
        solver.setOptionValue(option, value)
    shape = len(lp.costs), len(lp.row_lower), len(lp.entries)
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
    solver.passModel(*shape, *form, *lp, np.zeros(len(lp.costs), np.int32))
    del lp  # HiGHS has its own copy
    _run(solver, alive)
    if (status := solver.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        error = _ERRORS.get(status, SolveError)
        raise error(f"HiGHS found no optimum: {solver.modelStatusToString(status)}")
    return np.array(solver.getSolution().col_value)


def _run(solver: Any, alive: Alive | None) -> None:
    """In another thread, since Python hears Ctrl-C only between its own instructions."""
    solver.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(solver.run)
            while wait([running], _PULSE_S).not_done:
                if alive:
                    alive()
        finally:
            solver.cancelSolve()
    solver.HandleUserInterrupt = False  # its callbacks would keep the solver's memory alive
    running.result()
