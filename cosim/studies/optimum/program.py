"""A large LP, written a whole array of columns or rows at a time."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from controllers.lp.errors import InfeasibleError, SolveError, UnboundedError
from controllers.lp.highs import Alive, Arrays, Highs
from cosim.studies.optimum.approach import approach
from cosim.studies.optimum.stretches import basis_by_stretches
from plant.series import Floats, Ints

Marks = NDArray[np.bool_]
Numbers = Floats | float  # one for each place, or one for all
Term = tuple[Ints | int, Numbers]  # columns, and what each is multiplied by

_STRETCH_COLUMNS = 6000


class Program:
    """Minimises its cost. A column with a `penalty` is a slack: a last resort that is not paid."""

    def __init__(self) -> None:
        self.lower, self.upper, self.cost, self.penalty = (np.zeros(0) for _ in range(4))
        self.fixed_cost = 0.0
        self._moments = np.zeros(0)  # each column's share of the way through the run, if it has one
        self._rows = 0
        self._row_bounds: list[Floats] = []
        self._entries: list[tuple[NDArray[np.int32], NDArray[np.int32], Floats]] = []

    def columns(self, count: int, lower: Numbers = 0.0, upper: Numbers = math.inf) -> Ints:
        first, zeros = len(self.cost), np.zeros(count)
        self.lower = np.append(self.lower, zeros + lower)
        self.upper = np.append(self.upper, zeros + upper)
        self.cost, self.penalty = np.append(self.cost, zeros), np.append(self.penalty, zeros)
        self._moments = np.append(self._moments, zeros + np.nan)
        return np.arange(first, first + count)

    def columns_in_steps(self, each: int, steps: int) -> Ints:
        """By variable, then by step."""
        columns = self.columns(each * steps).reshape(steps, each).T
        self._moments[columns] = np.arange(steps) / steps
        return columns

    def rows(self, count: int, lower: Numbers = -math.inf, upper: Numbers = math.inf) -> Ints:
        """Empty ones, to `enter` terms in."""
        self._row_bounds.append(np.array([np.zeros(count) + bound for bound in (lower, upper)]))
        self._rows += count
        return np.arange(self._rows - count, self._rows)

    def enter(self, rows: Ints | int, terms: Iterable[Term]) -> None:
        for term in terms:
            row, column, factor = np.broadcast_arrays(*np.atleast_1d(rows, *term))
            used = factor != 0
            places = row[used].astype(np.int32), column[used].astype(np.int32)
            self._entries.append((*places, factor[used]))

    def at_most(self, terms: Iterable[Term], most: Numbers, where: Marks) -> None:
        """A row for each place that `where` marks."""

        def chosen(values: Ints | Numbers) -> NDArray[np.generic]:
            return np.broadcast_to(values, where.shape)[where]

        rows = self.rows(int(where.sum()), upper=chosen(most))  # type: ignore[arg-type]
        self.enter(rows, [(chosen(columns), chosen(by)) for columns, by in terms])  # type: ignore[misc]

    def pay(self, terms: Iterable[Term]) -> None:
        for term in terms:
            np.add.at(self.cost, *np.broadcast_arrays(*np.atleast_1d(*term)))

    def span(self, constant: Numbers, terms: Iterable[Term]) -> tuple[Floats, Floats]:
        """The least and the most that a sum can be, by its columns' bounds."""
        least = most = np.asarray(constant, float)
        for columns, by in terms:
            ends = [np.where(by, bound[columns], 0.0) * by for bound in (self.lower, self.upper)]
            least, most = least + np.minimum(*ends), most + np.maximum(*ends)
        return least, most

    def solve(self, alive: Alive | None = None) -> Floats:
        """Without slacks if that can be, which also takes less time and memory."""
        with suppress(InfeasibleError, UnboundedError):
            solver, used = self._solver(np.where(self.penalty, 0.0, self.upper), alive)
            return _values(solver, used)
        return _values(*self._solver(self.upper, alive))

    def solve_for_sizes(self, count: int, alive: Alive | None = None) -> Floats:
        """The same, where the first `count` columns are in rows of every step."""
        solver, used = self._solver(self.upper, alive, count)
        least, most = self.lower[:count], self.upper[:count]
        if (least < most).any():
            with suppress(SolveError):
                approach(solver, least, most)
            solver.set_bounds(np.arange(count), least, most)
        slacks = np.flatnonzero(self.penalty[used])
        none = np.zeros(len(slacks))
        solver.set_bounds(slacks, none, none)
        with suppress(InfeasibleError, UnboundedError):
            return _values(solver, used)
        solver.set_bounds(slacks, none, self.upper[used][slacks])
        return _values(solver, used)

    def cost_of(self, values: Floats) -> float:
        return self.fixed_cost + math.fsum(self.cost * values)

    def _solver(self, upper: Floats, alive: Alive | None, kept: int = 0) -> tuple[Highs, Marks]:
        """It has the columns that can be other than zero, and the first `kept`."""
        used = (self.lower != 0) | (upper != 0)
        used[: kept or 1] = True  # HiGHS takes no empty LP
        lp, moments = self._arrays(used, upper), self._moments[used]
        solver, count = Highs(lp, alive), len(moments) // _STRETCH_COLUMNS
        if count > 1 and not np.isnan(moments).any():
            solver.start_from(basis_by_stretches(lp, (moments * count).astype(np.int64), alive))
        return solver, used

    def _arrays(self, used: Marks, upper: Floats) -> Arrays:
        rows, columns, factors = map(np.concatenate, zip(*self._entries, strict=True))
        kept = used[columns]
        places = (np.cumsum(used) - 1)[columns[kept]] * self._rows + rows[kept]
        places, which = np.unique(places, return_inverse=True)  # entries in one place add up
        starts = np.searchsorted(places, np.arange(used.sum() + 1) * self._rows)
        row_lower, row_upper = np.concatenate(self._row_bounds, axis=1)
        return Arrays(
            (self.cost + self.penalty)[used],
            self.lower[used],
            upper[used],
            row_lower,
            row_upper,
            starts.astype(np.int32),
            (places % self._rows).astype(np.int32),
            np.bincount(which, factors[kept]).astype(float),
        )


def _values(solver: Highs, used: Marks) -> Floats:
    solver.solve()
    values = np.zeros(len(used))
    values[used] = solver.values()
    return values
