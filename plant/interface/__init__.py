"""All that a controller may know: fixed specs, the published timetable and the messages."""

from plant.interface.clock import Clock
from plant.interface.messages import (
    Award,
    Bid,
    BusBudget,
    BusObservation,
    Observation,
    Prices,
    Route,
    Setpoints,
    Step,
)
from plant.interface.roster import Duty, Places, Roster
from plant.interface.specs import (
    DEVICES,
    Battery,
    Boiler,
    Chp,
    Electrolyzer,
    Fleet,
    Grid,
    HeatTank,
    HydrogenTank,
    Site,
    Vehicle,
)
from plant.interface.timetable import Line, Timetable, Trip

__all__ = [
    "DEVICES",
    "Award",
    "Battery",
    "Bid",
    "Boiler",
    "BusBudget",
    "BusObservation",
    "Chp",
    "Clock",
    "Duty",
    "Electrolyzer",
    "Fleet",
    "Grid",
    "HeatTank",
    "HydrogenTank",
    "Line",
    "Observation",
    "Places",
    "Prices",
    "Roster",
    "Route",
    "Setpoints",
    "Site",
    "Step",
    "Timetable",
    "Trip",
    "Vehicle",
]
