"""One microgrid in the LP. Its fleet is one tank and one battery, with its best ratings."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from controllers.lp.buses import BatteryGroup, BusGroup
from controllers.lp.devices import PIECES
from cosim.scenario.model import MicrogridSpec, Scenario
from cosim.studies.optimum.feed_in import add_feed_in
from cosim.studies.optimum.hindsight import Hindsight
from cosim.studies.optimum.program import Numbers, Program
from cosim.studies.optimum.standing import allow_timing
from cosim.studies.optimum.steps import Steps
from plant.interface import Roster, Site, Storage
from plant.interface.arithmetic import add_up
from plant.series import Floats, Ints

Data = dict[str, Floats]
_STORES = ("battery", "heat_tank", "hydrogen_tank", "bus", "ebus")


class Size(NamedTuple):
    """A column that adds `per_unit` to a datum in each step, or that is a store's capacity."""

    column: int
    name: str  # of the datum, or of the store
    per_unit: Floats | None = None


def add_microgrid(
    program: Program,
    scenario: Scenario,
    known: Hindsight,
    sizes: Sequence[Size] | None,
    penalty_per_kwh: float,
) -> Steps:
    """With `sizes`, even none, standing losses are nominal. Without, they are a true bound."""
    spec, data, minutes = known.spec, dict(known.data), np.diff(known.edges).astype(float)
    site, hours = spec.site, minutes / 60
    stores = {name: one for name, one in site.devices().items() if isinstance(one, Storage)}
    starts = {name: store.new_store().level for name, store in stores.items()}
    groups: list[BusGroup | BatteryGroup] = []
    if site.vehicles:
        group, starts["bus"] = _fuel_cell_buses(spec, data, hours, scenario)
        groups.append(group)
    if buses := site.battery_vehicles:
        starts["ebus"] = add_up(bus.battery_kwh * bus.initial_share for bus in buses)
        groups.append(_battery_buses(site, data, hours))
    if site.hydrogen_supply:
        data |= _lorries(spec, data["delivered_max"], known.edges, scenario)

    steps = Steps(program, site, groups, len(hours))
    steps.data.update(data)
    capacities = {}
    for column, name, per_unit in sizes or ():
        if per_unit is None:
            capacities[name] = column
        else:
            steps.links[name].append((column, per_unit))
    for name in {limit for piece in PIECES.values() for limit in piece.ratings} & {*steps.links}:
        steps.data[name] = np.zeros(steps.count)  # a size is the whole of a rating
    worths = dict(zip(_STORES, known.account.worths().values(), strict=True))
    first = np.arange(steps.count) == 0
    for name, start in starts.items():
        store, level = stores.get(name), steps[f"{name}_level"]
        kept: Numbers = store.kept_after(1) ** minutes if store else 1.0
        steps.links[f"{name}_start"].append((np.roll(level, 1), kept * ~first))
        program.pay([(level[-1], -worths[name])])
        if store and name in capacities:
            share = store.initial_share
            steps.links[f"{name}_start"].append((capacities[name], kept * first * share))
            program.pay([(capacities[name], worths[name] * share)])
        else:
            steps.data[f"{name}_start"] = first * kept * start
            program.fixed_cost += worths[name] * start
        if store and store.loss_per_day and sizes is None:
            allow_timing(steps, name, store, minutes)
    if site.has_feed_in:
        add_feed_in(steps, site, hours)
    # A battery with losses has rows of its own that keep both its flows within its power.
    implied = ("battery", "discharged") if "discharged" in steps else ()
    levels = {f"{name}_level": column for name, column in capacities.items()}
    steps.write(penalty_per_kwh, implied, open_ended=levels)
    for name, column in levels.items():
        program.enter(program.rows(steps.count, upper=0.0), [(steps[name], 1.0), (column, -1.0)])
    return steps


def _fuel_cell_buses(
    spec: MicrogridSpec, data: Data, hours: Floats, scenario: Scenario
) -> tuple[BusGroup, float]:
    """One tank, and what it holds at the start."""
    fleet, buses = spec.site.fleet, spec.site.vehicles
    assert fleet
    # Driving eats into the reserve only where it burns more than was expected at departure.
    surprises = (
        any(d.kind == "consumption" for d in scenario.disruptions)
        or len(spec.inputs.series["fuel_factor"].values) > 1
        or isinstance(fleet.timetable, Roster)
    )
    floor_kg = add_up(min(bus.reserve_kg, bus.tank_kg * bus.initial_share) for bus in buses)
    floor_kg *= not surprises
    fill_kg = max(bus.fill_kg_per_minute for bus in buses)
    for name in ("bus_fill_max", "bus_purchase_max"):
        data[name] = fill_kg * np.minimum(data[name], 60 * hours * (fleet.dispensers or len(buses)))
    generation_kw = max(bus.generation_kw for bus in buses)
    data["bus_generation_max"] = data["bus_generation_max"] * generation_kw / 60
    capacity_kg = add_up(bus.tank_kg for bus in buses) - floor_kg
    start_kg = add_up(bus.tank_kg * bus.initial_share for bus in buses) - floor_kg
    return BusGroup(capacity_kg, max(bus.generation_kwh_per_kg for bus in buses)), start_kg


def _battery_buses(site: Site, data: Data, hours: Floats) -> BatteryGroup:
    """One battery, which holds what the buses on the road must."""
    assert site.fleet
    buses = site.battery_vehicles
    best = BatteryGroup(*map(max, zip(*map(BatteryGroup.of, buses), strict=True)))
    capacity_kwh = add_up(bus.battery_kwh for bus in buses)
    data["ebus_ceiling"] = np.maximum(capacity_kwh - data["ebus_spent"], data["ebus_floor"])
    data["ebus_charge_max"] = best.charge_kw * data["ebus_minutes"] / 60
    data["ebus_feed_max"] = best.discharge_kw * data["ebus_minutes"] / 60
    data["charger_hours"] = site.fleet.chargers * hours
    return best


def _lorries(spec: MicrogridSpec, most_kg: Floats, edges: Ints, scenario: Scenario) -> Data:
    """Any amount, at the lowest price that a lorry which comes in the step can have."""
    supply, price = spec.site.hydrogen_supply, spec.inputs.series["hydrogen_per_kg"]
    assert supply
    own = [d for d in scenario.disruptions if d.microgrid in (None, spec.site.name)]
    held = [d for d in own if d.kind == "late_delivery" or d.device == "hydrogen_supply"]
    late = add_up(d.extra_minutes or d.minutes for d in held)
    factor = math.prod(min(d.factor or 0, 1) for d in own if d.series == "hydrogen_per_kg")
    most, prices = [], []
    for (start, end), kg in zip(pairwise(edges.tolist()), most_kg, strict=True):
        first, last = max(start - supply.lead_minutes - int(late), 0), end - supply.lead_minutes
        most.append(kg if last > 0 else 0.0)
        lowest = float(price.at(np.append(first, price.steps(first, max(last, first)))).min())
        prices.append(min(lowest, lowest * factor) + supply.fee / supply.delivery_kg)
    return {"delivered_max": np.array(most), "delivery_price": np.array(prices)}
