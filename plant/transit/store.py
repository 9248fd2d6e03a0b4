"""A bus's store of energy, whatever it holds."""

import math
from dataclasses import dataclass

from plant.interface import BatteryVehicle, Vehicle
from plant.quantities import TOLERANCE


@dataclass(frozen=True, slots=True, eq=False)
class Kind:
    """What a store holds, by the words that the log has for it."""

    level: str
    used: str
    needed: str
    emergency: str  # the event
    lacking: str  # the cause, if a trip waits for it
    exhausted: str  # the cause, if it runs out under way
    suspects: tuple[str, ...]  # what a disruption must have hit to be to blame for a lack


HYDROGEN = Kind(
    level="fuel_kg",
    used="burnt_kg",
    needed="needed_kg",
    emergency="bus.emergency_fill",
    lacking="no_fuel",
    exhausted="out_of_fuel",
    suspects=("dispenser", "hydrogen_supply", "lorry", "consumption", "signal"),
)
BATTERY = Kind(
    level="charge_kwh",
    used="used_kwh",
    needed="needed_kwh",
    emergency="bus.emergency_charge",
    lacking="no_charge",
    exhausted="out_of_charge",
    suspects=("grid", "consumption"),
)


@dataclass(slots=True)
class BusStore:
    """Amounts are in the unit of its kind, and include the reserve."""

    kind: Kind
    capacity: float
    reserve: float
    per_km: float
    level: float
    per_minute: float  # the most that it takes in

    def needed(self, km: float, consumption: float = 1.0) -> float:
        """What it must hold to drive so far and keep its reserve."""
        return km * self.per_km * consumption + self.reserve

    def lasts(self, km: float, consumption: float) -> bool:
        """Whether it would hold that much if it were full."""
        return self.needed(km, consumption) <= self.capacity + TOLERANCE

    def minutes_to(self, level: float) -> float:
        """At its full rate. Rounded, so that like buses tie."""
        return round(max(level - self.level, 0.0) / self.per_minute, 6)

    @property
    def range_km(self) -> float:
        return (self.capacity - self.reserve) / self.per_km if self.per_km else math.inf


def store_of(bus: Vehicle | BatteryVehicle) -> BusStore:
    if isinstance(bus, Vehicle):
        sizes = bus.tank_kg, bus.reserve_kg, bus.kg_per_km, bus.tank_kg * bus.initial_share
        return BusStore(HYDROGEN, *sizes, bus.fill_kg_per_minute)
    sizes = bus.battery_kwh, bus.reserve_kwh, bus.kwh_per_km, bus.battery_kwh * bus.initial_share
    return BusStore(BATTERY, *sizes, bus.charge_kw * bus.charge_efficiency / 60)
