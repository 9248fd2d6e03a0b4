"""What flows through a microgrid during a minute."""

from dataclasses import dataclass, field

from plant.devices import DEVICES
from plant.devices.device import Rates
from plant.limit import Limit
from plant.quantities import NEVER
from plant.transit.battery_bus import Charging
from plant.transit.hydrogen_bus import Fill, Generation

_OF_THE_SITE = (
    *("electricity_load_kwh", "heat_load_kwh", "renewable_kwh", "curtailed_kwh"),
    *("bought_kwh", "sold_kwh", "gas_kwh", "unserved_electricity_kwh", "unserved_heat_kwh"),
    *("bus_generation_kwh", "hydrogen_dispensed_kg", "hydrogen_purchased_kg", "heat_dumped_kwh"),
    *("bus_charge_kwh", "bus_discharge_kwh", "feed_in_kwh"),
)
_OF_DEVICES = (figure.name for kind in DEVICES.values() for figure in kind.figures)
NO_RATES: Rates = dict.fromkeys((*_OF_THE_SITE, *_OF_DEVICES), 0.0)


@dataclass(slots=True)
class Plan:
    """The local controls' answer for the coming minute."""

    rates: Rates
    fills: list[Fill]
    generation: list[Generation]
    limits: list[Limit]
    charging: list[Charging] = field(default_factory=list)
    short: bool = False  # past the import limit
    guarded: bool = False  # past the controller's own limit
    hemmed_in: bool = False  # load is unserved, beside a generator whose heat has nowhere to go
    called: tuple[str, ...] = ()  # the machines that are starting or running
    lifted: bool = False  # one is raised to its minimum, for the load's sake
    most_minutes: int = NEVER
