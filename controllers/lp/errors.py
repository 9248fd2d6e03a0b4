"""Kept apart so that catching a failed solve does not import Pyomo."""


class SolveError(Exception):
    """A solver did not prove an optimum."""
