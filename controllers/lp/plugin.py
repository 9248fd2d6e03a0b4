"""In-process GLPK as a Pyomo solver: `SolverFactory("glpk_inprocess")`."""

from typing import Any

from pyomo.core import Var
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition

from controllers.lp.errors import SolveError
from controllers.lp.glpk import GlpkProblem
from controllers.lp.matrix import compile_model, members

NAME = "glpk_inprocess"


class InProcessGlpk:
    """Solves any continuous linear model, with no program to install."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def solve(self, model: Any, **_options: object) -> Any:
        matrix, results = compile_model(model), SolverResults()
        try:
            _, values = GlpkProblem(matrix).solve(matrix.initial_parameters)
        except SolveError as error:
            condition = str(error).rpartition(": ")[2]
            results.solver.status = SolverStatus.warning
            results.solver.message = str(error)
            results.solver.termination_condition = getattr(
                TerminationCondition, condition, TerminationCondition.error
            )
            return results
        for variable, number in zip(members(model, Var)[0], values, strict=True):
            variable.set_value(number, skip_validation=True)
        results.solver.status = SolverStatus.ok
        results.solver.termination_condition = TerminationCondition.optimal
        return results


SolverFactory.register(NAME, doc="GLPK through swiglpk")(InProcessGlpk)
