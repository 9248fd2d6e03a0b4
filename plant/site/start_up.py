"""Minimum loads and start-up times, on top of the local controls."""

from plant.devices.device import Machine
from plant.inputs import Readings
from plant.interface import Site
from plant.quantities import NOTICEABLE, TOLERANCE
from plant.site.flows import Plan
from plant.site.local_controls import LocalControls

_Held = dict[str, tuple[float, str]]


class StartUp:
    """A machine is called in a minute in which it would run, were it warm, at its minimum or more.

    It delivers once it has been called for `start_minutes` in a row, and is cold after any break.
    """

    def __init__(self, site: Site, controls: LocalControls) -> None:
        self._controls = controls
        self.machines = {
            name: device
            for name, device in site.devices().items()
            if isinstance(device, Machine) and (device.minimum_load_share or device.start_minutes)
        }
        self._generators = {
            name: machine.minimum_kw
            for name, machine in self.machines.items()
            if machine.minimum_kw and controls.parties[name].per_unit["electricity"] > 0
        }
        self._called_minutes = dict.fromkeys(self.machines, 0)
        self._lifted = False

    def minutes_to_start(self, name: str, plan: Plan | None = None, minutes: int = 0) -> int:
        """After so many more minutes of the plan."""
        if not (machine := self.machines.get(name)):
            return 0
        called = self._called_minutes[name]
        if plan and minutes:
            called = called + minutes if name in plan.called else 0
        return max(machine.start_minutes - called, 0)

    def advance(self, plan: Plan, minutes: int) -> None:
        self._lifted = plan.lifted
        for name, before in self._called_minutes.items():
            self._called_minutes[name] = before + minutes if name in plan.called else 0

    def plan(self, now: Readings, sold_kw: float, bought_kw: float) -> Plan:
        parties = self._controls.parties

        def above_minimum(held: _Held, floors: dict[str, float]) -> Plan:
            """`held` gains the machines that stay off, and why."""
            while True:
                plan = self._controls.plan(now, sold_kw, bought_kw, held, floors)
                plan.called = tuple(n for n in self.machines if parties[n].flow > TOLERANCE)
                low = (
                    n
                    for n in plan.called
                    if parties[n].flow < self.machines[n].minimum_kw - NOTICEABLE
                )
                if not (name := next(low, None)):
                    return plan
                held[name] = 0.0, "minimum_load"

        held: _Held = {}
        floors: dict[str, float] = {}
        plan = above_minimum(held, floors)
        # Once raised, it stays on while the grid is short, or it would start every other minute.
        if plan.rates["unserved_electricity_kwh"] or (self._lifted and plan.short):
            idle = {name: kw for name, kw in self._generators.items() if name not in plan.called}
            others: _Held = {}
            if idle and idle.keys() <= {*(lifted := above_minimum(others, idle)).called}:
                plan, held, floors = lifted, others, idle
        called = plan.called
        if cold := [name for name in called if self.minutes_to_start(name)]:
            held |= dict.fromkeys(cold, (0.0, "starting"))
            plan = above_minimum(held, floors)
        plan.called, plan.lifted = called, any(floors.values())
        if held or floors:  # whether it may run can change with any level, so look again soon
            plan.most_minutes = 1
        return plan
