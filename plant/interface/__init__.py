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
from plant.interface.specs import (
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
    "Award",
    "Battery",
    "Bid",
    "Boiler",
    "BusBudget",
    "BusObservation",
    "Chp",
    "Clock",
    "Electrolyzer",
    "Fleet",
    "Grid",
    "HeatTank",
    "HydrogenTank",
    "Line",
    "Observation",
    "Prices",
    "Route",
    "Setpoints",
    "Site",
    "Step",
    "Timetable",
    "Trip",
    "Vehicle",
]
