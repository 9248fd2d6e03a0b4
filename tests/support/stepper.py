"""The plant again, as plainly as possible: every device, every minute, with no events.

It shares with the simulator only what it is given: specs, series, the timetable, the drawn trip
times, and each period's setpoints and routes.
"""

import math
from collections import Counter
from types import SimpleNamespace

from plant.transit.calls import running_minutes

EPS = 1e-9


def equal_shares(total, wants):
    """Hand out equal portions until the total is gone or everybody is content."""
    given = dict.fromkeys(wants, 0.0)
    while total > 1e-13 and (hungry := [key for key in wants if wants[key] - given[key] > 1e-13]):
        portion = min(total / len(hungry), *(wants[key] - given[key] for key in hungry))
        for key in hungry:
            given[key] += portion
        total -= portion * len(hungry)
    return given


def clip(value, low, high):
    return max(low, min(value, high))


class Tank:
    def __init__(self, spec, capacity, rate):
        self.capacity = getattr(spec, capacity) if spec else 0
        self.rate = getattr(spec, rate) / 60 if spec else 0
        self.level = self.capacity * spec.initial_share if spec else 0

        self.keep = (1 - spec.loss_per_day) ** (1 / 1440) if spec else 1
        self.one_way = getattr(spec, "round_trip_efficiency", 1) ** 0.5

    def most_in(self):
        return min(self.rate, (self.capacity - self.level) / self.one_way)

    def most_out(self):
        return min(self.rate, self.level * self.one_way)

    def add(self, amount):
        self.level += amount * self.one_way if amount > 0 else amount / self.one_way
        assert -1e-7 <= self.level <= self.capacity + 1e-7
        self.level = clip(self.level, 0, self.capacity)


class Bus:
    def __init__(self, number, spec, stop):
        self.number, self.spec, self.stop = number, spec, stop
        self.fuel = spec.tank_kg * spec.initial_share
        self.since, self.drive, self.faults, self.target = 0, None, set(), 0
        self.listed, self.fill, self.buy, self.generate = False, 0, 0, 0

    def stands(self):
        return not self.drive and not self.faults


