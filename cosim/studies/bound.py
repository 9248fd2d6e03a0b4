"""The least that any controller could pay: one LP over the whole run, with hindsight."""

import gc
import math
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.core import Block, ConcreteModel, Constraint, Objective, Var, quicksum

from controllers.lp.buses import BatteryGroup, BusGroup
from controllers.lp.errors import SolveError
from controllers.lp.highs import solve_once
from controllers.lp.matrix import Matrix, compile_model
from controllers.lp.site import add_site
from cosim.errors import RunError
from cosim.scenario.loading import load
from cosim.scenario.model import MicrogridSpec, Scenario
from cosim.studies.bound_tariff import add_charges, dearest_kw
from cosim.studies.feed_in import add_chords, feed_in_data
from cosim.studies.hindsight import Hindsight, foresee, step_edges
from plant.interface import Roster, Site
from plant.interface.arithmetic import add_up
from plant.site.stores import SiteStores

_PENALTY = 1000  # times the largest price
_SLACKS = {
    "unserved_electricity_kwh": "unserved",
    "unserved_heat_kwh": "unserved_heat",
    "missing_fuel_kg": "bus_shortfall",
    "missing_charge_kwh": "ebus_shortfall",
}
_SERVICE = (
    "trips_completed",
    "trips_cancelled",
    "delay_minutes",
    "hydrogen_driven_kg",
    "bus_driven_kwh",
)
_STORES = ("battery", "heat_tank", "hydrogen_tank", "bus", "ebus")
_NOISE = 1e-6


def bound(scenario: Scenario | str | Path) -> dict[str, float]:
    """`adjusted_cost`, and the service that it holds for."""
    scenario = load(scenario)
    edges = step_edges(scenario).tolist()
    known = foresee(scenario, edges)
    prices = (
        abs(p) for one in known.values() for k in one.data if "_price" in k for p in one.data[k]
    )
    charges = map(dearest_kw, scenario.microgrids.values())
    penalty_per_kwh = _PENALTY * (max(*prices, *charges) or 1.0)
    collecting = gc.isenabled()
    gc.disable()  # it would scan millions of Pyomo's objects, again and again
    try:
        matrix = _compiled(scenario, known, edges, penalty_per_kwh)
    finally:
        if collecting:
            gc.enable()
    try:
        objective, values = solve_once(matrix)
    except SolveError as error:
        raise RunError(f"the bound cannot be found: {error}.") from error

    result = dict.fromkeys(("adjusted_cost", *_SLACKS, *_SERVICE), 0.0)
    result["adjusted_cost"] = objective - values[matrix.variables["penalties"]].item()
    for index, hindsight in enumerate(known.values()):
        for figure, variable in _SLACKS.items():
            place = matrix.variables.get(f"sites[{index}].{variable}", slice(0))
            result[figure] += values[place].sum().item()
        totals = hindsight.account.totals()
        for figure in _SERVICE:
            result[figure] += totals[figure]
    return result | {figure: 0.0 for figure in _SLACKS if result[figure] < _NOISE}


def serves_the_same(totals: Mapping[str, Any], least: Mapping[str, float]) -> bool:
    """Whether a run delivers all that the bound does. One that does not can cost less."""
    unserved = ("unserved_electricity_kwh", "unserved_heat_kwh")
    driven = ("hydrogen_driven_kg", "bus_driven_kwh")
    return bool(
        add_up(totals[figure] - least[figure] for figure in unserved) <= 1e-4
        and totals["trips_cancelled"] == least["trips_cancelled"]
        and all(least[f] - totals[f] <= _NOISE * (1 + least[f]) for f in driven)
        and not (least["missing_fuel_kg"] or least["missing_charge_kwh"])
    )


def _compiled(
    scenario: Scenario, known: Mapping[str, Hindsight], edges: list[int], penalty_per_kwh: float
) -> Matrix:
    model = ConcreteModel()
    model.sites = Block(range(len(known)))
    blocks = list(model.sites.values())
    costs = [
        _add_site(block, spec, known[name], edges, penalty_per_kwh, scenario)
        + add_charges(block, spec, edges)
        for block, (name, spec) in zip(blocks, scenario.microgrids.items(), strict=True)
    ]
    losses = scenario.losses.figures(known, known)

    def traded(_: Any, t: int) -> Any:
        sent = quicksum(block.sold[t] for block in blocks)
        gap = quicksum(block.bought[t] for block in blocks) - (1 - min(losses, default=0)) * sent
        return gap <= 0 if len(losses) > 1 else gap == 0

    model.traded = Constraint(range(len(edges) - 1), rule=traded)
    model.penalties = Var()
    model.penalised = Constraint(expr=quicksum(b.penalties for b in blocks) == model.penalties)
    model.objective = Objective(expr=quicksum(costs) + model.penalties)
    return compile_model(model)


