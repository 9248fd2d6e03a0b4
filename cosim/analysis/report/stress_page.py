"""A stress campaign's page: distributions by controller, and the worst seeds."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.analysis.findings import STRESS_LEGEND, conditions, stress_findings, stress_table
from cosim.analysis.report.charts import axis, colours_for, row_axis
from cosim.analysis.report.page import Charts, Page, Table
from cosim.analysis.report.trade_off import controller_of, trade_off
from cosim.analysis.tables import read_table
from cosim.analysis.wording import applies, decimals, number
from cosim.errors import shown_path
from cosim.runs.columns import HEADLINE, SCENARIO, label_of

if TYPE_CHECKING:
    import pandas as pd

_OF_A_SEED = ("trips_cancelled", "unserved_electricity_kwh", "delay_minutes", "adjusted_cost")
_MOST_POINTS = 4000  # in a chart
_Group = dict[str, Any]


def stress_page(folder: Path, summary: dict[str, Any]) -> Page:
    runs = read_table(folder / "runs.csv")
    runs = runs[runs["error"] == ""]
    currency, seeds, first = summary["currency"], summary["runs"], summary["first_seed"]
    every = {_name(summary, one["controller"], one["intensity"]): one for one in summary["groups"]}
    groups = {name: group for name, group in every.items() if group["figures"]}
    reported = next((group["figures"] for group in groups.values()), ())
    figures = [key for key in reported if key in HEADLINE or applies(key, runs[key].abs().mean())]
    points = max(5, _MOST_POINTS // len(every))
    rows = {name: _runs_of(group, runs) for name, group in groups.items()}
    colours = colours_for(map(controller_of, groups.values()))
    of_rows = [colours[controller_of(group)] for group in groups.values()]
    boxes = {label_of(k, currency): _boxes(rows, of_rows, k, currency, points) for k in figures}
    pairs = {
        f"{pair['controller']} less {_name(summary, pair['against'], pair['intensity'])}": pair
        for pair in summary["pairs"]
    }
    sections: list[Table | Charts] = [
        Table("Summary", *stress_table(summary), f"{STRESS_LEGEND} Money is in {currency}."),
        *trade_off(summary, colours),
        _means("Means", groups, figures, currency, "In brackets, the 95 % interval of the mean."),
        Charts(
            "Distributions",
            boxes,
            "A dot is a seed. A box spans the middle half, with a line at the median.",
        ),
        _means("Differences", pairs, figures, currency, "Paired by seed, with 95 % intervals."),
        _worst_seeds(groups, folder, currency),
    ]
    thinned = f"Each distribution is drawn from {points:,} evenly spaced ranks of its seeds."
    return Page(
        title=summary["name"],
        subtitle=f"Stress campaign · {summary['hours']:,g} h · {seeds:,} seeds from {first}",
        findings=stress_findings(summary),
        sections=sections if groups else [],
        warnings=[
            f"{name}: {group['failed']:,} runs failed and are left out. {group['first_error']}"
            for name, group in every.items()
            if group["failed"]
        ],
        reductions=[thinned] if seeds > points else [],
    )


def _name(summary: dict[str, Any], controller: str, intensity: float) -> str:
    several = len({group["intensity"] for group in summary["groups"]}) > 1
    return f"{controller}, {conditions(summary, intensity)}" if several else controller


def _runs_of(group: _Group, runs: "pd.DataFrame") -> "pd.DataFrame":
    at_level = np.isclose(runs["intensity"], group["intensity"], rtol=1e-12, atol=0)
    chosen: pd.Series[bool] = (runs["controller"] == group["controller"]) & at_level
    return runs[chosen]


def _means(
    title: str, groups: dict[str, _Group], figures: Sequence[str], currency: str, caption: str
) -> Table:
    def cell(name: str, figure: dict[str, float | None]) -> str:
        mean, low, high = (number(figure[key], decimals(name)) for key in ("mean", "low", "high"))
        return f"{mean} ({low} to {high})"

    rows = [
        [label_of(key, currency), *(cell(key, group["figures"][key]) for group in groups.values())]
        for key in figures
    ]
    return Table(title, ["Figure", *groups], rows if groups else [], caption)


def _boxes(
    groups: dict[str, "pd.DataFrame"], colours: list[str], key: str, currency: str, points: int
) -> dict[str, Any]:
    traces = []
    for row, (runs, colour) in enumerate(zip(groups.values(), colours, strict=True)):
        ranks = np.linspace(0, len(runs) - 1, min(points, len(runs))).round().astype(int)
        shown = runs.sort_values(key).iloc[ranks]
        traces.append(
            {"type": "box", "orientation": "h", "y0": row, "x": shown[key].round(4).tolist()}
            | {"text": [f"seed {seed}" for seed in shown["seed"]], "hoveron": "points"}
            | {"hovertemplate": "%{text}: %{x:,.2f}<extra></extra>", "width": 0.5}
            | {"boxpoints": "all", "pointpos": 0, "jitter": 0.7, "line": {"width": 1.5}}
            | {"marker": {"color": colour, "size": 5, "opacity": 0.7}}
        )
    layout = {
        "height": 80 + 56 * len(groups),
        "xaxis": axis(label_of(key, currency), zeroline=False),
        "yaxis": row_axis([*groups]),
    }
    return {"data": traces, "layout": layout}


def _worst_seeds(groups: dict[str, _Group], folder: Path, currency: str) -> Table:
    def replay(command: str) -> str:
        program, _, *options = shlex.split(command)  # the folder may have moved since
        return shlex.join([program, shown_path(folder / SCENARIO), *options])

    rows = [
        [
            name,
            str(seed["seed"]),
            *(
                number(seed[key], 0 if key.startswith(("trips", "delay")) else 2)
                for key in _OF_A_SEED
            ),
            replay(seed["replay"]),
        ]
        for name, group in groups.items()
        for seed in group["worst_seeds"]
    ]
    header = ["Controller", "Seed", *(label_of(key, currency) for key in _OF_A_SEED), "Replay"]
    caption = "Ranked by the first figure; the others break ties."
    return Table("Worst seeds", header, rows, caption, commands=True)
