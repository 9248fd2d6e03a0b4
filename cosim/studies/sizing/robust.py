"""Sizes on bad days: the search on common seeds, and its confirmation on fresh ones."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from cosim.studies.sizing.accounts import LOSSES, capital_cost
from cosim.studies.sizing.player import Player, Totals
from cosim.studies.sizing.search import Search, Trial
from cosim.studies.sizing.sizes import Sizes
from cosim.studies.sizing.year import annual_operating_cost
from cosim.studies.statistics import Requirement, tails
from plant.inputs import Floats

ATTEMPTS = 3


def make_robust(
    player: Player, optimum: Sizes, rules: Sequence[Requirement], runs: int
) -> tuple[Sizes, dict[str, Any]]:
    """The sizes, and the account of their test.

    Seeds that refute sizes join the search, and further ones test what it finds then.
    """
    first, search = player.scenario.seed, Search(player.parts, optimum)
    batches = [range(first + runs * n, first + runs * (n + 1)) for n in range(ATTEMPTS + 1)]
    sizes, fresh = optimum, None
    for attempt in range(1, ATTEMPTS + 1):
        judge = partial(_judge, player, rules, batches[:attempt])
        found, fresh = search.grow(judge, sizes), None
        if not found.breaches and attempt < ATTEMPTS:  # trimmed sizes have failed twice by then
            found = search.trim(judge, found)
        sizes = found.sizes
        if found.breaches:
            break
        (fresh,) = _judge(player, rules, [batches[attempt]], [sizes])
        if not fresh.breaches:
            break
    (start,) = judge([optimum])
    return sizes, {
        "runs": runs,
        "attempts": attempt,
        "search_seeds": [first, batches[attempt - 1][-1]],
        "fresh_seeds": [batches[attempt][0], batches[attempt][-1]] if fresh else None,
        "met": not found.breaches,
        "confirmed": bool(fresh and not fresh.breaches),
        "breaches": [*(fresh or found).breaches],
        "optimum_breaches": [*start.breaches],
        "safety_cost": found.annual_cost - start.annual_cost,
        "binding": _binding(player, search, found) if found.breaches else [],
    }


def _binding(player: Player, search: Search, closest: Trial) -> list[dict[str, Any]]:
    """Each size's limit. One binds if growing helped all the way up to it."""
    return [
        {"key": part.name, "limit": ceiling, "stated": part.most < math.inf}
        | {"binds": size >= ceiling}
        for part, size, ceiling in zip(player.parts, closest.sizes, search.ceilings, strict=True)
    ]


def _judge(
    player: Player, rules: Sequence[Requirement], batches: list[range], tried: Sequence[Sizes]
) -> list[Trial]:
    """Each batch of seeds must meet each requirement, as it would in `stress`."""
    seeds = [seed for batch in batches for seed in batch]
    trials = []
    for sizes, runs in zip(tried, player.under_hazards(tried, seeds), strict=True):
        breaches, gaps = [], []
        for rule in rules:
            gaps.append(0.0)
            for batch, values in zip(
                batches, np.split(_column(runs, rule.figure), len(batches)), strict=True
            ):
                if how := rule.breach(values, [*batch]):
                    breaches.append(f"{rule.text} on seeds {batch[0]} to {batch[-1]}: {how}")
                    gaps[-1] += _gap(rule, values)
        running = np.mean([annual_operating_cost(player.scenario, totals) for totals in runs])
        cost = capital_cost(player.parts, sizes) + float(running)
        losses = tuple(float(_column(runs, figure).mean()) for figure in LOSSES)
        trials.append(Trial(sizes, cost, tuple(breaches), tuple(gaps), losses))
    return trials


def _column(runs: Sequence[Totals], figure: str) -> Floats:
    return np.array([totals[figure] for totals in runs], dtype=float)


def _gap(rule: Requirement, values: Floats) -> float:
    """The statistic's miss and the mean run's, which shows progress while the worst stands."""
    over = values - rule.limit
    misses = {"<": over, ">": -over, "=": np.abs(over)}[rule.comparison[0]].clip(min=0)
    worst = misses.max()
    if rule.statistic:
        worst = abs(tails(rule.figure, values)[rule.statistic] - rule.limit)
    return float(worst + misses.mean()) + 1e-9
