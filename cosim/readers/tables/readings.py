"""Turns the readings of a meter that counts up into the energy of each interval."""

import math

import numpy as np

from cosim import limits
from cosim.readers.tables.model import DAY_MINUTES, Notes
from plant.series import Floats, Ints

_CREDIBLE = 5  # times the meter's high rate
_LEAP = 1000  # times that rate
_LONGEST_DROPOUT = 1000  # readings
_FEWEST_RISES = 6


def only_rises(values: Floats) -> bool:
    """Whether these look like a meter's readings, which may start again now and then."""
    rises, falls = int((values[1:] > values[:-1]).sum()), values[1:] < values[:-1]
    restarts = bool((values[1:][falls] <= values[:-1][falls] / 2).all())
    enough = rises >= max(_FEWEST_RISES, 6 * falls.sum(), len(falls) / 10)
    return bool(enough and restarts and values.min() >= 0)


def energies(
    minutes: Ints, readings: Floats, lines: Ints, step: int, notes: Notes
) -> tuple[Ints, Ints, Floats, Ints]:
    """The starts, ends, energies and lines of the intervals. An unknown energy is NaN."""
    known = ~np.isnan(readings)
    minutes, readings, lines = minutes[known], readings[known], lines[known]
    if len(readings) < 2:
        raise notes.error("has one reading only, and `cumulative` needs two.", int(lines[0]))
    changes = np.diff(readings)
    falls = np.flatnonzero(changes < 0)
    if len(falls) > max(2, len(changes) / 4) or (len(falls) and changes.max() <= 0):
        message = f"the values fall {len(falls):,} times, so they do not count up. "
        raise notes.error(message + "Leave out `cumulative`.", int(lines[falls[0] + 1]))
    rates = (changes / np.diff(minutes))[changes > 0]
    rate = float(np.quantile(rates, 0.9, method="lower")) if len(rates) else 0.0
    if (false := _false_readings(minutes, readings, rate)).any():
        message = f"readings that break the count were left out: {false.sum():,} in all."
        notes.warn(message, int(lines[false.argmax()]))
        minutes, readings, lines = minutes[~false], readings[~false], lines[~false]
    used = _differences(readings, rate * np.diff(minutes), lines, notes)
    return _spread(minutes, used, lines, step, notes)


def _false_readings(minutes: Ints, readings: Floats, rate: float) -> np.ndarray:
    """Spikes and dropouts, after which the count goes on where it was."""
    false = np.zeros(len(readings), bool)
    credible = _CREDIBLE * rate * np.diff(minutes)
    for last in np.flatnonzero(np.diff(readings) < 0).tolist():
        high, low = readings[last], readings[last + 1]
        if false[last]:
            continue
        goes_on = last > 0 and readings[last - 1] <= low
        if goes_on and min(low, high - low) > credible[last]:  # too high to be a new start
            false[last] = True
            continue
        later = readings[last + 1 : last + 1 + _LONGEST_DROPOUT]
        if count := int((later >= high).argmax()):
            leaps_back = later[count] - later[count - 1] > max(credible[last + count], high / 2)
            is_jitter = high - low <= credible[last] and low > high / 2
            false[last + 1 : last + 1 + count] = (
                leaps_back or is_jitter or (count == 1 and low > credible[last])
            )
    return false


def _differences(readings: Floats, usual: Floats, lines: Ints, notes: Notes) -> Floats:
    """`usual` is the energy of each interval at the meter's high rate."""
    used = np.diff(readings)
    falls = np.flatnonzero(used < 0)
    before, after = readings[falls], readings[falls + 1]
    full = 10 ** np.maximum(np.floor(np.log10(np.maximum(before, 1))) + 1, 3)
    rolled = (after >= 0) & (full - before + after <= 2 * usual[falls])
    if (~rolled).sum() > max(1, rolled.sum()):  # a daily counter comes near 1,000 by chance
        rolled[:] = False
    reset = ~rolled & (after >= 0) & (after <= np.minimum(_CREDIBLE * usual[falls], before / 2))
    used[falls] = np.select([rolled, reset], [full - before + after, after], math.nan)
    for rows, what in (
        (falls[rolled], "the meter rolled over, and was counted on"),
        (falls[reset], "the meter was reset, and was counted from 0"),
        (falls[~rolled & ~reset], "the reading falls, but not to 0, which leaves a gap"),
        (np.flatnonzero(used > _LEAP * usual), "the reading leaps. Check it for a new meter"),
    ):
        if len(rows):
            notes.warn(f"{what}: {len(rows):,} in all.", int(lines[rows[0] + 1]))
    return used


def _spread(
    minutes: Ints, used: Floats, lines: Ints, step: int, notes: Notes
) -> tuple[Ints, Ints, Floats, Ints]:
    """The meter went on counting where readings are missing, so no energy is lost there."""
    lengths = np.diff(minutes)
    counts = np.maximum((lengths + step // 2) // step, 1)
    too_long = (counts > 1) & (lengths > limits.FILL_DAYS * DAY_MINUTES)
    used, counts = np.where(too_long, math.nan, used), np.where(too_long, 1, counts)
    if counts.sum() > limits.SERIES_STEPS:
        raise notes.error(f"makes over {limits.SERIES_STEPS:,} steps, the limit. Check the dates.")
    if (spread := (counts > 1) & ~np.isnan(used)).any():
        message = "readings are missing, so the energy up to the next one was spread evenly"
        notes.warn(f"{message}: {spread.sum():,} in all.", int(lines[spread.argmax()]))
    rows = np.repeat(np.arange(len(counts)), counts)
    nth = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    starts = minutes[rows] + lengths[rows] * nth // counts[rows]
    ends = np.append(starts[1:], minutes[-1])
    return starts, ends, used[rows] * ((ends - starts) / lengths[rows]), lines[rows]
