"""A level between zero and a capacity, which flows move at a constant rate."""

import math
from dataclasses import dataclass

from plant.interface import Site
from plant.schedule import NEVER

TOLERANCE = 1e-9


def whole_minutes(amount: float, per_minute: float) -> int:
    """For how many minutes `amount` sustains a flow; at least the one that was planned."""
    minutes = (amount + TOLERANCE) / per_minute
    return NEVER if minutes > NEVER else int(minutes) or 1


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
        """The fastest charge and discharge that can last the coming minute."""
        rate, kept = self.max_rate, self.level * self.keep
        room, held = (self.capacity - kept) * 60 / self.efficiency, kept * 60 * self.efficiency
        return (rate if rate < room else room), (rate if rate < held else held)

    def minutes_at(self, rate: float) -> int:
        """For how long a rate other than zero keeps the level within its bounds."""
        step = (rate * self.efficiency if rate > 0 else rate / self.efficiency) / 60
        if self.keep == 1:
            return whole_minutes(self.capacity - self.level if rate > 0 else self.level, abs(step))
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

    @property
    def is_lossy(self) -> bool:
        return self.keep < 1 or self.efficiency < 1


def site_stores(site: Site) -> tuple[Store, Store, Store]:
    """The battery, the hot-water tank and the hydrogen tank; an absent one holds nothing."""
    battery, heat, hydrogen = Store(), Store(), Store()
    if b := site.battery:
        level = b.capacity_kwh * b.initial_share
        battery = Store(b.capacity_kwh, b.power_kw, level, b.kept_after(1), b.one_way_efficiency)
    if w := site.heat_tank:
        heat = Store(w.capacity_kwh, w.power_kw, w.capacity_kwh * w.initial_share, w.kept_after(1))
    if h := site.hydrogen_tank:
        level = h.capacity_kg * h.initial_share
        hydrogen = Store(h.capacity_kg, h.flow_kg_per_hour, level, h.kept_after(1))
    return battery, heat, hydrogen
