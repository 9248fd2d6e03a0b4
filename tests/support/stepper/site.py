"""A site's devices, and the balance of their flows. All flows are amounts in one minute."""

import math
from collections import Counter
from types import SimpleNamespace

from cosim import Setpoints
from tests.support.stepper.amounts import clip, equal_shares
from tests.support.stepper.chargers import Chargers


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


class Devices:
    def __init__(self, site, conditions, fleet):
        self.site, self.conditions, self.fleet = site, conditions, fleet
        self.battery = Tank(site.battery, "capacity_kwh", "power_kw")
        self.water = Tank(site.heat_tank, "capacity_kwh", "power_kw")
        self.hydrogen = Tank(site.hydrogen_tank, "capacity_kg", "flow_kg_per_hour")
        self.stores = self.battery, self.water, self.hydrogen
        self.asked, self.chargers = Setpoints(), Chargers(fleet)
        self.warm, self.lifted = Counter(), False

    def leak(self):
        for tank in self.stores:
            tank.level *= tank.keep

    def step(self, flows):
        self.lifted = flows.lifted
        self.warm = Counter({name: self.warm[name] + 1 for name in flows.called})
        for tank, amount in zip(self.stores, flows.stores, strict=True):
            tank.add(amount)
        self.chargers.step(
            flows.amounts["bus_charge_kwh"], flows.amounts["bus_discharge_kwh"], flows.guarded
        )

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

    def balance(self, sold, bought, off, chp_least, **caps):
        site, asked, out = self.site, self.asked, self.conditions.out

        def rating(device):
            spec = getattr(site, device)
            return spec.power_kw / 60 if spec and device not in out | off else 0

        load, heat, sun = (
            self.conditions.value[name] / 60
            for name in ("electricity_load_kw", "heat_load_kw", "renewables_kw")
        )
        ratio = site.chp.heat_efficiency / site.chp.electric_efficiency if site.chp else 0
        free = not ratio or site.chp.dump_heat
        chp_max = min(rating("chp"), math.inf if free else (heat + self.water.most_in()) / ratio)
        chp_max = min(chp_max, caps.get("chp", math.inf))
        works = "battery" not in out
        charge_max, discharge_max = works * self.battery.most_in(), works * self.battery.most_out()
        per_kg = site.electrolyzer.total_kwh_per_kg if site.electrolyzer else 1
        tank = self.hydrogen
        most = min(rating("electrolyzer"), tank.rate * per_kg, caps.get("electrolyzer", math.inf))
        electrolyzer = clip(asked.electrolyzer_kw / 60, 0, most)
        fills = self.fleet.fills(min(tank.rate, tank.level + electrolyzer / per_kg))
        dispensed = sum(drawn for drawn, _ in fills.values())
        can_give = self.fleet.can_give(fills)
        wants = {bus: min(most, bus.generate) for bus, most in can_give.items()}
        limit = math.inf if asked.renewable_limit_kw is None else asked.renewable_limit_kw / 60
        supply = {  # what each party puts into the microgrid
            "battery": -clip(asked.battery_kw / 60, -discharge_max, charge_max),
            "electrolyzer": -min(electrolyzer, (tank.capacity - tank.level + dispensed) * per_kg),
            "chp": clip(max(asked.chp_kw / 60, chp_least), 0, chp_max),
            "sun": clip(limit, 0, sun),
            "buses": sum(wants.values()),
            "charging": -sum(self.chargers.drawing.values()),
            "feeding": sum(self.chargers.feeding.values()),
            "sold": -sold,
            "bought": bought,
            "unserved": 0,
        }
        cop = self.conditions.value["heat_pump_cop"]
        pump_max = min(rating("heat_pump"), caps.get("pump", math.inf) * cop)
        wanted = clip(asked.heat_tank_kw / 60, -self.water.most_out(), self.water.most_in())
        pumped = clip(asked.heat_pump_kw / 60 * cop, 0, pump_max)
        missing = heat + wanted - supply["chp"] * ratio
        supply["pump"] = (
            -clip(missing - clip(missing - pumped, 0, rating("boiler")), 0, pump_max) / cop
        )
        planned = {"pump": -supply["pump"], "chp": supply["chp"]}
        live = "grid" not in out
        ceiling = load + (site.grid.export_kw / 60 if live else 0)
        floor = load - (site.grid.import_kw / 60 if live else 0)
        guard = math.inf if asked.import_limit_kw is None else max(asked.import_limit_kw, 0) / 60
        guarded = load - guard >= floor
        for party, most in (
            ("electrolyzer", 0),
            ("battery", 0),
            ("charging", -sum(self.chargers.kept.values())),
            ("battery", discharge_max),
        ):
            over = load - sum(supply.values()) - guard if guarded else 0
            supply[party] += clip(over, 0, max(most - supply[party], 0))
        short = sum(supply.values()) < floor - 1e-11
        for party, least in (
            ("buses", 0),
            ("feeding", 0),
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
            ("charging", 0),
            ("pump", 0),
            ("battery", discharge_max),
            ("chp", chp_max),
            ("buses", sum(can_give.values())),
            ("sold", 0),
            ("unserved", load),
        ):
            supply[party] += clip(floor - sum(supply.values()), 0, max(most - supply[party], 0))
        produced = -supply["electrolyzer"] / per_kg
        cut = {
            n: abs(supply[n])
            for n in planned
            if site.heat_pump and abs(supply[n]) < planned[n] - 1e-11
        }
        if dispensed > tank.level + produced + 1e-11:
            cut["electrolyzer"] = -supply["electrolyzer"]
        if cut:
            return self.balance(sold, bought, off, chp_least, **caps | cut)
        called_on = supply["buses"] > sum(wants.values()) + 1e-11
        generation = equal_shares(supply["buses"], can_give if called_on else wants)

        missing = heat - supply["chp"] * ratio + supply["pump"] * cop
        boiler = clip(missing + wanted, 0, rating("boiler"))
        stored = clip(boiler - missing, -self.water.most_out(), self.water.most_in())
        grid = load - sum(supply.values())
        gas = supply["chp"] / site.chp.electric_efficiency if site.chp else 0
        fed = clip(supply["sun"] - load, 0, max(-grid, 0)) * site.has_feed_in
        amounts = {
            "feed_in_kwh": fed,
            "curtailed_kwh": sun - supply["sun"],
            "grid_import_kwh": max(grid, 0),
            "grid_export_kwh": max(-grid, 0),
            "bought_kwh": supply["bought"],
            "sold_kwh": -supply["sold"],
            "gas_kwh": gas + boiler / site.boiler_efficiency,
            "chp_kwh": supply["chp"],
            "heat_pump_kwh": -supply["pump"],
            "electrolyzer_kwh": -supply["electrolyzer"],
            "bus_generation_kwh": supply["buses"],
            "bus_charge_kwh": -supply["charging"],
            "bus_discharge_kwh": supply["feeding"],
            "hydrogen_produced_kg": produced,
            "hydrogen_purchased_kg": sum(kg for _, kg in fills.values()),
            "unserved_electricity_kwh": supply["unserved"],
            "unserved_heat_kwh": max(missing + stored - boiler, 0),
            "heat_dumped_kwh": max(boiler - missing - stored, 0),
        }
        into_stores = -supply["battery"], stored, produced - dispensed
        return SimpleNamespace(
            amounts=amounts,
            stores=into_stores,
            fills=fills,
            gives=generation,
            short=short,
            guarded=guarded,
        )
