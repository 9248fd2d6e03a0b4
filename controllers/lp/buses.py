"""The buses' piece of the LP. A variable's index is `group * steps + step`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pyomo.core import Var, quicksum

from controllers.lp.sheet import Sheet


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
