"""A fuel-cell bus at the forecourt: its budgets, and what a minute of them does."""

from dataclasses import dataclass, field

from plant.interface import Vehicle
from plant.quantities import TOLERANCE, whole_minutes
from plant.transit.bus import Bus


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
class HydrogenBus(Bus):
    vehicle: Vehicle = field(kw_only=True)
    # What is left of its budgets. Without any, it buys what it needs.
    has_budget: bool = False
    tank_fill_kg: float = 0.0
    purchase_kg: float = 0.0
    generate_kwh: float = 0.0
    spell: Spell | None = None

    def generation_limit_kw(self) -> float:
        """The most that it can feed for a minute without touching its reserve."""
        vehicle, spare_kg = self.vehicle, self.store.level - self.store.reserve
        if spare_kg <= TOLERANCE:
            return 0.0
        by_fuel_kw = spare_kg * vehicle.generation_kwh_per_kg * 60
        return by_fuel_kw if by_fuel_kw < vehicle.generation_kw else vehicle.generation_kw

    def minutes_of_filling(self, tank_kg: float, purchased_kg: float) -> int:
        """For how long it can take so much a minute."""
        room_kg = (self.emergency_target or self.store.capacity) - self.store.level
        kg, per_minute = room_kg, tank_kg + purchased_kg
        if not self.emergency_target:  # whichever lasts least: its room, or a budget
            for left_kg, rate in ((self.tank_fill_kg, tank_kg), (self.purchase_kg, purchased_kg)):
                if rate and (left_kg + TOLERANCE) / rate < (kg + TOLERANCE) / per_minute:
                    kg, per_minute = left_kg, rate
        return whole_minutes(kg, per_minute)

    def minutes_of_generating(self, power_kw: float) -> int:
        kwh = (self.store.level - self.store.reserve) * self.vehicle.generation_kwh_per_kg
        return whole_minutes(
            self.generate_kwh if 0 < self.generate_kwh < kwh else kwh, power_kw / 60
        )

    def fill(self, tank_kg: float, purchased_kg: float, minutes: int) -> None:
        spell, store = self.spell, self.store
        assert spell is not None
        spell.minutes += minutes
        spell.tank_kg += tank_kg
        spell.purchased_kg += purchased_kg
        level_kg = store.level + tank_kg + purchased_kg
        store.level = level_kg if level_kg < store.capacity else store.capacity
        if self.emergency_target:
            spell.emergency = True
            if store.level >= self.emergency_target - TOLERANCE:
                self.emergency_target = 0.0
            if self.has_budget:
                return  # an emergency fill comes on top of the controller's budgets
        left_kg = self.tank_fill_kg - tank_kg
        self.tank_fill_kg = left_kg if left_kg > TOLERANCE else 0.0
        left_kg = self.purchase_kg - (purchased_kg if self.has_budget else purchased_kg + tank_kg)
        self.purchase_kg = left_kg if left_kg > TOLERANCE else 0.0

    def generate(self, kwh: float, minutes: int) -> None:
        assert self.spell is not None
        self.spell.minutes += minutes
        self.spell.kwh += kwh
        self.store.level -= kwh / self.vehicle.generation_kwh_per_kg
        left_kwh = self.generate_kwh - kwh
        self.generate_kwh = left_kwh if left_kwh > TOLERANCE else 0.0


Fill = tuple[HydrogenBus, float, float]  # kg a minute from the site tank, and purchased
Generation = tuple[HydrogenBus, float]  # kW
