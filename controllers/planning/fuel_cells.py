"""Fuel-cell buses in the planners' LP: one pool, whose generation is rounded to whole relays."""

from controllers.lp.program import Program
from controllers.planning.pool import Pool, pooled
from controllers.planning.relays import Relay
from controllers.planning.values import value_at
from plant.interface import BusBudget, Observation, Site
from plant.interface.arithmetic import add_up

_UNEVEN = 0.03  # of the spread: what a kWh from buses that come and go loses to the grid
_NOTICEABLE_KWH = 1e-6


class FuelCells:
    def __init__(self, site: Site) -> None:
        self.group = pooled(site)

    def load(
        self, lp: Program, seen: Observation, pool: Pool, curve: list[float], replaced_per_kg: float
    ) -> None:
        self._pool, group, prices = pool, self.group, seen.prices
        lp["bus_start"] = pool.spare_kg
        lp["bus_short"], lp["bus_room"] = pool.short_kg, pool.room_kg
        lp.set_first(bus_driving=pool.short_kg)
        lp.set_first(bus_fill_max=pool.room_kg)
        lp.set_first(bus_purchase_max=pool.room_kg * pool.can_purchase)
        lp.set_first(bus_generation_max=pool.most_kwh)
        # Burnt fuel costs what it takes to replace. Later steps see part of that in the curve.
        self.held_per_kg = value_at(curve, pool.spare_kg / group.capacity_kg)
        moving = any(bus.expected_driving_kg for bus in seen.buses)
        uneven = _UNEVEN * moving * (prices.electricity_per_kwh - prices.export_per_kwh)
        self._burning_price = max(replaced_per_kg, curve[0]) / group.kwh_per_kg + uneven
        lp["burning_price"] = self._burning_price - self.held_per_kg / group.kwh_per_kg
        lp.set_first(burning_price=self._burning_price)

    def round_generation(self, lp: Program, firm_per_kwh: float) -> None:
        """Up or down, with the other devices planned again around it."""

        def cost(relays: list[Relay]) -> float:
            lp.set_first(bus_generation_max=add_up(relay.kwh for relay in relays))
            lp.set_first(burning_price=self._burning_price - firm_per_kwh)
            return lp.solve() + firm_per_kwh * lp.first("bus_generation")

        self._generating: list[Relay] = []
        if (kwh := lp.first("bus_generation")) > _NOTICEABLE_KWH:
            choices = self._pool.relays_around(kwh)
            self._generating = min(choices, key=cost)
            if self._generating is not choices[-1]:
                cost(self._generating)

    def budgets(self, lp: Program) -> dict[int, BusBudget]:
        return self._pool.budgets(lp.first("bus_fill"), lp.first("bus_purchase"), self._generating)
