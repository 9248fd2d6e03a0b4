"""Finds the step of a series, and the length of each of its intervals."""

import numpy as np

from cosim.readers.tables.model import DAY_MINUTES, Notes
from plant.series import Ints

NEW_STEP_ROWS = 20  # so many equal steps in a row are a change of resolution, not gaps


def sorted_steps(minutes: Ints) -> Ints:
    """The steps between the times, once those are in order."""
    in_order = (minutes[1:] >= minutes[:-1]).all()
    return np.diff(minutes if in_order else np.sort(minutes, kind="stable"))


def usual_step(minutes: Ints) -> int:
    """The commonest step. In a few rows, gaps may outnumber it, so there it is the shortest."""
    steps = sorted_steps(minutes)
    if len(steps) and steps.min() == steps.max() < DAY_MINUTES - 60:
        return int(steps[0])
    sizes, counts = np.unique(steps[steps > 0], return_counts=True)
    if not len(sizes):
        return 0
    few = counts.sum() < NEW_STEP_ROWS and not (sizes % sizes[0]).any()
    step = int(sizes[0 if few else counts.argmax()])
    return DAY_MINUTES if abs(step - DAY_MINUTES) == 60 else step  # the day of a clock change


def interval_lengths(minutes: Ints, lines: Ints, notes: Notes, *, are_ends: bool) -> Ints:
    """For stamps that rise strictly."""
    if len(minutes) < 2:
        raise notes.error("has one time only, so its step is unknown. Add a row.", int(lines[0]))
    step, steps = usual_step(minutes), np.diff(minutes)
    if step < DAY_MINUTES and (steps == step).all():
        return np.broadcast_to(step, len(minutes))
    firsts = np.flatnonzero(np.diff(steps, prepend=0))
    runs = np.diff(firsts, append=len(steps))
    steady = np.repeat(runs >= NEW_STEP_ROWS, runs)
    # Days differ by a clock change, and months by up to three days.
    slack = 60 * (step >= DAY_MINUTES) + 3 * DAY_MINUTES * (step > 27 * DAY_MINUTES)
    own = steady | (np.abs(steps - step) <= slack)
    latest = np.maximum.accumulate(np.where(steady, np.arange(len(steps)), -1))
    lengths = np.where(own, steps, np.where(latest < 0, step, steps[latest]))
    if (short := steps < lengths).any():
        finest = steps[own].min(initial=step)
        lengths[short] = finest
        if (short := steps < lengths).any():
            at = int(short.argmax())
            raise notes.error(
                f"is {steps[at]} min after line {lines[at]}, but the step is {step} min. "
                "Mend the stamps, or average the file to equal steps.",
                int(lines[at + 1]),
            )
    if (other := steady & (np.abs(steps - step) > slack)).any():
        at = int(other.argmax())
        notes.warn(f"the step is {steps[at]} min here, and {step} min elsewhere.", int(lines[at]))
    outer = step if slack else lengths[0 if are_ends else -1]
    if slack > 60:
        month = np.datetime64(int(minutes[0 if are_ends else -1]) + DAY_MINUTES, "m").astype(
            "M8[M]"
        )
        month -= int(are_ends)
        outer = ((month + 1).astype("M8[m]") - month.astype("M8[m]")).astype(np.int64)
    return np.append(outer, lengths) if are_ends else np.append(lengths, outer)
