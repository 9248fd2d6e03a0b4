"""A request that is not met."""

from typing import NamedTuple


class Limit(NamedTuple):
    """The fields of a `setpoint.limited` event."""

    device: str
    setpoint: str
    requested: float
    delivered: float
    cause: str
    bus: int | None = None
    disruption: int | None = None
