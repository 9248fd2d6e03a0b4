"""A stress campaign's cost against its trips lost to energy, with a line over each varied key."""

from collections import defaultdict
from collections.abc import Mapping
from operator import itemgetter
from typing import Any

from cosim.analysis.findings import conditions_title
from cosim.analysis.report.charts import axis, error_bars
from cosim.analysis.report.page import Charts, plot_text

_AXES = {"x": "trips_lost_to_energy", "y": "adjusted_cost"}
_Group = Mapping[str, Any]


def controller_of(group: _Group) -> str:
    """Without the values of the varied keys."""
    return str(group.get("varied_from", group["controller"]))


def trade_off(summary: Mapping[str, Any], colours: Mapping[str, str]) -> list[Charts]:
    """Nothing, unless there are several points to set against each other."""
    levels: dict[float, list[_Group]] = defaultdict(list)
    for group in summary["groups"]:
        if _AXES["x"] in group["figures"]:
            levels[group["intensity"]].append(group)
    charts = {
        conditions_title(summary, level): _chart(groups, colours, summary["currency"])
        for level, groups in levels.items()
        if len(groups) > 1
    }
    caption = "Means, with their 95 % intervals. Lower left is better."
    if varied := summary.get("varied"):
        caption += f" A line joins one controller's values of {', '.join(varied)}."
    caption += " Bars may overlap where the paired difference is clear: see Differences."
    return [Charts("Cost against trips lost to energy", charts, caption)] if charts else []


def _chart(groups: list[_Group], colours: Mapping[str, str], currency: str) -> dict[str, Any]:
    lines: dict[str, list[_Group]] = defaultdict(list)
    for group in groups:
        lines[controller_of(group)].append(group)
    layout: dict[str, Any] = {"height": 420, "showlegend": True, "hovermode": "closest"}
    layout["legend"] = {"orientation": "h", "y": 1.1}
    layout["xaxis"] = axis("Trips lost to energy", zeroline=False)
    layout["yaxis"] = axis(f"Adjusted cost ({currency})", zeroline=False)
    traces = [_line(name, points, colours[name]) for name, points in lines.items()]
    return {"data": traces, "layout": layout}


def _line(name: str, groups: list[_Group], colour: str) -> dict[str, Any]:
    values = (", ".join(map(str, group.get("setting", {}).values())) for group in groups)
    trace: dict[str, Any] = {
        "name": plot_text(name),
        "mode": "lines+markers+text",
        "text": [*map(plot_text, values)],
        "textposition": "top right",
        "cliponaxis": False,
        "marker": {"color": colour, "size": 9},
        "hovertemplate": "%{text}<br>%{x:,.2f} trips, cost %{y:,.2f}",
    }
    for side, figure in _AXES.items():
        points = [itemgetter("mean", "low", "high")(group["figures"][figure]) for group in groups]
        trace[side] = [mean for mean, _, _ in points]
        trace[f"error_{side}"] = error_bars(points, f"{colour}70")
    return trace
