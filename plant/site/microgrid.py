"""One microgrid at run time: it holds its flows steady until something changes."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from simpy import Environment

from plant.disruptions.conditions import TRIP_KINDS, Conditions, Disruption
from plant.inputs import Inputs, Readings
from plant.interface import Award, LastPeriod, Setpoints, Site
from plant.limit import Limit
from plant.quantities import NEVER
from plant.schedule import At, Log, Phase, Process
from plant.site.deliveries import MOST_AT_ONCE, Deliveries
from plant.site.flows import NO_RATES, Plan
from plant.site.local_controls import LocalControls
from plant.site.meter import Meter
from plant.site.shortfalls import Shortfalls
from plant.site.start_up import StartUp
from plant.site.stores import STOCKS, SiteStores
from plant.transit.breakdowns import break_down, repair
from plant.transit.fleet import Transit
from plant.transit.host import Tally

TraceRow = dict[str, float]  # a minute's rates, and the levels at its end
TRACED = (
    *(name for name in NO_RATES if name not in {stock.loss for stock in STOCKS}),
    *(stock.level for stock in STOCKS),
    *("buses_filling", "buses_generating"),
)


class Setting(NamedTuple):
    """What all the microgrids of a run share."""

    env: Environment
    seed: int
    end: int
    log: Log
    request_plan: Callable[["Microgrid", int], None]
    trace: bool


class Microgrid:
    def __init__(
        self, setting: Setting, site: Site, inputs: Inputs, disruptions: Iterable[Disruption]
    ) -> None:
        self.env, self.site, self.inputs = setting.env, site, inputs
        self.log: Log = partial(setting.log, microgrid=site.name)
        self._request_plan = setting.request_plan
        changes = inputs.changes(setting.end)
        self.readings = self._undisrupted = next(changes)[1]
        self.conditions = Conditions(disruptions)
        self.conditions.set_weather(self.readings.fuel_factor)
        self.plan, self.plan_due, self.is_short = Plan(NO_RATES, [], [], []), NEVER, False
        self.award = Award()
        self.trace: list[TraceRow] | None = [] if setting.trace else None
        self._settled_until = 0
        self.last_period: LastPeriod | None = None
        self._load_peak_kw = self._renewables_peak_kw = 0.0
        self._limits_logged: set[tuple[str, int | None, str]] = set()

        self.meter = Meter(site, self.readings, inputs.tariff)
        self.tally, self.stores = Tally(), SiteStores(site)
        self._shortfalls = Shortfalls(self.conditions, self.log, off_grid=not site.grid.import_kw)
        self.transit = Transit(self)
        self._controls = LocalControls(self, self.stores.by_carrier, self.transit, self.readings)
        self.start_up = StartUp(site, self._controls)
        self.plan_for = self.start_up.plan if self.start_up.machines else self._controls.plan
        self.transit.open_service(setting.seed, setting.end)
        self.env.process(self._follow(changes))
        self.deliveries, self._orders_asked, self._lorries_asked = None, False, 0
        if supply := site.hydrogen_supply:
            self.deliveries = Deliveries(self, supply, self._unload, setting.end)
            self.env.process(self._reorder(self.deliveries, setting.end))

    def _reorder(self, deliveries: Deliveries, end: int) -> Process:
        for minute in range(0, end, self.site.control_minutes):
            yield At(self.env, minute, Phase.ORDER)
            if not self._orders_asked and deliveries.is_low():
                deliveries.order(self.readings.hydrogen_per_kg, "local_controls")

    def _unload(self, most_kg: float, price_per_kg: float, fee: float) -> float:
        self.wake()
        kg = self.stores.pour("hydrogen", most_kg)
        self.meter.add_delivery(
            kg, kg * price_per_kg + fee, kg * self.readings.hydrogen_co2_kg_per_kg
        )
        return kg

    def hydrogen_in_tank_kg(self) -> float:
        return self.present_levels()["hydrogen_tank_end_kg"]

    def _follow(self, changes: Iterable[tuple[int, Readings]]) -> Process:
        if self.conditions.weather != 1:
            self.log("fleet.weather", factor=self.conditions.weather)
        for name in (device_series := self.site.device_series()):
            self.log("device.changed", series=name, value=getattr(self.readings, name))
        for minute, readings in changes:
            yield At(self.env, minute, Phase.INPUTS)
            self.wake()
            for name in device_series:
                if (value := getattr(readings, name)) != getattr(self.readings, name):
                    self.log("device.changed", series=name, value=value)
            self._undisrupted = readings
            self._read_inputs()
            if readings.fuel_factor != self.conditions.weather:
                self.conditions.set_weather(readings.fuel_factor)
                self.transit.buses.consumption_changed()
                self.log("fleet.weather", factor=readings.fuel_factor)

    def _read_inputs(self) -> None:
        readings, factors = self._undisrupted, self.conditions.factors
        self.readings = self.inputs.scaled(readings, factors) if factors else readings
        self.meter.set_prices(self.readings)

    @property
    def can_trade(self) -> bool:
        """At a price of zero or less, trade would only burn imports in line losses."""
        return self.readings.electricity_per_kwh > 0 and "line" not in self.conditions.out

    def settle(self) -> None:
        """Apply the flows in force up to the present minute."""
        now = int(self.env.now)
        if minutes := now - self._settled_until:
            self._settled_until = now
            plan = self.plan
            if self.trace is not None:
                buses = {"buses_filling": len(plan.fills), "buses_generating": len(plan.generation)}
                levels = map(self.stores.levels_after, range(1, minutes + 1))
                self.trace += (plan.rates | after | buses for after in levels)
            self.meter.add(plan.rates, minutes)
            if (load_kw := plan.rates["electricity_load_kwh"]) > self._load_peak_kw:
                self._load_peak_kw = load_kw
            if (renewables_kw := plan.rates["renewable_kwh"]) > self._renewables_peak_kw:
                self._renewables_peak_kw = renewables_kw
            self.stores.advance(minutes)
            for bus, tank_kg, purchased_kg in plan.fills:
                bus.fill(tank_kg * minutes, purchased_kg * minutes, minutes)
            for bus, power_kw in plan.generation:
                bus.generate(power_kw * minutes / 60, minutes)
            for battery_bus, power_kw in plan.charging:
                battery_bus.charge(power_kw, minutes)
            if self.start_up.machines:
                self.start_up.advance(plan, minutes)
            if self._shortfalls.open:
                self._shortfalls.advance(plan.rates, minutes)

    def settle_buses(self) -> None:
        if self.plan.fills or self.plan.generation or self.plan.charging:
            self.settle()

    def wake(self) -> None:
        """Something is about to change: settle, and plan again before this minute's flows."""
        now = int(self.env.now)
        if self.plan_due != now or self._settled_until != now:
            self.settle()
            self._request_plan(self, now)

    def start(self, plan: Plan) -> int:
        """Put a plan in force, and return for how many minutes it can hold."""
        self.plan, self.is_short, rates = plan, plan.short, plan.rates
        hold = self.transit.forecourt.start(plan.fills, plan.generation)
        if self.transit.chargers.buses:
            hold = min(hold, self.transit.chargers.start(plan.charging, plan.limits))
        for limit in plan.limits:
            self._log_limit(limit)
        if self._shortfalls.open or rates["unserved_electricity_kwh"] or rates["unserved_heat_kwh"]:
            self._shortfalls.start(plan)
        return min(hold, plan.most_minutes, self.stores.start(rates))

    def _log_limit(self, limit: Limit) -> None:
        key = limit.setpoint, limit.bus, limit.cause
        if key not in self._limits_logged:
            self._limits_logged.add(key)
            fields = {name: value for name, value in limit._asdict().items() if value is not None}
            self.log("setpoint.limited", **fields)

    def apply(self, setpoints: Setpoints, *, revised: bool = False) -> None:
        """If they revise those of the same period, what those have spent and ordered counts."""
        self.wake()
        self._controls.follow(setpoints)
        self.transit.follow(setpoints, revised=revised)
        self._orders_asked = setpoints.order_deliveries is not None
        before = self._lorries_asked if revised else 0
        self._lorries_asked = max(before, setpoints.order_deliveries or 0)
        if lorries := self._lorries_asked - before:
            self._order(lorries)

    def _order(self, lorries: int) -> None:
        sent = min(lorries, MOST_AT_ONCE) if self.deliveries else 0
        for _ in range(sent):
            assert self.deliveries
            self.deliveries.order(self.readings.hydrogen_per_kg, "controller")
        if sent < lorries:
            cause = "rating" if sent else "absent"
            self._log_limit(Limit("hydrogen_supply", "order_deliveries", lorries, sent, cause))

    def disrupt(self, disruption: Disruption, *, on: bool) -> None:
        if disruption.kind in TRIP_KINDS:
            return  # these are looked up as each trip falls due
        self.wake()
        self.conditions.switch(disruption, on=on)
        if disruption.kind == "scale":
            self._read_inputs()
        elif disruption.kind == "consumption":
            self.transit.buses.consumption_changed()
        elif disruption.kind == "breakdown":
            (break_down if on else repair)(self.transit.buses, disruption, int(self.env.now))

    @property
    def unsettled_minutes(self) -> int:
        return int(self.env.now) - self._settled_until

    def minutes_to_start(self, machine: str) -> int:
        return self.start_up.minutes_to_start(machine, self.plan, self.unsettled_minutes)

    def present_levels(self) -> dict[str, float]:
        """The stores' levels now. Looking settles nothing, so it cannot change a result."""
        return self.stores.levels_after(self.unsettled_minutes)

    def levels(self) -> dict[str, float]:
        return self.stores.levels() | self.transit.levels()

    def close_period(self) -> dict[str, Any]:
        """Settle the period that ends now, and return its figures."""
        self.wake()
        self.transit.forecourt.end_spells()
        if self.transit.chargers.buses:
            self.transit.chargers.end_sessions()
        if self._shortfalls.open:
            self._shortfalls.end()
        self._limits_logged.clear()
        figures = self.meter.close(self.award.price_per_kwh)
        per_hour = 60 / self.site.control_minutes
        self.last_period = LastPeriod(
            electricity_load_kw=figures["electricity_load_kwh"] * per_hour,
            electricity_load_peak_kw=self._load_peak_kw,
            heat_load_kw=figures["heat_load_kwh"] * per_hour,
            renewables_kw=figures["renewable_kwh"] * per_hour,
            renewables_peak_kw=self._renewables_peak_kw,
        )
        self._load_peak_kw = self._renewables_peak_kw = 0.0
        self.stores.close_period(figures)
        figures.update(self.transit.close_period(self._settled_until))
        return figures
