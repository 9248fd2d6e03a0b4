"""Minimum loads and start-up times, on top of the local controls."""

import math

from plant.flows import Limit, Plan
from plant.inputs import Readings
from plant.interface import Site
from plant.local_controls import LocalControls
from plant.stores import TOLERANCE


class StartUp:
    """A device is called in a minute in which it would run, were it warm, at its minimum or more.

    It delivers once it has been called for `start_minutes` in a row, and is cold after any break.
    """

    def __init__(self, site: Site, controls: LocalControls) -> None:
        self._controls = controls
        self.devices = {
            name: device
            for name, device in (("chp", site.chp), ("electrolyzer", site.electrolyzer))
            if device and (device.minimum_load_share or device.start_minutes)
        }
        self._called_minutes = dict.fromkeys(self.devices, 0)
        self._lifted = False

    def minutes_to_start(self, name: str) -> int:
        device = self.devices.get(name)
        return max(device.start_minutes - self._called_minutes[name], 0) if device else 0

    def advance(self, plan: Plan, minutes: int) -> None:
        self._lifted = plan.lifted
        for name, before in self._called_minutes.items():
            self._called_minutes[name] = before + minutes if name in plan.called else 0

    def plan(self, now: Readings, sold_kw: float, bought_kw: float) -> Plan:
        held: dict[str, str] = {}  # the devices that stay off, and why

        def running(plan: Plan) -> dict[str, float]:
            flows = {name: getattr(plan.flows, f"{name}_kw") for name in self.devices}
            return {name: power_kw for name, power_kw in flows.items() if power_kw > TOLERANCE}

        def above_minimum(floor_kw: float) -> Plan:
            while True:
                stack, chp = (0.0 if name in held else math.inf for name in ("electrolyzer", "chp"))
                plan = self._controls.plan(now, sold_kw, bought_kw, stack, chp, floor_kw)
                low = [
                    n for n, kw in running(plan).items() if kw < self.devices[n].minimum_kw - 1e-6
                ]
                if not low:
                    return plan
                held[low[0]] = "minimum_load"

        plan, floor_kw = above_minimum(0.0), 0.0
        # Once raised, it stays on while the grid is short, or it would start every other minute.
        needed = plan.flows.unserved_electricity_kw or (self._lifted and plan.short)
        if needed and "chp" in self.devices and "chp" not in running(plan):
            otherwise = dict(held)
            held.clear()
            if "chp" in running(lifted := above_minimum(self.devices["chp"].minimum_kw)):
                plan, floor_kw = lifted, self.devices["chp"].minimum_kw
            else:
                held = otherwise
        called = tuple(running(plan))
        if cold := [name for name in called if self.minutes_to_start(name)]:
            held.update(dict.fromkeys(cold, "starting"))
            plan = above_minimum(floor_kw)
        limits = [
            Limit(*limit[:3], held[name]) if (name := limit.setpoint[:-3]) in held else limit
            for limit in plan.limits
        ]
        # Whether a held device may run can change with any level, so look again in a minute.
        return plan._replace(
            limits=limits,
            called=called,
            lifted=floor_kw > 0,
            most_minutes=1 if held or floor_kw else plan.most_minutes,
        )
