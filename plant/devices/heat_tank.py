"""The hot-water tank. Its flow is the charging, in kW."""

from dataclasses import dataclass
from typing import Annotated

from plant.devices.device import Figure, Request
from plant.devices.store import Stock, Storage
from plant.quantities import Size, doc


@dataclass(frozen=True, slots=True, kw_only=True)
class HeatTank(Storage):
    """A hot-water store."""

    capacity_kwh: Annotated[Size, doc("Usable capacity.")]
    power_kw: Annotated[Size, doc("Most heat that flows in or out.")]

    label = "Hot-water tank"
    carrier = "heat"
    figures = (
        Figure("heat_tank_charge_kwh", "Into the hot-water tank.", uses=carrier),
        Figure("heat_tank_discharge_kwh", "Out of the hot-water tank.", supplies=carrier),
        Figure("heat_tank_loss_kwh", "Lost from the hot-water tank."),
    )
    stock = Stock("heat_tank_end_kwh", *(figure.name for figure in figures))
    request = Request("Into the heat tank", stock.into, less=stock.out_of)

    def ratings(self) -> tuple[float, float, float]:
        return self.capacity_kwh, self.power_kw, 1.0
