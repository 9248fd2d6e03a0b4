"""The live state of a bus, and of the trip that it is asked to make."""

from dataclasses import dataclass
from typing import Literal

from plant.interface import Trip, Vehicle
from plant.schedule import Alarm


@dataclass(slots=True, eq=False)
class Call:
    """A trip that is due, as disruptions have left it."""

    trip: Trip
    km: float
    minutes: int
    slowed_by: int | None = None  # ids of disruptions
    lengthened_by: int | None = None
    added_by: int | None = None
    waited_for: str | None = None  # why it has not left yet, and who is to blame
    blame: int | None = None


@dataclass(slots=True, eq=False)
class Journey:
    """A trip under way."""

    call: Call
    departed: int
    arrives: int
    burnt_until: int
    kg_per_minute: float = 0.0
    burnt_kg: float = 0.0
    lost: bool = False


@dataclass(slots=True, eq=False)
class Spell:
    """An unbroken stretch of filling or of generating, within one period."""

    generating: bool
    minutes: int = 0
    tank_kg: float = 0.0
    purchased_kg: float = 0.0
    kwh: float = 0.0
    emergency: bool = False


@dataclass(slots=True, eq=False)
class Bus:
    number: int
    vehicle: Vehicle
    fuel_kg: float
    stop: str  # where it stands, or is going
    needed_km: float  # from its next departure to its next chance to fill
    alarm: Alarm
    standing_since: int = 0
    journey: Journey | None = None
    on_duty: bool = False
    last_trip: str | None = None
    breakdowns: tuple[int, ...] = ()
    blame: int | None = None  # the disruption that made it late to where it stands

    # What is left of its budgets. Without any, it buys what it needs.
    has_budget: bool = False
    tank_fill_kg: float = 0.0
    purchase_kg: float = 0.0
    generate_kwh: float = 0.0
    emergency_target_kg: float = 0.0
    spell: Spell | None = None

    @property
    def status(self) -> Literal["standing", "driving", "broken"]:
        return "broken" if self.breakdowns else "driving" if self.journey else "standing"

    def fuel_for(self, km: float, consumption: float = 1.0) -> float:
        """What it must hold to drive so far and keep its reserve."""
        return km * self.vehicle.kg_per_km * consumption + self.vehicle.reserve_kg


def waiting_order(bus: Bus) -> tuple[int, int]:
    return bus.standing_since, bus.number
