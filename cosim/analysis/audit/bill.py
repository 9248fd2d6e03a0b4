"""Checks what one microgrid pays and emits in each period."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from cosim.analysis.audit.checks import at_least, at_most, equal, require
from cosim.analysis.audit.tariff import TariffAudit
from cosim.analysis.run import Event

_BILLED = {
    "grid_import_kwh": ("electricity_per_kwh", 1),
    "grid_export_kwh": ("export_per_kwh", -1),
    "gas_kwh": ("gas_per_kwh", 1),
    "hydrogen_purchased_kg": ("hydrogen_per_kg", 1),
}
_SURCHARGED = {
    "network_fees": [("grid_import_kwh", "network_fee_per_kwh")],
    "co2_kg": [
        ("grid_import_kwh", "grid_co2_kg_per_kwh"),
        ("gas_kwh", "gas_co2_kg_per_kwh"),
        ("hydrogen_purchased_kg", "hydrogen_co2_kg_per_kg"),
    ],
}
_NOT_RENEWABLE = (
    *("battery_discharge_kwh", "chp_kwh", "bought_kwh"),
    *("bus_generation_kwh", "bus_discharge_kwh"),
)


class BillAudit:
    def __init__(self, devices: Mapping[str, Any], header: Event) -> None:
        self._devices = devices
        self._minutes = header["control_minutes"]
        self._tariff = TariffAudit(devices["tariff"], header) if "tariff" in devices else None
        self._month_peaks_kw: dict[str, float] = {}
        self.price_minutes: dict[str, float] = defaultdict(float)
        self.peak_kw = 0.0

    def settle(self, period: Event, trade_per_kwh: float, lorries_co2_kg: float) -> None:
        cost = (period["bought_kwh"] - period["sold_kwh"]) * trade_per_kwh
        equal("trade_cost", period["trade_cost"], cost)
        lines, turnover = period["bill"], abs(cost)
        require(sum(line["minutes"] for line in lines) == self._minutes, "the bill misses minutes")
        for figure, (price, sign) in _BILLED.items():
            amount = 0.0
            for line in lines:
                amount += line[figure]
                cost += sign * line[figure] * line[price]
                turnover += abs(line[figure] * line[price])
                self.price_minutes[price] += line[price] * line["minutes"]
            equal(figure, period[figure], amount)
        self.peak_kw = max(self.peak_kw, period["peak_import_kw"])
        cost -= self._feed_in_extra(period)
        by_lorry = {"co2_kg": lorries_co2_kg}
        cost += period["delivery_cost"] + self._charges(period)
        equal("cost", period["cost"], cost, turnover)
        for figure, factors in _SURCHARGED.items():
            parts = (
                line[amount] * line.get(factor, 0) for line in lines for amount, factor in factors
            )
            equal(figure, period[figure], sum(parts) + by_lorry.get(figure, 0))

    def _feed_in_extra(self, period: Event) -> float:
        """What feed-in paid beyond the export price."""
        lines = period["bill"] if self._devices.get("has_feed_in") else []
        fed_kwh = period["feed_in_kwh"]
        equal("feed_in_kwh", fed_kwh, sum(line["feed_in_kwh"] for line in lines))
        for line in lines:
            at_most("feed_in_kwh, by the export,", line["feed_in_kwh"], line["grid_export_kwh"])
        if lines:
            used_kwh = period["renewable_kwh"] - period["curtailed_kwh"]
            at_most("feed_in_kwh, by the renewables,", fed_kwh, used_kwh)
            other_kwh = sum(period[figure] for figure in _NOT_RENEWABLE)
            at_least(
                "feed_in_kwh with other supply", fed_kwh + other_kwh, period["grid_export_kwh"]
            )
        return float(
            sum(
                line["feed_in_kwh"] * (line["feed_in_per_kwh"] - line["export_per_kwh"])
                for line in lines
            )
        )

    def _charges(self, period: Event) -> float:
        """What the bill holds beyond the prices of its lines."""
        demand, others = self._tariff.settle(period) if self._tariff else (0.0, 0.0)
        if not self._tariff:
            equal("energy_charge", period["energy_charge"], 0)
            equal("fixed_charge", period["fixed_charge"], 0)
        equal("demand_charge", period["demand_charge"], demand + self._demand_charge(period))
        return float(period["demand_charge"]) + others

    def _demand_charge(self, period: Event) -> float:
        rise_kw, rate = 0.0, self._devices.get("demand_charge_per_kw", 0)
        if rate:
            peaks_kw = period["month_peak_kw"]
            for month, peak_kw in peaks_kw.items():
                before_kw = self._month_peaks_kw.get(month, 0.0)
                at_least("the month's peak", peak_kw, before_kw)
                at_most("the month's peak", peak_kw, max(before_kw, self.peak_kw))
                rise_kw, self._month_peaks_kw[month] = rise_kw + peak_kw - before_kw, peak_kw
            mean_kw = period["grid_import_kwh"] * 60 / max(self._minutes, 15)
            at_least("the month's peak", max(peaks_kw.values()), mean_kw)
        return float(rise_kw * rate)
