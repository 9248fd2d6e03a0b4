"""What a store can lose by standing, whenever in a step its flows come.

Each minute loses a share of the level. The balance has the loss of a store that stands still at its
starting level, and `<store>_timing` is how much less is lost than that. The level can only rise and
fall so fast, so it lies between lines from the step's two end levels, and so does the loss.
"""

import numpy as np

from controllers.lp.devices import PIECES
from cosim.studies.optimum.program import Term
from cosim.studies.optimum.steps import Steps
from plant.interface import Storage
from plant.series import Floats

# The shares of a step's minutes that are judged from its start, and from its end. The others are
# taken as empty for the least loss, and as full for the most.
_SPLITS = ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (0.5, 0.5))


def allow_timing(steps: Steps, name: str, spec: Storage, minutes: Floats) -> None:
    store, (limit,) = spec.new_store(), PIECES[name].ratings
    rate, lost = 1 - store.keep, 1 - store.keep**minutes
    flow = steps.data[limit] / minutes
    rise, drawn = flow * store.efficiency, flow / store.efficiency
    if name == "hydrogen_tank":  # a lorry unloads at once
        rise = np.where(steps.data["delivered_max"], store.capacity, rise)
    fall = drawn + rate * store.capacity
    steps.data[f"{name}_timing_max"] = np.maximum(rise, drawn) * minutes * lost

    level, timing = steps[f"{name}_level"], steps[f"{name}_timing"]
    first = np.arange(steps.count) == 0
    for from_start, from_end in _SPLITS:
        early, late = np.ceil(from_start * minutes), np.floor(from_end * minutes)
        since, until = early * (early - 1) / 2, late * (late + 1) / 2  # sums of minutes
        # The loss, less what those minutes would lose at the level from which they are judged.
        of_start = lost - rate * early
        known = of_start * store.level * first
        beyond: list[Term] = [
            (np.roll(level, 1), of_start * ~first),
            (level, -rate * late),
            (timing, -1.0),
        ]
        least = -rate * (fall * since + rise * until)
        most = rate * (rise * since + fall * until + store.capacity * (minutes - early - late))
        steps.program.enter(steps.program.rows(steps.count, least - known, most - known), beyond)