class Grid:
    """One microgrid. All flows are amounts in one minute."""

    def __init__(self, scenario, name):
        self.scenario, self.name = scenario, name
        self.inputs, self.site = scenario.microgrids[name].inputs, scenario.microgrids[name].site
        site = self.site
        self.battery = Tank(site.battery, "capacity_kwh", "power_kw")
        self.water = Tank(site.heat_tank, "capacity_kwh", "power_kw")
        self.hydrogen = Tank(site.hydrogen_tank, "capacity_kg", "flow_kg_per_hour")
        self.disruptions = [d for d in scenario.disruptions if d.microgrid in (None, name)]
        self.totals, self.departures, self.levels = Counter(), [], []
        self.asked = SimpleNamespace(
            battery_kw=0, heat_tank_kw=0, electrolyzer_kw=0, chp_kw=0, renewable_limit_kw=None
        )
        self.in_transit, self.newest = [], -1
        self.buses, self.trips, self.waiting, self.consumption = [], [], [], 1
        if site.fleet:
            table, end = site.fleet.timetable, scenario.minutes
            self.buses = [Bus(n, v, table.home(n)) for n, v in enumerate(site.vehicles, 1)]
            self.trips = sorted([*table.trips(0, end), *table.empty_runs(0, end)])
            self.trips += sorted(
                trip._replace(id=f"{trip.id}/extra{d.id}")
                for d in self.disruptions
                if d.kind == "extra_service"
                for trip in table.extra_trips(d.start, d.end, d.headway_minutes)
            )
        self.warm, self.imports, self.lifted = Counter(), Counter(), False
        self.consumption = self.inputs.series["fuel_factor"].values[0]
        for bus in self.buses:
            self.top_up(bus)

    def at(self, minute, kind):
        return [d for d in self.disruptions if d.kind == kind and d.start <= minute < d.end]

    def need(self, bus, km):
        return km * bus.spec.kg_per_km * self.consumption + bus.spec.reserve_kg

    def top_up(self, bus):
        if not bus.listed:
            need = self.need(bus, self.site.fleet.timetable.longest_km_between_fills)
            bus.buy = max(min(need, bus.spec.tank_kg) - bus.fuel, 0)

    def begin_minute(self, now):
        self.out = {d.device for d in self.at(now, "outage")}
        self.consumption = math.prod(d.factor for d in self.at(now, "consumption"))
        for tank in (self.battery, self.water, self.hydrogen):
            tank.level *= tank.keep
        self.now, scale = now, Counter()
        self.value = {}
        for name, series in self.inputs.series.items():
            scale[name] = math.prod(d.factor for d in self.at(now, "scale") if d.series == name)
            self.value[name] = (
                series.values[series.minutes <= now % (series.cycle_minutes or math.inf)][-1]
                * scale[name]
            )
        self.consumption *= self.value["fuel_factor"]
        unscaled_fee = self.value["network_fee_per_kwh"] * (1 - scale["electricity_per_kwh"])
        self.value["electricity_per_kwh"] += unscaled_fee
        if self.inputs.export_follows_import:
            self.value["export_per_kwh"] *= scale["electricity_per_kwh"]
        self.price = self.value["electricity_per_kwh"]
        self.can_trade = self.price > 0 and "line" not in self.out

        breakdowns = self.at(now, "breakdown") if now < self.scenario.minutes else []
        for bus in self.buses:
            if bus.faults and not (left := {d for d in bus.faults if d.end > now}):
                bus.since = now
                self.top_up(bus)
            bus.faults = left if bus.faults else set()
            for d in (d for d in breakdowns if max(d.start, 0) == now):
                if d.bus == bus.number or (bus.drive and bus.drive.trip.id == d.trip):
                    bus.faults.add(d)
                    bus.target = 0
                    if bus.drive and bus.drive.left:
                        self.lose(bus)
                        bus.stop, bus.drive = bus.drive.trip.origin, None
            if bus.drive and not bus.drive.left:
                self.totals["trips_completed"] += bus.drive.trip.in_service and not bus.drive.lost
                bus.drive, bus.since = None, now
                if bus.stands():
                    self.top_up(bus)
            elif bus.drive and self.burn_rate(bus) > bus.fuel + EPS:
                self.lose(bus)

    def burn_rate(self, bus):
        drive = bus.drive
        return 0 if drive.lost else drive.km * bus.spec.kg_per_km * self.consumption / drive.minutes

    def lose(self, bus):
        self.totals["trips_cancelled"] += bus.drive.trip.in_service and not bus.drive.lost
        bus.drive.lost = True

    def send(self, now, setpoints):
        signals = self.at(now, "signal")
        if not any(d.fault == "lost" for d in signals):
            lag = sum(d.extra_minutes for d in signals if d.fault == "late")
            self.in_transit.append((now + lag, now, setpoints))

    def receive(self, now):
        for arrives, sent, setpoints in self.in_transit:
            if arrives == now and sent > self.newest:
                self.asked, self.newest = setpoints, sent
                for bus in self.buses:
                    bus.listed = bus.number in setpoints.buses
                    budget = setpoints.buses.get(bus.number, (0, 0, 0))
                    bus.fill, bus.buy, bus.generate = (max(amount, 0) for amount in budget)
                    if bus.stands():
                        self.top_up(bus)

    def dispatch(self, now):
        for trip in (trip for trip in self.trips if trip.departs == now):
            minutes, km = running_minutes(trip, self.scenario.seed, self.name), trip.km
            if not trip.in_service:
                home = self.site.fleet.timetable.home
                strays = sum(
                    (b.stop == trip.origin) - (home(b.number) == trip.origin) for b in self.buses
                )
                strays -= sum(call[0].origin == trip.origin for call in self.waiting)
                self.waiting += [(trip, minutes, km)] * strays
                continue
            hits = {
                kind: [d for d in self.at(now, kind) if d.trip in (None, trip.id)]
                for kind in ("cancellation", "delay", "detour")
            }
            self.totals["trips_scheduled"] += 1
            self.totals["trips_cancelled"] += bool(hits["cancellation"])
            minutes += sum(d.extra_minutes for d in hits["delay"])
            km += sum(d.extra_km for d in hits["detour"])
            self.waiting += [] if hits["cancellation"] else [(trip, minutes, km)]

        calls, self.waiting, claimed = self.waiting, [], []
        for trip, minutes, km in calls:
            here = [bus for bus in self.buses if bus.stands() and bus.stop == trip.origin]
            here.sort(key=lambda bus: (bus.since, bus.number))
            if ready := [bus for bus in here if bus.fuel >= self.need(bus, km) - EPS]:
                bus = ready[0]
                bus.drive = SimpleNamespace(
                    trip=trip, km=km, minutes=minutes, left=minutes, lost=False
                )
                bus.stop, bus.target = trip.destination, 0
                if trip.in_service:
                    self.departures.append((now, bus.number, trip.id))
                    self.totals["trips_late"] += now > trip.departs
                    self.totals["delay_minutes"] += now - trip.departs
                continue
            able = [
                b for b in here if b not in claimed and self.need(b, km) <= b.spec.tank_kg + EPS
            ]
            if able and "dispenser" not in self.out:
                claimed.append(bus := able[0])
                self.totals["emergency_fills"] += not bus.target
                bus.target = max(bus.target, self.need(bus, km))
            patience = self.site.fleet.max_wait_minutes if trip.in_service else trip.longest_minutes
            if now - trip.departs < patience:
                self.waiting.append((trip, minutes, km))
            else:
                self.totals["trips_cancelled"] += trip.in_service

    def fills(self, on_tap):
        def takes_fuel(bus):
            can_buy = "hydrogen_supply" not in self.out
            from_tank, purchased = bus.target or bus.fill, bus.target or bus.buy
            room = (bus.target or bus.spec.tank_kg) - bus.fuel
            return room > EPS and (
                (from_tank > EPS and on_tap > EPS) or (purchased > EPS and can_buy)
            )

        queue = [bus for bus in self.buses if bus.stands() and takes_fuel(bus)]
        queue.sort(key=lambda bus: (not bus.target, bus.since, bus.number))
        served, fills = queue[: self.site.fleet.dispensers] if queue else [], {}
        for urgent in () if "dispenser" in self.out else (True, False):
            group = [bus for bus in served if bool(bus.target) == urgent]
            intake = {
                bus: min((bus.target or bus.spec.tank_kg) - bus.fuel, bus.spec.fill_kg_per_minute)
                for bus in group
            }
            wants = {bus: intake[bus] if urgent else min(intake[bus], bus.fill) for bus in group}
            for bus, drawn in equal_shares(on_tap, wants).items():
                bought = min(intake[bus] - drawn, math.inf if urgent else bus.buy)
                bought *= "hydrogen_supply" not in self.out
                if drawn + bought > EPS:
                    fills[bus] = drawn, bought
                    on_tap -= drawn
        return fills

    def flows(self, sold, bought):
        machines = {
            name: spec for name in ("chp", "electrolyzer") if (spec := getattr(self.site, name))
        }

        def running(flows):
            return {name for name in machines if flows.amounts[f"{name}_kwh"] * 60 > 1e-8}

        def above_minimum(off, least):
            flows = self.balance(sold, bought, off, least)
            for name in sorted(running(flows)):
                if flows.amounts[f"{name}_kwh"] * 60 < machines[name].minimum_kw - 1e-6:
                    return above_minimum(off | {name}, least)
            return flows, off

        (flows, off), least = above_minimum(set(), 0), 0
        dark = flows.amounts["unserved_electricity_kwh"] > 1e-11
        if "chp" in machines.keys() - running(flows) and (dark or (self.lifted and flows.short)):
            lifted = above_minimum(set(), machines["chp"].minimum_kw / 60)
            if "chp" in running(lifted[0]):
                (flows, off), least = lifted, machines["chp"].minimum_kw / 60
        called = running(flows)
        cold = {name for name in called if self.warm[name] < machines[name].start_minutes}
        flows, _ = above_minimum(off | cold, least)
        flows.called, flows.lifted = called, least > 0
        return flows

    def balance(self, sold, bought, off, chp_least, electrolyzer_cap=math.inf):
        site, asked = self.site, self.asked

        def rating(device):
            spec = getattr(site, device)
            return spec.power_kw / 60 if spec and device not in self.out | off else 0

        load, heat, sun = (
            self.value[name] / 60
            for name in ("electricity_load_kw", "heat_load_kw", "renewables_kw")
        )
        ratio = site.chp.heat_efficiency / site.chp.electric_efficiency if site.chp else 0
        chp_max = min(rating("chp"), (heat + self.water.most_in()) / ratio if ratio else math.inf)
        works = "battery" not in self.out
        charge_max, discharge_max = works * self.battery.most_in(), works * self.battery.most_out()
        per_kg = site.electrolyzer.total_kwh_per_kg if site.electrolyzer else 1
        tank = self.hydrogen
        most = min(rating("electrolyzer"), tank.rate * per_kg, electrolyzer_cap)
        electrolyzer = clip(asked.electrolyzer_kw / 60, 0, most)
        fills = self.fills(min(tank.rate, tank.level + electrolyzer / per_kg))
        dispensed = sum(drawn for drawn, _ in fills.values())
        can_give = {
            bus: clip(
                (bus.fuel - bus.spec.reserve_kg) * bus.spec.generation_kwh_per_kg,
                0,
                bus.spec.generation_kw / 60,
            )
            for bus in self.buses
            if bus.stands() and bus not in fills and not bus.target
        }
        wants = {bus: min(most, bus.generate) for bus, most in can_give.items()}
        limit = math.inf if asked.renewable_limit_kw is None else asked.renewable_limit_kw / 60
        supply = {  # what each party puts into the microgrid
            "battery": -clip(asked.battery_kw / 60, -discharge_max, charge_max),
            "electrolyzer": -min(electrolyzer, (tank.capacity - tank.level + dispensed) * per_kg),
            "chp": clip(max(asked.chp_kw / 60, chp_least), 0, chp_max),
            "sun": clip(limit, 0, sun),
            "buses": sum(wants.values()),
            "sold": -sold,
            "bought": bought,
            "unserved": 0,
        }
        live = "grid" not in self.out
        ceiling = load + (site.grid.export_kw / 60 if live else 0)
        floor = load - (site.grid.import_kw / 60 if live else 0)
        short = sum(supply.values()) < floor - 1e-11
        for party, least in (
            ("buses", 0),
            ("battery", 0),
            ("chp", chp_least),
            ("battery", -charge_max if chp_least else 0),
            ("sun", 0),
            ("chp", 0),
            ("bought", 0),
        ):
            supply[party] -= clip(sum(supply.values()) - ceiling, 0, max(supply[party] - least, 0))
        for party, most in (
            ("electrolyzer", 0),
            ("battery", 0),
            ("sun", sun),
            ("battery", discharge_max),
            ("chp", chp_max),
            ("buses", sum(can_give.values())),
            ("sold", 0),
            ("unserved", load),
        ):
            supply[party] += clip(floor - sum(supply.values()), 0, max(most - supply[party], 0))
        produced = -supply["electrolyzer"] / per_kg
        if dispensed > tank.level + produced + 1e-11:
            return self.balance(sold, bought, off, chp_least, -supply["electrolyzer"])
        called_on = supply["buses"] > sum(wants.values()) + 1e-11
        generation = equal_shares(supply["buses"], can_give if called_on else wants)

        missing = heat - supply["chp"] * ratio
        wanted = clip(asked.heat_tank_kw / 60, -self.water.most_out(), self.water.most_in())
        boiler = clip(missing + wanted, 0, rating("boiler"))
        stored = clip(boiler - missing, -self.water.most_out(), self.water.most_in())
        grid = load - sum(supply.values())
        gas = supply["chp"] / site.chp.electric_efficiency if site.chp else 0
        amounts = {
            "curtailed_kwh": sun - supply["sun"],
            "grid_import_kwh": max(grid, 0),
            "grid_export_kwh": max(-grid, 0),
            "bought_kwh": supply["bought"],
            "sold_kwh": -supply["sold"],
            "gas_kwh": gas + boiler / site.boiler_efficiency,
            "chp_kwh": supply["chp"],
            "electrolyzer_kwh": -supply["electrolyzer"],
            "bus_generation_kwh": supply["buses"],
            "hydrogen_produced_kg": produced,
            "hydrogen_purchased_kg": sum(kg for _, kg in fills.values()),
            "unserved_electricity_kwh": supply["unserved"],
            "unserved_heat_kwh": missing + stored - boiler,
        }
        into_stores = -supply["battery"], stored, produced - dispensed
        return SimpleNamespace(
            amounts=amounts, stores=into_stores, fills=fills, gives=generation, short=short
        )

    def step(self, flows, trade_price):
        amounts, value = flows.amounts, self.value
        self.totals.update(amounts)
        self.lifted = flows.lifted
        self.warm = Counter({name: self.warm[name] + 1 for name in flows.called})
        self.imports[self.now - self.now % 15] += amounts["grid_import_kwh"]
        self.totals["network_fees"] += amounts["grid_import_kwh"] * value["network_fee_per_kwh"]
        self.totals["co2_kg"] += amounts["grid_import_kwh"] * value["grid_co2_kg_per_kwh"]
        self.totals["peak_import_kw"] = max(
            self.totals["peak_import_kw"], amounts["grid_import_kwh"] * 60
        )
        self.totals["cost"] += (
            amounts["grid_import_kwh"] * self.price
            - amounts["grid_export_kwh"] * min(value["export_per_kwh"], self.price)
            + amounts["gas_kwh"] * value["gas_per_kwh"]
            + amounts["hydrogen_purchased_kg"] * value["hydrogen_per_kg"]
            + (amounts["bought_kwh"] - amounts["sold_kwh"]) * trade_price
        )
        for tank, amount in zip(
            (self.battery, self.water, self.hydrogen), flows.stores, strict=True
        ):
            tank.add(amount)
        for bus, (drawn, bought) in flows.fills.items():
            bus.fuel += drawn + bought
            if not bus.listed:
                bus.buy = max(bus.buy - drawn - bought, 0)
            elif not bus.target:
                bus.fill, bus.buy = bus.fill - drawn, bus.buy - bought
            bus.target *= bus.fuel < bus.target - EPS
        for bus, kwh in flows.gives.items():
            if kwh > EPS and bus.fuel >= bus.spec.tank_kg - EPS:
                bus.fill = bus.buy = 0
            bus.fuel -= kwh / bus.spec.generation_kwh_per_kg
            bus.generate = max(bus.generate - kwh, 0)
        for bus in (bus for bus in self.buses if bus.drive):
            self.totals["hydrogen_driven_kg"] += self.burn_rate(bus)
            bus.fuel -= self.burn_rate(bus)
            bus.drive.left -= 1
        self.levels.append((self.battery.level, self.water.level, self.hydrogen.level))


