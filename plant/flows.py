"""What flows through a microgrid during a minute."""

from collections.abc import Sequence
from typing import NamedTuple

from plant.bus import Bus
from plant.schedule import NEVER

Fill = tuple[Bus, float, float]  # kg a minute from the site tank, and purchased
Generation = tuple[Bus, float]  # kW


class Flows(NamedTuple):
    """Rates, none of them negative."""

    electricity_load_kw: float = 0.0
    heat_load_kw: float = 0.0
    renewable_kw: float = 0.0
    curtailed_kw: float = 0.0
    grid_import_kw: float = 0.0
    grid_export_kw: float = 0.0
    bought_kw: float = 0.0
    sold_kw: float = 0.0
    gas_kw: float = 0.0
    chp_kw: float = 0.0
    chp_heat_kw: float = 0.0
    boiler_kw: float = 0.0
    electrolyzer_kw: float = 0.0
    bus_generation_kw: float = 0.0
    battery_charge_kw: float = 0.0
    battery_discharge_kw: float = 0.0
    heat_tank_charge_kw: float = 0.0
    heat_tank_discharge_kw: float = 0.0
    unserved_electricity_kw: float = 0.0
    unserved_heat_kw: float = 0.0
    hydrogen_produced_kg_per_hour: float = 0.0
    hydrogen_dispensed_kg_per_hour: float = 0.0
    hydrogen_purchased_kg_per_hour: float = 0.0


# What each rate adds up to over time.
AMOUNTS = tuple(
    name + "h" if name.endswith("_kw") else name.removesuffix("_per_hour") for name in Flows._fields
)


class Limit(NamedTuple):
    """A request that is not met."""

    setpoint: str
    requested: float
    delivered: float
    cause: str
    bus: int | None = None
    disruption: int | None = None


class Plan(NamedTuple):
    """The local controls' answer for the coming minute."""

    flows: Flows
    store_rates: tuple[float, float, float]  # net, into the battery, heat tank and hydrogen tank
    fills: Sequence[Fill]
    generation: Sequence[Generation]
    limits: list[Limit]
    short: bool = False  # past the import limit, where any standing bus may be called on
    called: tuple[str, ...] = ()  # the devices that are starting or running, of those that count it
    most_minutes: int = NEVER
    lifted: bool = False  # the CHP is raised to its minimum, for the load's sake
