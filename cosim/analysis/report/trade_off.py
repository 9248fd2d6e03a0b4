"""A stress campaign's cost against its trips lost to energy, with a line over each varied key."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import cycle
from typing import Any

from cosim.analysis.report.page import COLOURS, Charts, plot_text

_AXES = {"x": "trips_lost_to_energy", "y": "adjusted_cost"}
_Group = Mapping[str, Any]


def trade_off(summary: Mapping[str, Any]) -> list[Charts]:
    """Nothing, unless there are several points to set against each other."""
    levels: dict[float, list[_Group]] = defaultdict(list)
    for group in summary["groups"]:
        if _AXES["x"] in group["figures"]:
            levels[group["intensity"]].append(group)
    charts = {
        f"At intensity {level:g}": _chart(groups, summary["currency"])
        for level, groups in levels.items()
        if len(groups) > 1
    }
    caption = "Means, with their 95 % intervals. Lower left is better."
    if varied := summary.get("varied"):
        caption += f" A line joins one controller's values of {', '.join(varied)}."
    caption += " Bars may overlap where the paired difference is clear: see Differences."
    return [Charts("Cost against trips lost to energy", charts, caption)] if charts else []


def _chart(groups: list[_Group], currency: str) -> dict[str, Any]:
    lines: dict[str, list[_Group]] = defaultdict(list)
    for group in groups:
        lines[group.get("varied_from", group["controller"])].append(group)
    layout: dict[str, Any] = {"height": 420, "showlegend": True, "hovermode": "closest"}
    layout["legend"] = {"orientation": "h", "y": 1.1}
    for axis, title in (("x", "Trips lost to energy"), ("y", f"Adjusted cost ({currency})")):
        layout[f"{axis}axis"] = {"title": {"text": plot_text(title)}, "zeroline": False}
    traces = [_line(*line, colour) for line, colour in zip(lines.items(), cycle(COLOURS.values()))]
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
    for axis, figure in _AXES.items():
        points = [group["figures"][figure] for group in groups]
        trace[axis] = [point["mean"] for point in points]
        above, below = (
            [0 if point[end] is None else abs(point[end] - point["mean"]) for point in points]
            for end in ("high", "low")
        )
        bars = {"array": above, "arrayminus": below, "symmetric": False}
        trace[f"error_{axis}"] = bars | {"color": f"{colour}70", "thickness": 1}
    return trace
