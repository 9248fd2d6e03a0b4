"""The CHP. Its flow is its electric output, in kW."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from pydantic import StrictBool

from plant.devices.device import Figure, Machine, Rates, Request, Stores
from plant.quantities import Efficiency, Share, Size, doc

if TYPE_CHECKING:
    from plant.inputs import Readings


@dataclass(frozen=True, slots=True, kw_only=True)
class Chp(Machine):
    """A gas-fired unit for combined heat and power."""

    power_kw: Annotated[Size, doc("Most electric output.")]
    electric_efficiency: Annotated[Efficiency, doc("Electricity per kWh of all its gas.")] = 0.35
    heat_efficiency: Annotated[Share, doc("Heat per kWh of all its gas.")] = 0.35
    dump_heat: Annotated[StrictBool, doc("It has a cooler, for heat that nothing takes.")] = False

    label = "CHP"
    figures = (
        Figure("chp_kwh", "The CHP's electricity.", supplies="electricity"),
        Figure("chp_heat_kwh", "The CHP's heat.", supplies="heat"),
    )
    request = Request("CHP", "chp_kwh")

    @property
    def heat_per_kwh(self) -> float:
        """The heat that comes with one kWh of electricity."""
        return self.heat_efficiency / self.electric_efficiency

    def per_unit(self, now: "Readings") -> dict[str, float]:
        heat = {"heat": 1 / self.heat_per_kwh} if self.heat_efficiency else {}
        return {"electricity": 1.0} | heat

    def limits(self, now: "Readings", stores: Stores) -> tuple[float, float]:
        """Without a cooler, its heat must have somewhere to go."""
        room_kw, heat_per_kwh = now.heat_load_kw + stores["heat"].limits()[1], self.heat_per_kwh
        if self.power_kw * heat_per_kwh > room_kw and not self.dump_heat:
            return 0.0, room_kw / heat_per_kwh
        return 0.0, self.power_kw

    def record(self, flow: float, now: "Readings", rates: Rates) -> None:
        rates["chp_kwh"], rates["chp_heat_kwh"] = flow, flow * self.heat_per_kwh
        rates["gas_kwh"] += flow / self.electric_efficiency

    def why_short(self, asked: float, flow: float, stores: Stores) -> str:
        return "rating" if flow == self.power_kw or asked < 0 else "heat_balance"
