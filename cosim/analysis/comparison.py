"""A comparison's rows as text, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

_COLUMNS = {
    "cost": ("Cost", ",.2f"),
    "adjusted_cost": ("Adjusted", ",.2f"),
    "bound": ("Bound", ",.2f"),
    "above_bound_percent": ("Above %", ",.1f"),
    "saving_taken_percent": ("Taken %", ",.1f"),
    "trips_late": ("Late", ",.0f"),
    "trips_cancelled": ("Cancelled", ",.0f"),
    "trips_lost_to_energy": ("For energy", ",.0f"),
    "unserved_kwh": ("Unserved kWh", ",.1f"),
    "bought_kwh": ("Traded kWh", ",.0f"),
    "controller_faults": ("Faults", ",.0f"),
    "decision_ms": ("Decision ms", ",.2f"),
}
_ONLY_IF_ANY = ("trips_lost_to_energy", "controller_faults")
_OF_THE_BOUND = ("bound", "above_bound_percent", "saving_taken_percent")
_LEGEND = (
    "Above: adjusted cost over the bound. Taken: the share of the saving from idle to the bound.\n"
    "Both are left out for a run that serves less than the bound does."
)


def _has_bound(summary: Mapping[str, Any]) -> bool:
    return any(row.get("bound") is not None for row in summary["rows"])


def legend(summary: Mapping[str, Any]) -> str:
    return _LEGEND if _has_bound(summary) else ""


def names_of(summary: Mapping[str, Any], row: Mapping[str, Any]) -> list[str]:
    values = ("-" if row[key] is None else row[key] for key in summary["varied"])
    return [row["controller"], *(str(v).lower() if isinstance(v, bool) else str(v) for v in values)]


def comparison_table(summary: Mapping[str, Any]) -> tuple[list[str], list[list[str]]]:
    rows = [
        row | {"unserved_kwh": row["unserved_electricity_kwh"] + row["unserved_heat_kwh"]}
        for row in summary["rows"]
        if not row["error"]
    ]
    shown = {
        key: column
        for key, column in _COLUMNS.items()
        if key not in _ONLY_IF_ANY or any(row.get(key) for row in rows)
        if key not in _OF_THE_BOUND or _has_bound(summary)
    }
    cells = [
        names_of(summary, row)
        + ["-" if row[key] is None else f"{row[key]:z{form}}" for key, (_, form) in shown.items()]
        for row in rows
    ]
    return ["Controller", *summary["varied"], *(label for label, _ in shown.values())], cells


def failures(summary: Mapping[str, Any]) -> list[str]:
    failed = (row for row in summary["rows"] if row["error"])
    return [f"{', '.join(names_of(summary, row))}: {row['error']}" for row in failed]
