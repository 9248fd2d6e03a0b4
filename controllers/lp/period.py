"""What LP controllers share: the present as data, trade in the first step, and setpoints."""

import math
from collections.abc import Mapping
from typing import Any

from pyomo.core import ConcreteModel, quicksum

from controllers.lp.buses import Groups
from controllers.lp.errors import SolveError
from controllers.lp.feed_in import planned_feed_in
from controllers.lp.program import Program, Values
from controllers.lp.sheet import parameters_on
from controllers.lp.site import PRICES, add_site
from plant.interface import DEVICE_SERIES, STEERED, Award, BusBudget, Observation, Setpoints, Site

KWH_PER_KG = 19.444  # only to compare the sizes of hydrogen and electricity prices
_POWERS = [f"{name}_kw" for name in STEERED]
_NOISE = 1e-7
TIE_BREAK = 1e-6  # of the largest price: enough for the solver to see, too little to matter
_PENALTY = 100  # times the largest price


def step_hours(site: Site, steps: int) -> list[float]:
    return [site.period_hours, *[1.0] * (steps - 1)]


def site_model(site: Site, groups: Groups, steps: int) -> Any:
    """A model with `costs`: the bill, the penalties, and trade at given prices."""
    model = ConcreteModel()
    data = parameters_on(model)
    add_site(model, site, groups, step_hours(site, steps), data)
    buy, sell = data("buy_price", steps), data("sell_price", steps)
    tie_break = data("tie_break", 1)[0]  # rather export for nothing than curtail
    model.costs = (
        model.bill
        + model.penalties
        + quicksum(
            buy[t] * model.bought[t] - sell[t] * model.sold[t] + tie_break * model.curtailed[t]
            for t in range(steps)
        )
    )
    return model


def set_present(lp: Program, seen: Observation) -> None:
    """Assume that present loads and output last for the period."""
    hours, prices = seen.site.period_hours, seen.period_prices
    load_kwh, made_kwh = seen.electricity_load_kw * hours, seen.renewables_kw * hours
    data: dict[str, Values] = {
        "battery_start": seen.battery_kwh,
        "heat_tank_start": seen.heat_tank_kwh,
        "hydrogen_tank_start": seen.hydrogen_tank_kg,
        "electric_load": load_kwh,
        "heat_load": seen.heat_load_kw * hours,
        "renewables": made_kwh,
        **dict(zip(PRICES, prices)),
    }
    for name in DEVICE_SERIES:
        data[name] = getattr(seen, name)
    if seen.site.has_feed_in:
        data |= planned_feed_in(load_kwh, made_kwh, prices[0], prices[1], seen.feed_in_per_kwh)
    lp.load(data)


def price_scale(seen: Observation) -> float:
    """The largest of the present prices, per kWh of electricity."""
    electricity, export, gas, hydrogen = map(abs, seen.period_prices)
    gas /= seen.site.chp.electric_efficiency if seen.site.chp else 1.0
    return max(electricity, export, gas, hydrogen / KWH_PER_KG)


def set_price_scale(lp: Program, largest_per_kwh: float) -> float:
    """Fit the penalty and the tie-break to the prices. Returns the price of a firm trade."""
    scale = largest_per_kwh or 1.0
    lp.load({"tie_break": TIE_BREAK * scale, "penalty_per_kwh": _PENALTY * scale})
    return _PENALTY * scale / 2


def set_trade(
    lp: Program, buy_kwh: float, buy_price: float, sell_kwh: float, sell_price: float
) -> None:
    """What the first step may trade."""
    lp.set_first(bought_max=buy_kwh, buy_price=buy_price, sold_max=sell_kwh, sell_price=sell_price)


def set_award(lp: Program, award: Award, firm_per_kwh: float) -> None:
    """Hold to a trade by price, not by constraint, so that the LP stays feasible."""
    set_trade(lp, award.bought_kwh, -firm_per_kwh, award.sold_kwh, firm_per_kwh)


def round_to_minimum(lp: Program, site: Site, warm: Mapping[str, float] | None = None) -> None:
    """In a solved LP, hold a device that runs below its minimum at that or off, whichever pays.

    `warm` gives the share of the period in which a machine can deliver.
    """

    def cost_at(name: str, kwh: float) -> float:
        lp.set_first(**{f"{name}_least": kwh})
        lp.set_first(**{f"{name}_max": kwh})
        try:
            return lp.solve()
        except SolveError:  # its heat or its hydrogen may have nowhere to go
            if not kwh:
                raise
            return math.inf

    machines = (("chp", site.chp), ("electrolyzer", site.electrolyzer))
    least = {n: one.minimum_kw * site.period_hours for n, one in machines if one and one.minimum_kw}
    if not least:
        return
    least = {name: kwh * (warm or {}).get(name, 1.0) for name, kwh in least.items()}
    with lp.restored():
        while low := [n for n, kwh in least.items() if _NOISE < lp.first(n) < kwh - _NOISE]:
            name, kwh = low[0], least.pop(low[0])
            if cost_at(name, kwh) < cost_at(name, 0.0):
                cost_at(name, kwh)


def denoised(value: float) -> float:
    return 0.0 if -_NOISE <= value <= _NOISE else value


def setpoints_from(
    lp: Program, seen: Observation, buses: Mapping[int, BusBudget], notes: Mapping[str, object]
) -> Setpoints:
    """The first step of a solved LP, as rates."""
    hours = seen.site.period_hours
    curtailed_kw = denoised(lp.first("curtailed")) / hours
    powers_kw: dict[str, Any] = {
        setpoint: 0.0 if -_NOISE <= kwh <= _NOISE else kwh / hours
        for setpoint, kwh in zip(_POWERS, lp.firsts(STEERED))
    }
    return Setpoints(
        **powers_kw,
        renewable_limit_kw=max(seen.renewables_kw - curtailed_kw, 0.0) if curtailed_kw else None,
        buses=buses,
        notes=notes,
    )
