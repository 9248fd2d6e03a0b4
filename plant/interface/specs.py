"""What a microgrid is made of."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from plant.devices import DEVICES
from plant.devices.battery import Battery
from plant.devices.boiler import Boiler
from plant.devices.chp import Chp
from plant.devices.device import Device
from plant.devices.electrolyzer import Electrolyzer
from plant.devices.grid import Grid
from plant.devices.heat_pump import HeatPump
from plant.devices.heat_tank import HeatTank
from plant.devices.hydrogen_tank import HydrogenTank
from plant.interface.clock import Clock
from plant.interface.fleet import BatteryVehicle, Fleet, HydrogenSupply, Vehicle

_NO_LIMITS = Grid()


@dataclass(frozen=True, slots=True, kw_only=True)
class History:
    """What the files hold of the weeks before the run, by the hour, the last ending at its start.

    A series that has no such past is empty.
    """

    electricity_per_kwh: tuple[float, ...] = ()
    export_per_kwh: tuple[float, ...] = ()
    electricity_load_kw: tuple[float, ...] = ()
    electricity_load_peak_kw: tuple[float, ...] = ()
    heat_load_kw: tuple[float, ...] = ()
    renewables_kw: tuple[float, ...] = ()


_NO_HISTORY = History()


@dataclass(frozen=True, slots=True, kw_only=True)
class Site:
    """One microgrid's fixed facts. An absent device is `None`."""

    name: str
    clock: Clock
    control_minutes: int
    grid: Grid = _NO_LIMITS
    battery: Battery | None = None
    heat_tank: HeatTank | None = None
    hydrogen_tank: HydrogenTank | None = None
    electrolyzer: Electrolyzer | None = None
    chp: Chp | None = None
    boiler: Boiler | None = None
    heat_pump: HeatPump | None = None
    fleet: Fleet | None = None
    buys_hydrogen: bool = True  # straight into buses, at once and in any amount
    hydrogen_supply: HydrogenSupply | None = None
    demand_charge_per_kw: float = 0.0  # on each month's highest quarter-hour of import
    billed_minutes: int = 0  # with a demand charge or a tariff: the run's length
    demand_charge_count: int = 0  # the most that an observation lists
    has_feed_in: bool = False
    history: History = _NO_HISTORY

    def devices(self) -> dict[str, Device]:
        """Those that it has, by name."""
        return {name: device for name in DEVICES if (device := getattr(self, name))}

    def device_series(self) -> list[str]:
        return [f"{name}_{key}" for name, device in self.devices().items() for key in device.series]

    def device_tables(self) -> dict[str, Any]:
        """The devices as plain values, without absent ones and without limits that are infinite."""
        return {
            name: {key: value for key, value in asdict(device).items() if value != math.inf}
            for name, device in self.devices().items()
        }

    @property
    def period_hours(self) -> float:
        return self.control_minutes / 60

    @property
    def vehicles(self) -> tuple[Vehicle, ...]:
        return self.fleet.vehicles if self.fleet else ()

    @property
    def battery_vehicles(self) -> tuple[BatteryVehicle, ...]:
        return self.fleet.battery_vehicles if self.fleet else ()

    @property
    def bus_count(self) -> int:
        return len(self.vehicles) + len(self.battery_vehicles)

    @property
    def boiler_efficiency(self) -> float:
        """What heat is valued by; 1 without a boiler."""
        return self.boiler.efficiency if self.boiler else 1.0
