"""Splits recorded running times into lognormal scatter and rare incidents, by most likelihood.

Expectation-maximisation. For a trip with an incident, its unseen scatter is summed over
`_SCORES`. Where no trip is early, one that is on time tells only that its scatter added nothing.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from plant.series import Floats

SHORTEST_INCIDENT_MINUTES = 10.0  # of the median: shorter ones cannot be told from scatter
_SCORES = np.linspace(-3.5, 3.5, 29)
_SHARES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_LEAST_SIGMA, _LEAST_SPREAD = 1e-3, 0.25
_ROUNDS, _SETTLED = 300, 2e-5
_MOST_TRIPS = 20_000  # evenly chosen; more would add time and hardly any precision
_TINY = 1e-300
_below = np.vectorize(NormalDist().cdf, otypes=[float])


class Mixture(NamedTuple):
    """The log of an incident's minutes is normal, with `incident_mu` and `incident_sigma`."""

    mu: float
    sigma: float
    incident_share: float
    incident_mu: float
    incident_sigma: float


def fit_mixture(scheduled: Floats, actual: Floats, start: Mixture, *, lengths: bool) -> Mixture:
    """Times are minutes. Without `lengths`, incidents keep those of `start`."""
    every = math.ceil(len(actual) / _MOST_TRIPS)
    scheduled, actual = scheduled[::every], actual[::every]
    held = (actual >= scheduled).all() & (actual == scheduled)
    now = start
    for _ in range(_ROUNDS):
        before, now = now, _improved(now, scheduled, actual, held, lengths=lengths)
        if np.abs(np.subtract(now, before)).max() < _SETTLED:
            break
    return now


def _density(logs: Floats, mu: float, sigma: float) -> Floats:
    """Of a value whose log is normal."""
    density: Floats = np.exp(-(((logs - mu) / sigma) ** 2) / 2 - logs)
    return density / (sigma * math.sqrt(math.tau))


def _improved(
    now: Mixture, scheduled: Floats, actual: Floats, held: np.ndarray, *, lengths: bool
) -> Mixture:
    logs, nodes = np.log(actual / scheduled), now.mu + now.sigma * _SCORES
    ratios = np.exp(np.maximum(nodes, 0) if held.any() else nodes)
    incident_logs = np.log(np.maximum(actual[:, None] - scheduled[:, None] * ratios, 1e-9))
    hit = _density(incident_logs, now.incident_mu, now.incident_sigma)
    hit *= now.incident_share * _SHARES * ~held[:, None]
    spared = (1 - now.incident_share) * _density(logs, now.mu, now.sigma) / scheduled + _TINY
    total = spared + hit.sum(axis=1)
    spared, hit = spared / total, hit / total[:, None]
    squares = logs**2
    if held.any():  # the moments of a normal below the half minute that rounds to none
        edge = (np.log1p(0.5 / scheduled[held]) - now.mu) / now.sigma
        pull = np.exp(-(edge**2) / 2) / math.sqrt(math.tau) / (_below(edge) + _TINY)
        logs[held] = now.mu - now.sigma * pull
        squares[held] = logs[held] ** 2 + now.sigma**2 * (1 - edge * pull - pull**2)
    at_node, incidents = hit.sum(axis=0), float(hit.sum())
    mu = float(spared @ logs + at_node @ nodes) / len(logs)
    variance = float(spared @ squares + at_node @ nodes**2) / len(logs) - mu**2
    sigma = math.sqrt(max(variance, _LEAST_SIGMA**2))
    now = now._replace(mu=mu, sigma=sigma, incident_share=incidents / len(logs))
    if not (lengths and incidents):
        return now
    middle = float((hit * incident_logs).sum()) / incidents
    middle = max(middle, math.log(SHORTEST_INCIDENT_MINUTES))
    spread = math.sqrt(float((hit * (incident_logs - middle) ** 2).sum()) / incidents)
    return now._replace(incident_mu=middle, incident_sigma=max(spread, _LEAST_SPREAD))
