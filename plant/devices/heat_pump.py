"""The heat pump. Its flow is the electricity that it draws, in kW."""

from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated

from plant.devices.device import Device, Figure, Rates, Request, Stores, Varying
from plant.quantities import Size, doc

if TYPE_CHECKING:
    from plant.inputs import Readings


@dataclass(frozen=True, slots=True, kw_only=True)
class HeatPump(Device):
    """An electric heat pump."""

    power_kw: Annotated[Size, doc("Most heat output.")]

    label = "Heat pump"
    series = MappingProxyType({"cop": Varying("Heat per kWh drawn: a series.", 0.1, 20)})
    figures = (
        Figure("heat_pump_kwh", "Drawn by the heat pump.", uses="electricity"),
        Figure("heat_pump_heat_kwh", "The heat pump's heat.", supplies="heat"),
    )
    request = Request("Heat pump", "heat_pump_kwh")

    def per_unit(self, now: "Readings") -> dict[str, float]:
        return {"electricity": -1.0, "heat": 1 / now.heat_pump_cop}

    def limits(self, now: "Readings", stores: Stores) -> tuple[float, float]:
        return 0.0, self.power_kw / now.heat_pump_cop

    def record(self, flow: float, now: "Readings", rates: Rates) -> None:
        rates["heat_pump_kwh"], rates["heat_pump_heat_kwh"] = flow, flow * now.heat_pump_cop
