"""Battery buses under the paper's controller: a queue each, as it gives a fuel-cell bus."""

import numpy as np

from controllers.charging.depot import Depot, present_headroom_kw, step_ends
from controllers.charging.limits import Margin
from controllers.lp.program import Program
from controllers.lyapunov_tuning import Tuning
from plant.interface import Observation

_STEPS = 24
_EARLY = Margin(minutes=60)


class BusQueues:
    """What a bus must take now to make its departures counts as its reserve."""

    def __init__(self, tuning: Tuning) -> None:
        self._v, queues = tuning.v, tuning.battery_buses
        self.offsets_kwh = [queue.offset(tuning.v) for queue in queues]
        self._most_in, self._most_out = np.array([(q.most_in, q.most_out) for q in queues]).T

    def load(self, lp: Program, seen: Observation) -> float:
        """Returns the largest price per kWh that a queue implies."""
        self._depot = depot = Depot(seen, step_ends(seen, _STEPS), _EARLY)
        self._due = due = depot.due_now(depot.safe, present_headroom_kw(seen, _STEPS))
        self.queues_kwh = queues = depot.level - depot.reserve - self.offsets_kwh
        most_in = np.maximum(np.minimum(depot.most_now, self._most_in), due)
        most_out = np.minimum(depot.spare_now(), self._most_out) * (due == 0)
        lp["ebus_queue"], lp["ebus_start"] = queues / self._v, depot.level
        lp["ebus_floor"], lp["ebus_ceiling"] = depot.level + due - most_out, depot.level + most_in
        lp["ebus_charge_max"] = most_in / depot.efficiency
        lp["ebus_feed_max"] = most_out * depot.efficiency
        lp["charger_hours"] = seen.working_chargers * seen.site.period_hours
        return float(np.abs(queues).max() / self._v)

    def setpoints(self, lp: Program) -> dict[int, float]:
        """Where power is short, the local controls know best who gets it."""
        kwh = np.array(lp["ebus_level"]) - self._depot.level
        return self._depot.setpoints(np.where(self._due > 0, np.maximum(kwh, self._due), kwh))
