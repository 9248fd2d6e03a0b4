"""The reproduction of the paper as text, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from cosim.analysis.wording import number

CASES = {"full": "Full", "no_trading": "No trading", "no_hydrogen": "No hydrogen"}
DAY_TABLE = "example_day.csv"
DAY_SHARE = 0.5  # at which the stores start in that table
SPREAD = "In brackets, the 10th and 90th percentile of the days' savings."
_SWEEP = {
    "v": ("V", 0),
    "g_over_v": ("G / V", 2),
    "above_bound_per_period": ("Above the bound, a period", 2),
    "above_bound_percent": ("In %", 1),
    "battery_needed_kwh": ("Battery needed kWh", 0),
    "trips_cancelled": ("Cancelled", 0),
}


def costs_table(level: Mapping[str, Any], days: int) -> tuple[list[str], list[list[str]]]:
    rows = [["Published", *_cells(level["published"])]]
    for figure, kind in (("cost", "raw"), ("adjusted_cost", "adjusted")):
        rows += [
            [f"Example day, {kind}", *_cells(level[figure]["example_day"])],
            [f"Mean of {days} days, {kind}", *_cells(level[figure]["all_days"], spread=True)],
        ]
    start = f"Stores start at {level['start_share']:.0%}"
    return [start, *CASES.values(), "Saved by trading %", "By hydrogen %"], rows


def _cells(figures: Mapping[str, Any], *, spread: bool = False) -> list[str]:
    cells = [number(figures[case], 2) for case in CASES]
    for saved in (figures["saved_by_trading"], figures["saved_by_hydrogen"]):
        days = f" ({number(saved['p10'], 1)} to {number(saved['p90'], 1)})" if spread else ""
        cells.append(number(saved["percent"], 1) + days)
    return cells


def sweep_table(summary: Mapping[str, Any]) -> tuple[list[str], list[list[str]]]:
    rows = [[number(one[key], n) for key, (_, n) in _SWEEP.items()] for one in summary["sweep"]]
    return [label for label, _ in _SWEEP.values()], rows
