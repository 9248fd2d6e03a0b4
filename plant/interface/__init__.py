"""All that a controller may know: fixed specs, the published timetable and the messages."""

from plant.devices import DEVICE_SERIES, DEVICES, STEERED
from plant.devices.battery import Battery
from plant.devices.boiler import Boiler
from plant.devices.chp import Chp
from plant.devices.device import Machine
from plant.devices.electrolyzer import Electrolyzer
from plant.devices.grid import Grid
from plant.devices.heat_pump import HeatPump
from plant.devices.heat_tank import HeatTank
from plant.devices.hydrogen_tank import HydrogenTank
from plant.devices.store import Storage
from plant.interface.clock import Clock
from plant.interface.fleet import BatteryVehicle, Fleet, HydrogenSupply, Vehicle
from plant.interface.messages import (
    Award,
    BatteryBusObservation,
    Bid,
    BusBudget,
    BusObservation,
    Delivery,
    DemandCharge,
    LastPeriod,
    Observation,
    Prices,
    Route,
    Setpoints,
    Stay,
    Step,
)
from plant.interface.roster import Duty, Places, Roster
from plant.interface.specs import History, Site
from plant.interface.timetable import Line, Timetable, Trip

__all__ = [
    "DEVICES",
    "DEVICE_SERIES",
    "STEERED",
    "Award",
    "Battery",
    "BatteryBusObservation",
    "BatteryVehicle",
    "Bid",
    "Boiler",
    "BusBudget",
    "BusObservation",
    "Chp",
    "Clock",
    "Delivery",
    "DemandCharge",
    "Duty",
    "Electrolyzer",
    "Fleet",
    "Grid",
    "HeatPump",
    "HeatTank",
    "History",
    "HydrogenSupply",
    "HydrogenTank",
    "LastPeriod",
    "Line",
    "Machine",
    "Observation",
    "Places",
    "Prices",
    "Roster",
    "Route",
    "Setpoints",
    "Site",
    "Stay",
    "Step",
    "Storage",
    "Timetable",
    "Trip",
    "Vehicle",
]
