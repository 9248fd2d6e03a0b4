"""A run's totals as a short table."""

from collections.abc import Mapping
from typing import Any

from cosim.cli.terminal import number, print_table, say

# Key, label, decimals. Labels in _ALWAYS are shown even when they are zero.
_ROWS = (
    ("cost", "Cost ({})", 2),
    ("adjusted_cost", "Adjusted for stores ({})", 2),
    None,
    ("electricity_load_kwh", "Electric load (kWh)", 0),
    ("renewable_kwh", "Renewables (kWh)", 0),
    ("curtailed_kwh", "Curtailed (kWh)", 0),
    ("chp_kwh", "CHP (kWh)", 0),
    ("bus_generation_kwh", "From buses (kWh)", 0),
    ("grid_import_kwh", "Grid import (kWh)", 0),
    ("grid_export_kwh", "Grid export (kWh)", 0),
    ("bought_kwh", "Bought (kWh)", 0),
    ("sold_kwh", "Sold (kWh)", 0),
    ("hydrogen_produced_kg", "Hydrogen made (kg)", 1),
    ("hydrogen_purchased_kg", "Hydrogen purchased (kg)", 1),
    None,
    ("trips_completed", "Trips completed", 0),
    ("trips_late", "Trips late", 0),
    ("trips_cancelled", "Trips cancelled", 0),
    ("delay_minutes", "Delay (minutes)", 0),
    ("emergency_fills", "Emergency fills", 0),
    ("unserved_electricity_kwh", "Unserved power (kWh)", 1),
    ("unserved_heat_kwh", "Unserved heat (kWh)", 1),
    ("controller_faults", "Controller faults", 0),
)
_ALWAYS = {"cost", "adjusted_cost", "grid_import_kwh", "unserved_electricity_kwh"}
_WITH_TRIPS = {"trips_completed", "trips_late", "trips_cancelled"}
_ACROSS = {
    "cost": ("Cost", 2),
    "grid_import_kwh": ("Import kWh", 0),
    "bought_kwh": ("Bought kWh", 0),
    "sold_kwh": ("Sold kWh", 0),
    "trips_late": ("Late", 0),
    "trips_cancelled": ("Cancelled", 0),
    "unserved_electricity_kwh": ("Unserved kWh", 1),
}
_MOST_COLUMNS = 5


def print_summary(summary: Mapping[str, Any]) -> None:
    system, parts = summary["system"], summary["microgrids"]
    say(f"{summary['name']}: {summary['hours']:g} h, seed {summary['seed']}\n")
    if len(parts) > _MOST_COLUMNS:
        print_table(
            ["Microgrid", *(label for label, _ in _ACROSS.values())],
            (
                [name, *(number(totals[key], digits) for key, (_, digits) in _ACROSS.items())]
                for name, totals in parts.items()
            ),
        )
        say()
        parts = {}
    shown = [*parts.items(), *([("System", system)] if len(parts) != 1 else [])]
    always = _ALWAYS | (_WITH_TRIPS if system["trips_scheduled"] else set())
    print_table(
        ["", *(name for name, _ in shown)],
        (
            [row[1].format(summary["currency"]), *(number(t[row[0]], row[2]) for _, t in shown)]
            if row
            else []
            for row in _ROWS
            if not row or row[0] in always or any(totals[row[0]] for _, totals in shown)
        ),
    )
