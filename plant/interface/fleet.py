"""Buses, and how hydrogen reaches them. These fields are also keys in a scenario."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from plant.interface.timetable import Timetable
from plant.quantities import Efficiency, Positive, Share, Size, doc

_TAPERED_SHARE = 0.1  # of `charge_kw`, as the battery comes to be full


@dataclass(frozen=True, slots=True, kw_only=True)
class Vehicle:
    """A type of fuel-cell bus."""

    tank_kg: Annotated[Positive, doc("The whole tank, reserve included.")]
    kg_per_km: Annotated[Size, doc("Fuel for driving.")]
    reserve_kg: Annotated[Size, doc("Fuel that is kept for the unforeseen.")] = 0.0
    initial_share: Annotated[Share, doc("How full the tank or the battery is at the start.")] = 0.5
    fill_kg_per_minute: Annotated[Positive, doc("How fast it takes fuel.")] = 2.0
    generation_kw: Annotated[Size, doc("Most that it feeds to the microgrid.")] = 0.0
    generation_kwh_per_kg: Annotated[Positive, doc("Electricity from a kg of fuel.")] = 19.444


@dataclass(frozen=True, slots=True, kw_only=True)
class BatteryVehicle:
    """A type of battery bus."""

    battery_kwh: Annotated[
        Positive, doc("What is usable, reserve included. Makes it a battery bus.")
    ]
    kwh_per_km: Annotated[Size, doc("From the battery, for driving.")]
    reserve_kwh: Annotated[Size, doc("Charge that is kept for the unforeseen.")] = 0.0
    initial_share: Annotated[Share, doc("How full the tank or the battery is at the start.")] = 0.5
    charge_kw: Annotated[Positive, doc("Most that it draws from the microgrid.")] = 150.0
    charge_efficiency: Annotated[Efficiency, doc("Applies each way.")] = 1.0
    discharge_kw: Annotated[Size, doc("Most that it feeds back.")] = 0.0
    taper_share: Annotated[
        Share, doc("Above this share, `charge_kw` falls in a line, to a tenth when it is full.")
    ] = 1.0

    def most_kw(self, charge_kwh: float) -> float:
        """What it can draw when it holds so much."""
        above = charge_kwh / self.battery_kwh - self.taper_share
        if above <= 0 or self.taper_share == 1:
            return self.charge_kw
        return self.charge_kw * (1 - (1 - _TAPERED_SHARE) * above / (1 - self.taper_share))


@dataclass(frozen=True, slots=True, kw_only=True)
class Fleet:
    """Buses and their published timetable. Numbers run from 1, the fuel-cell buses first."""

    vehicles: tuple[Vehicle, ...]
    timetable: Timetable
    max_wait_minutes: int
    dispensers: int | None = None  # as many as are wanted
    battery_vehicles: tuple[BatteryVehicle, ...] = ()
    chargers: int = 0
    planned_buses: tuple[int, ...] = ()  # with battery buses: the bus for each duty of the roster
    on_time_minutes: int = 5


@dataclass(frozen=True, slots=True, kw_only=True)
class HydrogenSupply:
    """Hydrogen comes by lorry, into the site tank."""

    delivery_kg: Annotated[Positive, doc("What one lorry carries.")]
    lead_hours: Annotated[Size, Field(le=8760), doc("From an order to its arrival.")] = 24.0
    fee: Annotated[Size, doc("For each lorry, on top of the hydrogen.")] = 0.0
    reorder_kg: Annotated[
        Size, doc("The local controls order when the tank and its orders are down to this.")
    ] = 0.0

    @property
    def lead_minutes(self) -> int:
        return round(self.lead_hours * 60)
