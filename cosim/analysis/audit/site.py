"""Checks one microgrid's periods: balances, stores and ratings."""

from collections.abc import Mapping
from math import inf
from operator import itemgetter
from typing import Any

from cosim.analysis.audit import service
from cosim.analysis.audit.bill import BillAudit
from cosim.analysis.audit.buses import FleetAudit
from cosim.analysis.audit.checks import BreachError, at_most, equal, require
from cosim.analysis.audit.devices import TERMS, Period
from cosim.analysis.audit.lorries import LorryAudit
from cosim.analysis.run import Event
from cosim.runs.columns import ADDED, LEVELS
from cosim.runs.devices import FIGURES_OF

_STORES = {"battery": "kwh", "heat_tank": "kwh", "hydrogen_tank": "kg"}
# What else supplies each carrier, and uses it.
_BESIDE_DEVICES = {
    "electricity": (
        (
            *("renewable_kwh", "bought_kwh", "bus_generation_kwh", "bus_discharge_kwh"),
            "unserved_electricity_kwh",
        ),
        ("electricity_load_kwh", "curtailed_kwh", "sold_kwh", "bus_charge_kwh"),
    ),
    "heat": (("unserved_heat_kwh",), ("heat_load_kwh", "heat_dumped_kwh")),
    "hydrogen": ((), ("hydrogen_dispensed_kg",)),
}
_TALLIED = (
    *("trips_completed", "trips_cancelled", "trips_late", "delay_minutes", "emergency_fills"),
    *("hydrogen_dispensed_kg", "hydrogen_purchased_kg", "hydrogen_driven_kg"),
    *("bus_generation_kwh", "unserved_electricity_kwh", "unserved_heat_kwh", "controller_faults"),
    *("bus_charge_kwh", "bus_discharge_kwh", "bus_driven_kwh", *service.FIGURES),
)
_FLOWS = [name for name in ADDED if not name.endswith(("cost", "_charge"))]
_flows, _added = itemgetter(*_FLOWS), itemgetter(*ADDED)


