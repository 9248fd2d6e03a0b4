"""A sizing study's page: what to build, and what a year of it costs."""

from pathlib import Path
from typing import Any

from cosim.analysis import sizing
from cosim.analysis.report.charts import GREY, colours_for
from cosim.analysis.report.page import Charts, Page, Table, Tile, plot_text
from cosim.analysis.wording import number


def size_page(folder: Path, summary: dict[str, Any]) -> Page:
    money = summary["currency"]
    warnings = [*sizing.failures(summary), *sizing.caveats(summary), *summary["warnings"]]
    return Page(
        title=summary["name"],
        subtitle=f"Sizing · {summary['hours']:,g} h as a year · money in {money}",
        findings=sizing.findings(summary),
        tiles=_tiles(summary),
        sections=[
            Table("What to build", *sizing.sizes_table(summary), "The scenario is sized.toml."),
            Charts("Where the money goes", {f"Annual cost ({money})": _bars(summary)}),
            Table(
                "Annual cost by part",
                *sizing.costs_table(summary),
                "A part costs its annuity and its upkeep. The km and the kg are as played.",
            ),
        ],
        warnings=[text[0].upper() + text[1:] for text in warnings],
    )


def _tiles(summary: dict[str, Any]) -> list[Tile]:
    tiles = [
        Tile("Investment", number(summary["investment"]), summary["currency"]),
        Tile("Annual cost", number(summary["annual_cost"]), "with hindsight"),
    ]
    if not (nothing := summary["nothing"]):
        return tiles
    played = number(summary["simulated_annual_cost"])
    tiles += [
        Tile("Annual cost", played, f"played by {summary['controller']}", bool(summary["lost"])),
        Tile("Payback", number(summary["payback_years"], 1), "years, as played"),
    ]
    return tiles + [
        Tile(label, number(summary[key], digits), f"nothing built: {number(nothing[key], digits)}")
        for key, label, digits in sizing.PER_UNIT
        if summary[key]
    ]


def _bars(summary: dict[str, Any]) -> dict[str, Any]:
    ways = {"hindsight": "operating_cost", "played": "simulated_operating_cost"}
    bars = [
        (f"{name}, {way}", design, key)
        for name, design in sizing.designs(summary).items()
        for way, key in ways.items()
        if key in design
    ]
    short_names = sizing.short_names(summary)
    colours = colours_for(short_names)
    stacks = [(sizing.OPERATION, GREY, [design[key] for _, design, key in bars])]
    stacks += [
        (short, colours[name], [design["parts"][name]["annual_cost"] for _, design, _ in bars])
        for name, short in short_names.items()
    ]
    traces = [
        {"type": "bar", "orientation": "h", "name": plot_text(name), "x": costs}
        | {"y": [label for label, *_ in bars], "marker": {"color": colour}}
        | {"hovertemplate": "%{x:,.0f}"}
        for name, colour, costs in stacks
        if any(costs)
    ]
    layout = {
        "height": 140 + 36 * len(bars),
        "barmode": "relative",
        "showlegend": True,
        "legend": {"orientation": "h", "traceorder": "normal"},
        "yaxis": {"autorange": "reversed", "showgrid": False},
    }
    return {"data": traces, "layout": layout}
