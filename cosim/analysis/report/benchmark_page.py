"""A benchmark's page: the scoreboard, and cost against lost trips in each case."""

from pathlib import Path
from typing import Any

from cosim.analysis.report.charts import axis, colours_for, error_bars
from cosim.analysis.report.page import Charts, Page, Table, Tile, plot_text
from cosim.analysis.scoreboard import LEGEND, extent, failures, findings, leaders, scoreboard
from cosim.runs.columns import label_of

_AXES = {"x": "trips_lost_to_energy", "y": "adjusted_cost"}


def benchmark_page(folder: Path, summary: dict[str, Any]) -> Page:
    rows = [row for row in summary["rows"] if row["intervals"]]
    colours = colours_for(row["controller"] for row in rows)
    charts = {
        f"{case}: {about['name']}, {about['hours']:g} h": _chart(
            [row for row in rows if row["case"] == case], colours, summary["currency"]
        )
        for case, about in summary["cases"].items()
    }
    replays = [[row["case"], row["controller"], row["replay"]] for row in rows if row["replay"]]
    return Page(
        title=summary["name"],
        subtitle=extent(summary),
        tiles=[
            Tile(case, row["controller"], "is the cheapest of those that serve best")
            for case, row in leaders(summary).items()
        ],
        sections=[
            Table("Scoreboard", *scoreboard(summary), " ".join([*findings(summary), LEGEND])),
            Charts(
                "Cost against lost trips",
                charts,
                "Means under hazards, with 95 % intervals. Lower left is better. "
                "Diamonds are your controllers.",
            ),
            Table("The worst seeds", ["Case", "Controller", "Replay"], replays, commands=True),
        ],
        warnings=[*failures(summary), *summary["bound_errors"]],
    )


def _chart(rows: list[dict[str, Any]], colours: dict[str, str], currency: str) -> dict[str, Any]:
    traces = [_point(row, colours[row["controller"]]) for row in rows]
    layout = {f"{side}axis": axis(label_of(figure, currency)) for side, figure in _AXES.items()}
    return {"data": traces, "layout": layout | {"height": 340, "showlegend": True}}


def _point(row: dict[str, Any], colour: str) -> dict[str, Any]:
    symbol = "circle" if row["built_in"] else "diamond"
    trace: dict[str, Any] = {
        "name": plot_text(row["controller"]),
        "mode": "markers",
        "marker": {"color": colour, "size": 12, "symbol": symbol},
    }
    for side, figure in _AXES.items():
        mean, (low, high) = row[figure], row["intervals"][figure]
        trace[side], trace[f"error_{side}"] = [mean], error_bars([(mean, low, high)], colour)
    return trace
