"""The local controls: they keep physics true, whatever the setpoints ask for."""

import math
from collections.abc import Mapping
from operator import attrgetter
from types import MappingProxyType
from typing import Any

from plant.devices import STEERED
from plant.devices.device import Rates, Stores
from plant.devices.store import Storage
from plant.inputs import Readings
from plant.interface import Setpoints
from plant.interface.arithmetic import add_up
from plant.limit import Limit
from plant.quantities import NEVER, NOTICEABLE, TOLERANCE
from plant.site import order
from plant.site.balance import Balance, Party
from plant.site.flows import NO_RATES, Plan
from plant.transit.fleet import Transit
from plant.transit.forecourt import held_back, shared
from plant.transit.host import Host

_powers_of = attrgetter(*(f"{name}_kw" for name in STEERED))
Caps = Mapping[str, tuple[float, str]]  # by device: its highest flow, and why
_FREE: Mapping[str, Any] = MappingProxyType({})
# The parties to the electric balance that are no devices. A sale uses, and the others supply.
_OTHERS = {"sold": -1.0, "bought": 1.0, "renewables": 1.0, "generating_buses": 1.0}
_AT_CHARGERS = {"charging_buses": -1.0, "feeding_buses": 1.0}


class LocalControls:
    """Turns setpoints into the flows of the coming minute. Planning changes nothing that lasts."""

    def __init__(self, host: Host, stores: Stores, transit: Transit, now: Readings) -> None:
        self._conditions, self._stores, self._forecourt = host.conditions, stores, transit.forecourt
        specs, self._has_feed_in = host.site.devices(), host.site.has_feed_in
        self.parties = parties = {name: Party(spec.per_unit(now)) for name, spec in specs.items()}
        self._devices = [(name, spec, parties[name]) for name, spec in specs.items()]
        self._steered = [(name, parties[name]) for name in STEERED if name in parties]
        self._chargers = transit.chargers if transit.chargers.buses else None
        others = _OTHERS | _AT_CHARGERS if self._chargers else _OTHERS
        parties |= {name: Party({"electricity": sign}) for name, sign in others.items()}
        self._electricity = electricity = Balance("electricity", parties)
        self._heat, self._hydrogen = Balance("heat", parties), Balance("hydrogen", parties)
        self._short = electricity.moves(order.ELECTRICITY_SHORT)
        self._guarded = electricity.moves(order.ELECTRICITY_GUARDED)
        self._over = electricity.moves(order.ELECTRICITY_OVER)
        self._over_at_floor = electricity.moves(order.ELECTRICITY_OVER_AT_FLOOR)
        self._heat_short = self._heat.moves(order.HEAT_SHORT)
        self._heat_over = self._heat.moves(order.HEAT_OVER)
        self._hydrogen_over = self._hydrogen.moves(order.HYDROGEN_OVER)
        # If the heat balance moves something electric, it must come before the electric one.
        self._electric_heat = [p for p, _ in self._heat_short[1] if p in electricity.members]
        self._counted_on_for_heat = [
            (name, party)
            for name, party in parties.items()
            if self._electric_heat and party in self._heat.members and party in electricity.members
        ]
        self._storing = [
            (stores[s.carrier], p) for _, s, p in self._devices if isinstance(s, Storage)
        ]
        self.follow(Setpoints())

    def follow(self, setpoints: Setpoints) -> None:
        self._last: tuple[object, Rates] | None = None  # a plan in which every setpoint was met
        self._renewable_limit_kw = setpoints.renewable_limit_kw
        self._guard_kw = math.inf if (kw := setpoints.import_limit_kw) is None else max(kw, 0.0)
        self._asked = dict(zip(STEERED, _powers_of(setpoints)))
        for name, party in self._steered:
            party.asked = self._asked[name]
        self._absent = [
            Limit(name, f"{name}_kw", kw, 0.0, "absent")
            for name, kw in self._asked.items()
            if name not in self.parties and abs(kw) > NOTICEABLE
        ]

    def plan(
        self,
        now: Readings,
        sold_kw: float,
        bought_kw: float,
        caps: Caps = _FREE,
        floors: Mapping[str, float] = _FREE,
    ) -> Plan:
        """`caps` and `floors` hold some devices below or above a flow."""
        given, last, self._last = (now, sold_kw, bought_kw, self._conditions.out), self._last, None
        plain = not (caps or floors or self._chargers)
        if plain and last and last[0] == given and (plan := self._with_other_fills(last[1])):
            self._last = last
            return plan
        plan = Plan(NO_RATES.copy(), [], [], [])
        self._offer(now, caps, floors)
        self.parties["sold"].flow, self.parties["bought"].flow = sold_kw, bought_kw
        held_kg_per_hour = self._plan_buses(plan)
        if self._electric_heat:
            self._balance_heat(now, plan)
        heating = [(name, party, party.flow) for name, party in self._counted_on_for_heat]
        self._balance_electricity(now, plan, at_floor=bool(floors))

        # Where others were counting on hydrogen or heat that will not be made, start again.
        cut = {name: p for name, p, kw in heating if p.flow < kw - TOLERANCE}
        dispensed = plan.rates["hydrogen_dispensed_kg"]
        moved = plan.short or plan.guarded
        if moved and dispensed > held_kg_per_hour + self._hydrogen.supply() + TOLERANCE:
            cut |= {n: p for n, _, p in self._devices if p.per_unit.get("hydrogen", 0) > 0}
        if cut:
            lower = {name: (party.flow, party.cause) for name, party in cut.items()}
            plan = self.plan(now, sold_kw, bought_kw, {**caps, **lower}, floors)
            plan.most_minutes = 1 if dispensed else plan.most_minutes
            return plan
        if not heating or any(party.flow != kw for _, party, kw in heating):
            self._balance_heat(now, plan, again=bool(heating))
        self._record(now, plan)
        heat_left = plan.rates["unserved_heat_kwh"] or plan.rates["heat_dumped_kwh"]
        if plain and not (plan.limits or plan.short or heat_left):
            self._last = given, plan.rates
        return plan

    def _with_other_fills(self, rates: Rates) -> Plan | None:
        """The last plan again, unless a store is near its limit or the buses upset a balance."""
        for store, party in self._storing:
            party.lowest, party.highest = store.limits()
            if not party.lowest <= party.unmoved <= party.highest:
                return None
        for party in self._hydrogen.members:
            party.flow = party.unmoved
        plan = Plan(rates.copy(), [], [], [])
        self._plan_buses(plan)
        same = self.parties["generating_buses"].flow == rates["bus_generation_kwh"]
        return plan if same and not self._made_less else None

    def _balance_heat(self, now: Readings, plan: Plan, *, again: bool = False) -> None:
        for party, _ in self._heat_short[1] if again else ():
            if party not in self._electric_heat:
                party.flow, party.cause = party.unmoved, ""
        gap, left = self._heat.gap(now.heat_load_kw), 0.0
        if gap:
            moves = self._heat_short if gap > 0 else self._heat_over
            left = self._heat.close(now.heat_load_kw, gap, moves)
        plan.rates["unserved_heat_kwh"] = left if gap > 0 else 0.0
        plan.rates["heat_dumped_kwh"] = left if gap < 0 else 0.0

    def _offer(self, now: Readings, caps: Caps, floors: Mapping[str, float]) -> None:
        """Each party starts as near to its setpoint as its own limits allow."""
        out, stores = self._conditions.out, self._stores
        for name, spec, party in self._devices:
            low, high = (0.0, 0.0) if name in out else spec.limits(now, stores)
            flow = party.asked
            party.cause = ""
            if spec.series:
                party.per_unit = spec.per_unit(now)
            if name in caps:
                high, party.cause = caps[name]
            if name in floors and (floor := floors[name]):
                party.floor = min(floor, high)
                if flow < party.floor:
                    party.cause, flow = "import_limit", floor
            party.lowest, party.highest = low, high
            party.flow = party.unmoved = low if flow < low else high if flow > high else flow
        party, limit_kw = self.parties["renewables"], self._renewable_limit_kw
        party.highest = party.flow = party.unmoved = now.renewables_kw
        if limit_kw is not None and limit_kw < now.renewables_kw:
            party.flow = party.unmoved = max(limit_kw, 0.0)

    def _plan_buses(self, plan: Plan) -> float:
        """Hydrogen may pass straight through an empty or a full tank. Returns what that holds."""
        tank, hydrogen = self._stores["hydrogen"], self._hydrogen
        held, made = tank.level * tank.keep * 60, hydrogen.supply()
        on_tap = held + made if held + made < tank.max_rate else tank.max_rate
        plan.fills, plan.generation = self._forecourt.plan(on_tap / 60, plan.limits)
        dispensed = purchased = generation_kw = 0.0
        for _, tank_kg, purchased_kg in plan.fills:
            dispensed += tank_kg * 60
            purchased += purchased_kg * 60
        for _, bus_kw in plan.generation:
            generation_kw += bus_kw
        self.parties["generating_buses"].flow = generation_kw
        plan.rates["hydrogen_dispensed_kg"] = dispensed
        plan.rates["hydrogen_purchased_kg"] = purchased
        self._made_less = False
        if made > dispensed:
            hydrogen.close(dispensed, dispensed - made, self._hydrogen_over)
            self._made_less = hydrogen.supply() != made
        return held

    def _balance_electricity(self, now: Readings, plan: Plan, *, at_floor: bool) -> None:
        electricity, buses = self._electricity, self.parties["generating_buses"]
        load_kw, wanted_kw = now.electricity_load_kw, buses.flow
        if chargers := self._chargers:
            draw = chargers.plan(plan.limits)
            charging, feeding = self.parties["charging_buses"], self.parties["feeding_buses"]
            charging.flow, feeding.flow = draw.charging_kw, draw.feeding_kw
        gap = electricity.gap(load_kw)
        grid = self.parties["grid"]
        if gap > self._guard_kw + TOLERANCE and self._guard_kw <= grid.highest:
            plan.guarded, grid.floor = True, self._guard_kw
            if chargers:
                charging.floor = chargers.keep_departures(draw)
            gap = electricity.close(load_kw, gap, self._guarded)
        plan.short = gap > grid.highest - grid.flow + TOLERANCE
        standby = self._forecourt.standby(plan.fills) if plan.short else []
        buses.highest = add_up(kw for _, kw in standby) if standby else wanted_kw
        if gap > 0:
            plan.rates["unserved_electricity_kwh"] = electricity.close(load_kw, gap, self._short)
        elif gap:
            electricity.close(load_kw, gap, self._over_at_floor if at_floor else self._over)
        if plan.guarded and grid.flow > self._guard_kw + NOTICEABLE:
            plan.limits.append(
                Limit("grid", "import_limit_kw", self._guard_kw, grid.flow, "needed")
            )
        if buses.flow > wanted_kw:
            plan.generation = shared(buses.flow, standby)
        elif buses.flow < wanted_kw:
            wanted, plan.generation = plan.generation, shared(buses.flow, plan.generation)
            plan.limits += held_back(wanted, plan.generation)
        if chargers:
            chargers.share(draw, charging.flow, charging.cause, feeding.flow, plan.limits)
            plan.charging, plan.most_minutes = (
                draw.charging + draw.feeding,
                1 if draw.contested else NEVER,
            )
            plan.rates["bus_charge_kwh"], plan.rates["bus_discharge_kwh"] = (
                charging.flow,
                feeding.flow,
            )

    def _record(self, now: Readings, plan: Plan) -> None:
        rates, parties, asked = plan.rates, self.parties, self._asked
        renewables = parties["renewables"]
        rates["electricity_load_kwh"] = now.electricity_load_kw
        rates["heat_load_kwh"] = now.heat_load_kw
        rates["renewable_kwh"] = now.renewables_kw
        rates["curtailed_kwh"] = now.renewables_kw - renewables.flow
        rates["sold_kwh"], rates["bought_kwh"] = parties["sold"].flow, parties["bought"].flow
        rates["bus_generation_kwh"] = parties["generating_buses"].flow
        limits, out = [*self._absent], self._conditions.out
        if rates["unserved_electricity_kwh"]:
            most = (
                (spec, spec.limits(now, self._stores)[1])
                for n, spec, _ in self._devices
                if n not in out
            )
            plan.hemmed_in = any(
                spec.why_short(kw, kw, self._stores) == "heat_balance" for spec, kw in most
            )
        for name, spec, party in self._devices:
            if flow := party.flow:
                spec.record(flow, now, rates)
            if name in asked and not -NOTICEABLE <= flow - asked[name] <= NOTICEABLE:
                cause = party.cause or spec.why_short(asked[name], flow, self._stores)
                blame = out.get("grid") if cause.endswith("_limit") else None
                if name in out:
                    cause, blame = "outage", out[name]
                limits.append(
                    Limit(name, f"{name}_kw", asked[name], flow + 0.0, cause, None, blame)
                )
        if self._has_feed_in and (surplus_kw := renewables.flow - now.electricity_load_kw) > 0:
            rates["feed_in_kwh"] = min(surplus_kw, rates["grid_export_kwh"])
        if limits:
            plan.limits += sorted(limits, key=lambda limit: STEERED.index(limit.device))
        if not -NOTICEABLE <= renewables.flow - renewables.unmoved <= NOTICEABLE:
            request = "renewables", "renewable_limit_kw", renewables.unmoved, renewables.flow
            plan.limits.append(Limit(*request, renewables.cause, None, out.get("grid")))
