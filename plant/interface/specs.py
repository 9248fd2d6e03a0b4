"""What a microgrid is made of. A device's fields are also its keys in a scenario."""

import math
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from pydantic import Field

from plant.interface.clock import Clock
from plant.interface.quantities import Efficiency, Minutes, Positive, Share, Size, doc
from plant.interface.timetable import Timetable


@dataclass(frozen=True, slots=True, kw_only=True)
class Grid:
    """The connection to the public grid."""

    import_kw: Annotated[Size, doc("Most that can be drawn; no limit if left out.")] = math.inf
    export_kw: Annotated[Size, doc("Most that can be fed in; no limit if left out.")] = math.inf


@dataclass(frozen=True, slots=True, kw_only=True)
class Storage:
    initial_share: Annotated[Share, doc("How full it is at the start.")] = 0.5
    loss_per_day: Annotated[
        Share,
        Field(le=0.99),
        doc("The share of its content that it loses in 24 hours of standing."),
    ] = 0.0

    def kept_after(self, minutes: float) -> float:
        return math.pow(1 - self.loss_per_day, minutes / 1440)


@dataclass(frozen=True, slots=True, kw_only=True)
class Machine:
    power_kw: Size
    minimum_load_share: Annotated[Share, doc("Below this share of `power_kw`, it is off.")] = 0.0
    start_minutes: Annotated[Minutes, doc("From a call to its first output, after any stop.")] = 0

    @property
    def minimum_kw(self) -> float:
        return self.minimum_load_share * self.power_kw


@dataclass(frozen=True, slots=True, kw_only=True)
class Battery(Storage):
    """An electricity store."""

    capacity_kwh: Annotated[Size, doc("Usable capacity.")]
    power_kw: Annotated[Size, doc("Most that flows in or out, at the terminals.")]
    round_trip_efficiency: Annotated[Efficiency, doc("Its root applies each way.")] = 1.0

    @property
    def one_way_efficiency(self) -> float:
        return math.sqrt(self.round_trip_efficiency)


@dataclass(frozen=True, slots=True, kw_only=True)
class HeatTank(Storage):
    """A hot-water store."""

    capacity_kwh: Annotated[Size, doc("Usable capacity.")]
    power_kw: Annotated[Size, doc("Most heat that flows in or out.")]


@dataclass(frozen=True, slots=True, kw_only=True)
class HydrogenTank(Storage):
    """The site's hydrogen store, between the electrolyzer and the buses."""

    capacity_kg: Annotated[Size, doc("Usable capacity.")]
    flow_kg_per_hour: Annotated[Size, doc("Most that flows in, and most that flows out.")]


@dataclass(frozen=True, slots=True, kw_only=True)
class Electrolyzer(Machine):
    """An electrolyzer with its compressor. It feeds the hydrogen tank."""

    power_kw: Annotated[Size, doc("Most that it draws, compressor included.")]
    kwh_per_kg: Annotated[Positive, doc("Electricity for electrolysis.")] = 45.752
    compressor_kwh_per_kg: Annotated[Size, doc("Electricity for compression.")] = 0.0

    @property
    def total_kwh_per_kg(self) -> float:
        return self.kwh_per_kg + self.compressor_kwh_per_kg


@dataclass(frozen=True, slots=True, kw_only=True)
class Chp(Machine):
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


DEVICES: dict[str, type] = {
    "grid": Grid,
    "battery": Battery,
    "heat_tank": HeatTank,
    "hydrogen_tank": HydrogenTank,
    "electrolyzer": Electrolyzer,
    "chp": Chp,
    "boiler": Boiler,
}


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
    dispensers: int | None = None  # as many as are wanted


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
    demand_charge_per_kw: float = 0.0  # on each month's highest quarter-hour of import
    billed_minutes: int = 0  # with a demand charge: the run's length, where the last month is cut

    def device_tables(self) -> dict[str, Any]:
        """The devices as plain values, without absent ones and without limits that are infinite."""
        return {
            name: {key: value for key, value in asdict(device).items() if value != math.inf}
            for name in DEVICES
            if (device := getattr(self, name))
        }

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
