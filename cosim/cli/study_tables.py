"""Studies' summaries as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from cosim.analysis import paper
from cosim.analysis.findings import STRESS_LEGEND, conditions, stress_findings, stress_table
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
        title = f"{group['controller']}, {conditions(summary, group['intensity'])}"
        print_table([title, "Mean", "Interval", "95th", "Worst 5 %", "Change", "Interval"], rows)
        say(f"Worst seed: {group['worst_seeds'][0]['replay']}\n")
    for pair in summary["pairs"]:
        under = conditions(summary, pair["intensity"])
        title = f"{pair['controller']} less {pair['against']}, {under}"
        rows = ([label_of(name, currency), *_change(name, pair["figures"][name])] for name in shown)
        print_table([title, "Difference", "Interval"], rows)
        say()


def print_reproduction(summary: Mapping[str, Any]) -> None:
    say(f"Table 1: the cost of a day, in {summary['currency']}; the paper's cents as hundredths.")
    say(f"{paper.SPREAD}\n")
    for level in summary["table"]:
        print_table(*paper.costs_table(level, summary["days"]))
        say()
    say(f"Theorem 1, over {summary['sweep_hours']:g} h. Its proof needs the battery shown.\n")
    print_table(*paper.sweep_table(summary), text_columns=())
