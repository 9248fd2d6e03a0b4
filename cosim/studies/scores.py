"""What the benchmark says of each controller in one case."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cosim.analysis.scoreboard import CLOSE_ENOUGH
from cosim.studies.bound import serves_the_same
from cosim.studies.jobs import Outcome
from cosim.studies.statistics import mean_with_interval
from plant.inputs import Floats

_SCORED = (
    *("adjusted_cost", "trips_lost_to_energy", "energy_delay_minutes"),
    *("unserved_kwh", "controller_faults", "decision_ms"),
)
_UNSCORED = dict.fromkeys(
    (*_SCORED, "intervals", "worst_seed", "serves_less", "leader", "cost_above_leader")
)
_BySeed = Mapping[str, Floats]


def scores(played: Mapping[str, Sequence[Outcome]], least: Outcome) -> dict[str, dict[str, Any]]:
    """Each controller's runs are the undisrupted one, and then those of the seeds from 1.

    One that failed on a seed has no means: without the hardest seeds they would flatter it.
    """
    ended = {
        name: _by_seed(runs[1:])
        for name, runs in played.items()
        if not any(run.error for run in runs[1:])
    }
    return {
        name: _beside_the_bound(runs[0], least)
        | (_means(ended[name]) | _standing(name, ended) if name in ended else _UNSCORED)
        | {"error": _first_error(runs)}
        for name, runs in played.items()
    }


def _by_seed(runs: Sequence[Outcome]) -> _BySeed:
    totals = [
        one | {"unserved_kwh": one["unserved_electricity_kwh"] + one["unserved_heat_kwh"]}
        for one, _ in runs
    ]
    return {figure: np.array([one[figure] for one in totals]) for figure in _SCORED}


def _beside_the_bound(run: Outcome, least: Outcome) -> dict[str, Any]:
    cost, floor = run.totals.get("adjusted_cost"), least.totals.get("adjusted_cost")
    same = None if run.error or least.error else serves_the_same(run.totals, least.totals)
    return {
        "undisrupted_cost": cost,
        "bound": floor,
        "same_service": same,
        "above_bound_percent": 100 * (cost / floor - 1) if same and cost and floor else None,
    }


def _means(figures: _BySeed) -> dict[str, Any]:
    means = {name: mean_with_interval(values) for name, values in figures.items()}
    harms = [*zip(*(figures[name] for name in (*CLOSE_ENOUGH, "adjusted_cost")), strict=True)]
    return {name: mean["mean"] for name, mean in means.items()} | {
        "intervals": {name: [mean["low"], mean["high"]] for name, mean in means.items()},
        "worst_seed": harms.index(max(harms)) + 1,
    }


def _standing(name: str, ended: Mapping[str, _BySeed]) -> dict[str, Any]:
    """The leader is the cheapest of those that serve best: first by trips, and then by load."""
    best = [*ended]
    for figure, slack in CLOSE_ENOUGH.items():
        least = min(ended[one][figure].mean() for one in best)
        best = [one for one in best if ended[one][figure].mean() - least < slack]
    leader = min(best, key=lambda one: ended[one]["adjusted_cost"].mean())
    above = ended[name]["adjusted_cost"] - ended[leader]["adjusted_cost"]
    return {
        "serves_less": name not in best,
        "leader": leader,
        "cost_above_leader": mean_with_interval(above) if name in best else None,
    }


def _first_error(runs: Sequence[Outcome]) -> str:
    failed = ((seed, run.error) for seed, run in enumerate(runs) if run.error)
    seed, error = next(failed, (0, ""))
    return error and f"{f'Seed {seed}' if seed else 'Undisrupted'}: {error}"
