"""A feed-in tariff, with hindsight.

In a minute a site imports or exports, never both. These rows allow a step only what such minutes
can add up to. Loads and renewables are steady through each step of such a site. Where sizes are
open, the rows hold for any within their ranges, and are the tighter the narrower those are.
"""

import numpy as np

from controllers.lp.feed_in import feed_in_limits
from cosim.studies.optimum.program import Term
from cosim.studies.optimum.steps import Steps
from plant.interface import Site
from plant.interface.arithmetic import add_up
from plant.series import Floats


def add_feed_in(steps: Steps, site: Site, hours: Floats) -> None:
    data = steps.data
    data["feed_in_extra"] = data["feed_in_price"] - data["export_price"]
    low, high = steps.span("renewables")
    data.update(feed_in_limits(data["electric_load"], low))
    surplus, most_surplus = data["feed_in_max"], np.maximum(high - data["electric_load"], 0.0)
    # The surplus is convex in the renewables, so it lies under the line between their ends.
    slope = np.where(np.isinf(high), 1.0, _ratio(most_surplus - surplus, high - low))
    data["feed_in_max"] = surplus + slope * (data["renewables"] - low)
    steps.links["feed_in_max"] = [(size, slope * by) for size, by in steps.links["renewables"]]

    most_fed = np.minimum(most_surplus, steps.span("export_max")[1])
    pays_more, pays_less = (
        (most_fed > 0) & side for side in (data["feed_in_extra"] > 0, data["feed_in_extra"] <= 0)
    )
    fed, imported, curtailed = steps["fed_in"], steps["imported"], steps["curtailed"]
    draw, supply = _device_kwh(steps, site, hours)
    # It imports only in the share of the step in which it does not feed in.
    for_devices: list[Term] = [(imported, 1.0), (curtailed, -1.0), (steps["sold"], -1.0)]
    for terms, most in (
        (for_devices, np.maximum(draw + data["electric_load"] - low, 0.0)),
        ([(imported, 1.0)], steps.span("import_max")[1]),
    ):
        row = [*terms, (fed, _ratio(most, most_fed))]
        steps.program.at_most(row, most, pays_more & np.isfinite(most))
    # The surplus is the first to be exported, so at least this share of an export is it.
    share = _ratio(surplus, surplus + supply)
    exports: list[Term] = [(steps["exported"], share), (steps["bought"], -share)]
    steps.program.at_most([*exports, (curtailed, share - 1), (fed, -1.0)], 0.0, pays_less)


def _ratio(above: Floats, below: Floats) -> Floats:
    """Zero where the divisor is zero or endless."""
    ratio: Floats = np.divide(
        above, below, out=np.zeros(len(above)), where=(below > 0) & np.isfinite(below)
    )
    return ratio


def _device_kwh(steps: Steps, site: Site, hours: Floats) -> tuple[Floats, Floats]:
    """What the devices would draw, and supply, if a step were all like its best minute."""

    def most(name: str) -> Floats:
        return steps.span(name)[1]

    pumped = _ratio(most("heat_pump_max"), most("heat_pump_cop"))
    draw = most("battery_max") + most("electrolyzer_max") + pumped
    generation_kw = add_up(bus.generation_kw for bus in site.vehicles)
    supply = most("battery_max") + most("chp_max")
    supply += hours * generation_kw * (most("bus_generation_max") > 0)
    if site.fleet:
        buses, chargers = site.battery_vehicles, site.fleet.chargers
        plugged = hours * (most("ebus_minutes") > 0)
        draw += plugged * add_up(sorted((bus.charge_kw for bus in buses), reverse=True)[:chargers])
        supply += plugged * add_up(
            sorted((bus.discharge_kw for bus in buses), reverse=True)[:chargers]
        )
    return draw, supply
