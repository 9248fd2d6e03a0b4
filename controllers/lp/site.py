"""The one statement of a microgrid's constraints, which every LP of the plant is built on.

Flows are kWh or kg per step. Levels are those at the end of a step; a bus's counts from its
reserve. Whatever varies between steps or solves comes from `data`.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from pyomo.core import Constraint, Expression, Param, Var, quicksum

from plant.interface import Clock, Site

# The values of a name: one for each of `count` places.
Data = Callable[[str, int], Any]
# The data that holds each field of `Prices`.
PRICES = ("electricity_price", "export_price", "gas_price", "hydrogen_price")


class BusGroup(NamedTuple):
    """One bus, or several whose tanks are pooled."""

    capacity_kg: float
    kwh_per_kg: float


def devices_of(site: Site) -> Site:
    """A site without what its constraints do not depend on, so that like sites share an LP."""
    return replace(site, name="", clock=Clock(0, ZoneInfo("UTC")), fleet=None, billed_minutes=0)


def parameters_on(block: Any) -> Data:
    """Data as mutable parameters of the block, each made when it is first asked for."""

    def data(name: str, count: int) -> Any:
        if not hasattr(block, name):
            setattr(block, name, Param(range(count), mutable=True, initialize=0.0))
        return getattr(block, name)

    return data


def device_limits(site: Site, hours: float, out: Collection[str] = ()) -> dict[str, float]:
    """The data that caps each device over a step, with the devices in `out` doing nothing."""

    def most(device: str, rating: str) -> float:
        spec = getattr(site, device)
        return getattr(spec, rating) * hours if spec and device not in out else 0.0

    return {
        "import_max": most("grid", "import_kw"),
        "export_max": most("grid", "export_kw"),
        "battery_max": most("battery", "power_kw"),
        "heat_tank_max": most("heat_tank", "power_kw"),
        "hydrogen_flow_max": most("hydrogen_tank", "flow_kg_per_hour"),
        "electrolyzer_max": most("electrolyzer", "power_kw"),
        "chp_max": most("chp", "power_kw"),
        "boiler_max": most("boiler", "power_kw"),
    }


def add_site(
    block: Any, site: Site, groups: Sequence[BusGroup], hours: Sequence[float], data: Data
) -> None:
    """Give `block` the flows, levels and balances of a site, its `bill` and its `penalties`.

    `hours` are the steps' lengths. A bus variable's index is `group * steps + step`.
    """
    steps = len(hours)
    b, times, places = block, range(steps), len(groups) * steps

    def flow(name: str, limit: str, count: int = steps, *, signed: bool = False) -> None:
        most = data(limit, count)
        least = [-most[i] for i in range(count)] if signed else [0] * count
        machine = {"chp": site.chp, "electrolyzer": site.electrolyzer}.get(name)
        if machine and machine.minimum_kw:
            least = data(f"{name}_least", count)  # for whoever rounds it up to its minimum
        variable = Var(range(count), bounds=lambda _, i: (least[i], most[i]))
        setattr(b, name, variable)

    def rule(name: str, holds: Callable[[int], Any], count: int = steps) -> None:
        setattr(b, name, Constraint(range(count), rule=lambda _, i: holds(i)))

    def store(name: str, capacities: Sequence[float], inflow: Callable[[int], Any]) -> None:
        count, start = len(capacities) * steps, data(f"{name}_start", len(capacities))
        level = Var(range(count), bounds=lambda _, i: (0, capacities[i // steps]))
        setattr(b, f"{name}_level", level)

        spec: Any = getattr(site, name, None)
        if leaks := spec and spec.loss_per_day:
            # The loss depends on when in a step the flow comes, and a bound must allow any time.
            flow(f"{name}_timing", f"{name}_timing_max", signed=True)

        def before(i: int) -> Any:
            held = level[i - 1] if i % steps else start[i // steps]
            return (
                spec.kept_after(60 * hours[i]) * held + getattr(b, f"{name}_timing")[i]
                if leaks
                else held
            )

        rule(f"{name}_balance", lambda i: level[i] - before(i) - inflow(i) == 0, count)

    def over_buses(variable: Any, t: int) -> Any:
        return quicksum(variable[i] for i in range(t, places, steps))

    flow("imported", "import_max")
    flow("exported", "export_max")
    flow("curtailed", "renewables")
    flow("bought", "bought_max")
    flow("sold", "sold_max")
    flow("battery", "battery_max", signed=True)
    flow("heat_tank", "heat_tank_max", signed=True)
    flow("electrolyzer", "electrolyzer_max")
    flow("chp", "chp_max")
    flow("boiler", "boiler_max")
    flow("unserved", "electric_load")
    flow("unserved_heat", "heat_load")
    flow("bus_fill", "bus_fill_max", places)
    flow("bus_purchase", "bus_purchase_max", places)
    flow("bus_generation", "bus_generation_max", places)
    b.bus_shortfall = Var(range(places), bounds=(0, math.inf))

    load, heat_load = data("electric_load", steps), data("heat_load", steps)
    renewables, driving = data("renewables", steps), data("bus_driving", places)
    heat_per_kwh = site.chp.heat_per_kwh if site.chp else 0.0
    gas_per_kwh = 1 / site.chp.electric_efficiency if site.chp else 0.0
    kg_per_kwh = 1 / site.electrolyzer.total_kwh_per_kg if site.electrolyzer else 1.0
    rule(
        "electricity",
        lambda t: (
            b.imported[t] - b.exported[t] - b.curtailed[t] + b.bought[t] - b.sold[t]
            - b.battery[t] + b.chp[t] + over_buses(b.bus_generation, t) - b.electrolyzer[t]
            + b.unserved[t] == load[t] - renewables[t]
        ),
    )  # fmt: skip
    rule(
        "heat",
        lambda t: (
            heat_per_kwh * b.chp[t] + b.boiler[t] - b.heat_tank[t] + b.unserved_heat[t]
            == heat_load[t]
        ),
    )

    hydrogen_flow = data("hydrogen_flow_max", steps)
    rule("hydrogen_in", lambda t: kg_per_kwh * b.electrolyzer[t] <= hydrogen_flow[t])
    if groups:
        rule("hydrogen_out", lambda t: over_buses(b.bus_fill, t) <= hydrogen_flow[t])
    if (efficiency := site.battery.one_way_efficiency if site.battery else 1) < 1:
        flow("discharged", "battery_max")
        rule("charged", lambda t: b.battery[t] + b.discharged[t] >= 0)
        rule(
            "one_way", lambda t: b.battery[t] + 2 * b.discharged[t] <= data("battery_max", steps)[t]
        )

    def stored(t: int) -> Any:
        if efficiency == 1:
            return b.battery[t]
        return efficiency * b.battery[t] + (efficiency - 1 / efficiency) * b.discharged[t]

    store("battery", [site.battery.capacity_kwh if site.battery else 0], stored)
    store(
        "heat_tank",
        [site.heat_tank.capacity_kwh if site.heat_tank else 0],
        lambda t: b.heat_tank[t],
    )
    store(
        "hydrogen_tank",
        [site.hydrogen_tank.capacity_kg if site.hydrogen_tank else 0],
        lambda t: kg_per_kwh * b.electrolyzer[t] - over_buses(b.bus_fill, t),
    )
    store(
        "bus",
        [group.capacity_kg for group in groups],
        lambda i: (
            b.bus_fill[i] + b.bus_purchase[i] + b.bus_shortfall[i] - driving[i]
            - b.bus_generation[i] / groups[i // steps].kwh_per_kg
        ),
    )  # fmt: skip

    electricity, export = data("electricity_price", steps), data("export_price", steps)
    gas, hydrogen = data("gas_price", steps), data("hydrogen_price", steps)
    b.bill = Expression(
        expr=quicksum(
            electricity[t] * b.imported[t] - export[t] * b.exported[t]
            + gas[t] * (gas_per_kwh * b.chp[t] + b.boiler[t] / site.boiler_efficiency)
            + hydrogen[t] * over_buses(b.bus_purchase, t)
            for t in times
        )
    )  # fmt: skip
    # A missing kg costs more than the load that it could serve, or the LP would burn it.
    penalty = data("penalty_per_kwh", 1)[0]
    b.penalties = Expression(
        expr=quicksum(penalty * (b.unserved[t] + b.unserved_heat[t]) for t in times)
        + quicksum(
            2 * groups[i // steps].kwh_per_kg * penalty * b.bus_shortfall[i] for i in range(places)
        )
    )


def add_peak(block: Any, name: str, hours: Mapping[int, float], so_far_kw: Any) -> Any:
    """A variable that is at least `so_far_kw`, and the mean import over the hours of each step."""
    peak = Var(bounds=(so_far_kw, None))
    setattr(block, name, peak)
    holds = Constraint([*hours], rule=lambda _, t: block.imported[t] - hours[t] * peak <= 0)
    setattr(block, f"{name}_holds", holds)
    return peak
