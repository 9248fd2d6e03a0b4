"""Adds up one microgrid's flows and bill over a control period."""

from itertools import repeat
from operator import truediv
from typing import Any

from plant.devices.device import Rates
from plant.inputs import SURCHARGES, Readings
from plant.interface import Site
from plant.interface.tariff import Tariff
from plant.site.flows import NO_RATES
from plant.tariffs.billing import Billing

_NO_FLOWS = [0.0] * len(NO_RATES)


class Meter:
    def __init__(self, site: Site, readings: Readings, tariff: Tariff | None) -> None:
        self._prices, self._surcharges = readings[:4], readings[7:11]
        self._has_feed_in, self._feed_in_per_kwh = site.has_feed_in, readings.feed_in_per_kwh
        self.billing = Billing(site, tariff) if tariff or site.demand_charge_per_kw else None
        self._reset()

    def _reset(self) -> None:
        self._network_fees = self._co2_kg = self._feed_in_extra = 0.0
        self._peak_import_kw = self._delivered_kg = self._delivery_cost = 0.0
        self._deliveries = 0
        self._minutes = 0
        self._flow_minutes = _NO_FLOWS  # at the present prices
        self._amounts: dict[str, float] = {}
        self._bill: list[dict[str, float]] = []

    def add(self, rates: Rates, minutes: int) -> None:
        self._minutes += minutes
        pairs = zip(self._flow_minutes, rates.values())
        self._flow_minutes = [total + flow * minutes if flow else total for total, flow in pairs]
        if (import_kw := rates["grid_import_kwh"]) > self._peak_import_kw:
            self._peak_import_kw = import_kw
        if self.billing:
            self.billing.add(import_kw, minutes)

    def add_delivery(self, kg: float, cost: float, co2_kg: float) -> None:
        self._deliveries += 1
        self._delivered_kg += kg
        self._delivery_cost += cost
        self._co2_kg += co2_kg

    def set_prices(self, readings: Readings) -> None:
        if (
            readings[:4] != self._prices
            or readings[7:11] != self._surcharges
            or readings.feed_in_per_kwh != self._feed_in_per_kwh
        ):
            self._write_bill_line()
            self._feed_in_per_kwh = readings.feed_in_per_kwh
            self._prices, self._surcharges = readings[:4], readings[7:11]

    def _write_bill_line(self) -> None:
        """Total what has flowed at the present prices."""
        if not self._minutes:
            return
        amounts = dict(zip(NO_RATES, map(truediv, self._flow_minutes, repeat(60)), strict=True))
        electricity, export, gas, hydrogen = self._prices
        self._bill.append(
            {
                "minutes": self._minutes,
                "electricity_per_kwh": electricity,
                "export_per_kwh": export,
                "gas_per_kwh": gas,
                "hydrogen_per_kg": hydrogen,
                "grid_import_kwh": amounts["grid_import_kwh"],
                "grid_export_kwh": amounts["grid_export_kwh"],
                "gas_kwh": amounts["gas_kwh"],
                "hydrogen_purchased_kg": amounts["hydrogen_purchased_kg"],
            }
        )
        if self._has_feed_in:
            fed_kwh, pay = amounts["feed_in_kwh"], self._feed_in_per_kwh
            self._bill[-1].update(feed_in_per_kwh=pay, feed_in_kwh=fed_kwh)
            self._feed_in_extra += fed_kwh * (pay - export)
        if any(self._surcharges):
            fee, grid_kg, gas_kg, hydrogen_kg = self._surcharges
            self._bill[-1].update(zip(SURCHARGES, self._surcharges, strict=True))
            self._network_fees += fee * amounts["grid_import_kwh"]
            self._co2_kg += grid_kg * amounts["grid_import_kwh"] + gas_kg * amounts["gas_kwh"]
            self._co2_kg += hydrogen_kg * amounts["hydrogen_purchased_kg"]
        for name, earlier in self._amounts.items():
            amounts[name] += earlier
        self._amounts, self._minutes, self._flow_minutes = amounts, 0, _NO_FLOWS

    def close(self, trade_price_per_kwh: float) -> dict[str, Any]:
        """The period's figures. The meter starts again from zero."""
        self._write_bill_line()
        amounts = self._amounts
        trade_cost = (amounts["bought_kwh"] - amounts["sold_kwh"]) * trade_price_per_kwh + 0.0
        billed = 0.0
        for line in self._bill:
            billed += (
                line["grid_import_kwh"] * line["electricity_per_kwh"]
                - line["grid_export_kwh"] * line["export_per_kwh"]
                + line["gas_kwh"] * line["gas_per_kwh"]
                + line["hydrogen_purchased_kg"] * line["hydrogen_per_kg"]
            )
        cost = trade_cost + billed
        cost += self._delivery_cost - self._feed_in_extra
        figures = {
            "cost": cost,
            "delivery_cost": self._delivery_cost,
            "deliveries": self._deliveries,
            "hydrogen_delivered_kg": self._delivered_kg,
            "trade_cost": trade_cost,
            "network_fees": self._network_fees,
            "energy_charge": 0.0,
            "demand_charge": 0.0,
            "fixed_charge": 0.0,
            "co2_kg": self._co2_kg,
            **amounts,
            "peak_import_kw": self._peak_import_kw,
            "bill": self._bill,
        }
        if self.billing:
            self.billing.close(figures)
        self._reset()
        return figures
