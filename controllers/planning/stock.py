"""Hydrogen that cannot be bought at once: how much to hold, and when to order a lorry."""

import numpy as np

from controllers.charging.depot import Floats, Ints
from controllers.lp.program import Program
from controllers.planning.duties import Duties
from plant.interface import Observation, Site
from plant.interface.arithmetic import add_up

_MEMORY_HOURS = 72
_MOST_AT_ONCE = 20


class Stock:
    def __init__(self, site: Site) -> None:
        self._site, self._supply = site, site.hydrogen_supply
        self._duties = Duties(site.fleet) if site.fleet and site.vehicles else None
        self._lead_hours = -(-self._supply.lead_minutes // 60) if self._supply else 0
        self._made_kg_per_hour = 0.0

    def learn(self, electrolyzer_kw: float) -> None:
        if stack := self._site.electrolyzer:
            change = electrolyzer_kw / stack.total_kwh_per_kg - self._made_kg_per_hour
            self._made_kg_per_hour += change * self._site.period_hours / _MEMORY_HOURS

    def price_per_kg(self, seen: Observation) -> float:
        fee = self._supply.fee / self._supply.delivery_kg if self._supply else 0.0
        return seen.prices.hydrogen_per_kg + fee

    def drawn_kg(self, seen: Observation, hours: int) -> Floats:
        """What the buses will have taken from the tank by the end of each hour."""
        if not self._duties:
            return np.zeros(hours)
        first = seen.minute // 60
        driven = np.cumsum(self._duties.ahead(first + 1, hours)[0])
        # What they hold covers a part, but the last of each tank never comes into use.
        held = [max(b.fuel_kg - b.needed_kg * (b.leaves_in_minutes == 0), 0) for b in seen.buses]
        usable = add_up(max(kg - v.reserve_kg, 0) for kg, v in zip(held, self._site.vehicles))
        drawn: Floats = np.maximum(1.1 * driven - 0.5 * usable, 0)
        return drawn

    def lorries(self, seen: Observation, safety_hours: float) -> int | None:
        """As late as keeps the buses going if the lorry is `safety_hours` late, and as it fits."""
        if not (supply := self._supply) or not (tank := self._site.hydrogen_tank):
            return None
        lead = self._lead_hours
        drawn = self.drawn_kg(seen, lead + 3 + int(safety_hours))
        drawn = drawn - self._made_kg_per_hour * np.arange(1, len(drawn) + 1)
        held_kg = seen.hydrogen_tank_kg + add_up(one.kg for one in seen.deliveries)
        for count in range(_MOST_AT_ONCE):
            room_kg = tank.capacity_kg - max(
                held_kg - max(drawn[max(lead - 2, 0)], 0) * bool(lead), 0
            )
            if held_kg >= drawn.max():
                return count
            # Part of a load is worth its fee only if the buses would otherwise run short.
            least_kg = 0.1 if held_kg < drawn[: lead + 3].max() else 0.7
            if room_kg < least_kg * min(supply.delivery_kg, tank.capacity_kg):
                return count
            held_kg += supply.delivery_kg
        return _MOST_AT_ONCE

    def scarce_kg(self, seen: Observation, safety_hours: float) -> float:
        """Below this level of the tank, hydrogen is worth making at any usual price."""
        drawn = self.drawn_kg(
            seen, self._lead_hours + 1 if self._supply else 24 + int(safety_hours)
        )
        for one in seen.deliveries:
            if one.due_in_minutes > 0:
                drawn[one.due_in_minutes // 60 :] -= one.kg
        return max(float(drawn.max()), 0.0)

    def load(self, lp: Program, seen: Observation, ends: Ints) -> None:
        """Lorries on order come for nothing more. Later ones can still be had, at their price."""
        if self._supply:
            most, later = np.zeros(len(ends)), ends > self._supply.lead_minutes + 2 * ends[0] + 60
            for one in seen.deliveries:
                step = int(np.searchsorted(ends, one.due_in_minutes)) + 1  # it may come as it ends
                most[step : step + 1] += one.kg * (one.due_in_minutes > 0)
            lp["delivery_price"] = np.where(
                later & (most == 0), 1.02 * self.price_per_kg(seen), 0.0
            )
            lp["delivered_max"] = np.where(later & (most == 0), np.inf, most)
