"""Kept apart so that catching a failed solve does not import Pyomo."""


class SolveError(Exception):
    """A solver did not prove an optimum."""


class InfeasibleError(SolveError):
    """No values meet the constraints."""


class UnboundedError(SolveError):
    """The cost has no least value, if any values meet the constraints at all."""
