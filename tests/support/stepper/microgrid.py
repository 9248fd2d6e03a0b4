"""One microgrid: its parts, its setpoints' journey, and its bill."""

from collections import Counter

from tests.support.stepper.buses import Fleet
from tests.support.stepper.calls import Calls
from tests.support.stepper.conditions import Conditions
from tests.support.stepper.duties import DutyDispatcher
from tests.support.stepper.lines import LineDispatcher
from tests.support.stepper.lorries import Lorries
from tests.support.stepper.site import Devices


class Microgrid:
    def __init__(self, scenario, name):
        self.scenario, self.site = scenario, scenario.microgrids[name].site
        self.totals, self.imports, self.levels = Counter(), Counter(), []
        self.conditions = Conditions(scenario, name)
        self.fleet = Fleet(self.site, self.conditions, self.totals)
        self.buses, self.departures = self.fleet.buses, self.fleet.departures
        self.devices = Devices(self.site, self.conditions, self.fleet)
        self.fleet.site_tank = tank = self.devices.hydrogen
        self.lorries = Lorries(self.site, self.conditions, tank, self.totals)
        dispatcher = DutyDispatcher if self.fleet.on_roster else LineDispatcher
        self.dispatcher = dispatcher(self.fleet, Calls(scenario, self.site, self.conditions))
        self.in_transit, self.newest = [], -1

    def begin_minute(self, now):
        self.conditions.begin_minute(now)
        if now < self.scenario.minutes:
            self.lorries.unload(now)
        breakdowns = self.conditions.at(now, "breakdown") if now < self.scenario.minutes else []
        self.fleet.begin_minute(now, [d for d in breakdowns if max(d.start, 0) == now])

    def send(self, now, setpoints):
        signals = self.conditions.at(now, "signal")
        if not any(d.fault == "lost" for d in signals):
            lag = sum(d.extra_minutes for d in signals if d.fault == "late")
            self.in_transit.append((now + lag, now, setpoints))

    def receive(self, now):
        for arrives, sent, setpoints in self.in_transit:
            if arrives == now and sent > self.newest:
                self.devices.asked, self.newest = setpoints, sent
                self.fleet.take_setpoints(setpoints.buses, setpoints.charging_kw)
                self.lorries.take_setpoint(setpoints.order_deliveries, now)

    def dispatch(self, now):
        self.dispatcher.dispatch(now)
        self.fleet.call_off_charges()
        if self.fleet.has_batteries:
            self.devices.chargers.line_up(now, self.dispatcher.departures(now))
        self.devices.leak()

    def step(self, now, flows, trade_price):
        self.bill(now, flows.amounts, trade_price)
        self.devices.step(flows)
        self.fleet.step(flows.fills, flows.gives)
        self.levels.append(tuple(tank.level for tank in self.devices.stores))

    def bill(self, now, amounts, trade_price):
        totals, value = self.totals, self.conditions.value
        imported, price = amounts["grid_import_kwh"], value["electricity_per_kwh"]
        totals.update(amounts)
        self.imports[now - now % 15] += imported
        totals["network_fees"] += imported * value["network_fee_per_kwh"]
        totals["co2_kg"] += imported * value["grid_co2_kg_per_kwh"]
        totals["peak_import_kw"] = max(totals["peak_import_kw"], imported * 60)
        totals["cost"] += (
            imported * price
            - amounts["feed_in_kwh"] * value["feed_in_per_kwh"]
            - (amounts["grid_export_kwh"] - amounts["feed_in_kwh"])
            * min(value["export_per_kwh"], price)
            + amounts["gas_kwh"] * value["gas_per_kwh"]
            + amounts["hydrogen_purchased_kg"] * value["hydrogen_per_kg"]
            + (amounts["bought_kwh"] - amounts["sold_kwh"]) * trade_price
        )

    def bill_demand(self):
        peaks = Counter()
        for minute, kwh in self.imports.items():
            peaks |= {self.scenario.clock.time(minute).month: 4 * kwh}
        self.totals["cost"] += peaks.total() * self.site.demand_charge_per_kw
