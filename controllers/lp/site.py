"""The one statement of a microgrid's constraints: its pieces, and the balances that sum them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

from pyomo.core import Expression, quicksum

from controllers.lp.buses import BatteryGroup, BusGroup, Groups, battery_buses, hydrogen_buses
from controllers.lp.devices import PIECES, feed_in, lorries
from controllers.lp.sheet import Data, Sheet
from plant.interface import Clock, History, HydrogenTank, Site

# The data that holds each field of `Prices`.
PRICES = ("electricity_price", "export_price", "gas_price", "hydrogen_price")
_NO_TANK = HydrogenTank(capacity_kg=0.0, flow_kg_per_hour=0.0)


def devices_of(site: Site) -> Site:
    """A site without what its constraints do not depend on, so that like sites share an LP."""
    anywhere = replace(site, name="", clock=Clock(0, ZoneInfo("UTC")), fleet=None)
    return replace(anywhere, billed_minutes=0, history=History())


def add_site(block: Any, site: Site, groups: Groups, hours: Sequence[float], data: Data) -> None:
    """Give `block` the flows, levels and balances of a site, its `bill` and its `penalties`.

    `hours` are the steps' lengths.
    """
    lp, devices = Sheet(block, hours, data), site.devices()
    load, heat_load, renewables = map(lp.data, ("electric_load", "heat_load", "renewables"))
    lp.rule("electricity", lambda t: lp.sum("electricity", t) == load[t] - renewables[t])
    lp.rule("heat", lambda t: lp.sum("heat", t) == heat_load[t])

    PIECES["grid"].add(lp, devices.pop("grid"))
    curtailed = lp.flow("curtailed", "renewables")
    bought, sold = lp.flow("bought", "bought_max"), lp.flow("sold", "sold_max")
    lp.add("electricity", lambda t: -curtailed[t] + bought[t] - sold[t])
    if site.has_feed_in:
        feed_in(lp)
    tank = devices.pop("hydrogen_tank", _NO_TANK)
    for name in (name for name in PIECES if name in devices):
        PIECES[name].add(lp, devices[name])
    unserved, cold = lp.flow("unserved", "electric_load"), lp.flow("unserved_heat", "heat_load")
    lp.add("heat", lambda t: cold[t])
    lp.add("missing_kwh", lambda t: unserved[t] + cold[t])
    if fuel_cell := [group for group in groups if isinstance(group, BusGroup)]:
        hydrogen_buses(lp, fuel_cell)
    if electric := [group for group in groups if isinstance(group, BatteryGroup)]:
        battery_buses(lp, electric)
    if site.hydrogen_supply:
        lorries(lp)
    lp.add("electricity", lambda t: unserved[t])
    PIECES["hydrogen_tank"].add(lp, tank)  # last, since it sums what the others give and take
    lp.write()

    gas, penalty, steps = lp.data("gas_price"), lp.data("penalty_per_kwh", 1)[0], range(lp.steps)
    block.bill = Expression(
        expr=quicksum(lp.sum("bill", t) + gas[t] * lp.sum("gas", t) for t in steps)
    )
    block.penalties = Expression(expr=quicksum(penalty * lp.sum("missing_kwh", t) for t in steps))
