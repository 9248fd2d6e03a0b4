"""A large LP, written a whole array of columns or rows at a time."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from controllers.lp.errors import InfeasibleError, UnboundedError
from controllers.lp.highs import Alive, Arrays, solve_once
from plant.series import Floats, Ints

Numbers = Floats | float  # one for each place, or one for all
Term = tuple[Ints | int, Numbers]  # columns, and what each is multiplied by


class Program:
    """Minimises its cost. A column with a `penalty` is a slack: a last resort that is not paid."""

    def __init__(self) -> None:
        self.lower, self.upper, self.cost, self.penalty = (np.zeros(0) for _ in range(4))
        self.fixed_cost = 0.0
        self._rows = 0
        self._row_bounds: list[Floats] = []
        self._entries: list[tuple[NDArray[np.int32], NDArray[np.int32], Floats]] = []

    def columns(self, count: int, lower: Numbers = 0.0, upper: Numbers = math.inf) -> Ints:
        first, zeros = len(self.cost), np.zeros(count)
        self.lower = np.append(self.lower, zeros + lower)
        self.upper = np.append(self.upper, zeros + upper)
        self.cost, self.penalty = np.append(self.cost, zeros), np.append(self.penalty, zeros)
        return np.arange(first, first + count)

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

    def at_most(self, terms: Iterable[Term], most: Numbers, where: NDArray[np.bool_]) -> None:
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
        """Without slacks if that can be, which is also much the quicker."""
        with suppress(InfeasibleError, UnboundedError):
            return self._solve(np.where(self.penalty, 0.0, self.upper), alive)
        return self._solve(self.upper, alive)

    def cost_of(self, values: Floats) -> float:
        return self.fixed_cost + math.fsum(self.cost * values)

    def _solve(self, upper: Floats, alive: Alive | None) -> Floats:
        used = (self.lower != 0) | (upper != 0)
        used[0] = True  # HiGHS takes no empty LP
        solved = solve_once(self._arrays(used, upper), alive)
        values = np.zeros(len(used))
        values[used] = solved
        return values

    def _arrays(self, used: NDArray[np.bool_], upper: Floats) -> Arrays:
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
