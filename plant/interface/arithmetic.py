"""Arithmetic that gives the same bits under every version of Python."""

from collections.abc import Iterable
from functools import reduce
from operator import add


def add_up(numbers: Iterable[float]) -> float:
    """From left to right. `sum` rounds otherwise from Python 3.12 on, which can tip an LP's tie."""
    return reduce(add, numbers, 0)
