"""Compiles a Pyomo LP once, into numbers that are affine in its mutable parameters."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Constraint, Objective, Param, Var, minimize, value
from pyomo.core.expr import identify_mutable_parameters, replace_expressions
from pyomo.repn.standard_repn import generate_standard_repn

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimise cost . x within bounds on x and on the rows of A x.

    Its numbers lie in one vector: costs, lower bounds (of columns, then rows), upper bounds
    likewise, the entries of A row by row, and the objective's constant. It is never written to,
    so any number of problems can share it.
    """

    columns: int
    rows: int
    row_starts: list[int]
    entry_columns: list[int]
    variables: dict[str, slice]
    parameters: dict[str, slice]
    initial_parameters: Floats
    constants: Floats
    term_targets: NDArray[np.intp]
    term_parameters: NDArray[np.intp]
    term_factors: Floats

    def numbers(self, parameters: Floats) -> Floats:
        terms = self.term_factors * parameters[self.term_parameters]
        numbers: Floats = self.constants + np.bincount(
            self.term_targets, terms, self.constants.size
        )
        return numbers

    @property
    def lower_at(self) -> int:
        return self.columns

    @property
    def upper_at(self) -> int:
        return 2 * self.columns + self.rows

    @property
    def entries_at(self) -> int:
        return 3 * self.columns + 2 * self.rows


def members(model: Any, kind: Any) -> tuple[list[Any], dict[str, slice]]:
    """A model's variables or mutable parameters in one list, and where each component lies."""
    flat: list[Any] = []
    places = {}
    for component in model.component_objects(kind, descend_into=True):
        if kind is Var or component.mutable:
            start = len(flat)
            flat += component.values()
            places[component.name] = slice(start, len(flat))
    return flat, places


def compile_model(model: Any) -> Matrix:
    variables, variable_places = members(model, Var)
    parameters, parameter_places = members(model, Param)
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    if not all(variable.is_continuous() for variable in variables):
        raise ValueError("the in-process solver takes continuous variables only")

    (objective,) = model.component_data_objects(Objective, active=True)
    goal = _linear(objective.expr if objective.sense == minimize else -objective.expr)
    costs: dict[int, Any] = defaultdict(float)
    for variable, coefficient in zip(goal.linear_vars, goal.linear_coefs, strict=True):
        costs[column_of[id(variable)]] = coefficient

    lower = [-math.inf if variable.lower is None else variable.lower for variable in variables]
    upper = [math.inf if variable.upper is None else variable.upper for variable in variables]
    row_starts, entry_columns, entries = [0], [], []
    for constraint in model.component_data_objects(Constraint, active=True):
        low, body, high = constraint.to_bounded_expression()
        row = _linear(body)
        lower.append(-math.inf if low is None else low - row.constant)
        upper.append(math.inf if high is None else high - row.constant)
        entry_columns += [column_of[id(variable)] for variable in row.linear_vars]
        entries += row.linear_coefs
        row_starts.append(len(entries))

    cost_row = (costs[column] for column in range(len(variables)))
    constants, terms = _affine([*cost_row, *lower, *upper, *entries, goal.constant], parameters)
    targets, sources, factors = zip(*terms, strict=True) if terms else ((), (), ())
    return Matrix(
        columns=len(variables),
        rows=len(row_starts) - 1,
        row_starts=row_starts,
        entry_columns=entry_columns,
        variables=variable_places,
        parameters=parameter_places,
        initial_parameters=np.array([parameter.value for parameter in parameters], float),
        constants=np.array(constants, float),
        term_targets=np.array(targets, np.intp),
        term_parameters=np.array(sources, np.intp),
        term_factors=np.array(factors, float),
    )


def _linear(expression: Any) -> Any:
    form = generate_standard_repn(expression, compute_values=False, quadratic=False)
    if not form.is_linear():
        raise ValueError(f"not linear: {expression}")
    return form


def _affine(
    expressions: list[Any], parameters: list[Any]
) -> tuple[list[float], list[tuple[int, int, float]]]:
    """Split each expression into a constant and (expression, parameter, factor) terms."""
    index_of = {id(parameter): index for index, parameter in enumerate(parameters)}
    constants: list[float] = []
    terms: list[tuple[int, int, float]] = []
    # Pyomo finds the coefficients of variables only, so variables stand in for parameters.
    stand_ins = Var(range(len(parameters)))
    stand_ins.construct()
    for target, expression in enumerate(expressions):
        if isinstance(expression, int | float):
            constants.append(expression)
        elif id(expression) in index_of:
            constants.append(0.0)
            terms.append((target, index_of[id(expression)], 1.0))
        else:
            used = identify_mutable_parameters(expression)
            swaps = {id(parameter): stand_ins[index_of[id(parameter)]] for parameter in used}
            form = _linear(replace_expressions(expression, swaps))
            constants.append(value(form.constant))
            pairs = zip(form.linear_vars, form.linear_coefs, strict=True)
            terms += [(target, stand_in.index(), value(factor)) for stand_in, factor in pairs]
    return constants, terms
