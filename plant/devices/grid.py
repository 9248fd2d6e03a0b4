"""The grid connection. Its flow is the import, in kW."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from plant.devices.device import Device, Figure, Rates, Stores
from plant.quantities import Size, doc

if TYPE_CHECKING:
    from plant.inputs import Readings


@dataclass(frozen=True, slots=True, kw_only=True)
class Grid(Device):
    """The connection to the public grid."""

    import_kw: Annotated[Size, doc("Most that can be drawn; no limit if left out.")] = math.inf
    export_kw: Annotated[Size, doc("Most that can be fed in; no limit if left out.")] = math.inf

    label = "Grid"
    figures = (
        Figure("grid_import_kwh", "Drawn from the grid.", supplies="electricity"),
        Figure("grid_export_kwh", "Fed to the grid.", uses="electricity"),
    )

    def per_unit(self, now: "Readings") -> dict[str, float]:
        return {"electricity": 1.0}

    def limits(self, now: "Readings", stores: Stores) -> tuple[float, float]:
        return -self.export_kw, self.import_kw

    def record(self, flow: float, now: "Readings", rates: Rates) -> None:
        rates["grid_import_kwh" if flow > 0 else "grid_export_kwh"] = abs(flow)
