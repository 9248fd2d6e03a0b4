"""Battery buses in the planners' LP, and its answer as a power for each bus.

A large fleet is planned in groups of buses that leave at about the same time. What each single
bus must take now is found apart from the LP, and comes first.
"""

from collections import defaultdict

import numpy as np

from controllers.charging.depot import Depot, Floats, Ints, step_ends
from controllers.charging.limits import Margin
from controllers.lp.buses import BatteryGroup
from controllers.lp.program import Program
from plant.interface import Observation, Site
from plant.interface.arithmetic import add_up

_MOST_GROUPS = 20
_CHEAP = 0.15  # the quantile of prices at which a bus is filled beyond its need
_PEAK_HOURS = 20  # a day, over which a higher peak would be of use
_SINK = 0.2  # of a day's driving: a fleet that is too full has no room to charge at noon
_KEEN = 1.002  # at a price that is just as good, it charges now


class Chargers:
    def __init__(self, site: Site, steps: int) -> None:
        self._steps, vehicles = steps, site.battery_vehicles
        self._alike: dict[BatteryGroup, list[int]] = defaultdict(list)
        for place, vehicle in enumerate(vehicles):
            self._alike[BatteryGroup.of(vehicle)].append(place)
        share = min(_MOST_GROUPS / len(vehicles), 1)
        self._counts = [max(round(len(places) * share), 1) for places in self._alike.values()]
        self.groups = tuple(kind for kind, n in zip(self._alike, self._counts) for _ in range(n))
        self._efficiency = np.array([group.efficiency for group in self.groups])

    def load(
        self, lp: Program, seen: Observation, margin: Margin, headroom_kw: Floats, prices: Floats
    ) -> None:
        """`prices` stand for those to come."""
        steps = self._steps
        self._depot = depot = Depot(seen, step_ends(seen, len(headroom_kw)), margin)
        self._first = [depot.due_now(floors, headroom_kw) for floors in (depot.needed, depot.safe)]
        due_kw = (self._first[1] / depot.efficiency).sum() / depot.step_hours[0]
        self._behind = bool(due_kw > headroom_kw[0] > 0)
        self._group_of = self._grouped(depot)
        floors, uncharged = depot.safe[:, :steps].copy(), depot.level - depot.driving[:, 0]
        # With a plan for the later steps, the LP itself knows when the margin must be charged.
        due = self._first[0] if steps > 1 else np.maximum(*self._first)
        floors[:, 0] = np.maximum(floors[:, 0], np.where(due > 0, uncharged + due, 0))
        ceilings, hours = np.maximum(depot.most[:, :steps], floors), depot.hours[:, :steps]
        feed_kwh = hours * depot.discharge_kw[:, None]
        feed_kwh[:, 0] = depot.spare_now() * depot.efficiency
        for name, values in {
            "ebus_start": depot.level[:, None],
            "ebus_driving": depot.driving[:, :steps],
            "ebus_floor": floors,
            "ebus_ceiling": ceilings + 1e-6,
            "ebus_charge_max": hours * depot.charge_kw[:, None],
            "ebus_feed_max": feed_kwh,
            "ebus_target": depot.target[:, steps - 1 : steps],
        }.items():
            lp[name] = self._summed(values).ravel()
        lp["charger_hours"] = depot.step_hours[:steps] * seen.working_chargers
        self._set_values(lp, depot, np.sort(prices))

    def can_wait(self, headroom_kw: Floats) -> bool:
        """Whether so much power in each step lets every bus leave with its margin."""
        depot = self._depot
        due_kwh = (depot.due_now(depot.safe, headroom_kw) / depot.efficiency).sum()
        return bool(due_kwh <= headroom_kw[0] * depot.step_hours[0] + 1e-6)

    def keep_level(self, lp: Program, prices: Floats, peak_price: float) -> None:
        """Under a demand charge, a fleet that ends the plan emptier makes a later peak."""
        depot = self._depot
        minute = round(60 * depot.step_hours[: self._steps].sum())
        kept_kwh = depot.level.sum() + depot.under_way_kwh(minute) - _SINK * depot.driving.sum()
        lp["ebus_kept_max"] = max(kept_kwh, 0.0)
        dearer = prices.mean() - np.quantile(prices, _CHEAP) + peak_price / _PEAK_HOURS
        lp["ebus_kept_value"] = dearer if peak_price else 0.0

    def _grouped(self, depot: Depot) -> Ints:
        short = (depot.safe - depot.level[:, None] + depot.driving.cumsum(axis=1)) > 0
        due_step = np.where(short.any(axis=1), short.argmax(axis=1), short.shape[1])
        connects = (depot.hours > 0).argmax(axis=1)
        group_of, first = np.zeros(len(due_step), np.int64), 0
        for members, count in zip(map(np.array, self._alike.values()), self._counts):
            if count < len(members):
                members = members[np.lexsort((due_step[members], connects[members] // 4))]
            group_of[members] = first + np.arange(len(members)) * count // len(members)
            first += count
        return group_of

    def _summed(self, values: Floats) -> Floats:
        sums = np.zeros((len(self.groups), values.shape[1]))
        np.add.at(sums, self._group_of, values)
        return sums

    def _set_values(self, lp: Program, depot: Depot, prices: Floats) -> None:
        """What a kWh in a bus is worth after the plan: up to its next need, and beyond that."""
        cheap = prices[int(_CHEAP * len(prices))]
        replaced = cheap / self._efficiency
        beyond = np.minimum(replaced + abs(cheap) * (_KEEN - 1), prices.mean() - 1e-3 * abs(cheap))
        last = self._steps - 1
        short_kwh = np.maximum(depot.target[:, last] - depot.level + depot.driving[:, 0], 0)
        leaving = depot.hours[:, last:] < depot.step_hours[last:] - 1e-9
        leaving[:, 0] = False
        chances_kwh = (depot.hours[:, last:] * (leaving.cumsum(axis=1) == 0)).sum(
            axis=1
        ) * depot.charge_kw
        short, chances = self._summed(np.column_stack([short_kwh, chances_kwh])).T
        # The more of its stay a bus must charge in, the higher the price that it must accept.
        hurry = (
            np.minimum(_CHEAP + 1.5 * short / np.maximum(chances, 1e-9), 0.999) if not last else 0.5
        )
        accepted = prices[(hurry * np.full(len(short), len(prices))).astype(int)]
        needed = (accepted + np.abs(accepted) * (_KEEN - 1)) / self._efficiency
        lp["ebus_value"], lp["ebus_need_value"] = beyond, np.maximum(needed - beyond, 0)
        lp["ebus_feed_price"] = (
            np.maximum(replaced + abs(cheap) * 0.01 - beyond, 0) / self._efficiency
        )

    def setpoints(self, lp: Program, limit_kw: float) -> dict[int, float]:
        if self._behind:  # all the power is needed, and the local controls know best who gets it
            return {}
        depot, groups, steps = self._depot, self._group_of, self._steps
        net = np.array(lp["ebus_charge"][::steps]) * self._efficiency
        net -= np.array(lp["ebus_feed"][::steps] or 0.0) / self._efficiency
        kwh = depot.share_out(net.clip(0), groups, self._first)
        spare = depot.spare_now() * (kwh <= 0)
        fed = np.minimum(
            -net.clip(None, 0) / np.maximum(np.bincount(groups, spare, len(net)), 1e-12), 1
        )
        others_kwh = (
            lp.first("imported") - lp.first("exported") - add_up(lp["ebus_charge"][::steps])
        )
        most_kw = max(limit_kw - others_kwh / depot.step_hours[0], 0.0)
        return depot.setpoints(kwh - spare * fed[groups], most_kw)