def _add_site(
    block: Any,
    spec: MicrogridSpec,
    known: Hindsight,
    edges: list[int],
    penalty_per_kwh: float,
    scenario: Scenario,
) -> Any:
    """Returns its adjusted cost. The fleet is one tank, with the best of its vehicles' ratings."""
    site, data, starts = spec.site, dict(known.data), {}
    groups: list[BusGroup | BatteryGroup] = []
    cold_snap = any(d.kind == "consumption" for d in scenario.disruptions)
    hours = [(end - start) / 60 for start, end in pairwise(edges)]
    for name, store in zip(
        ("battery", "heat_tank", "hydrogen_tank"), SiteStores(site).by_carrier.values(), strict=True
    ):
        starts[name], most = store.level, store.max_rate / store.efficiency
        data[f"{name}_timing_max"] = [most * h * (1 - store.keep ** (60 * h)) for h in hours]
    if site.fleet and (buses := site.vehicles):
        # Driving eats into the reserve only where it burns more than was expected at departure.
        surprises = cold_snap or len(spec.inputs.series["fuel_factor"].values) > 1
        surprises = surprises or isinstance(site.fleet.timetable, Roster)
        floor_kg = add_up(min(bus.reserve_kg, bus.tank_kg * bus.initial_share) for bus in buses)
        floor_kg *= not surprises
        starts["bus"] = add_up(bus.tank_kg * bus.initial_share for bus in buses) - floor_kg
        capacity_kg = add_up(bus.tank_kg for bus in buses) - floor_kg
        groups.append(BusGroup(capacity_kg, max(bus.generation_kwh_per_kg for bus in buses)))
        fill_kg, nozzles = max(bus.fill_kg_per_minute for bus in buses), site.fleet.dispensers
        for name in ("bus_fill_max", "bus_purchase_max"):
            steps = zip(data[name], hours, strict=True)
            data[name] = [fill_kg * min(m, 60 * h * (nozzles or len(buses))) for m, h in steps]
        kwh = max(bus.generation_kw for bus in buses) / 60
        data["bus_generation_max"] = [minutes * kwh for minutes in data["bus_generation_max"]]
    if site.battery_vehicles:
        starts["ebus"] = add_up(
            bus.battery_kwh * bus.initial_share for bus in site.battery_vehicles
        )
        groups.append(_battery_buses(site, data, hours))
    if site.hydrogen_supply:
        data |= _lorries(spec, data["delivered_max"], edges, scenario)
    if site.has_feed_in:
        data |= feed_in_data(data)
    data |= {f"{name}_start": [level] for name, level in starts.items()}
    data["penalty_per_kwh"] = [penalty_per_kwh]
    add_site(block, site, groups, hours, lambda name, count: data.get(name) or [0.0] * count)
    if site.has_feed_in:
        add_chords(block, site, data, hours)
    worths = dict(zip(_STORES, known.account.worths().values(), strict=True))
    return block.bill + quicksum(
        worths[name] * (start - getattr(block, f"{name}_level")[len(hours) - 1])
        for name, start in starts.items()
        if hasattr(block, f"{name}_level")
    )


def _battery_buses(site: Site, data: dict[str, list[float]], hours: list[float]) -> BatteryGroup:
    """One battery with the best of their ratings, which holds what the buses on the road must."""
    assert site.fleet
    buses = site.battery_vehicles
    best = BatteryGroup(*map(max, zip(*map(BatteryGroup.of, buses), strict=True)))
    capacity_kwh = add_up(bus.battery_kwh for bus in buses)
    data["ebus_ceiling"] = [
        max(capacity_kwh - spent, owed)
        for spent, owed in zip(data["ebus_spent"], data["ebus_floor"], strict=True)
    ]
    data["ebus_charge_max"] = [best.charge_kw * minutes / 60 for minutes in data["ebus_minutes"]]
    data["ebus_feed_max"] = [best.discharge_kw * minutes / 60 for minutes in data["ebus_minutes"]]
    data["charger_hours"] = [site.fleet.chargers * step for step in hours]
    return best


def _lorries(
    spec: MicrogridSpec, most_kg: list[float], edges: list[int], scenario: Scenario
) -> dict[str, list[float]]:
    """Any amount, at the lowest price that a lorry which comes in the step can have."""
    supply, price = spec.site.hydrogen_supply, spec.inputs.series["hydrogen_per_kg"]
    assert supply
    own = [d for d in scenario.disruptions if d.microgrid in (None, spec.site.name)]
    held = [d for d in own if d.kind == "late_delivery" or d.device == "hydrogen_supply"]
    late = add_up(d.extra_minutes or d.minutes for d in held)
    factor = math.prod(min(d.factor or 0, 1) for d in own if d.series == "hydrogen_per_kg")
    most, prices = [], []
    for (start, end), kg in zip(pairwise(edges), most_kg, strict=True):
        first, last = max(start - supply.lead_minutes - int(late), 0), end - supply.lead_minutes
        most.append(kg if last > 0 else 0.0)
        lowest = float(price.at(np.append(first, price.steps(first, max(last, first)))).min())
        prices.append(min(lowest, lowest * factor) + supply.fee / supply.delivery_kg)
    return {"delivered_max": most, "delivery_price": prices}
