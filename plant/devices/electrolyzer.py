"""The electrolyzer. Its flow is the electricity that it draws, in kW."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from plant.devices.device import Figure, Machine, Rates, Request, Stores
from plant.quantities import Positive, Size, doc

if TYPE_CHECKING:
    from plant.inputs import Readings


@dataclass(frozen=True, slots=True, kw_only=True)
class Electrolyzer(Machine):
    """An electrolyzer with its compressor. It feeds the hydrogen tank."""

    power_kw: Annotated[Size, doc("Most that it draws, compressor included.")]
    kwh_per_kg: Annotated[Positive, doc("Electricity for electrolysis.")] = 45.752
    compressor_kwh_per_kg: Annotated[Size, doc("Electricity for compression.")] = 0.0

    label = "Electrolyzer"
    figures = (
        Figure(
            "electrolyzer_kwh", "Drawn by the electrolyzer and its compressor.", uses="electricity"
        ),
        Figure("hydrogen_produced_kg", "Made by the electrolyzer."),
    )
    request = Request("Electrolyzer", "electrolyzer_kwh")

    @property
    def total_kwh_per_kg(self) -> float:
        return self.kwh_per_kg + self.compressor_kwh_per_kg

    def per_unit(self, now: "Readings") -> dict[str, float]:
        return {"electricity": -1.0, "hydrogen": self.total_kwh_per_kg}

    def limits(self, now: "Readings", stores: Stores) -> tuple[float, float]:
        """It makes no more than can flow into the tank."""
        return 0.0, min(self.power_kw, stores["hydrogen"].max_rate * self.total_kwh_per_kg)

    def record(self, flow: float, now: "Readings", rates: Rates) -> None:
        rates["electrolyzer_kwh"] = flow
        rates["hydrogen_produced_kg"] = flow / self.total_kwh_per_kg
