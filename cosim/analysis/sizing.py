"""A sizing study in tables and sentences, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from cosim.analysis.wording import number

Summary = Mapping[str, Any]
Rows = tuple[list[str], list[list[str]]]
OPERATION = "Energy and charges"
_NOTABLE = 0.1  # of the annual cost
PER_UNIT = (
    ("cost_per_km", "A km in service", 3),
    ("cost_per_kg", "A kg of hydrogen", 2),
    ("annual_co2_kg", "CO2 a year (kg)", 0),
)


def designs(summary: Summary) -> dict[str, Summary]:
    """By their headings, the result last."""
    named = {"Nothing built": summary["nothing"], "Optimum": summary["optimum"], "Sized": summary}
    return {name: design for name, design in named.items() if design}


def short_names(summary: Summary) -> dict[str, str]:
    """Without the microgrid's name, if there is only one."""
    names = [*summary["sizes"]]
    sites = {tuple(name.split(".")[:2]) for name in names}
    drop = ".".join(sites.pop()) if len(sites) == 1 else "microgrids"
    drop = drop if drop.startswith("microgrids") else "microgrids"
    return {name: name.removeprefix(f"{drop}.") for name in names}


def sizes_table(summary: Summary) -> Rows:
    shown = designs(summary)
    rows = [
        [
            short,
            *(_size(design["sizes"][name]) for design in shown.values()),
            number(summary["parts"][name]["investment"]),
        ]
        for name, short in short_names(summary).items()
    ]
    total = ["All", *[""] * len(shown), number(summary["investment"])]
    return ["Size", *shown, "Investment"], [*rows, total]


def costs_table(summary: Summary) -> Rows:
    shown = designs(summary)

    def row(label: str, key: str, digits: int = 0) -> list[str]:
        return [label, *(number(design[key], digits) for design in shown.values())]

    rows = [
        [short, *(number(design["parts"][name]["annual_cost"]) for design in shown.values())]
        for name, short in short_names(summary).items()
    ]
    rows += [row(f"{OPERATION}, with hindsight", "operating_cost")]
    rows += [row("Annual cost, with hindsight", "annual_cost")]
    if summary["simulated_annual_cost"] is not None:
        rows += [row(f"{OPERATION}, played", "simulated_operating_cost")]
        rows += [row("Annual cost, played", "simulated_annual_cost")]
        rows += [row(label, key, digits) for key, label, digits in PER_UNIT if summary[key]]
    return ["A year", *shown], rows


def findings(summary: Summary) -> list[str]:
    hindsight, played = summary["annual_cost"], summary["simulated_annual_cost"]
    money = summary["currency"]
    if played is None:
        return [
            f"With hindsight, a year costs {number(hindsight)} {money}. No controller has that."
        ]
    found = [
        f"A year costs {number(hindsight)} {money} with hindsight, and {number(played)} when "
        f"{summary['controller']} plays these sizes.",
        _against_nothing(summary),
    ]
    return found + (_tested(summary) if summary["test"] else [])


def caveats(summary: Summary) -> list[str]:
    """What makes the sizes look cheaper than they are."""
    found = []
    if summary["unserved"]:
        what = _figures(summary["unserved"])
        found.append(f"even with hindsight, these sizes fall short: {what}. Raise a `most`.")
    if summary.get("lost"):
        found.append(
            f"played by {summary['controller']}, these sizes lose service in the run's "
            f"{summary['hours']:,g} hours: {_figures(summary['lost'])}. The annual cost puts no "
            "price on that; --require can."
        )
    if summary.get("store_credit", 0) > _NOTABLE * abs(summary["simulated_annual_cost"] or 0):
        found.append(
            f"the played cost counts {number(summary['store_credit'])} a year as gained because "
            "stores end fuller than they start, which they cannot do run after run. Lengthen the "
            "run."
        )
    return found


def failures(summary: Summary) -> list[str]:
    test = summary["test"]
    if not test or test["confirmed"]:
        return []
    if test["met"]:
        return [
            f"fresh seeds refute these sizes, as they did {test['attempts'] - 1} earlier ones. "
            f"They break {breach}. Give more --runs, or a rule on the mean or p95."
            for breach in test["breaches"]
        ]
    closest = [
        f"no sizes that were tried within the limits will do. The closest break {breach}."
        for breach in test["breaches"]
    ]
    return [*closest, _what_binds(test["binding"])]


def _what_binds(limits: list[Summary]) -> str:
    def listed(some: list[Summary]) -> str:
        return ", ".join(
            f"{one['key']} at {'its most, ' * one['stated']}{_size(one['limit'])}" for one in some
        )

    if binding := [one for one in limits if one["binds"]]:
        return f"what binds: {listed(binding)}. Give a higher `most`, or open further sizes."
    return (
        f"what binds is none of the open sizes: it did not help to take {listed(limits)}. "
        "Open others under [sizing], try another controller, or ease the rule."
    )


def _against_nothing(summary: Summary) -> str:
    nothing, years = summary["nothing"], summary["payback_years"]
    if nothing["sizes"] == summary["sizes"]:
        return "These are the sizes of building nothing, so there is no payback."
    dearer = summary["simulated_annual_cost"] - nothing["simulated_annual_cost"]
    added = summary["investment"] - nothing["investment"]
    text = f"As played, that is {_change(dearer)} a year than building nothing, with "
    text += f"{_change(added)} invested"
    if years is not None and dearer > 0:
        text += f": the lower bills would take {years:,.1f} years to repay that, which is too long"
    elif years is not None:
        text += f": a simple payback of {years:,.1f} years"
    text += ": there is no payback." if years is None and added > 0 else "."
    if any(lost > summary["lost"].get(name, 0) for name, lost in nothing["lost"].items()):
        text += f" But building nothing serves less, with {_figures(nothing['lost'])}."
    return text


def _tested(summary: Summary) -> list[str]:
    test = summary["test"]
    if not test["met"]:
        return []
    rules, (first, last) = " and ".join(summary["requirements"]), test["search_seeds"]
    fresh = "{} to {}".format(*test["fresh_seeds"])
    verdict = "and on" if test["confirmed"] else "but not on"
    found = [
        f"Under hazards, the sizes meet {rules} on the search's seeds, {first} to {last}, "
        f"{verdict} the fresh seeds {fresh}."
    ]
    if test["confirmed"] and test["attempts"] > 1:
        found[0] += f" Fresh seeds refuted {test['attempts'] - 1} earlier sets of sizes."
    if summary["sizes"] == summary["optimum"]["sizes"]:
        return [*found, "They are the optimum's, so the safety costs nothing."]
    start = "meets that too, but it keeps the scenario's whole numbers"
    if test["optimum_breaches"]:
        start = f"breaks {test['optimum_breaches'][0]}"
    added = summary["investment"] - summary["optimum"]["investment"]
    price = "The safety costs" if test["optimum_breaches"] else "These sizes cost"
    return [
        *found,
        f"The optimum {start}. {price} {_change(test['safety_cost'])} a year under hazards, with "
        f"{_change(added)} invested.",
    ]


def _change(money: float) -> str:
    return f"{number(abs(money))} {'more' if money >= 0 else 'less'}"


def _figures(figures: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {_size(value)}" for name, value in figures.items())


def _size(value: float) -> str:
    return f"{value:.3g}" if value < 10 else number(value, 1).removesuffix(".0")
