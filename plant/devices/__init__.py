"""The kinds of device, by their keys in a scenario. Each has a file that says all that it does."""

from plant.devices.battery import Battery
from plant.devices.boiler import Boiler
from plant.devices.chp import Chp
from plant.devices.device import Device
from plant.devices.electrolyzer import Electrolyzer
from plant.devices.grid import Grid
from plant.devices.heat_pump import HeatPump
from plant.devices.heat_tank import HeatTank
from plant.devices.hydrogen_tank import HydrogenTank

DEVICES: dict[str, type[Device]] = {
    "grid": Grid,
    "battery": Battery,
    "heat_tank": HeatTank,
    "hydrogen_tank": HydrogenTank,
    "chp": Chp,
    "electrolyzer": Electrolyzer,
    "boiler": Boiler,
    "heat_pump": HeatPump,
}
# Those that take a setpoint, which is `Setpoints.<name>_kw`.
STEERED = tuple(name for name, kind in DEVICES.items() if kind.request)
DEVICE_SERIES = tuple(f"{name}_{key}" for name, kind in DEVICES.items() for key in kind.series)
