"""A benchmark's rows as text, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from cosim.analysis.wording import number

# In a mean run, a controller that falls short of the best by less than this serves as well.
CLOSE_ENOUGH = {"trips_lost_to_energy": 1.0, "unserved_kwh": 10.0}
_COLUMNS = {
    "trips_lost_to_energy": ("Trips lost", 1),
    "energy_delay_minutes": ("Delay min", 0),
    "unserved_kwh": ("Unserved kWh", 0),
    "controller_faults": ("Faults", 1),
    "decision_ms": ("Decision ms", 2),
}
LEGEND = (
    "Above bound: the undisrupted cost, shown only for the bound's service. The rest are means\n"
    "under hazards. Cost is adjusted for stores; trips and delay are those lost to energy.\n"
    "* It serves less than the best in this case, by {trips_lost_to_energy:g} trip or "
    "{unserved_kwh:g} kWh a run or more. What is not\n"
    "served costs nothing, so this cost does not compare."
).format(**CLOSE_ENOUGH)


def extent(summary: Mapping[str, Any]) -> str:
    text = f"seeds 1 to {summary['runs']}, money in {summary['currency']}"
    return text if summary["standard"] else f"{text}; not the standard cases and seeds"


def scoreboard(summary: Mapping[str, Any]) -> tuple[list[str], list[list[str]]]:
    header = ["Case", "Controller", "Above bound", "Cost", *(text for text, _ in _COLUMNS.values())]
    return header, [
        [
            row["case"],
            row["controller"],
            _above(row),
            "*" * bool(row["serves_less"]) + number(row["adjusted_cost"]),
            *(number(row[key], digits) for key, (_, digits) in _COLUMNS.items()),
        ]
        for row in summary["rows"]
    ]


def _above(row: Mapping[str, Any]) -> str:
    if row["above_bound_percent"] is None:
        return "serves less" if row["same_service"] is False else "-"
    return f"{number(row['above_bound_percent'], 1)} %"


def leaders(summary: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """By case, the cheapest row of those that serve best."""
    return {row["case"]: row for row in summary["rows"] if row["controller"] == row["leader"]}


def findings(summary: Mapping[str, Any]) -> list[str]:
    """A sentence for each of the user's controllers in each case."""
    best = leaders(summary)
    return [
        f"On {row['case']}, {row['controller']} {_beside(row, best[row['case']])}."
        for row in summary["rows"]
        if not row["built_in"] and row["serves_less"] is not None
    ]


def _beside(row: Mapping[str, Any], leader: Mapping[str, Any]) -> str:
    name = leader["controller"]
    trips, kwh = (row[figure] - leader[figure] for figure in CLOSE_ENOUGH)
    if row["serves_less"]:
        if trips > 0 and (trips >= 1 or kwh <= 0):
            return f"loses {number(trips, 1)} more trips a run than {name}"
        return f"leaves {number(kwh, 1)} kWh more unserved a run than {name}"
    if row is leader:
        return "is the cheapest of those that serve best"
    more = 100 * (row["adjusted_cost"] / leader["adjusted_cost"] - 1)
    low = row["cost_above_leader"]["low"]
    doubt = "" if low is not None and low > 0 else ", which may be chance"
    return f"serves as well as {name}, and costs {number(more, 1)} % more{doubt}"


def failures(summary: Mapping[str, Any]) -> list[str]:
    failed = (row for row in summary["rows"] if row["error"])
    return [f"{row['controller']} on {row['case']}: {row['error']}" for row in failed]
