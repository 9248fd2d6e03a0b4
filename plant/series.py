"""A value over the minutes of a run."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Series:
    """A step function: each value holds from its minute to the next. The first minute is 0."""

    minutes: Ints
    values: Floats
    cycle_minutes: int = 0  # after which it repeats, if it does so within the run
    past: "Series | None" = None  # its steps before the run, at negative minutes, if they are known

    @classmethod
    def constant(cls, value: float) -> "Series":
        return cls(np.zeros(1, np.int64), np.array([float(value)]))

    def at(self, minutes: Ints) -> Floats:
        within = minutes % self.cycle_minutes if self.cycle_minutes else minutes
        return self.values[np.searchsorted(self.minutes, within, side="right") - 1]

    def count(self, end: int) -> int:
        """How many steps begin before `end`, at most."""
        return len(self.minutes) * (-(-end // self.cycle_minutes) if self.cycle_minutes else 1)

    def steps(self, start: int, end: int) -> Ints:
        """The minutes in [start, end) at which a step begins."""
        minutes = self.minutes
        if cycle := self.cycle_minutes:
            seamless = int(self.values[0] == self.values[-1])
            cycles = np.arange(start - start % cycle, end, cycle)
            minutes = (cycles[:, None] + minutes[seamless:]).ravel()
            minutes = np.append(0, minutes) if seamless else minutes
        first, last = np.searchsorted(minutes, (start, end))
        return minutes[first:last]

    def durations(self, end: int) -> Ints:
        """For how many of the minutes before `end` each value holds."""
        cycles, rest = divmod(end, self.cycle_minutes or end)
        whole = np.diff(self.minutes, append=self.cycle_minutes or end)
        minutes: Ints = cycles * whole + np.clip(rest - self.minutes, 0, whole)
        return minutes

    def means(self, edges: Ints) -> Floats:
        """The mean over each interval between successive `edges`."""
        cuts = np.union1d(edges, self.steps(edges[0], edges[-1]))
        starts = np.searchsorted(cuts, edges[:-1])
        weights = np.diff(cuts) / np.repeat(np.diff(edges), np.diff(starts, append=len(cuts) - 1))
        return np.add.reduceat(self.at(cuts[:-1]) * weights, starts)

    def with_values(self, values: Floats) -> "Series":
        """Without the steps that change nothing, each of which would wake the plant."""
        keep = np.append(True, values[1:] != values[:-1])
        return Series(self.minutes[keep], values[keep], self.cycle_minutes * bool(keep[1:].any()))


def change_minutes(series: Iterable[Series], start: int, end: int) -> Ints:
    """The minutes in [start, end) at which any of them steps."""
    # A stable sort merges sorted runs, many times faster than `np.unique`.
    minutes = np.sort(np.concatenate([one.steps(start, end) for one in series]), kind="stable")
    return minutes[np.diff(minutes, prepend=-1) > 0]
