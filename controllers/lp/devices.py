"""Each device's piece of the LP. The variable that bears a device's name is its setpoint."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from pyomo.core import Var

from controllers.lp.sheet import Sheet
from plant.interface import (
    Battery,
    Boiler,
    Chp,
    Electrolyzer,
    Grid,
    HeatPump,
    HeatTank,
    HydrogenTank,
    Machine,
    Site,
)


def grid(lp: Sheet, spec: Grid) -> None:
    imported, exported = lp.flow("imported", "import_max"), lp.flow("exported", "export_max")
    price, pay = lp.data("electricity_price"), lp.data("export_price")
    lp.add("electricity", lambda t: imported[t] - exported[t])
    lp.add("bill", lambda t: price[t] * imported[t] - pay[t] * exported[t])


def feed_in(lp: Sheet) -> None:
    """A part of the export earns `feed_in_extra` on top: up to the renewables beyond the load.

    Load its data with `planned_feed_in`, or a plan will import in order to export.
    """
    fed, extra = lp.flow("fed_in", "feed_in_max"), lp.data("feed_in_extra")
    block, surplus = lp.block, lp.data("feed_in_max")
    lp.rule("fed_in_exported", lambda t: fed[t] - block.exported[t] <= 0)
    # Curtailment eats the surplus first and then the rest: this is the line over both.
    used = lp.data("feed_in_used")
    lp.rule("fed_in_made", lambda t: fed[t] + used[t] * block.curtailed[t] <= surplus[t])
    lp.add("bill", lambda t: -extra[t] * fed[t])


def battery(lp: Sheet, spec: Battery) -> None:
    net, efficiency = lp.flow("battery", "battery_max", signed=True), spec.one_way_efficiency
    lp.add("electricity", lambda t: -net[t])
    if efficiency == 1:
        lp.store("battery", [spec.capacity_kwh], lambda t: net[t], spec)
        return
    out, most = lp.flow("discharged", "battery_max"), lp.data("battery_max")
    lp.rule("charged", lambda t: net[t] + out[t] >= 0)
    lp.rule("one_way", lambda t: net[t] + 2 * out[t] <= most[t])
    lost = 1 / efficiency - efficiency
    lp.store("battery", [spec.capacity_kwh], lambda t: efficiency * net[t] - lost * out[t], spec)


def heat_tank(lp: Sheet, spec: HeatTank) -> None:
    net = lp.flow("heat_tank", "heat_tank_max", signed=True)
    lp.add("heat", lambda t: -net[t])
    lp.store("heat_tank", [spec.capacity_kwh], lambda t: net[t], spec)


def hydrogen_tank(lp: Sheet, spec: HydrogenTank) -> None:
    most = lp.data("hydrogen_flow_max")
    for way in ("hydrogen_in", "hydrogen_out"):
        if lp.has(way):
            lp.rule(way, lambda t, way=way: lp.sum(way, t) <= most[t])  # type: ignore[misc]

    def inflow(t: int) -> Any:
        return lp.sum("hydrogen_in", t) + lp.sum("unloaded", t) - lp.sum("hydrogen_out", t)

    lp.store("hydrogen_tank", [spec.capacity_kg], inflow, spec)


def lorries(lp: Sheet) -> None:
    delivered, price = lp.flow("delivered", "delivered_max"), lp.data("delivery_price")
    lp.add("unloaded", lambda t: delivered[t])
    lp.add("bill", lambda t: price[t] * delivered[t])


def electrolyzer(lp: Sheet, spec: Electrolyzer) -> None:
    drawn, kg_per_kwh = _output(lp, "electrolyzer", spec), 1 / spec.total_kwh_per_kg
    lp.add("electricity", lambda t: -drawn[t])
    lp.add("hydrogen_in", lambda t: kg_per_kwh * drawn[t])


def chp(lp: Sheet, spec: Chp) -> None:
    made, gas_per_kwh = _output(lp, "chp", spec), 1 / spec.electric_efficiency
    lp.add("electricity", lambda t: made[t])
    lp.add("heat", lambda t: spec.heat_per_kwh * made[t])
    lp.add("gas", lambda t: gas_per_kwh * made[t])
    if spec.dump_heat:
        lp.block.dumped = dumped = Var(range(lp.steps), bounds=(0, None))
        lp.rule("cooled", lambda t: dumped[t] - spec.heat_per_kwh * made[t] <= 0)
        lp.add("heat", lambda t: -dumped[t])


def boiler(lp: Sheet, spec: Boiler) -> None:
    heat = lp.flow("boiler", "boiler_max")
    lp.add("heat", lambda t: heat[t])
    lp.add("gas", lambda t: heat[t] / spec.efficiency)


def heat_pump(lp: Sheet, spec: HeatPump) -> None:
    heat, cop = lp.flow("heat_pump_heat", "heat_pump_max"), lp.data("heat_pump_cop")
    lp.block.heat_pump = drawn = Var(range(lp.steps), bounds=(0, None))
    lp.rule("pumped", lambda t: cop[t] * drawn[t] - heat[t] == 0)
    lp.add("electricity", lambda t: -drawn[t])
    lp.add("heat", lambda t: heat[t])


def _output(lp: Sheet, name: str, spec: Machine) -> Any:
    """Its least is data too, for whoever rounds it up to its minimum."""
    return lp.flow(name, f"{name}_max", least=f"{name}_least" if spec.minimum_kw else "")


class Piece(NamedTuple):
    add: Callable[[Sheet, Any], None]
    ratings: dict[str, str]  # the data that caps it over a step, and the key that gives the rate


PIECES = {
    "grid": Piece(grid, {"import_max": "import_kw", "export_max": "export_kw"}),
    "battery": Piece(battery, {"battery_max": "power_kw"}),
    "heat_tank": Piece(heat_tank, {"heat_tank_max": "power_kw"}),
    "electrolyzer": Piece(electrolyzer, {"electrolyzer_max": "power_kw"}),
    "chp": Piece(chp, {"chp_max": "power_kw"}),
    "boiler": Piece(boiler, {"boiler_max": "power_kw"}),
    "heat_pump": Piece(heat_pump, {"heat_pump_max": "power_kw"}),
    "hydrogen_tank": Piece(hydrogen_tank, {"hydrogen_flow_max": "flow_kg_per_hour"}),
}


def device_limits(site: Site, hours: float, out: Collection[str] = ()) -> dict[str, float]:
    """The data that caps each device over a step, with the devices in `out` doing nothing."""
    return {
        limit: 0.0 if name in out else getattr(spec, rating) * hours
        for name, spec in site.devices().items()
        for limit, rating in PIECES[name].ratings.items()
    }
