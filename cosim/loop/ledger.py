"""Adds the periods up into the totals of a run."""

from collections.abc import Mapping
from operator import add, itemgetter
from typing import Any

from cosim.runs.columns import ADDED, LEVELS
from cosim.scenario.model import Scenario
from plant.interface.arithmetic import add_up

Figures = Mapping[str, Any]
_VALUED_AT = {
    "battery_end_kwh": "electricity_per_kwh",
    "heat_tank_end_kwh": "gas_per_kwh",
    "hydrogen_tank_end_kg": "hydrogen_per_kg",
    "fleet_end_kg": "hydrogen_per_kg",
    "fleet_end_kwh": "electricity_per_kwh",
}
_added = itemgetter(*ADDED)
_PRICES = tuple(dict.fromkeys(_VALUED_AT.values()))


def _on_time_share(totals: Figures) -> float:
    trips = totals["trips_on_time"] + totals["trips_not_on_time"]
    return float(totals["trips_on_time"] / trips) if trips else 1.0


class Account:
    """One microgrid's running totals."""

    def __init__(self, start_levels: Figures, boiler_efficiency: float) -> None:
        self._start_levels = start_levels
        self._latest = start_levels
        self._boiler_efficiency = boiler_efficiency
        self._sums = [0] * len(ADDED)
        self._price_minutes = dict.fromkeys(_PRICES, 0.0)
        self._minutes = 0
        self._peak_import_kw = 0.0
        self._lowest_margin_kg: float | None = None

    def add(self, period: Figures) -> None:
        self._sums = [*map(add, self._sums, _added(period))]
        self._latest = period
        for line in period["bill"]:
            self._minutes += line["minutes"]
            for name in _PRICES:
                self._price_minutes[name] += line[name] * line["minutes"]
        self._peak_import_kw = max(self._peak_import_kw, period["peak_import_kw"])
        margin_kg = period["lowest_fuel_margin_kg"]
        if self._lowest_margin_kg is None or margin_kg < self._lowest_margin_kg:
            self._lowest_margin_kg = margin_kg

    def worths(self) -> dict[str, float]:
        """What a unit in each store counts for in `adjusted_cost`."""
        means = {
            price: total / (self._minutes or 1) for price, total in self._price_minutes.items()
        }
        means["gas_per_kwh"] /= self._boiler_efficiency
        return {level: means[price] for level, price in _VALUED_AT.items()}

    def totals(self) -> dict[str, float]:
        sums: dict[str, float] = dict(zip(ADDED, self._sums, strict=True))
        lost_value = add_up(
            worth * (self._start_levels[level] - self._latest[level])
            for level, worth in self.worths().items()
        )
        ended = sums["trips_completed"] + sums["trips_cancelled"]
        return {
            "cost": sums["cost"],
            "adjusted_cost": sums["cost"] + lost_value,
            **sums,
            "trips_pending": sums["trips_scheduled"] - ended,
            "on_time_share": _on_time_share(sums),
            "peak_import_kw": self._peak_import_kw,
            "lowest_fuel_margin_kg": self._lowest_margin_kg or 0.0,
            **{level: self._latest[level] for level in LEVELS},
        }


class Ledger:
    def __init__(self, scenario: Scenario, start_levels: Mapping[str, Figures]) -> None:
        self._scenario = scenario
        self.minutes = 0
        self.accounts = {
            name: Account(start_levels[name], spec.site.boiler_efficiency)
            for name, spec in scenario.microgrids.items()
        }

    def add(self, periods: Mapping[str, Figures]) -> None:
        for name, period in periods.items():
            self.accounts[name].add(period)
        self.minutes += self._scenario.control_minutes

    def totals(self, system_peak_kw: float) -> dict[str, Any]:
        """The totals of the system and of each microgrid, over the periods settled so far."""
        parts = {name: account.totals() for name, account in self.accounts.items()}
        system = {
            key: add_up(part[key] for part in parts.values()) for key in next(iter(parts.values()))
        }
        with_buses = [n for n, spec in self._scenario.microgrids.items() if spec.site.vehicles]
        margins = (parts[name]["lowest_fuel_margin_kg"] for name in with_buses)
        system["lowest_fuel_margin_kg"] = min(margins, default=0.0)
        system["peak_import_kw"] = system_peak_kw
        system["on_time_share"] = _on_time_share(system)
        system["market_balance"] = system["trade_cost"]
        system["adjusted_cost"] -= system["market_balance"]
        return {"system": system, "microgrids": parts}
