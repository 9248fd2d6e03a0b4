"""What a study says about one figure over its seeds, and requirements on that."""

import math
import operator
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cosim.errors import InputError, brief, suggest
from cosim.runs.columns import HIGHER_IS_BETTER, TOTALS
from plant.inputs import Floats

_RESAMPLES = 2000
_COMPARISONS: dict[str, Callable[..., object]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_STATISTICS = ("mean", "p95", "worst5")


def harm_sign(figure: str) -> int:
    return -1 if figure in HIGHER_IS_BETTER else 1


def known_figure(figure: str, where: str) -> str:
    if figure not in TOTALS:
        raise InputError(f"{where}: {brief(figure)} is not a figure. {suggest(figure, TOTALS)}")
    return figure


def tails(figure: str, values: Floats) -> dict[str, float]:
    """`p95` and `worst5` lie at the bad end, which for a margin is the low one."""
    sign = harm_sign(figure)
    harm = np.sort(sign * values)
    return {
        "mean": float(values.mean()),
        "p95": sign * float(np.percentile(harm, 95)) + 0.0,
        "worst5": sign * float(harm[-math.ceil(len(harm) / 20) :].mean()) + 0.0,
    }


def mean_with_interval(values: Floats) -> dict[str, float | None]:
    """The mean and its 95 % percentile bootstrap interval, which suits rare large losses."""
    if len(values) < 2 or not np.ptp(values):
        mean = float(values[0]) if len(values) else None
        bound = mean if len(values) > 1 else None
        return {"mean": mean, "low": bound, "high": bound}
    rng, count = np.random.default_rng(0), len(values)
    batch = min(max(200_000 // count, 1), _RESAMPLES)
    means = [
        values[rng.integers(count, size=(batch, count))].mean(axis=1)
        for _ in range(0, _RESAMPLES, batch)
    ]
    low, high = np.percentile(np.concatenate(means), [2.5, 97.5]).tolist()
    return {"mean": float(values.mean()), "low": low, "high": high}


class Requirement(NamedTuple):
    text: str
    statistic: str | None  # or every run
    figure: str
    comparison: str
    limit: float

    @classmethod
    def parse(cls, text: str) -> "Requirement":
        where = f"requirement {brief(text)}"
        found = re.fullmatch(r"(?:(\w+)\((\w+)\)|(\w+))([<>=]=|[<>])(.+)", "".join(text.split()))
        try:
            if not found or not math.isfinite(limit := float(found[5])):
                raise ValueError
        except ValueError:
            forms = '"trips_cancelled <= 2" for every run, or "p95(cost) < 300"'
            raise InputError(f"{where}: write it like {forms}.") from None
        if found[1] and found[1] not in _STATISTICS:
            raise InputError(f"{where}: no such statistic. {suggest(found[1], _STATISTICS)}")
        return cls(text, found[1], known_figure(found[2] or found[3], where), found[4], limit)

    def breach(self, values: Floats, seeds: list[int]) -> str | None:
        """How the runs break it, if they do."""
        holds = _COMPARISONS[self.comparison]
        if self.statistic:
            value = tails(self.figure, values)[self.statistic]
            return None if holds(value, self.limit) else f"it is {value:g}"
        broken = np.logical_not(np.asarray(holds(values, self.limit)))
        if not broken.any():
            return None
        worst = int(np.where(broken, np.abs(values - self.limit), -1).argmax())
        return f"in {broken.sum()} of {len(seeds)} runs; seed {seeds[worst]} has {values[worst]:g}"
