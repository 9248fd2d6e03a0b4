"""Estimates `[hazards]` from trip records, and says what they cannot tell."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, fields
from statistics import NormalDist
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.readers.records.trips import Lines, Record, Records, counted
from cosim.studies.running_times import Mixture, fit_mixture
from plant.disruptions.hazards import Hazards
from plant.series import Floats

_FEWEST_TIMED = 20
_FEWEST_FOR_RATES = 200
_FEWEST_INCIDENTS = 30
_FEWEST_DAYS = 5
_SCORE_90 = NormalDist().inv_cdf(0.9)
_NOT_RECORDED = "not estimated from trip records"


@dataclass(frozen=True)
class Fit:
    """`cannot_tell` gives the reason for each key of `[hazards]` that keeps its default."""

    timed: int
    left_out: Lines
    hazards: dict[str, Any] = field(default_factory=dict)
    cannot_tell: dict[str, str] = field(default_factory=dict)


def fit_hazards(records: Records) -> Fit:
    timed, left_out = _timed(records)
    if len(timed) < _FEWEST_TIMED:
        why = f" Left out: {counted(left_out)}." if left_out else ""
        raise InputError(
            f"{records.name}: {len(timed)} of its trips have scheduled and actual times at both "
            f"ends, and a fit needs {_FEWEST_TIMED}.{why} Give a longer record."
        )
    fit = Fit(len(timed), left_out)
    scheduled, actual = np.array([(one.scheduled_s, one.actual_s) for one in timed]).T / 60
    mixture = _fit_running_times(fit, scheduled, actual)
    _fit_days(fit, timed, np.log(actual / scheduled), mixture)
    _fit_cancellations(fit, records)
    told = {"intensity", *fit.hazards, *fit.cannot_tell}
    fit.cannot_tell.update({k.name: _NOT_RECORDED for k in fields(Hazards) if k.name not in told})
    return fit


def _timed(records: Records) -> tuple[list[Record], Lines]:
    left_out: Lines = defaultdict(list, {why: [*found] for why, found in records.left_out.items()})
    timed = []
    for one in (one for one in records.trips if not one.cancelled):
        if not one.scheduled_s or one.actual_s is None:
            left_out["blank_times"].append(one.line)
        elif one.actual_s < one.scheduled_s / 3:  # cut short, or a fault of the recorder
            left_out["too_quick"].append(one.line)
        else:
            timed.append(one)
    return timed, left_out


def _fit_running_times(fit: Fit, scheduled: Floats, actual: Floats) -> Mixture:
    usual = Hazards()
    median, high = map(math.log, usual.incident_minutes[:2])
    middle, upper = np.quantile(np.log(actual / scheduled), [0.5, 0.9]).tolist()
    sigma = max((upper - middle) / _SCORE_90, 0.02)
    start = Mixture(middle, sigma, usual.incidents_per_trip, median, (high - median) / _SCORE_90)
    mixture = fit_mixture(scheduled, actual, start, lengths=False)
    incidents = mixture.incident_share * fit.timed
    if has_lengths := incidents >= _FEWEST_INCIDENTS and fit.timed >= _FEWEST_FOR_RATES:
        mixture = fit_mixture(scheduled, actual, mixture, lengths=True)
    fit.hazards["scatter_mu"] = round(min(max(mixture.mu, -2.0), 2.0), 4)
    fit.hazards["scatter_sigma"] = round(min(mixture.sigma, 2.0), 4)
    if fit.timed >= _FEWEST_FOR_RATES:
        fit.hazards["incidents_per_trip"] = round(mixture.incident_share, 4)
    else:
        fit.cannot_tell["incidents_per_trip"] = f"it takes {_FEWEST_FOR_RATES} timed trips"
    if has_lengths:
        logs = (mixture.incident_mu + score * mixture.incident_sigma for score in (0, _SCORE_90))
        fit.hazards["incident_minutes"] = [round(min(math.exp(log), 1440)) for log in logs]
    else:
        few = f"it takes {_FEWEST_INCIDENTS} incidents, and there are about {incidents:.0f}"
        fit.cannot_tell["incident_minutes"] = few
    return mixture


def _fit_days(fit: Fit, timed: list[Record], logs: Floats, mixture: Mixture) -> None:
    """A one-way analysis of variance finds the days' share of the scatter."""
    ordinals = [one.day.toordinal() if one.day else 0 for one in timed]
    _, day, counts = np.unique(ordinals, return_inverse=True, return_counts=True)
    if len(counts) < _FEWEST_DAYS or len(logs) < 2 * len(counts):
        few = f"it takes {_FEWEST_DAYS} days of several trips, and the file has {len(counts)}"
        fit.cannot_tell["day_sigma"] = few
        return
    logs = np.minimum(logs, mixture.mu + 3 * mixture.sigma)  # an incident is not the day's doing
    means = np.bincount(day, logs) / counts
    within = ((logs - means[day]) ** 2).sum() / (len(logs) - len(counts))
    between = counts @ (means - logs.mean()) ** 2 / (len(counts) - 1)
    size = (len(logs) - counts @ counts / len(logs)) / (len(counts) - 1)
    of_days = max(float((between - within) / size), 0.0)
    share = of_days / (of_days + float(within)) if of_days else 0.0
    sigma = fit.hazards["scatter_sigma"]
    fit.hazards["scatter_sigma"] = round(sigma * math.sqrt(1 - share), 4)
    fit.hazards["day_sigma"] = round(min(sigma * math.sqrt(share), 1.0), 4)


def _fit_cancellations(fit: Fit, records: Records) -> None:
    if not records.marks_cancellations:
        fit.cannot_tell["cancellations_per_trip"] = "no column marks cancelled trips"
    elif len(records.trips) < _FEWEST_FOR_RATES:
        fit.cannot_tell["cancellations_per_trip"] = f"it takes {_FEWEST_FOR_RATES} trips"
    else:
        share = sum(one.cancelled for one in records.trips) / len(records.trips)
        fit.hazards["cancellations_per_trip"] = round(share, 5)
