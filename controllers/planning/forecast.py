"""Loads and renewables to come: what is usual, and a departure from it that fades."""

from typing import NamedTuple

import numpy as np

from controllers.lp.matrix import Floats
from controllers.planning.profile import Profile
from controllers.planning.steps import SLOTS, Steps, slot_of, step_means
from plant.interface import Observation, Site

SERIES = ("electricity_load_kw", "heat_load_kw", "renewables_kw")
_MEMORY_DAYS = 7
_FADING_HOURS = np.array([4.0, 10.0, 7.0])
_FORGETTING = 0.97  # of a record, each day


class Forecast(NamedTuple):
    """A row for each step, in kW."""

    amounts: Floats  # a column for each of `SERIES`
    error_kw: Floats  # the usual one, of the load less the renewables
    worst_kw: Floats  # the most by which that has lately been higher than usual
    seen_hours: Floats  # how often such an hour has been seen

    @property
    def net_kw(self) -> Floats:
        net_kw: Floats = self.amounts[:, 0] - self.amounts[:, 2]
        return net_kw


class Forecaster:
    def __init__(self, site: Site) -> None:
        self._profile = Profile([True, False, False], _MEMORY_DAYS)
        self._clear_kw = np.zeros(24)  # the renewables' recent best at each hour
        self._error_kw, self._worst_kw = np.zeros(24), np.zeros(SLOTS)
        self._clearer = 0.0  # than usual, as a share of the recent best
        self._departure = np.zeros(len(SERIES))
        # How much of a reading's distance from what was expected lasts for the period.
        self._lasting, self._distances = np.zeros(len(SERIES)), np.zeros(len(SERIES))
        self._last: tuple[int, Floats, Floats] | None = None
        self.spike_kw = 0.0  # the most by which a period's load has lately passed its mean
        self.is_uneven = False  # within periods
        self._learn_history(site)

    def _learn_history(self, site: Site) -> None:
        past = [getattr(site.history, name) for name in SERIES]
        hours = min((len(values) for values in past if values), default=0) * bool(past[0])
        for back in range(min(hours, 21 * 24), 0, -1):
            means = np.array([values[-back] if values else 0.0 for values in past])
            spike_kw = site.history.electricity_load_peak_kw[-back] - means[0]
            self._learn(slot_of(site.clock.time(-60 * back)), means, spike_kw, 1.0)

    def _learn(self, slot: int, means: Floats, spike_kw: float, hours: float) -> None:
        profile, hour, kept = self._profile, slot % 24, _FORGETTING**hours
        self._departure = departure = means - profile.usual[slot]
        above_kw = departure[0] - departure[2]
        if seen_hours := profile.seen_hours[slot]:
            self._worst_kw[slot] = max(kept * self._worst_kw[slot], above_kw)
            weight = hours / min(seen_hours, _MEMORY_DAYS)
            self._error_kw[hour] += min(weight, 1) * (abs(above_kw) - self._error_kw[hour])
        self._clear_kw[hour] = clear_kw = max(kept * self._clear_kw[hour], means[2])
        self._clearer = self._with_clearness(departure[2], clear_kw, hours)
        self.spike_kw = max(kept ** (1 / 24) * self.spike_kw, spike_kw)
        profile.learn(slot, means, hours)

    def _with_clearness(self, departure_kw: float, clear_kw: float, hours: float) -> float:
        """A dim hour says little about the sky."""
        faded = self._clearer * (1 - hours / _FADING_HOURS[2])
        if not clear_kw:
            return float(faded)
        weight = min(2 * clear_kw / self._clear_kw.max(), 1.0)
        return float(faded + weight * (departure_kw / clear_kw - faded))

    def present(self, seen: Observation) -> Floats:
        """Learns from the last period, and returns the means to expect of this one."""
        reading = np.array([seen.electricity_load_kw, seen.heat_load_kw, seen.renewables_kw])
        if self._last and (last := seen.last_period):
            slot, read, expected = self._last
            means = np.array([last.electricity_load_kw, last.heat_load_kw, last.renewables_kw])
            self._lasting += (means - expected) * (read - expected)
            self._distances += (read - expected) ** 2
            self.is_uneven = self.is_uneven or bool(np.abs(means - read)[::2].max() > 1e-6)
            self._learn(
                slot, means, last.electricity_load_peak_kw - means[0], seen.site.period_hours
            )
        self._profile.begin_with(reading)
        slot, expected = slot_of(seen.time), reading
        if self.is_uneven:
            expected = np.maximum(self._profile.usual[slot] + 0.8 * self._departure, 0.0)
            expected[2] = self._profile.usual[slot, 2] + self._clearer * self._clear_kw[slot % 24]
            for column, name in enumerate(SERIES):
                expected[column] = seen.forecasts.get(name, expected[column : column + 1])[0]
        self._last = slot, reading, expected
        if not self.is_uneven:
            return reading
        trust = np.clip((self._lasting + 1e-9) / (self._distances + 1e-9), 0, 1)
        blend: Floats = np.maximum(expected + trust * (reading - expected), 0.0)
        return blend

    def ahead(self, seen: Observation, now: Floats, steps: Steps) -> Forecast:
        """`now` is what `present` gave."""
        profile, slots, hours = self._profile, steps.slots, steps.slots % 24
        usual, fading = profile.usual[slots], np.exp(-steps.ahead[:, None] / _FADING_HOURS)
        departures = (now - usual[0]) * np.minimum((usual + 1e-9) / (usual[0] + 1e-9), 1.0)
        if seen.demand_charges and profile.seen_hours[slots[0]] < 1:
            departures[:, 0] = 0  # from a guess, so no reason to allow a higher peak
        clear_kw = self._clear_kw[hours]
        if clear_kw.any():
            departure_kw, most_kw = now[2] - usual[0, 2], max(clear_kw[0], now[2])
            departures[:, 2] = clear_kw * self._with_clearness(departure_kw, most_kw, 0.0)
        amounts = np.maximum(usual + fading * departures, 0.0)
        for column, name in enumerate(SERIES) if seen.forecasts else ():
            if given := seen.forecasts.get(name):
                means = step_means(np.array(given), steps, seen.site.control_minutes)
                amounts[: len(means), column] = means
        amounts[0] = now
        doubt = 1 - fading[:, 0] * (0.6 if self.is_uneven else 1.0)
        error_kw, worst_kw = doubt * self._error_kw[hours], doubt * self._worst_kw[slots]
        return Forecast(amounts, error_kw, worst_kw, profile.seen_hours[slots])
