"""Lorries of hydrogen: ordered, on their way, late, and unloaded into the site tank."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from plant.interface import Delivery, HydrogenSupply
from plant.quantities import TOLERANCE
from plant.schedule import At, Phase, Process
from plant.transit.host import Host

MOST_AT_ONCE = 100
# Unloads up to so many kg at a price each and a fee, and returns how many fitted.
Unload = Callable[[float, float, float], float]


@dataclass(slots=True, eq=False)
class _Order:
    number: int
    due: int
    price_per_kg: float
    late_by: int | None = None  # a disruption
    has_arrived: bool = False


class Deliveries:
    def __init__(self, host: Host, supply: HydrogenSupply, unload: Unload, end: int) -> None:
        self._host, self._supply, self._unload, self._end = host, supply, unload, end
        self._orders: list[_Order] = []
        self._numbers = count(1)

    def on_order(self, now: int) -> tuple[Delivery, ...]:
        kg = self._supply.delivery_kg
        return tuple(
            Delivery(kg=kg, due_in_minutes=order.due - now, price_per_kg=order.price_per_kg)
            for order in self._orders
        )

    def is_low(self) -> bool:
        ordered_kg = len(self._orders) * self._supply.delivery_kg
        return self._host.hydrogen_in_tank_kg() + ordered_kg <= self._supply.reorder_kg + TOLERANCE

    def order(self, price_per_kg: float, by: str) -> None:
        due = int(self._host.env.now) + self._supply.lead_minutes
        self._orders.append(order := _Order(next(self._numbers), due, price_per_kg))
        terms = {"kg": self._supply.delivery_kg, "price_per_kg": price_per_kg, "due": due}
        self._host.log("hydrogen.ordered", order=order.number, **terms, by=by)
        self._host.env.process(self._drive(order))

    def _drive(self, order: _Order) -> Process:
        env, conditions, minute = self._host.env, self._host.conditions, order.due
        if minute > env.now:
            yield At(env, minute, Phase.ARRIVE)
        if delay := max(
            conditions.active("late_delivery"), key=lambda d: d.extra_minutes or 0, default=None
        ):
            self._note_late(order, delay.id)
            yield At(env, minute := minute + (delay.extra_minutes or 0), Phase.ARRIVE)
        while outages := [d for d in conditions.active("outage") if d.device == "hydrogen_supply"]:
            self._note_late(order, outages[0].id)
            yield At(env, minute := max(outage.end for outage in outages), Phase.ARRIVE)
        if minute < self._end:
            order.has_arrived = True
            yield At(env, minute, Phase.ARRIVE)  # after the others of this minute
            for arrived in [one for one in self._orders if one.has_arrived]:
                self._deliver(arrived, minute)

    def _deliver(self, order: _Order, now: int) -> None:
        self._orders.remove(order)
        self._host.conditions.late_lorry = next(
            (o.late_by for o in self._orders if o.late_by), None
        )
        supply = self._supply
        kg = self._unload(supply.delivery_kg, order.price_per_kg, supply.fee)
        self._host.log(
            "hydrogen.delivered",
            order=order.number,
            kg=kg,
            returned_kg=supply.delivery_kg - kg,
            price_per_kg=order.price_per_kg,
            fee=supply.fee,
            late_minutes=now - order.due,
            disruption=order.late_by,
        )

    def _note_late(self, order: _Order, disruption: int) -> None:
        order.late_by = self._host.conditions.late_lorry = disruption
        if self._host.env.now < self._end:
            self._host.log(
                "hydrogen.late", order=order.number, due=order.due, disruption=disruption
            )
