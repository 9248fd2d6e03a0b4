"""Prices to come: published ones as far as they go, and a forecast from the last of them."""

import numpy as np

from controllers.lp.matrix import Floats
from controllers.planning.profile import Profile
from controllers.planning.steps import Steps, slot_of, step_means
from plant.interface import Observation

_MEMORY_DAYS = 7
_FADING_HOURS = 8


class PriceForecaster:
    def __init__(self) -> None:
        self._profile = Profile([False] * 4, _MEMORY_DAYS)
        self._begun = False

    def _learn_history(self, seen: Observation) -> None:
        past, clock = seen.site.history, seen.site.clock
        hours = min(len(past.electricity_per_kwh), 24 * _MEMORY_DAYS)
        for back in range(hours, 0, -1):
            prices = np.array(seen.prices)
            prices[0] = past.electricity_per_kwh[-back]
            if len(past.export_per_kwh) >= hours:
                prices[1] = past.export_per_kwh[-back]
            self._profile.learn(slot_of(clock.time(-60 * back)), prices, 1.0)

    def ahead(self, seen: Observation, steps: Steps) -> Floats:
        """A row for each step, and a column for each field of `Prices`."""
        profile, site = self._profile, seen.site
        if not self._begun:
            self._begun = True
            self._learn_history(seen)
        by_period = np.array([seen.prices, *seen.published_prices])
        known = step_means(by_period, steps, site.control_minutes)
        profile.begin_with(known[0])
        prices, last = profile.usual[steps.slots], len(known) - 1
        fading = np.exp((steps.ahead[last] - steps.ahead[last:, None]) / _FADING_HOURS)
        prices[last:] += fading * (known[last] - prices[last])
        prices[: last + 1] = known
        prices[:, 1] = np.minimum(prices[:, 1], prices[:, 0])
        profile.learn(steps.slots[0], known[0], site.period_hours)
        return prices
