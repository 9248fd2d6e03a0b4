"""What a study found, in one table and a few sentences, for the terminal and the report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from cosim.analysis.comparison import names_of
from cosim.analysis.wording import number

# Five differences of one sign arise by chance once in sixteen, whatever their interval says.
_FEWEST_SEEDS = 6
_MOST_RIVALS = 4
_TIE = 1e-6
_COLUMNS = {
    "adjusted_cost": ("Adjusted cost", 2),
    "trips_cancelled": ("Trips lost", 2),
    "trips_lost_to_energy": ("For energy", 2),
    "trips_late": ("Late", 1),
    "unserved_electricity_kwh": ("Unserved kWh", 1),
    "unserved_heat_kwh": ("Unserved heat kWh", 1),
    "controller_faults": ("Faults", 1),
}
_ONLY_IF_ANY = ("unserved_heat_kwh", "controller_faults")
STRESS_LEGEND = "Means of a run. Beyond chance: paired by seed, the 95 % interval leaves out zero."
_Row = Mapping[str, Any]


class _Lead(NamedTuple):
    """By how much the best is ahead of a rival."""

    rival: str
    by: float
    verdict: str = ""


def conditions(summary: _Row, intensity: float) -> str:
    """What disrupted a campaign's runs."""
    hazards = f"intensity {intensity:g}"
    if not summary.get("recorded"):
        return hazards
    return f"recorded days and {hazards}" if intensity else "recorded days"


def conditions_title(summary: _Row, intensity: float) -> str:
    return f"{'On' if summary.get('recorded') else 'At'} {conditions(summary, intensity)}"


def stress_table(summary: _Row) -> tuple[list[str], list[list[str]]]:
    groups = [group for group in summary["groups"] if group["figures"]]
    means = [{key: one["mean"] for key, one in group["figures"].items()} for group in groups]
    shown = [key for key in _COLUMNS if key not in _ONLY_IF_ANY or any(m.get(key) for m in means)]
    by_level = len({group["intensity"] for group in groups}) > 1
    rows = [
        [group["controller"], *[f"{group['intensity']:g}"] * by_level]
        + [number(mean.get(key), _COLUMNS[key][1]) for key in shown]
        for group, mean in zip(groups, means, strict=True)
    ]
    return ["Controller", *["Intensity"] * by_level, *(_COLUMNS[key][0] for key in shown)], rows


def stress_findings(summary: _Row) -> list[str]:
    levels = dict.fromkeys(group["intensity"] for group in summary["groups"])
    return [
        f"{conditions_title(summary, level)}: {text}" if len(levels) > 1 else text
        for level in levels
        for text in _at_level(summary, level)
    ]


def _at_level(summary: _Row, level: float) -> Iterator[str]:
    groups = {
        group["controller"]: group
        for group in summary["groups"]
        if group["intensity"] == level and group["figures"]
    }
    pairs = {
        (p["controller"], p["against"]): p for p in summary["pairs"] if p["intensity"] == level
    }

    def ranked(figure: str) -> tuple[str, list[_Lead]]:
        best, *rivals = sorted(groups, key=lambda name: groups[name]["figures"][figure]["mean"])
        leads = []
        for rival in rivals:
            sign = 1 if (rival, best) in pairs else -1
            pair = pairs.get((rival, best)) or pairs[best, rival]
            change, seeds = pair["figures"][figure], pair.get("seeds", summary["runs"])
            if change["mean"] is not None:
                leads.append(_Lead(rival, sign * change["mean"], _verdict(change, sign, seeds)))
        return best, leads

    if len(groups) > 1:
        yield from _sentences(ranked("adjusted_cost"), ranked("trips_cancelled"), summary, 2)
    elif groups:
        yield _alone(next(iter(groups.values())), summary["currency"])


def _verdict(change: _Row, sign: int, seeds: int) -> str:
    if seeds < _FEWEST_SEEDS:
        return "too few seeds to rule out chance"
    return (
        "beyond chance" if min(sign * change["low"], sign * change["high"]) > 0 else "may be chance"
    )


def _alone(group: _Row, currency: str) -> str:
    cost, trips = (
        number(group["figures"][figure]["from_undisrupted"]["mean"], 2, signed=True)
        for figure in ("adjusted_cost", "trips_cancelled")
    )
    return (
        f"Under {group['controller']}, disruptions change the cost by {cost} {currency} "
        f"and the trips lost by {trips}."
    )


def comparison_findings(summary: _Row) -> list[str]:
    def name_of(row: _Row) -> str:
        controller, *values = names_of(summary, row)
        setting = zip(summary["varied"], values, strict=True)
        return " ".join([controller, *(f"{k}={v}" for k, v in setting if row[k] is not None)])

    rows = {name_of(row): row for row in summary["rows"] if not row["error"]}

    def ranked(figure: str) -> tuple[str, list[_Lead]]:
        best, *rivals = sorted(rows, key=lambda name: rows[name][figure])
        return best, [_Lead(rival, rows[rival][figure] - rows[best][figure]) for rival in rivals]

    if len(rows) < 2:
        return []
    return [
        *_sentences(ranked("adjusted_cost"), ranked("trips_cancelled"), summary, 0),
        "One run each cannot rule out chance; `cosim stress` plays many seeds.",
    ]


def _sentences(
    cost: tuple[str, list[_Lead]], trips: tuple[str, list[_Lead]], summary: _Row, trip_digits: int
) -> Iterator[str]:
    if not cost[1]:
        yield "No two of them finished the same seed."
        return
    money = f" {summary['currency']}"
    yield _sentence(*cost, ("is cheapest", "are cheapest", "All cost the same."), 2, money)
    same = "All lose the same number of trips."
    yield _sentence(*trips, ("loses fewest trips", "lose fewest trips", same), trip_digits)
    if any(lead.rival == cost[0] and lead.by > _TIE for lead in trips[1]):
        yield "The cheapest loses more trips, and a lost trip burns nothing."


def _sentence(
    best: str, leads: Sequence[_Lead], words: tuple[str, str, str], digits: int, unit: str = ""
) -> str:
    of_one, of_several, of_all = words
    tied = [best, *(lead.rival for lead in leads if abs(lead.by) <= _TIE)]
    behind = [lead for lead in leads if abs(lead.by) > _TIE]
    if not behind:
        return of_all
    by_verdict: dict[str, list[str]] = {}
    for lead in behind[:_MOST_RIVALS]:
        gap = f"{number(lead.by, digits)}{unit} below {lead.rival}"
        by_verdict.setdefault(lead.verdict, []).append(gap)
    parts = (
        _listed(gaps) + (f" ({verdict}{', in each case' * (len(gaps) > 1)})" if verdict else "")
        for verdict, gaps in by_verdict.items()
    )
    who = tied if len(tied) <= _MOST_RIVALS else [best, f"{len(tied) - 1} others"]
    return f"{_listed(who)} {of_several if tied[1:] else of_one}: {'; '.join(parts)}."


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
