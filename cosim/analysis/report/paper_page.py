"""The paper's comparisons as pictures: with and without hydrogen storage and trading, and by V."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.analysis import paper
from cosim.analysis.report.charts import BLACK, axis, colours_for
from cosim.analysis.report.page import Charts, Page, Table, Tile
from cosim.analysis.tables import read_table
from cosim.analysis.wording import number

if TYPE_CHECKING:
    import pandas as pd

_COLOURS = colours_for([*paper.CASES, "cost", "promised"])
# The cases often coincide, so each line lets those below it show.
_LINES: dict[str, dict[str, Any]] = {
    "full": {"width": 3.5},
    "no_trading": {"width": 2, "dash": "dash"},
    "no_hydrogen": {"width": 2, "dash": "dot"},
}
# By column: the section's title, its axis and its caption.
_HOURLY = {
    "cost": ("Cost", "Cost so far ({currency})", "With what each pays and earns in the market."),
    "traded_kwh": ("Trade", "Bought less sold (kWh)", "In each hour. Above zero, it buys."),
    "battery_end_kwh": ("Battery", "Stored (kWh)", "On the hour."),
    "hydrogen_tank_end_kg": ("Hydrogen", "Stored (kg)", "In the site's tank, on the hour."),
}
_LAYOUT = {"height": 280, "showlegend": True, "legend": {"orientation": "h", "y": 1.18}}
_Figure = dict[str, Any]


def paper_page(folder: Path, summary: dict[str, Any]) -> Page:
    currency, levels = summary["currency"], summary["table"]
    has_day = (folder / paper.DAY_TABLE).is_file()
    costs = {f"Stores start at {one['start_share']:.0%}": _costs(one, currency) for one in levels}
    return Page(
        title="The paper, reproduced",
        subtitle=f"{summary['name']} · {summary['days']:,} days of 2015 · money in {currency}",
        tiles=_tiles(next(one for one in levels if one["start_share"] == paper.DAY_SHARE)),
        sections=[
            Charts("The cost of a day", costs, "Adjusted: what the stores lose is paid for."),
            *(_example_day(read_table(folder / paper.DAY_TABLE), currency) if has_day else ()),
            Charts(
                "Cost against V",
                _sweep(summary["sweep"], currency),
                f"Adjusted, over {summary['sweep_hours']:g} h. The bound is the least that any "
                "controller could pay, with hindsight.",
            ),
            *(
                Table("Table 1", *paper.costs_table(level, summary["days"]), paper.SPREAD)
                for level in levels
            ),
            Table("Theorem 1", *paper.sweep_table(summary), "Its proof needs the battery shown."),
        ],
        warnings=[]
        if has_day
        else [
            f"There is no {paper.DAY_TABLE}. For the hourly charts, run `cosim reproduce` again."
        ],
    )


def _tiles(level: dict[str, Any]) -> list[Tile]:
    sources = {"published": level["published"], "here": level["cost"]["example_day"]}
    return [
        Tile(
            f"Saved by {what}, {source}",
            f"{number(figures[f'saved_by_{what}']['percent'], 1)} %",
            f"on one day, with stores at {paper.DAY_SHARE:.0%}",
        )
        for what in ("hydrogen", "trading")
        for source, figures in sources.items()
    ]


def _costs(level: dict[str, Any], currency: str) -> _Figure:
    sources = {
        "Published": level["published"],
        "Example<br>day": level["cost"]["example_day"],
        "Mean of<br>all days": level["cost"]["all_days"],
        "Mean,<br>adjusted": level["adjusted_cost"]["all_days"],
    }
    traces = [
        {"type": "bar", "name": name, "marker": {"color": _COLOURS[case]}}
        | {"x": [*sources], "y": [costs[case] for costs in sources.values()]}
        for case, name in paper.CASES.items()
    ]
    return _figure(traces, {"tickangle": 0}, axis(f"Cost ({currency})"))


def _example_day(day: "pd.DataFrame", currency: str) -> list[Charts]:
    day = day.assign(traded_kwh=day["bought_kwh"] - day["sold_kwh"])
    sites = {name: day[day["microgrid"] == name] for name in day["microgrid"].unique()}
    together = day.groupby(["case", "hour"], as_index=False)[["cost"]].sum()
    start = f"The stores start at {paper.DAY_SHARE:.0%}."
    sections = []
    for column, (title, unit, caption) in _HOURLY.items():
        shown = {"All microgrids": together} | sites if column == "cost" else sites
        label = unit.format(currency=currency)
        charts = {name: _hourly(rows, column, label) for name, rows in shown.items()}
        sections.append(Charts(f"{title} on the example day", charts, f"{caption} {start}"))
    return sections


def _hourly(rows: "pd.DataFrame", column: str, label: str) -> _Figure:
    shape = "vh" if column == "traded_kwh" else "linear"  # a row ends its hour
    traces = []
    for case, name in paper.CASES.items():
        own = rows[rows["case"] == case]
        values = own[column].cumsum() if column == "cost" else own[column]
        line = {"color": _COLOURS[case], "shape": shape, **_LINES[case]}
        traces.append(
            {"name": name, "mode": "lines", "line": line}
            | {"x": own["hour"].tolist(), "y": values.tolist()}
        )
    return _figure(traces, axis("Hour", dtick=6), axis(label, rangemode="tozero"))


def _sweep(rows: list[dict[str, float]], currency: str) -> dict[str, _Figure]:
    vs = [row["v"] for row in rows]

    def line(name: str, key: str, colour: str, dash: str = "solid") -> dict[str, Any]:
        look = {"mode": "lines+markers", "line": {"color": colour, "dash": dash}}
        return {"name": name, "x": vs, "y": [row[key] for row in rows]} | look

    bound = {
        "name": "Bound",
        "x": vs,
        "y": [0] * len(vs),
        "mode": "lines",
        "line": {"color": BLACK},
    }
    share = [line("Measured", "above_bound_percent", _COLOURS["cost"]), bound]
    gaps = [
        line("Measured", "above_bound_per_period", _COLOURS["cost"]),
        line("G / V", "g_over_v", _COLOURS["promised"], "dash"),
    ]
    v_axis = axis("V", type="log", tickvals=vs, ticktext=[number(v) for v in vs])
    per_period = axis(f"Above the bound ({currency} a period)", type="log", dtick=1)
    return {
        "Cost": _figure(share, v_axis, axis("Above the bound (%)")),
        "Beside what Theorem 1 allows": _figure(gaps, v_axis, per_period),
    }


def _figure(traces: list[Any], x_axis: dict[str, Any], y_axis: dict[str, Any]) -> _Figure:
    axes = {"xaxis": x_axis, "yaxis": y_axis | {"hoverformat": ",.2f"}}
    return {"data": traces, "layout": _LAYOUT | axes | {"hovermode": "x unified"}}
