"""One microgrid at run time: it holds its flows steady until something changes."""

from collections.abc import Callable, Iterable
from functools import partial
from operator import attrgetter
from typing import Any

from simpy import Environment

from plant.dispatcher import Dispatcher
from plant.disruptions import TRIP_KINDS, Conditions, Disruption
from plant.duty_dispatcher import DutyDispatcher
from plant.fleet import Buses
from plant.flows import Flows, Limit, Plan
from plant.forecourt import Forecourt
from plant.inputs import Inputs, Readings
from plant.interface import Award, Roster, Setpoints, Site
from plant.interface.arithmetic import add_up
from plant.local_controls import LocalControls
from plant.meter import Meter
from plant.schedule import NEVER, At, Log, Phase, Process
from plant.shortfalls import Shortfalls
from plant.start_up import StartUp

LEVELS = ("battery_end_kwh", "heat_tank_end_kwh", "hydrogen_tank_end_kg")
TRACE_COLUMNS = (*Flows._fields, *LEVELS, "buses_filling", "buses_generating")
TraceRow = tuple[float, ...]
_LOSSES = (
    ("battery_loss_kwh", "battery_charge_kwh", "battery_discharge_kwh"),
    ("heat_tank_loss_kwh", "heat_tank_charge_kwh", "heat_tank_discharge_kwh"),
    ("hydrogen_loss_kg", "hydrogen_produced_kg", "hydrogen_dispensed_kg"),
)
_NO_LOSSES = {loss: 0.0 for loss, *_ in _LOSSES}
_fuel_kg = attrgetter("fuel_kg")


