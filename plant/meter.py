"""Adds up one microgrid's flows, trips and bill over a control period."""

import math
from operator import mul
from typing import Any

from plant.flows import AMOUNTS, Flows
from plant.interface import Prices

COUNTS = (
    "trips_scheduled",
    "trips_completed",
    "trips_late",
    "trips_cancelled",
    "delay_minutes",
    "emergency_fills",
)
_IMPORT = Flows._fields.index("grid_import_kw")


class Meter:
    def __init__(self, prices: Prices) -> None:
        self._prices = prices
        self.counts = dict.fromkeys(COUNTS, 0)
        self._reset()

    def _reset(self) -> None:
        self.driven_kg = 0.0
        self._lowest_margin_kg = math.inf
        self._peak_import_kw = 0.0
        self._minutes: list[int] = []
        self._flows: list[Flows] = []
        self._amounts: dict[str, float] = {}
        self._bill: list[dict[str, float]] = []

    def add(self, flows: Flows, minutes: int) -> None:
        self._minutes.append(minutes)
        self._flows.append(flows)

    def note_fuel_margin(self, margin_kg: float) -> None:
        if margin_kg < self._lowest_margin_kg:
            self._lowest_margin_kg = margin_kg

    def set_prices(self, prices: Prices) -> None:
        if prices != self._prices:
            self._write_bill_line()
            self._prices = prices

    def _write_bill_line(self) -> None:
        """Total what has flowed at the present prices."""
        if not self._minutes:
            return
        minutes, columns = self._minutes, list(zip(*self._flows, strict=True))
        amounts = {
            name: sum(map(mul, minutes, column)) / 60 if any(column) else 0.0
            for name, column in zip(AMOUNTS, columns, strict=True)
        }
        self._peak_import_kw = max(self._peak_import_kw, *columns[_IMPORT])
        self._bill.append(
            {
                "minutes": sum(minutes),
                **self._prices._asdict(),
                "grid_import_kwh": amounts["grid_import_kwh"],
                "grid_export_kwh": amounts["grid_export_kwh"],
                "gas_kwh": amounts["gas_kwh"],
                "hydrogen_purchased_kg": amounts["hydrogen_purchased_kg"],
            }
        )
        for name, earlier in self._amounts.items():
            amounts[name] += earlier
        self._amounts, self._minutes, self._flows = amounts, [], []

    def close(self, trade_price_per_kwh: float) -> dict[str, Any]:
        """The period's figures. The meter starts again from zero."""
        self._write_bill_line()
        amounts = self._amounts
        trade_cost = (amounts["bought_kwh"] - amounts["sold_kwh"]) * trade_price_per_kwh + 0.0
        cost = trade_cost + sum(
            line["grid_import_kwh"] * line["electricity_per_kwh"]
            - line["grid_export_kwh"] * line["export_per_kwh"]
            + line["gas_kwh"] * line["gas_per_kwh"]
            + line["hydrogen_purchased_kg"] * line["hydrogen_per_kg"]
            for line in self._bill
        )
        margin_kg = self._lowest_margin_kg
        figures = {
            "cost": cost,
            "trade_cost": trade_cost,
            **amounts,
            "hydrogen_driven_kg": self.driven_kg,
            "peak_import_kw": self._peak_import_kw,
            "lowest_fuel_margin_kg": margin_kg if margin_kg < math.inf else 0.0,
            "bill": self._bill,
        }
        self._reset()
        return figures
