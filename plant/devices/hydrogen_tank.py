"""The site's hydrogen tank. Its flow is what comes in less what goes out, in kg an hour."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from plant.devices.device import Figure, Rates
from plant.devices.store import Stock, Storage
from plant.quantities import Size, doc

if TYPE_CHECKING:
    from plant.inputs import Readings


@dataclass(frozen=True, slots=True, kw_only=True)
class HydrogenTank(Storage):
    """The site's hydrogen store, between the electrolyzer and the buses."""

    capacity_kg: Annotated[Size, doc("Usable capacity.")]
    flow_kg_per_hour: Annotated[Size, doc("Most that flows in, and most that flows out.")]

    label = "Site tank"
    carrier = "hydrogen"
    figures = (Figure("hydrogen_loss_kg", "Lost from the site tank."),)
    stock = Stock(
        "hydrogen_tank_end_kg", "hydrogen_produced_kg", "hydrogen_dispensed_kg", "hydrogen_loss_kg"
    )

    def ratings(self) -> tuple[float, float, float]:
        return self.capacity_kg, self.flow_kg_per_hour, 1.0

    def record(self, flow: float, now: "Readings", rates: Rates) -> None:
        """Hydrogen can pass straight through, so those who give and take it record it."""
