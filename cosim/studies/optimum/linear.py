"""Single sums of a program's columns, for what does not repeat in every step."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cosim.studies.optimum.program import Program, Term


@dataclass(frozen=True, slots=True)
class Linear:
    terms: tuple[tuple[int, float], ...] = ()  # a column, and what it is multiplied by
    constant: float = 0.0

    @classmethod
    def of(cls, column: int) -> "Linear":
        return cls(((column, 1.0),))

    def __add__(self, other: "Linear | float") -> "Linear":
        return total([self, other if isinstance(other, Linear) else Linear((), other)])

    def __mul__(self, factor: float) -> "Linear":
        terms = tuple((column, by * factor) for column, by in self.terms)
        return Linear(terms, self.constant * factor)

    def pay(self, program: Program) -> None:
        program.pay([self.arrays()])
        program.fixed_cost += self.constant

    def arrays(self) -> Term:
        columns = np.array([column for column, _ in self.terms], np.int64)
        return columns, np.array([by for _, by in self.terms], float)


def total(parts: Iterable[Linear]) -> Linear:
    parts = list(parts)
    terms = tuple(term for part in parts for term in part.terms)
    return Linear(terms, math.fsum(part.constant for part in parts))


def highest(program: Program, parts: Sequence[Linear]) -> Linear:
    """A new column that is at least each of them."""
    column = int(program.columns(1, lower=-math.inf)[0])
    rows = program.rows(len(parts), upper=-np.array([part.constant for part in parts], float))
    program.enter(rows, [(column, -1.0)])
    program.enter(np.repeat(rows, [len(part.terms) for part in parts]), [total(parts).arrays()])
    return Linear.of(column)
