"""A feed-in tariff in the bound.

In a minute a site imports or exports, never both. These rows allow a step only what such minutes
can add up to. Loads and renewables are steady through each step of such a site.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.core import ConstraintList

from controllers.lp.feed_in import feed_in_limits
from plant.interface import Site
from plant.interface.arithmetic import add_up

Data = Mapping[str, list[float]]


def feed_in_data(data: Data) -> dict[str, list[float]]:
    limits = feed_in_limits(data["electric_load"], data["renewables"])
    prices = zip(data["feed_in_price"], data["export_price"], strict=True)
    extra = [fed - pay for fed, pay in prices]
    return {name: values.tolist() for name, values in limits.items()} | {"feed_in_extra": extra}


def add_chords(block: Any, site: Site, data: Data, hours: Sequence[float]) -> None:
    block.chords = rows = ConstraintList()
    for t, surplus in enumerate(data["feed_in_max"]):
        if not (most_fed := min(surplus, data["export_max"][t])):
            continue
        fed, imported, curtailed = block.fed_in[t], block.imported[t], block.curtailed[t]
        draw, supply = _device_kwh(site, data, t, hours[t])
        if data["feed_in_extra"][t] > 0:
            # It imports only in the share of the step in which it does not feed in.
            rest = 1 - fed / most_fed
            rows.add(imported - curtailed - block.sold[t] - max(draw - surplus, 0.0) * rest <= 0)
            if math.isfinite(most := data["import_max"][t]):
                rows.add(imported - most * rest <= 0)
        else:
            # The surplus is the first to be exported, so at least this share of an export is it.
            share = surplus / (surplus + supply)
            rows.add(
                share * (block.exported[t] - block.bought[t]) - (1 - share) * curtailed - fed <= 0
            )


def _device_kwh(site: Site, data: Data, t: int, hours: float) -> tuple[float, float]:
    """What the devices would draw, and supply, if the step were all like its best minute."""

    def most(name: str) -> float:
        return data[name][t] if name in data else 0.0

    draw = (
        most("battery_max")
        + most("electrolyzer_max")
        + most("heat_pump_max") / most("heat_pump_cop")
    )
    supply = most("battery_max") + most("chp_max")
    if most("bus_generation_max"):
        supply += hours * add_up(bus.generation_kw for bus in site.vehicles)
    if site.fleet and most("ebus_minutes"):
        buses, chargers = site.battery_vehicles, site.fleet.chargers
        draw += hours * add_up(sorted((bus.charge_kw for bus in buses), reverse=True)[:chargers])
        supply += hours * add_up(
            sorted((bus.discharge_kw for bus in buses), reverse=True)[:chargers]
        )
    return draw, supply
