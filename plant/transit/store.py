"""A bus's store of energy, whatever it holds."""

from dataclasses import dataclass

from plant.interface import Vehicle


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
    suspects=("dispenser", "hydrogen_supply", "consumption", "signal"),
)


@dataclass(slots=True)
class BusStore:
    """Amounts are in the unit of its kind, and include the reserve."""

    kind: Kind
    capacity: float
    reserve: float
    per_km: float
    level: float

    def needed(self, km: float, consumption: float = 1.0) -> float:
        """What it must hold to drive so far and keep its reserve."""
        return km * self.per_km * consumption + self.reserve


def store_of(bus: Vehicle) -> BusStore:
    level = bus.tank_kg * bus.initial_share
    return BusStore(HYDROGEN, bus.tank_kg, bus.reserve_kg, bus.kg_per_km, level)
