"""A level between zero and a capacity, which flows move at a constant rate."""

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
    """Levels are kWh or kg; rates are the same per hour, and positive rates charge."""

    capacity: float = 0.0
    max_rate: float = 0.0
    level: float = 0.0

    def limits(self) -> tuple[float, float]:
        """The fastest charge and discharge that can last the coming minute."""
        rate, room, held = self.max_rate, (self.capacity - self.level) * 60, self.level * 60
        return (rate if rate < room else room), (rate if rate < held else held)

    def minutes_at(self, rate: float) -> int:
        """For how long the rate keeps the level within its bounds."""
        if rate > 0:
            return whole_minutes(self.capacity - self.level, rate / 60)
        return whole_minutes(self.level, -rate / 60) if rate else NEVER

    def level_after(self, rate: float, minutes: int) -> float:
        level = self.level + rate * minutes / 60
        if level < TOLERANCE:
            return 0.0
        return self.capacity if level > self.capacity - TOLERANCE else level


def site_stores(site: Site) -> tuple[Store, Store, Store]:
    """The battery, the hot-water tank and the hydrogen tank; an absent one holds nothing."""
    battery, heat, hydrogen = Store(), Store(), Store()
    if b := site.battery:
        battery = Store(b.capacity_kwh, b.power_kw, b.capacity_kwh * b.initial_share)
    if w := site.heat_tank:
        heat = Store(w.capacity_kwh, w.power_kw, w.capacity_kwh * w.initial_share)
    if h := site.hydrogen_tank:
        hydrogen = Store(h.capacity_kg, h.flow_kg_per_hour, h.capacity_kg * h.initial_share)
    return battery, heat, hydrogen
