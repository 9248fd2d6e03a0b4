"""What a microgrid is made of. A device's fields are also its keys in a scenario."""

import math
from dataclasses import dataclass
from typing import Annotated

from plant.interface.clock import Clock
from plant.interface.quantities import Efficiency, Positive, Share, Size, doc
from plant.interface.timetable import Timetable

InitialShare = Annotated[Share, doc("How full it is at the start.")]


@dataclass(frozen=True, slots=True, kw_only=True)
class Grid:
    """The connection to the public grid."""

    import_kw: Annotated[Size, doc("Most that can be drawn; no limit if left out.")] = math.inf
    export_kw: Annotated[Size, doc("Most that can be fed in; no limit if left out.")] = math.inf


@dataclass(frozen=True, slots=True, kw_only=True)
class Battery:
    """An electricity store."""

    capacity_kwh: Annotated[Size, doc("Usable capacity.")]
    power_kw: Annotated[Size, doc("Most that flows in or out, at the terminals.")]
    initial_share: InitialShare = 0.5


@dataclass(frozen=True, slots=True, kw_only=True)
class HeatTank:
    """A hot-water store."""

    capacity_kwh: Annotated[Size, doc("Usable capacity.")]
    power_kw: Annotated[Size, doc("Most heat that flows in or out.")]
    initial_share: InitialShare = 0.5


@dataclass(frozen=True, slots=True, kw_only=True)
class HydrogenTank:
    """The site's hydrogen store, between the electrolyzer and the buses."""

    capacity_kg: Annotated[Size, doc("Usable capacity.")]
    flow_kg_per_hour: Annotated[Size, doc("Most that flows in, and most that flows out.")]
    initial_share: InitialShare = 0.5


@dataclass(frozen=True, slots=True, kw_only=True)
class Electrolyzer:
    """An electrolyzer with its compressor. It feeds the hydrogen tank."""

    power_kw: Annotated[Size, doc("Most that it draws, compressor included.")]
    kwh_per_kg: Annotated[Positive, doc("Electricity for electrolysis.")] = 45.752
    compressor_kwh_per_kg: Annotated[Size, doc("Electricity for compression.")] = 0.0

    @property
    def total_kwh_per_kg(self) -> float:
        return self.kwh_per_kg + self.compressor_kwh_per_kg


@dataclass(frozen=True, slots=True, kw_only=True)
class Chp:
    """A gas-fired unit for combined heat and power."""

    power_kw: Annotated[Size, doc("Most electric output.")]
    electric_efficiency: Annotated[Efficiency, doc("Electricity per kWh of all its gas.")] = 0.35
    heat_efficiency: Annotated[Share, doc("Heat per kWh of all its gas.")] = 0.35

    @property
    def heat_per_kwh(self) -> float:
        """The heat that comes with one kWh of electricity."""
        return self.heat_efficiency / self.electric_efficiency


@dataclass(frozen=True, slots=True, kw_only=True)
class Boiler:
    """A gas boiler."""

    power_kw: Annotated[Size, doc("Most heat output.")]
    efficiency: Annotated[Efficiency, doc("Heat per kWh of gas.")] = 0.8


@dataclass(frozen=True, slots=True, kw_only=True)
class Vehicle:
    """A type of fuel-cell bus."""

    tank_kg: Annotated[Positive, doc("The whole tank, reserve included.")]
    kg_per_km: Annotated[Size, doc("Fuel for driving.")]
    reserve_kg: Annotated[Size, doc("Fuel that is kept for the unforeseen.")] = 0.0
    initial_share: Annotated[Share, doc("How full the whole tank is at the start.")] = 0.5
    fill_kg_per_minute: Annotated[Positive, doc("How fast it takes fuel.")] = 2.0
    generation_kw: Annotated[Size, doc("Most that it feeds to the microgrid.")] = 0.0
    generation_kwh_per_kg: Annotated[Positive, doc("Electricity from a kg of fuel.")] = 19.444


@dataclass(frozen=True, slots=True, kw_only=True)
class Fleet:
    """Buses and their published timetable. Bus number `n` is `vehicles[n - 1]`."""

    vehicles: tuple[Vehicle, ...]
    timetable: Timetable
    max_wait_minutes: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Site:
    """One microgrid's fixed facts. An absent device is `None`."""

    name: str
    clock: Clock
    control_minutes: int
    grid: Grid = Grid()
    battery: Battery | None = None
    heat_tank: HeatTank | None = None
    hydrogen_tank: HydrogenTank | None = None
    electrolyzer: Electrolyzer | None = None
    chp: Chp | None = None
    boiler: Boiler | None = None
    fleet: Fleet | None = None

    @property
    def period_hours(self) -> float:
        return self.control_minutes / 60

    @property
    def vehicles(self) -> tuple[Vehicle, ...]:
        return self.fleet.vehicles if self.fleet else ()

    @property
    def boiler_efficiency(self) -> float:
        """What heat is valued by; 1 without a boiler."""
        return self.boiler.efficiency if self.boiler else 1.0
