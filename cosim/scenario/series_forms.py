"""The ways to write a series in a scenario."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pydantic import Field, StrictBool

from plant.interface import Clock
from plant.quantities import Duration, Number, doc


class Span(NamedTuple):
    """The time that a run covers."""

    clock: Clock
    minutes: int
    control_minutes: int
    on_time_minutes: int = 5


@dataclass(frozen=True, kw_only=True)
class Scaling:
    scale: Annotated[Number, doc("Multiplies each value.")] = 1.0
    offset: Annotated[Number, doc("Is added after scaling.")] = 0.0
    at_least: Annotated[Number | None, doc("Raises lower values to this, last of all.")] = None


@dataclass(frozen=True, kw_only=True)
class RepeatingSeries(Scaling):
    """Values that repeat."""

    values: Annotated[list[Number], Field(min_length=1), doc("The values, in order.")]
    step_minutes: Annotated[Duration, doc("How long each value holds.")] = 60
    by_clock: Annotated[
        StrictBool | None,
        doc("The values are a day, or a week from Monday, by the local clock."),
    ] = None