class Microgrid:
    def __init__(
        self,
        env: Environment,
        site: Site,
        inputs: Inputs,
        disruptions: Iterable[Disruption],
        *,
        seed: int,
        end: int,
        log: Log,
        request_plan: Callable[["Microgrid", int], None],
        trace: bool,
    ) -> None:
        self._env = env
        self.site = site
        self.inputs = inputs
        self.log: Log = partial(log, microgrid=site.name)
        self._request_plan = request_plan
        self.conditions = conditions = Conditions(disruptions)
        changes = inputs.changes(end)
        _, self._undisrupted = next(changes)
        self.readings = self._undisrupted
        self._meter = meter = Meter(site, self.readings)
        conditions.set_weather(self.readings.fuel_factor)
        dispensers = site.fleet.dispensers if site.fleet else None
        self._forecourt = forecourt = Forecourt(conditions, meter, self.log, dispensers)
        self.controls = controls = LocalControls(site, conditions, forecourt)
        self.stores = controls.battery, controls.heat_tank, controls.hydrogen_tank
        self.start_up = StartUp(site, controls)
        self.plan_for = self.start_up.plan if self.start_up.devices else controls.plan
        self._lossy = [(s, s.level, *names) for s, names in zip(self.stores, _LOSSES) if s.is_lossy]
        self.buses = Buses(
            env,
            site,
            conditions,
            forecourt,
            meter,
            self.log,
            self._settle_fuel,
            self.wake,
            lambda: self.plan.short,
        )
        self._shortfalls = Shortfalls(conditions, self.log)
        self.plan = Plan(Flows(), (0.0, 0.0, 0.0), (), (), [])
        self._settled_until = 0
        self._limits_logged: set[tuple[str, int | None, str]] = set()
        self.award = Award()
        self.plan_due = NEVER
        self.trace: list[TraceRow] | None = [] if trace else None
        self.dispatcher: Dispatcher | None = None
        if fleet := site.fleet:
            kind = DutyDispatcher if isinstance(fleet.timetable, Roster) else Dispatcher
            self.dispatcher = kind(env, site.name, fleet, self.buses, conditions, meter, seed, end)
        env.process(self._follow(changes))

    def _follow(self, changes: Iterable[tuple[int, Readings]]) -> Process:
        if self.conditions.weather != 1:
            self.log("fleet.weather", factor=self.conditions.weather)
        for minute, readings in changes:
            yield At(self._env, minute, Phase.INPUTS)
            self.wake()
            self._undisrupted = readings
            self._read_inputs()
            if readings.fuel_factor != self.conditions.weather:
                self.conditions.set_weather(readings.fuel_factor)
                self.buses.consumption_changed()
                self.log("fleet.weather", factor=readings.fuel_factor)

    def month_peak_kw(self) -> float:
        return self._meter.demand.peak_kw() if self._meter.demand else 0.0

    def _read_inputs(self) -> None:
        readings, factors = self._undisrupted, self.conditions.factors
        self.readings = self.inputs.scaled(readings, factors) if factors else readings
        self._meter.set_prices(self.readings)

    @property
    def can_trade(self) -> bool:
        """At a price of zero or less, trade would only burn imports in line losses."""
        return self.readings.electricity_per_kwh > 0 and "line" not in self.conditions.out

    def settle(self) -> None:
        """Apply the flows in force up to the present minute."""
        now = int(self._env.now)
        if minutes := now - self._settled_until:
            self._settled_until = now
            plan = self.plan
            if self.trace is not None:
                self.trace += (self._trace_row(after) for after in range(1, minutes + 1))
            self._meter.add(plan.flows, minutes)
            for store, rate in zip(self.stores, plan.store_rates):
                if rate or store.keep < 1:
                    store.level = store.level_after(rate, minutes)
            if plan.fills or plan.generation:
                self._forecourt.advance(minutes)
            if self.start_up.devices:
                self.start_up.advance(plan, minutes)
            if self._shortfalls.open:
                self._shortfalls.advance(plan.flows, minutes)

    def _settle_fuel(self) -> None:
        if self.plan.fills or self.plan.generation:
            self.settle()

    def _trace_row(self, minutes: int) -> TraceRow:
        plan = self.plan
        rates = zip(self.stores, plan.store_rates, strict=True)
        levels = (store.level_after(rate, minutes) for store, rate in rates)
        return (*plan.flows, *levels, len(plan.fills), len(plan.generation))

    def wake(self) -> None:
        """Something is about to change: settle, and plan again before this minute's flows."""
        now = int(self._env.now)
        if self.plan_due != now or self._settled_until != now:
            self.settle()
            self._request_plan(self, now)

    def start(self, plan: Plan) -> int:
        """Put a plan in force, and return for how many minutes it can hold."""
        self.plan = plan
        hold = self._forecourt.start(plan.fills, plan.generation)
        if plan.most_minutes < hold:
            hold = plan.most_minutes
        for store, rate in zip(self.stores, plan.store_rates):
            if rate and (minutes := store.minutes_at(rate)) < hold:
                hold = minutes
        for limit in plan.limits:
            self._log_limit(limit)
        flows = plan.flows
        if self._shortfalls.open or flows.unserved_electricity_kw or flows.unserved_heat_kw:
            self._shortfalls.start(flows)
        return hold

    def _log_limit(self, limit: Limit) -> None:
        key = limit.setpoint, limit.bus, limit.cause
        if key not in self._limits_logged:
            self._limits_logged.add(key)
            fields = {name: value for name, value in limit._asdict().items() if value is not None}
            device = "bus" if limit.bus else _DEVICE_OF.get(limit.setpoint, limit.setpoint[:-3])
            self.log("setpoint.limited", device=device, **fields)

    def apply(self, setpoints: Setpoints) -> None:
        self.wake()
        self.controls.setpoints = setpoints
        self._forecourt.set_budgets(self.buses.all, setpoints.buses)

    def disrupt(self, disruption: Disruption, *, on: bool) -> None:
        if disruption.kind in TRIP_KINDS:
            return  # these are looked up as each trip falls due
        self.wake()
        self.conditions.switch(disruption, on=on)
        if disruption.kind == "scale":
            self._read_inputs()
        elif disruption.kind == "consumption":
            self.buses.consumption_changed()
        elif disruption.kind == "breakdown":
            (self.buses.break_down if on else self.buses.repair)(disruption)

    def present_levels(self) -> list[float]:
        """The stores' levels now. Looking settles nothing, so it cannot change a result."""
        minutes, rates = int(self._env.now) - self._settled_until, self.plan.store_rates
        return [
            store.level_after(rate, minutes) for store, rate in zip(self.stores, rates, strict=True)
        ]

    def levels(self) -> dict[str, float]:
        battery, heat_tank, hydrogen_tank = self.stores
        return {
            "battery_end_kwh": battery.level,
            "heat_tank_end_kwh": heat_tank.level,
            "hydrogen_tank_end_kg": hydrogen_tank.level,
            "fleet_end_kg": add_up(map(_fuel_kg, self.buses.all)) + 0.0,
        }

    def close_period(self) -> dict[str, Any]:
        """Settle the period that ends now, and return its figures."""
        self.wake()
        self._forecourt.end_spells()
        self._shortfalls.end()
        self._limits_logged.clear()
        self.buses.burn(*self.buses.all)
        figures = self._meter.close(self.award.price_per_kwh)
        figures.update(_NO_LOSSES)
        for place, (store, before, loss, into, out_of) in enumerate(self._lossy):
            figures[loss] = max(before + figures[into] - figures[out_of] - store.level, 0.0)
            self._lossy[place] = store, store.level, loss, into, out_of
        figures.update(self.levels())
        figures["bus_fuel_kg"] = [*map(_fuel_kg, self.buses.all)]
        return figures

    def take_trip_counts(self) -> dict[str, int]:
        counts, self._meter.counts = self._meter.counts, dict.fromkeys(self._meter.counts, 0)
        return counts


_DEVICE_OF = {"renewable_limit_kw": "renewables", "bought_kw": "line", "sold_kw": "line"}
