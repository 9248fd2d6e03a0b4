"""A level between zero and a capacity, which flows move at a constant rate."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar, NamedTuple

from pydantic import Field

from plant.devices.device import Device, Stores
from plant.quantities import NEVER, TOLERANCE, Share, doc, whole_minutes

if TYPE_CHECKING:
    from plant.inputs import Readings


@dataclass(slots=True)
class Store:
    """Levels are kWh or kg; rates are the same per hour at the terminals, and positive charges.

    In each minute it first keeps the share `keep` of its level, and then takes the flow.
    """

    capacity: float = 0.0
    max_rate: float = 0.0
    level: float = 0.0
    keep: float = 1.0
    efficiency: float = 1.0  # each way

    def limits(self) -> tuple[float, float]:
        """The fastest discharge, which is negative, and charge that last the coming minute."""
        rate, kept = self.max_rate, self.level * self.keep
        room, held = (self.capacity - kept) * 60 / self.efficiency, kept * 60 * self.efficiency
        return -(rate if rate < held else held), (rate if rate < room else room)

    def minutes_at(self, rate: float) -> int:
        """For how long a rate other than zero keeps the level within its bounds."""
        step = (rate * self.efficiency if rate > 0 else rate / self.efficiency) / 60
        if self.keep == 1:
            return (
                whole_minutes(self.capacity - self.level, step)
                if rate > 0
                else whole_minutes(self.level, -step)
            )
        bound = self.capacity + TOLERANCE if rate > 0 else -TOLERANCE
        beyond = step / (1 - self.keep) - bound  # where it would level off
        if beyond * rate <= 0:
            return NEVER
        minutes = math.log1p((bound - self.level) / beyond) / -math.log(self.keep)
        return NEVER if minutes > NEVER else int(minutes) or 1

    def level_after(self, rate: float, minutes: int) -> float:
        stored = rate * self.efficiency if rate > 0 else rate / self.efficiency
        if self.keep == 1:
            level = self.level + stored * minutes / 60
        else:
            lost = -math.expm1(minutes * math.log(self.keep))
            level = self.level * (1 - lost) + stored / 60 * lost / (1 - self.keep)
        if level < TOLERANCE:
            return 0.0
        return self.capacity if level > self.capacity - TOLERANCE else level


class Stock(NamedTuple):
    """The figures that follow a store's level."""

    level: str
    into: str
    out_of: str
    loss: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Storage(Device):
    """A device that holds one carrier. Its flow is positive when it charges."""

    carrier: ClassVar[str]
    stock: ClassVar[Stock]

    initial_share: Annotated[Share, doc("How full it is at the start.")] = 0.5
    loss_per_day: Annotated[
        Share,
        Field(le=0.99),
        doc("The share of its content that it loses in 24 hours of standing."),
    ] = 0.0

    def ratings(self) -> tuple[float, float, float]:
        """Its capacity, its highest rate, and its efficiency each way."""
        raise NotImplementedError

    def new_store(self) -> Store:
        capacity, rate, efficiency = self.ratings()
        return Store(capacity, rate, capacity * self.initial_share, self.kept_after(1), efficiency)

    def kept_after(self, minutes: float) -> float:
        return math.pow(1 - self.loss_per_day, minutes / 1440)

    def per_unit(self, now: "Readings") -> dict[str, float]:
        return {self.carrier: -1.0}

    def limits(self, now: "Readings", stores: Stores) -> tuple[float, float]:
        return stores[self.carrier].limits()

    def record(self, flow: float, now: "Readings", rates: dict[str, float]) -> None:
        if flow > 0:
            rates[self.stock.into] = flow
        else:
            rates[self.stock.out_of] = -flow

    def why_short(self, asked: float, flow: float, stores: Stores) -> str:
        if abs(flow) == stores[self.carrier].max_rate:
            return "rating"
        return "full" if asked > 0 else "empty"
