"""How the audit compares numbers."""

_ABSOLUTE = 1e-6
_RELATIVE = 1e-9


class BreachError(Exception):
    """The log contradicts itself, or physics."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise BreachError(otherwise)


def equal(what: str, logged: float, derived: float, scale: float = 0.0) -> None:
    """`scale` is the size of the terms behind a difference, which sets its rounding error."""
    if not abs(logged - derived) <= _ABSOLUTE + _RELATIVE * (abs(derived) + scale):
        raise BreachError(f"{what} is {logged:.10g}, but the events give {derived:.10g}")


def at_most(what: str, value: float, limit: float) -> None:
    if not value <= limit + _ABSOLUTE + _RELATIVE * abs(limit):
        raise BreachError(f"{what} is {value:.10g}, over its limit of {limit:.10g}")


def at_least(what: str, value: float, limit: float) -> None:
    if not value >= limit - _ABSOLUTE - _RELATIVE * abs(limit):
        raise BreachError(f"{what} is {value:.10g}, under its limit of {limit:.10g}")
