"""A comparison's page: its table, and a bar for each variant."""

from pathlib import Path
from typing import Any

from cosim.analysis.comparison import comparison_table, failures, legend, names_of
from cosim.analysis.findings import comparison_findings
from cosim.analysis.report.charts import BLACK, axis, colours_for, row_axis
from cosim.analysis.report.page import Charts, Page, Table, Tile
from cosim.analysis.wording import number
from cosim.runs.columns import label_of

_CHARTED = ("adjusted_cost", "bought_kwh", "trips_cancelled", "unserved_electricity_kwh")


def compare_page(folder: Path, summary: dict[str, Any]) -> Page:
    rows = [row for row in summary["rows"] if not row["error"]]
    names = [", ".join(names_of(summary, row)) for row in rows]
    labels = {key: label_of(key, summary["currency"]) for key in _CHARTED}
    charts = {
        label: _bars(names, rows, key, label)
        for key, label in (labels | {"decision_ms": "Time for a decision (ms)"}).items()
        if any(row[key] for row in rows)
    }
    serving = [
        (r["adjusted_cost"], n) for n, r in zip(names, rows, strict=True) if r["same_service"]
    ]
    return Page(
        title=summary["name"],
        subtitle=f"Comparison · {summary['hours']:,g} h · money in {summary['currency']}",
        findings=comparison_findings(summary),
        tiles=[
            Tile("Least adjusted cost with full service", number(cost, 2), name)
            for cost, name in sorted(serving)[:1]
        ],
        sections=[
            Table("Variants", *comparison_table(summary), legend(summary)),
            Charts("Side by side", charts, "On the cost, a black tick marks the bound."),
        ],
        warnings=[*failures(summary), *summary["bound_errors"]],
    )


def _bars(names: list[str], rows: list[dict[str, Any]], key: str, label: str) -> dict[str, Any]:
    places = {"y": [*range(len(rows))], "hovertemplate": "%{x:,.2f}<extra></extra>"}
    colours = colours_for(row["controller"] for row in rows)
    marker = {"color": [colours[row["controller"]] for row in rows]}
    bars = {"type": "bar", "orientation": "h", "marker": marker}
    traces = [places | bars | {"x": [row[key] for row in rows]}]
    if key == "adjusted_cost":
        tick = {"symbol": "line-ns-open", "size": 24, "color": BLACK, "line": {"width": 2}}
        traces.append(places | {"mode": "markers", "marker": tick, "x": [r["bound"] for r in rows]})
    layout = {"height": 80 + 32 * len(rows), "xaxis": axis(label), "yaxis": row_axis(names)}
    return {"data": traces, "layout": layout}
