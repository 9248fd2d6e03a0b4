"""HiGHS on a compiled matrix, for an LP that is solved once and is too large for GLPK."""

import highspy
import numpy as np

from controllers.lp.errors import SolveError
from controllers.lp.matrix import Floats, Matrix


def solve_once(matrix: Matrix) -> tuple[float, Floats]:
    """The optimal objective and values of a model without parameters."""
    numbers, columns = matrix.constants, matrix.columns
    lower = numbers[matrix.lower_at : matrix.upper_at]
    upper = numbers[matrix.upper_at : matrix.entries_at]
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_, lp.offset_ = columns, matrix.rows, numbers[-1]
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = numbers[:columns], lower[:columns], upper[:columns]
    lp.row_lower_, lp.row_upper_ = lower[columns:], upper[columns:]
    entries = lp.a_matrix_
    entries.format_ = highspy.MatrixFormat.kRowwise
    entries.start_, entries.index_ = matrix.row_starts, matrix.entry_columns
    entries.value_ = numbers[matrix.entries_at : -1]
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("dual_feasibility_tolerance", 1e-9)
    solver.passModel(lp)
    solver.run()
    if (status := solver.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise SolveError(f"HiGHS found no optimum: {solver.modelStatusToString(status)}")
    return solver.getObjectiveValue(), np.array(solver.getSolution().col_value)
