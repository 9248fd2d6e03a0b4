"""Studies' summaries as tables."""

from collections.abc import Mapping
from typing import Any

from cosim.cli.terminal import number, print_table, say
from cosim.runs.columns import label_of

_ALWAYS = ("cost", "adjusted_cost", "trips_cancelled", "unserved_electricity_kwh")


def _interval(figure: Mapping[str, float | None], *, signed: bool = False) -> str:
    ends = (number(figure[end], 2, signed=signed) for end in ("low", "high"))
    return "-" if figure["low"] is None else " to ".join(ends)


def _change(figure: Mapping[str, float | None]) -> list[str]:
    return [number(figure["mean"], 2, signed=True), _interval(figure, signed=True)]


def print_stress(summary: Mapping[str, Any]) -> None:
    currency, first, runs = summary["currency"], summary["first_seed"], summary["runs"]
    say(f"{summary['name']}: {summary['hours']:g} h, seeds {first} to {first + runs - 1}")
    say("Intervals are 95 %. Changes are paired by seed, from the run without disruptions.\n")
    groups = [group for group in summary["groups"] if group["figures"]]
    shown = [
        name
        for name in (groups[0]["figures"] if groups else ())
        if name in _ALWAYS or any(group["figures"][name]["mean"] for group in groups)
    ]
    for group in groups:
        rows = (
            [
                label_of(name, currency),
                number(figure["mean"], 2),
                _interval(figure),
                *(number(figure[tail], 2) for tail in ("p95", "worst5")),
                *_change(figure["from_undisrupted"]),
            ]
            for name, figure in group["figures"].items()
            if name in shown
        )
        title = f"{group['controller']}, intensity {group['intensity']:g}"
        print_table([title, "Mean", "Interval", "95th", "Worst 5 %", "Change", "Interval"], rows)
        say(f"Worst seed: {group['worst_seeds'][0]['replay']}\n")
    for pair in summary["pairs"]:
        title = f"{pair['controller']} less {pair['against']}, intensity {pair['intensity']:g}"
        rows = ([label_of(name, currency), *_change(pair["figures"][name])] for name in shown)
        print_table([title, "Difference", "Interval"], rows)
        say()
