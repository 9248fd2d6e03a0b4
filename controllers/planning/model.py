"""The LP of `adaptive` and `mpc`."""

from typing import Any

from pyomo.core import Constraint, Objective, Var, quicksum

from controllers.lp import period
from controllers.lp.buses import BusGroup, Groups
from controllers.lp.sheet import parameters_on
from controllers.planning.peaks import MOST_CHARGES
from controllers.planning.values import SEGMENTS
from plant.interface import Site


def cost_less_stored_value(site: Site, groups: Groups, steps: int) -> Any:
    """The bill over the steps, less what the stores are worth after them."""
    model = period.site_model(site, groups, steps)
    pool = [group for group in groups if isinstance(group, BusGroup)]
    data, terms = parameters_on(model), []
    for store in ("battery", "heat_tank", "hydrogen_tank", "bus"):
        worth, levels = data(f"{store}_value", SEGMENTS), getattr(model, f"{store}_level", ())
        if not len(levels):
            continue
        valued = levels[steps - 1]
        segments = Var(range(SEGMENTS), bounds=(0, valued.ub / SEGMENTS))
        if store == "bus":
            # What is burnt now is paid for at `burning_price`, not at what a full tank is worth.
            valued = valued + model.bus_generation[0] / pool[0].kwh_per_kg
        setattr(model, f"{store}_segments", segments)
        gap = quicksum(segments.values()) - valued
        setattr(model, f"{store}_filled", Constraint(expr=gap <= 0 if store == "bus" else gap == 0))
        terms += [-worth[k] * segments[k] for k in range(SEGMENTS)]
    if pool:
        filled = model.bus_fill[0] + model.bus_purchase[0]
        # One bus's spare fuel is of no use to another that is short.
        model.margins = Constraint(expr=filled + model.bus_shortfall[0] >= data("bus_short", 1)[0])
        model.room = Constraint(expr=filled <= data("bus_room", 1)[0])
        terms += [data("burning_price", steps)[t] * model.bus_generation[t] for t in range(steps)]
    if count := len(groups) - len(pool):
        terms += _battery_buses(model, count, steps)
    if site.demand_charge_count:
        terms += _peaks(model, min(site.demand_charge_count, MOST_CHARGES), steps)
    model.objective = Objective(expr=model.costs + quicksum(terms))
    return model


def _peaks(model: Any, count: int, steps: int) -> list[Any]:
    """A step that a charge does not count has an infinite `peak_exempt`."""
    data = parameters_on(model)
    hours, exempt = data("step_hours", steps), data("peak_exempt", count * steps)
    model.peak = peak = Var(range(count), bounds=lambda _, c: (data("peak_free", count)[c], None))
    model.peak_holds = Constraint(
        range(count * steps),
        rule=lambda _, i: (
            model.imported[i % steps] - hours[i % steps] * peak[i // steps] <= exempt[i]
        ),
    )
    terms = [data("peak_price", count)[c] * peak[c] for c in range(count)]
    if hasattr(model, "battery_level"):
        model.unreserved = lack = Var(range(steps), bounds=(0, None))
        reserve = data("battery_reserve", steps)
        model.reserved = Constraint(
            range(steps), rule=lambda _, t: model.battery_level[t] + lack[t] >= reserve[t]
        )
        terms += [data("reserve_price", 1)[0] * lack[t] for t in range(steps)]
    return terms


def _battery_buses(model: Any, count: int, steps: int) -> list[Any]:
    data, ends = (
        parameters_on(model),
        [model.ebus_level[g * steps + steps - 1] for g in range(count)],
    )
    target, more = data("ebus_target", count), data("ebus_need_value", count)
    model.ebus_needed = needed = Var(range(count), bounds=lambda _, g: (0, target[g]))
    model.ebus_holds = Constraint(range(count), rule=lambda _, g: needed[g] - ends[g] <= 0)
    terms = [-data("ebus_value", count)[g] * ends[g] - more[g] * needed[g] for g in range(count)]
    model.ebus_kept = kept = Var(bounds=(0, data("ebus_kept_max", 1)[0]))
    model.ebus_keeps = Constraint(expr=kept - quicksum(ends) <= 0)
    terms.append(-data("ebus_kept_value", 1)[0] * kept)
    # Of plans that cost the same, the one that charges soonest is the safest.
    terms += [
        data("tie_break", 1)[0] * 10 * (i % steps) * kwh for i, kwh in model.ebus_charge.items()
    ]
    fed = model.ebus_feed.items() if hasattr(model, "ebus_feed") else ()
    return terms + [data("ebus_feed_price", count)[i // steps] * kwh for i, kwh in fed]
