"""Logs each stretch of unserved load with its cause."""

from dataclasses import dataclass

from plant.devices.device import Rates
from plant.disruptions.conditions import Conditions
from plant.schedule import Log
from plant.site.flows import Plan

# In order of likelihood, what a disruption must have hit to be to blame.
_SUSPECTS = {
    "electricity": (
        "grid", "electricity_load_kw", "renewables_kw", "line", "battery", "chp", "breakdown",
    ),
    "heat": ("boiler", "heat_pump", "heat_load_kw", "chp", "grid", "signal"),
}  # fmt: skip


@dataclass(slots=True)
class _Stretch:
    cause: str
    disruption: int | None
    minutes: int = 0
    kwh: float = 0.0


class Shortfalls:
    def __init__(self, conditions: Conditions, log: Log, *, off_grid: bool) -> None:
        self._off_grid = off_grid
        self._conditions = conditions
        self._log = log
        self.open: dict[str, _Stretch] = {}

    def start(self, plan: Plan) -> None:
        out = self._conditions.out
        for carrier in _SUSPECTS:
            power_kw = plan.rates[f"unserved_{carrier}_kwh"]
            if carrier == "electricity" and self._off_grid:
                cause = "chp_heat" if plan.hemmed_in else "own_capacity"
            elif carrier == "electricity":
                cause = "grid_outage" if "grid" in out else "import_limit"
            else:
                cause = "boiler_outage" if "boiler" in out else "heat_capacity"
            blame = self._conditions.blame(*_SUSPECTS[carrier])
            old = self.open.get(carrier)
            if old and not (power_kw and (old.cause, old.disruption) == (cause, blame)):
                self._end(carrier)
            if power_kw and carrier not in self.open:
                self.open[carrier] = _Stretch(cause, blame)

    def advance(self, rates: Rates, minutes: int) -> None:
        for carrier, stretch in self.open.items():
            stretch.minutes += minutes
            stretch.kwh += rates[f"unserved_{carrier}_kwh"] * minutes / 60

    def end(self) -> None:
        for carrier in list(self.open):
            self._end(carrier)

    def _end(self, carrier: str) -> None:
        stretch = self.open.pop(carrier)
        self._log(
            "load.unserved",
            carrier=carrier,
            minutes=stretch.minutes,
            kwh=stretch.kwh,
            cause=stretch.cause,
            disruption=stretch.disruption,
        )
