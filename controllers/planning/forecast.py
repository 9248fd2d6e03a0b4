"""Forecasts from the past alone: a daily profile, and a departure from it that fades."""

import numpy as np

from controllers.lp.matrix import Floats, Ints

_MEMORY_DAYS = 7
_FADING_HOURS = 6


class Forecaster:
    """Follows several series at once, by the hour of the local day."""

    def __init__(self, series: int, period_hours: float, *, proportional: bool) -> None:
        self._proportional = proportional
        self._least_weight = period_hours / _MEMORY_DAYS
        self._profile = np.zeros((24, series))
        self._counts = np.zeros(24)

    def learn(self, hour: int, values: Floats) -> None:
        self._counts[hour] += 1
        weight = max(1 / self._counts[hour], self._least_weight)
        self._profile[hour] += weight * (values - self._profile[hour])
        if not self._counts.all():
            self._profile[self._counts == 0] = self._profile[self._counts > 0].mean(axis=0)

    def after(self, hour: int, values: Floats, hours_ahead: Floats, hours: Ints) -> Floats:
        """A row for each of the later `hours` of the day, given the `values` at `hour`."""
        if not self._counts.any():
            self._profile[:] = values
        fading = np.exp(-hours_ahead / _FADING_HOURS)[:, None]
        usual, later = self._profile[hour], self._profile[hours]
        if self._proportional:  # a sunny noon says little about the night
            fading = fading * np.minimum((later + 1e-9) / (usual + 1e-9), 1.0)
        forecast: Floats = later + fading * (values - usual)
        return forecast
