"""The buses' piece of the LP. A variable's index is `group * steps + step`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pyomo.core import Var, quicksum

from controllers.lp.sheet import Sheet, Term
from plant.interface import BatteryVehicle


class BusGroup(NamedTuple):
    """One fuel-cell bus, or several whose tanks are pooled. Levels count from the reserve."""

    capacity_kg: float
    kwh_per_kg: float


def hydrogen_buses(lp: Sheet, groups: Sequence[BusGroup]) -> None:
    steps, places = lp.steps, len(groups) * lp.steps
    fill, purchase, generation = (
        lp.flow(name, f"{name}_max", places)
        for name in ("bus_fill", "bus_purchase", "bus_generation")
    )
    lp.block.bus_shortfall = shortfall = Var(range(places), bounds=(0, None))
    driving, price = lp.data("bus_driving", places), lp.data("hydrogen_price")

    def of_all(variable: Any, t: int) -> Any:
        return quicksum(variable[i] for i in range(t, places, steps))

    def inflow(i: int) -> Any:
        burnt = generation[i] / groups[i // steps].kwh_per_kg
        return fill[i] + purchase[i] + shortfall[i] - driving[i] - burnt

    def missing(t: int) -> Any:
        """A missing kg costs more than the load that it could serve, or the LP would burn it."""
        return quicksum(
            2 * groups[i // steps].kwh_per_kg * shortfall[i] for i in range(t, places, steps)
        )

    lp.add("electricity", lambda t: of_all(generation, t))
    lp.add("hydrogen_out", lambda t: of_all(fill, t))
    lp.add("bill", lambda t: price[t] * of_all(purchase, t))
    lp.add("missing_kwh", missing)
    lp.store("bus", [group.capacity_kg for group in groups], inflow)


class BatteryGroup(NamedTuple):
    """One battery bus, or several that are pooled. The ratings are those of one."""

    efficiency: float
    charge_kw: float
    discharge_kw: float

    @classmethod
    def of(cls, bus: BatteryVehicle) -> "BatteryGroup":
        return cls(bus.charge_efficiency, bus.charge_kw, bus.discharge_kw)


def battery_buses(lp: Sheet, groups: Sequence[BatteryGroup]) -> None:
    steps, places = lp.steps, len(groups) * lp.steps
    charge = lp.flow("ebus_charge", "ebus_charge_max", places)
    feeds = any(group.discharge_kw for group in groups)
    feed = lp.flow("ebus_feed", "ebus_feed_max", places) if feeds else [0] * places
    lp.block.ebus_shortfall = shortfall = Var(range(places), bounds=(0, None))
    driving, charger_hours = lp.data("ebus_driving", places), lp.data("charger_hours")

    def inflow(i: int) -> Any:
        efficiency = groups[i // steps].efficiency
        return efficiency * charge[i] - feed[i] / efficiency + shortfall[i] - driving[i]

    def hours_in_use(i: int) -> Any:
        group = groups[i // steps]
        return charge[i] / group.charge_kw + feed[i] / (group.discharge_kw or 1)

    def of_all(term: Term, t: int) -> Any:
        return quicksum(map(term, range(t, places, steps)))

    lp.add("electricity", lambda t: of_all(lambda i: feed[i] - charge[i], t))
    # The chargers give way before load does, so a missing kWh in a bus costs less.
    lp.add("missing_kwh", lambda t: of_all(lambda i: 0.4 * shortfall[i], t))
    lp.rule("chargers", lambda t: of_all(hours_in_use, t) <= charger_hours[t])
    lp.store("ebus", [None] * len(groups), inflow)


Groups = Sequence[BusGroup | BatteryGroup]
