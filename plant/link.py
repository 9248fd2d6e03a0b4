"""The wire between a microgrid and its controller: observations out, setpoints in."""

from dataclasses import replace
from typing import Any

from simpy import Environment

from plant.disruptions.conditions import Disruption
from plant.foresight import Foresight
from plant.interface import BatteryBusObservation, BusObservation, Observation, Prices, Setpoints
from plant.schedule import At, Phase, Process
from plant.site.microgrid import Microgrid
from plant.site.preview import buses_as_of
from plant.tariffs.billing import Billing
from plant.tariffs.outlook import TariffOutlook

_PRICES = frozenset(Prices._fields)
_NEVER_STALE = ("minute", "time", "mean_prices", "published_prices", "forecasts")


class Link:
    def __init__(self, env: Environment, microgrid: Microgrid, end: int) -> None:
        self._env = env
        self._microgrid = microgrid
        self._frozen: Observation | None = None
        self._newest_applied, self._disturbed = -1, False
        self._foresight = Foresight(microgrid.site, microgrid.inputs, end)
        tariff = microgrid.inputs.tariff
        self._tariff = tariff and TariffOutlook(microgrid.site, microgrid.inputs, tariff)
        self._device_series = microgrid.site.device_series()

    def observe(self) -> Observation:
        """What the controller sees now. Stale sensors leave only the clock and what lies ahead."""
        return self._unless_stale(self._measure())

    def look(self) -> Observation:
        """The same within a period, leaving the plant as it is, down to the rounding of its sums.

        What is expected of the buses covers the rest of the period.
        """
        microgrid, now = self._microgrid, int(self._env.now)
        plan, minutes, transit = microgrid.plan, microgrid.unsettled_minutes, microgrid.transit
        step, billing = microgrid.site.control_minutes, microgrid.meter.billing
        with buses_as_of(now, transit.buses.all, plan, minutes):
            buses = transit.outlooks(now, now + step - now % step)
        billing = billing and billing.after(plan.rates["grid_import_kwh"], minutes)
        return self._unless_stale(self._read(microgrid.present_levels(), billing, *buses))

    def _unless_stale(self, seen: Observation) -> Observation:
        if self._frozen is None:
            return seen
        return replace(self._frozen, **{name: getattr(seen, name) for name in _NEVER_STALE})

    def signal_changed(self) -> None:
        self._disturbed = bool(self._microgrid.conditions.active("signal"))
        stale = self._faults("stale")
        self._frozen = (self._frozen or self._measure()) if stale else None

    def send(self, setpoints: Setpoints, observed_at: int, latency_minutes: int = 0) -> None:
        """Deliver setpoints, unless the signal is lost or a newer set overtakes them."""
        log = self._microgrid.log
        if not (self._disturbed or latency_minutes or self._env.now > observed_at):
            self._apply(setpoints, observed_at)
            return
        if lost := self._faults("lost"):
            log("setpoints.lost", disruption=lost[0].id)
            return
        late = self._faults("late")
        minutes = latency_minutes + sum(fault.extra_minutes or 0 for fault in late)
        blame = late[0].id if late else None
        if minutes or self._env.now > observed_at:
            self._env.process(self._deliver_later(setpoints, observed_at, minutes, blame))
        else:
            self._apply(setpoints, observed_at)

    def fall_back(self, observed_at: int) -> None:
        """The plant gives up on the setpoints of that minute, and on any earlier ones."""
        self._apply(Setpoints(), max(observed_at, self._newest_applied))

    def _apply(self, setpoints: Setpoints, observed_at: int) -> None:
        step = self._microgrid.site.control_minutes
        revised = observed_at // step == self._newest_applied // step
        self._newest_applied = observed_at
        self._microgrid.apply(setpoints, revised=revised)

    def _deliver_later(
        self, setpoints: Setpoints, observed_at: int, minutes: int, blame: int | None
    ) -> Process:
        arrives = int(self._env.now) + minutes
        yield At(self._env, arrives, Phase.DELIVER)
        applied = observed_at > self._newest_applied
        self._microgrid.log(
            "setpoints.late", late_minutes=arrives - observed_at, applied=applied, disruption=blame
        )
        if applied:
            self._apply(setpoints, observed_at)

    def _faults(self, fault: str) -> list[Disruption]:
        return [d for d in self._microgrid.conditions.active("signal") if d.fault == fault]

    def _measure(self) -> Observation:
        microgrid, now = self._microgrid, int(self._env.now)
        microgrid.settle()
        buses = microgrid.transit.observe(now, microgrid.site.control_minutes)
        return self._read(microgrid.stores.levels(), microgrid.meter.billing, *buses)

    def _read(
        self,
        levels: dict[str, float],
        billing: Billing | None,
        buses: tuple[BusObservation, ...],
        battery_buses: tuple[BatteryBusObservation, ...],
    ) -> Observation:
        microgrid, now = self._microgrid, int(self._env.now)
        site, readings, rates = microgrid.site, microgrid.readings, microgrid.plan.rates
        period, step = now // site.control_minutes, site.control_minutes
        mean_prices, later_prices = self._foresight.prices(period)
        if mean_prices and not _PRICES.isdisjoint(factors := microgrid.conditions.factors):
            start = period * step
            mean_prices = microgrid.inputs.scaled_mean_prices(start, start + step, factors)
        optional: dict[str, Any] = {}
        for name in self._device_series:
            optional[name] = getattr(readings, name)
        for name in microgrid.start_up.machines:
            optional[f"{name}_start_minutes"] = microgrid.minutes_to_start(name)
        seen = Observation(
            site=site,
            minute=now,
            time=site.clock.time(now),
            prices=readings.prices,
            published_prices=later_prices,
            mean_prices=mean_prices,
            feed_in_per_kwh=readings.feed_in_per_kwh,
            last_period=microgrid.last_period,
            forecasts=self._foresight.forecasts(period) if microgrid.inputs.forecasts else {},
            electricity_load_kw=readings.electricity_load_kw,
            heat_load_kw=readings.heat_load_kw,
            renewables_kw=readings.renewables_kw,
            battery_kwh=levels["battery_end_kwh"],
            heat_tank_kwh=levels["heat_tank_end_kwh"],
            hydrogen_tank_kg=levels["hydrogen_tank_end_kg"],
            buses=buses,
            battery_buses=battery_buses,
            working_chargers=microgrid.transit.chargers.working if battery_buses else 0,
            deliveries=microgrid.deliveries.on_order(now) if microgrid.deliveries else (),
            outages=frozenset(microgrid.conditions.out),
            grid_kw=rates["grid_import_kwh"] - rates["grid_export_kwh"],
            month_peak_kw=billing.peak_kw() if billing else 0.0,
            demand_charges=billing.demand_charges() if billing else (),
            **optional,
        )
        return self._tariff.applied(seen, billing.month_kwh) if self._tariff and billing else seen
