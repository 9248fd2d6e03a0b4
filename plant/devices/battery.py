"""The site's battery. Its flow is the charging at its terminals, in kW."""

import math
from dataclasses import dataclass
from typing import Annotated

from plant.devices.device import Figure, Request
from plant.devices.store import Stock, Storage
from plant.quantities import Efficiency, Size, doc


@dataclass(frozen=True, slots=True, kw_only=True)
class Battery(Storage):
    """An electricity store."""

    capacity_kwh: Annotated[Size, doc("Usable capacity.")]
    power_kw: Annotated[Size, doc("Most that flows in or out, at the terminals.")]
    round_trip_efficiency: Annotated[Efficiency, doc("Its root applies each way.")] = 1.0

    label = "Battery"
    carrier = "electricity"
    figures = (
        Figure("battery_charge_kwh", "Into the battery, at its terminals.", uses=carrier),
        Figure("battery_discharge_kwh", "Out of the battery, at its terminals.", supplies=carrier),
        Figure("battery_loss_kwh", "Lost in charging, discharging and standing."),
    )
    stock = Stock("battery_end_kwh", *(figure.name for figure in figures))
    request = Request("Into the battery", stock.into, less=stock.out_of)

    @property
    def one_way_efficiency(self) -> float:
        return math.sqrt(self.round_trip_efficiency)

    def ratings(self) -> tuple[float, float, float]:
        return self.capacity_kwh, self.power_kw, self.one_way_efficiency
