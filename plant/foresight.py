"""What a controller is told of the time to come: published prices, and the user's forecasts."""

from collections import deque
from datetime import datetime, time, timedelta
from itertools import islice

import numpy as np

from plant.inputs import Inputs
from plant.interface import Prices, Site

FORECAST_MINUTES = 48 * 60


class Foresight:
    """Periods are asked for in order. Nothing reaches past the end of the run."""

    def __init__(self, site: Site, inputs: Inputs, end: int) -> None:
        self._clock, self._step, self._inputs = site.clock, site.control_minutes, inputs
        self._unpublished = inputs.period_prices(self._step, end)
        self._published: deque[Prices] = deque()  # of the periods before `_until`
        self._until = 0
        self._forecasts = {
            name: series.means(np.arange(0, end + 1, self._step))
            for name, series in inputs.forecasts.items()
        }
        self._period = 0

    def prices(self, period: int) -> tuple[Prices | None, tuple[Prices, ...]]:
        """The undisrupted means of the period, and of those after it, as far as published."""
        inputs, published = self._inputs, self._published
        until = period + inputs.published_minutes // self._step
        if inputs.published_at is not None:
            until = max(until, self._day_ahead(period, inputs.published_at))
        if until == period and not published:
            return None, ()
        if until > self._until:
            published.extend(islice(self._unpublished, until - self._until))
            self._until = until
        while published and self._period < period:
            self._period += 1
            published.popleft()
        known = tuple(published)
        return (known[0], known[1:]) if known else (None, ())

    def _day_ahead(self, period: int, published_at: time) -> int:
        """The first period that ends after today, or after tomorrow once that is published."""
        now = self._clock.time(period * self._step)
        day = now.date() + timedelta(days=2 if now.time() >= published_at else 1)
        return self._clock.minute(datetime.combine(day, time(), now.tzinfo)) // self._step

    def forecasts(self, period: int) -> dict[str, tuple[float, ...]]:
        ahead = slice(period, period + FORECAST_MINUTES // self._step)
        return {name: tuple(means[ahead].tolist()) for name, means in self._forecasts.items()}
