"""The boiler. Its flow is its heat, in kW. It takes no setpoint: it follows the heat balance."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from plant.devices.device import Device, Figure, Rates, Stores
from plant.quantities import Efficiency, Size, doc

if TYPE_CHECKING:
    from plant.inputs import Readings


@dataclass(frozen=True, slots=True, kw_only=True)
class Boiler(Device):
    """A gas boiler."""

    power_kw: Annotated[Size, doc("Most heat output.")]
    efficiency: Annotated[Efficiency, doc("Heat per kWh of gas.")] = 0.8

    label = "Boiler"
    figures = (Figure("boiler_kwh", "The boiler's heat.", supplies="heat"),)

    def per_unit(self, now: "Readings") -> dict[str, float]:
        return {"heat": 1.0}

    def limits(self, now: "Readings", stores: Stores) -> tuple[float, float]:
        return 0.0, self.power_kw

    def record(self, flow: float, now: "Readings", rates: Rates) -> None:
        rates["boiler_kwh"] = flow
        rates["gas_kwh"] += flow / self.efficiency
