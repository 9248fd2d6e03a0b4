"""The same models through Pyomo's own solver interfaces, such as the `glpsol` program."""

import logging
from typing import Any

import pyomo.environ as pyo

import controllers.lp.plugin  # noqa: F401  (registers itself with Pyomo)
from controllers.lp.errors import SolveError
from controllers.lp.matrix import Floats, members


def _pyomo_solver(name: str) -> Any:
    return pyo.SolverFactory("glpk" if name == "glpsol" else name)


def is_available(name: str) -> bool:
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # Pyomo prints a traceback for a name that it lacks
    try:
        return name in (*pyo.SolverFactory, "glpsol") and bool(_pyomo_solver(name).available(False))
    except Exception:  # each interface fails in its own way
        return False
    finally:
        logger.setLevel(level)


class StockProblem:
    def __init__(self, model: Any, solver: str) -> None:
        self._model = model
        self._name = solver
        self._solver = _pyomo_solver(solver)
        self._parameters = members(model, pyo.Param)[0]
        self._variables = members(model, pyo.Var)[0]
        (self._objective,) = model.component_data_objects(pyo.Objective, active=True)

    def solve(self, parameters: Floats) -> tuple[float, list[float]]:
        for parameter, number in zip(self._parameters, parameters.tolist(), strict=True):
            parameter.value = number
        for variable in self._variables:  # a solver leaves out the variables that nothing uses
            variable.set_value(variable.lb or 0.0, skip_validation=True)
        try:
            results = self._solver.solve(self._model, load_solutions=False)
            if not pyo.check_optimal_termination(results):
                raise ValueError(results.solver.termination_condition)
            if len(results.solution):
                self._model.solutions.load_from(results)
        except Exception as error:  # each interface fails in its own way
            raise SolveError(f"{self._name} found no optimum: {error}") from error
        return pyo.value(self._objective), [variable.value for variable in self._variables]
