"""What is usual at each hour of the local day, learnt from the past alone."""

import numpy as np

from controllers.lp.matrix import Floats
from controllers.planning.steps import SLOTS


class Profile:
    """Follows several series at once. Those that are `weekly` keep weekends apart."""

    def __init__(self, weekly: list[bool], memory_days: float) -> None:
        self.usual = np.zeros((SLOTS, len(weekly)))
        self.seen_hours = np.zeros(SLOTS)
        self._weekly, self._memory_days = np.array(weekly), memory_days
        self._whole_day = False

    def learn(self, slot: int, values: Floats, hours: float) -> None:
        usual, seen, twin = self.usual, self.seen_hours, (slot + 24) % SLOTS
        seen[slot] += hours
        own = hours / min(seen[slot], self._memory_days)
        both = hours / min(seen[slot] + seen[twin], self._memory_days)
        usual[slot] += np.where(self._weekly, own, both) * (values - usual[slot])
        usual[twin] = (
            np.where(self._weekly, usual[twin], usual[slot]) if seen[twin] else usual[slot]
        )
        if not self._whole_day:
            known = np.tile(seen[:24] + seen[24:] > 0, 2)
            usual[~known], self._whole_day = np.median(usual[known], axis=0), bool(known.all())

    def begin_with(self, values: Floats) -> None:
        """Until something has been learnt, the present is all there is to go by."""
        if not self._whole_day and not self.seen_hours.any():
            self.usual[:] = values
