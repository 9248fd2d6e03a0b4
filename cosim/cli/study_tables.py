"""Studies' summaries as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from cosim.analysis.findings import STRESS_LEGEND, stress_findings, stress_table
from cosim.analysis.wording import applies, decimals, number
from cosim.cli.terminal import print_table, say
from cosim.runs.columns import HEADLINE, label_of


def _interval(name: str, figure: Mapping[str, float | None], *, signed: bool = False) -> str:
    ends = (number(figure[end], decimals(name), signed=signed) for end in ("low", "high"))
    return "-" if figure["low"] is None else " to ".join(ends)


def _change(name: str, figure: Mapping[str, float | None]) -> list[str]:
    return [
        number(figure["mean"], decimals(name), signed=True),
        _interval(name, figure, signed=True),
    ]


def print_findings(findings: Sequence[str]) -> None:
    for line in ["", *findings] if findings else ():
        say(line)


def print_stress(summary: Mapping[str, Any], *, details: bool = False) -> None:
    currency, first, runs = summary["currency"], summary["first_seed"], summary["runs"]
    seeds = f"seeds {first} to {first + runs - 1}"
    say(f"{summary['name']}: {summary['hours']:g} h, {seeds}, money in {currency}\n")
    print_table(*stress_table(summary))
    print_findings(stress_findings(summary))
    say(f"\n{STRESS_LEGEND}")
    if details:
        _print_details(summary, currency)


def _print_details(summary: Mapping[str, Any], currency: str) -> None:
    say("Intervals are 95 %. Changes are paired by seed, from the run without disruptions.\n")
    groups = [group for group in summary["groups"] if group["figures"]]
    shown = [
        name
        for name in (groups[0]["figures"] if groups else ())
        if name in HEADLINE
        or any(applies(name, group["figures"][name]["mean"]) for group in groups)
    ]
    for group in groups:
        rows = (
            [
                label_of(name, currency),
                number(figure["mean"], decimals(name)),
                _interval(name, figure),
                *(number(figure[tail], decimals(name)) for tail in ("p95", "worst5")),
                *_change(name, figure["from_undisrupted"]),
            ]
            for name, figure in group["figures"].items()
            if name in shown
        )
        title = f"{group['controller']}, intensity {group['intensity']:g}"
        print_table([title, "Mean", "Interval", "95th", "Worst 5 %", "Change", "Interval"], rows)
        say(f"Worst seed: {group['worst_seeds'][0]['replay']}\n")
    for pair in summary["pairs"]:
        title = f"{pair['controller']} less {pair['against']}, intensity {pair['intensity']:g}"
        rows = ([label_of(name, currency), *_change(name, pair["figures"][name])] for name in shown)
        print_table([title, "Difference", "Interval"], rows)
        say()


def print_reproduction(summary: Mapping[str, Any]) -> None:
    def row(label: str, figures: Mapping[str, Any], *, spread: bool = False) -> list[str]:
        cells = [number(figures[case], 2) for case in ("full", "no_trading", "no_hydrogen")]
        for saved in (figures["saved_by_trading"], figures["saved_by_hydrogen"]):
            days = f" ({number(saved['p10'], 1)} to {number(saved['p90'], 1)})"
            cells.append(number(saved["percent"], 1) + days * spread)
        return [label, *cells]

    say(f"Table 1: the cost of a day, in {summary['currency']}; the paper's cents as hundredths.")
    say("In brackets, the 10th and 90th percentile of the days' savings.\n")
    for level in summary["table"]:
        rows = [row("Published", level["published"])]
        for figure, kind in (("cost", "raw"), ("adjusted_cost", "adjusted")):
            rows.append(row(f"Example day, {kind}", level[figure]["example_day"]))
            label = f"Mean of {summary['days']} days, {kind}"
            rows.append(row(label, level[figure]["all_days"], spread=True))
        header = ["Full", "No trading", "No hydrogen", "Saved by trading %", "By hydrogen %"]
        print_table([f"Stores start at {level['start_share']:.0%}", *header], rows)
        say()
    say(f"Theorem 1, over {summary['sweep_hours']:g} h. Its proof needs the battery shown.\n")
    shown = {
        "v": ("V", 0),
        "g_over_v": ("G / V", 2),
        "above_bound_per_period": ("Above the bound, a period", 2),
        "above_bound_percent": ("In %", 1),
        "battery_needed_kwh": ("Battery needed kWh", 0),
        "trips_cancelled": ("Cancelled", 0),
    }
    sweep = ([number(one[key], n) for key, (_, n) in shown.items()] for one in summary["sweep"])
    print_table([label for label, _ in shown.values()], sweep, text_columns=())
