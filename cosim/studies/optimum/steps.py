"""A site's constraints for one step, compiled once and repeated over all the steps of a run."""

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Objective

from controllers.lp.buses import Groups
from controllers.lp.matrix import compile_model
from controllers.lp.sheet import parameters_on
from controllers.lp.site import add_site
from cosim.studies.optimum.program import Numbers, Program, Term
from plant.interface import Site
from plant.series import Floats, Ints

_PENALTY = "penalty_per_kwh"


class Steps:
    """`steps[name]` is a variable's column in each step. Fill `data` and `links`, then `write`.

    A datum is its value in `data`, or zero, plus its terms in `links`. So a link makes a step start
    from the level of the one before, or a limit grow with a size.
    """

    def __init__(self, program: Program, site: Site, groups: Groups, count: int) -> None:
        model = ConcreteModel()
        # A step of no length loses nothing by standing. The links between steps bring that in.
        add_site(model, site, groups, [0.0], parameters_on(model))
        model.objective = Objective(expr=model.bill + model.penalties)
        self._step = step = compile_model(model)
        self._row_names = [row.name for row in model.component_objects(Constraint)]
        self._columns = program.columns_in_steps(step.columns, count)
        self._balance: tuple[Numbers, list[Term]] = 0.0, []
        self.program, self.count = program, count
        self.data: dict[str, Floats] = defaultdict(lambda: np.zeros(count))
        self.links: dict[str, list[Term]] = defaultdict(list)

    def __contains__(self, variable: str) -> bool:
        return variable in self._step.variables

    def __getitem__(self, variable: str) -> Ints:
        columns: Ints = self._columns[self._step.variables[variable].start]
        return columns

    def span(self, datum: str) -> tuple[Floats, Floats]:
        return self.program.span(self.data[datum], self.links[datum])

    def needed(self, apart_from: Iterable[str]) -> tuple[Floats, Floats]:
        """The least and most electricity that all but these flows can leave to be supplied."""
        load, supplies = self._balance
        skipped = [self[name] for name in apart_from]
        others = (t for t in supplies if not any(np.array_equal(t[0], one) for one in skipped))
        return self.program.span(load, _negated(others))

    def write(
        self, penalty_per_kwh: float, implied: Collection[str], open_ended: Collection[str]
    ) -> None:
        """A linked bound becomes a row, unless the other rows imply that variable's bounds.

        The variables that are `open_ended` lose their upper bounds.
        """
        step, program = self._step, self.program
        numbers, linked = self._numbers(penalty_per_kwh)
        everywhere = np.ones(self.count, bool)
        for index, (name, columns) in enumerate(zip(step.variables, self._columns, strict=True)):
            program.cost[columns] += numbers[index]
            low, high = step.lower_at + index, step.upper_at + index
            program.lower[columns] = program.span(numbers[low], linked[low])[0]
            program.upper[columns] = program.span(numbers[high], linked[high])[1]
            for at, sign in ((low, -1.0), (high, 1.0)):
                if linked[at] and name not in implied:
                    varies = everywhere & np.less(*program.span(numbers[at], linked[at]))
                    terms = [(columns, sign), *((c, -sign * by) for c, by in linked[at])]
                    program.at_most(terms, sign * numbers[at], varies)
        for name in open_ended:
            program.upper[self[name]] = np.inf
        for index, name in enumerate(self._row_names):
            low, high = (at + step.columns + index for at in (step.lower_at, step.upper_at))
            terms = [
                (self._columns[step.entry_columns[entry]], numbers[step.entries_at + entry])
                for entry in range(*step.row_starts[index : index + 2])
            ]
            terms += _negated(linked[high] or linked[low])  # an equation has them in both
            least, most = program.span(0.0, terms)
            if np.any(least < numbers[low]) or np.any(most > numbers[high]):  # else it never binds
                program.enter(program.rows(self.count, numbers[low], numbers[high]), terms)
            if name == "electricity":
                self._balance = numbers[high], terms

    def _numbers(self, penalty_per_kwh: float) -> tuple[list[Numbers], dict[int, list[Term]]]:
        """The step's numbers with the data put in, and the terms that links add to each."""
        step = self._step
        names = {place.start: name for name, place in step.parameters.items()}
        numbers: list[Numbers] = step.constants.tolist()
        linked: dict[int, list[Term]] = defaultdict(list)
        terms = zip(step.term_targets, step.term_parameters, step.term_factors, strict=True)
        for target, parameter, factor in terms:
            if (name := names[parameter]) == _PENALTY:
                self.program.penalty[self._columns[target]] = factor * penalty_per_kwh
            else:
                numbers[target] = numbers[target] + factor * self.data[name]
                linked[target] += [(columns, factor * by) for columns, by in self.links[name]]
        return numbers, linked


def _negated(terms: Iterable[Term]) -> list[Term]:
    return [(columns, -by) for columns, by in terms]