class SiteAudit:
    def __init__(self, devices: Mapping[str, Any], header: Event) -> None:
        self._devices = devices
        self._minutes = header["control_minutes"]
        self._bill = BillAudit(devices, header)
        self.fleet = FleetAudit(devices.get("fleet", {}))
        self._terms = [(term, devices[name]) for name, term in TERMS.items() if name in devices]
        self._absent = [f for name in TERMS if name not in devices for f in FIGURES_OF[name]]
        self._lorries = LorryAudit(devices)
        self._levels = self.fleet.levels()
        for store, unit in _STORES.items():
            spec, level = devices.get(store), f"{store}_end_{unit}"
            self._levels[level] = spec[f"capacity_{unit}"] * spec["initial_share"] if spec else 0.0
            self._absent += [] if spec else [level]
        self._first_levels = dict(self._levels)
        self.settled_until = 0
        self._award: Mapping[str, float] | None = None  # none until the period is decided
        self._cut = False
        self._values: dict[str, list[float]] = {}
        self.stale: set[int] = set()
        self._sums = [0.0] * len(ADDED)
        self._margin_kg = inf

    def decided(self, event: Event, award: Mapping[str, float]) -> None:
        require(self._award is None, "the period has already been decided")
        require(event["award"] == award, "the award is not the one that the market gave")
        self._award, self._cut = award, False
        fresh = not self.stale and event["t"] == self.settled_until
        for store, unit in _STORES.items() if fresh else ():
            name = f"{store}_{unit}"
            unloaded = self._lorries.unloaded_kg if store == "hydrogen_tank" else 0
            equal(name, event["seen"][name], self._levels[f"{store}_end_{unit}"] + unloaded)

    def ordered(self, event: Event) -> None:
        self._lorries.ordered(event, self._levels["hydrogen_tank_end_kg"])

    def late(self, event: Event) -> None:
        self._lorries.late(event)

    def delivered(self, event: Event) -> None:
        self._lorries.delivered(event)

    def limited(self, event: Event) -> None:
        self._cut = self._cut or event["device"] == "line"

    def changed(self, event: Event) -> None:
        earlier = self._values.get(event["series"], []) if event["t"] > self.settled_until else []
        self._values[event["series"]] = [*earlier, event["value"]]

    def fault(self, event: Event) -> None:
        self.fleet.tally["controller_faults"] += 1

    def unserved(self, event: Event) -> None:
        self.fleet.tally[f"unserved_{event['carrier']}_kwh"] += event["kwh"]

    def settle(self, period: Event) -> None:
        whole = self.settled_until, self._minutes, self.settled_until + self._minutes
        follows = (period["start"], period["minutes"], period["t"]) == whole
        require(follows, "the period does not follow the one before")
        if self._award is None:
            raise BreachError("the period has no control.decided")
        if min(_flows(period)) < 0:
            raise BreachError(f"{min(_FLOWS, key=period.__getitem__)} is negative")
        self.fleet.settle(period)
        for figure in _TALLIED:
            equal(figure, period[figure], self.fleet.tally.pop(figure, 0))
        self._check_energy(period)
        self._values = {name: values[-1:] for name, values in self._values.items()}
        for figure in ("bought_kwh", "sold_kwh"):
            (at_most if self._cut else equal)(figure, period[figure], self._award[figure])
        lorries_co2_kg = self._lorries.settle(period, self._levels["hydrogen_tank_end_kg"])
        self._bill.settle(period, self._award["price_per_kwh"], lorries_co2_kg)
        self.settled_until, self._award = period["t"], None
        self._sums = [total + part for total, part in zip(self._sums, _added(period), strict=True)]
        self._levels = {level: period[level] for level in LEVELS}
        self._margin_kg = min(self._margin_kg, period["lowest_fuel_margin_kg"])

    def _check_energy(self, period: Event) -> None:
        sums = dict.fromkeys(("electricity", "heat", "hydrogen", "gas"), 0.0)
        facts = Period(period, self._minutes / 60, self._levels, self._values)
        for term, spec in self._terms:
            for name, amount in term(spec, facts).items():
                sums[name] += amount
        for figure in self._absent:
            if period[figure]:
                raise BreachError(f"{figure} is {period[figure]:.10g}, but there is no such device")
        scale = max(_flows(period))
        for carrier, (sources, sinks) in _BESIDE_DEVICES.items():
            supplied = sums[carrier] + sum(period[figure] for figure in sources)
            used = sum(period[figure] for figure in sinks)
            equal(f"the {carrier} supplied", supplied, used, scale)
        equal("gas_kwh", period["gas_kwh"], sums["gas"])
        cooled_kwh = period["chp_heat_kwh"] * self._devices.get("chp", {}).get("dump_heat", False)
        at_most("heat_dumped_kwh", period["heat_dumped_kwh"], cooled_kwh)
        at_most("curtailed_kwh", period["curtailed_kwh"], period["renewable_kwh"])
        peak_kwh = period["peak_import_kw"] * self._minutes / 60
        at_most("grid_import_kwh, by its peak,", period["grid_import_kwh"], peak_kwh)

    def totals(self) -> dict[str, float]:
        totals = dict(zip(ADDED, self._sums, strict=True)) | self._levels
        lost = {level: self._first_levels[level] - self._levels[level] for level in LEVELS}
        heat_efficiency = self._devices.get("boiler", {}).get("efficiency", 1)
        worth = self._bill.price_minutes
        lost_value = (
            (lost["battery_end_kwh"] + lost["fleet_end_kwh"]) * worth["electricity_per_kwh"]
            + lost["heat_tank_end_kwh"] * worth["gas_per_kwh"] / heat_efficiency
            + (lost["hydrogen_tank_end_kg"] + lost["fleet_end_kg"]) * worth["hydrogen_per_kg"]
        ) / (self.settled_until or 1)
        ended = totals["trips_completed"] + totals["trips_cancelled"]
        return totals | {
            "adjusted_cost": totals["cost"] + lost_value,
            "trips_pending": totals["trips_scheduled"] - ended,
            "on_time_share": service.on_time_share(totals),
            "peak_import_kw": self._bill.peak_kw,
            "lowest_fuel_margin_kg": self._margin_kg if self.settled_until else 0.0,
        }