def cut_back(grids, links, end, amount):
    """Scale the links of each trader at one end by what that trader can really do."""
    for name in {link[end] for link in links}:
        own = [link for link in links if link[end] == name]
        if agreed := sum(link[amount] for link in own):
            trade = (agreed, 0) if end == "seller" else (0, agreed)
            share = grids[name].flows(*trade).amounts[amount] / agreed
            for link in own:
                link["sold_kwh"] *= share
                link["bought_kwh"] *= share


def step_through(scenario, setpoints_for, clearings):
    """`clearings` maps each period's first minute to its `market.cleared` event."""
    grids = {name: Grid(scenario, name) for name in scenario.microgrids}
    period = scenario.control_minutes
    for now in range(scenario.minutes):
        for grid in grids.values():
            grid.begin_minute(now)
            if now % period == 0:
                grid.send(now, setpoints_for(grid.site, now))
            grid.receive(now)
            grid.dispatch(now)
        cleared = clearings[now - now % period]
        links = [
            {
                "seller": seller,
                "buyer": buyer,
                "sold_kwh": sent * received / sum(route["received_kwh"].values()) / period,
                "bought_kwh": received * sent / sum(route["sent_kwh"].values()) / period,
            }
            for route in cleared["routes"]
            for seller, sent in route["sent_kwh"].items()
            for buyer, received in route["received_kwh"].items()
            if grids[seller].can_trade and grids[buyer].can_trade
        ]
        cut_back(grids, links, "seller", "sold_kwh")
        cut_back(grids, links, "buyer", "bought_kwh")
        flows = {}
        for name, grid in grids.items():
            sold = sum(link["sold_kwh"] for link in links if link["seller"] == name)
            bought = sum(link["bought_kwh"] for link in links if link["buyer"] == name)
            flows[name] = grid.flows(sold, bought)
            if (
                sold + bought - sum(flows[name].amounts[k] for k in ("sold_kwh", "bought_kwh"))
                > 1e-7
            ):
                flows = {other: grids[other].flows(0, 0) for other in grids}
                break
        for name, grid in grids.items():
            grid.step(flows[name], cleared["awards"].get(name, {}).get("price_per_kwh", 0))
    for grid in grids.values():
        peaks = Counter()
        for minute, kwh in grid.imports.items():
            peaks |= {scenario.clock.time(minute).month: 4 * kwh}
        grid.totals["cost"] += peaks.total() * grid.site.demand_charge_per_kw
        grid.begin_minute(scenario.minutes)
    return grids
