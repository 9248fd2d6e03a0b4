"""A run's totals as a short table."""

from collections.abc import Mapping
from typing import Any

from cosim.analysis.wording import applies, number
from cosim.cli.terminal import print_table, say
from cosim.runs.columns import label_of

# Each figure with its decimals. Those in _ALWAYS are shown even when they are zero.
_SECTIONS = (
    {"cost": 2, "adjusted_cost": 2, "network_fees": 2, "energy_charge": 2}
    | {"demand_charge": 2, "fixed_charge": 2, "delivery_cost": 2, "co2_kg": 0},
    dict.fromkeys(("electricity_load_kwh", "renewable_kwh", "curtailed_kwh", "chp_kwh"), 0)
    | dict.fromkeys(("heat_pump_kwh", "heat_dumped_kwh", "bus_charge_kwh", "bus_discharge_kwh"), 0)
    | dict.fromkeys(("bus_generation_kwh", "grid_import_kwh", "grid_export_kwh"), 0)
    | {"feed_in_kwh": 0}
    | {"bought_kwh": 0, "sold_kwh": 0, "hydrogen_produced_kg": 1, "hydrogen_purchased_kg": 1}
    | {"hydrogen_delivered_kg": 1, "deliveries": 0},
    dict.fromkeys(("trips_completed", "trips_late", "trips_cancelled", "trips_pending"), 0)
    | {"on_time_share": 3, "trips_lost_to_energy": 0}
    | {"delay_minutes": 0, "energy_delay_minutes": 0}
    | {"emergency_fills": 0, "lowest_fuel_margin_kg": 1}
    | {"unserved_electricity_kwh": 1, "unserved_heat_kwh": 1, "controller_faults": 0},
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
    always |= {"lowest_fuel_margin_kg"} if system["hydrogen_driven_kg"] else set()
    rows: list[list[str]] = []
    for section in _SECTIONS:
        rows += [
            [label_of(key, summary["currency"]), *(number(t[key], digits) for _, t in shown)]
            for key, digits in section.items()
            if key in always or any(applies(key, totals[key]) for _, totals in shown)
        ]
        rows.append([])
    print_table(["", *(name for name, _ in shown)], rows[:-1])
