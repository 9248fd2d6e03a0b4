"""Follows each lorry of hydrogen from its order to its bill."""

from collections.abc import Mapping
from typing import Any

from cosim.analysis.audit.checks import BreachError, at_least, at_most, equal, require
from cosim.analysis.run import Event


class LorryAudit:
    def __init__(self, devices: Mapping[str, Any]) -> None:
        self._buys = "hydrogen_supply" not in devices
        self._supply = devices.get("hydrogen_supply") or {}
        self._capacity_kg = devices.get("hydrogen_tank", {}).get("capacity_kg", 0)
        self._count = 0
        self._on_order: dict[int, Event] = {}
        self._held_up: set[int] = set()
        self._ordered: list[Event] = []  # since the last settlement, as are the next
        self._unloaded: list[Event] = []

    @property
    def unloaded_kg(self) -> float:
        return float(sum(lorry["kg"] for lorry in self._unloaded))

    def ordered(self, order: Event, tank_kg: float) -> None:
        require(self._supply, "no lorry comes to this site")
        self._count += 1
        require(order["order"] == self._count, "its number does not follow the order before")
        equal("the lorry's load", order["kg"], self._supply["delivery_kg"])
        equal("the minute due", order["due"], order["t"] + round(self._supply["lead_hours"] * 60))
        if order["by"] == "local_controls":
            stock_kg = tank_kg + self.unloaded_kg + len(self._on_order) * order["kg"]
            at_most("the tank with its orders", stock_kg, self._supply["reorder_kg"])
        self._on_order[self._count] = order
        self._ordered.append(order)

    def _order_of(self, event: Event) -> Event:
        require(event["order"] in self._on_order, "no such lorry is on its way")
        order = self._on_order[event["order"]]
        require(event["t"] >= order["due"], "the lorry is not due yet")
        return order

    def late(self, event: Event) -> None:
        equal("the minute due", event["due"], self._order_of(event)["due"])
        self._held_up.add(event["order"])

    def delivered(self, lorry: Event) -> None:
        order = self._order_of(lorry)
        equal("late_minutes", lorry["late_minutes"], lorry["t"] - order["due"])
        require(lorry["order"] in self._held_up or not lorry["late_minutes"], "nothing held it up")
        require(lorry["kg"] >= 0 <= lorry["returned_kg"], "the amount is negative")
        equal("the lorry's load", lorry["kg"] + lorry["returned_kg"], order["kg"])
        equal("the lorry's price", lorry["price_per_kg"], order["price_per_kg"])
        equal("the lorry's fee", lorry["fee"], self._supply["fee"])
        del self._on_order[lorry["order"]]
        self._unloaded.append(lorry)

    def settle(self, period: Event, tank_kg: float) -> float:
        """`tank_kg` is the level at the period's start. Returns the CO2 of what was unloaded."""
        require(self._buys or not period["hydrogen_purchased_kg"], "none can be purchased here")
        for number, order in self._on_order.items():
            if order["due"] < period["t"] and number not in self._held_up:
                raise BreachError(f"lorry {number} is overdue, and nothing held it up")
        for order in self._ordered:
            price = _bill_line(period, order["t"])["hydrogen_per_kg"]
            equal(f"the price of lorry {order['order']}", order["price_per_kg"], price)
        # A lorry that comes as the period ends is logged before it, but counts in the next.
        next_period = [lorry for lorry in self._unloaded if lorry["t"] == period["t"]]
        self._unloaded = [lorry for lorry in self._unloaded if lorry["t"] < period["t"]]
        cost = co2_kg = 0.0
        for lorry in self._unloaded:
            tank_kg += lorry["kg"]
            self._check_fit(lorry, period, tank_kg)
            cost += lorry["kg"] * lorry["price_per_kg"] + lorry["fee"]
            co2_kg += lorry["kg"] * _bill_line(period, lorry["t"]).get("hydrogen_co2_kg_per_kg", 0)
        equal("deliveries", period["deliveries"], len(self._unloaded))
        equal("hydrogen_delivered_kg", period["hydrogen_delivered_kg"], self.unloaded_kg)
        equal("delivery_cost", period["delivery_cost"], cost)
        self._ordered, self._unloaded = [], next_period
        return co2_kg

    def _check_fit(self, lorry: Event, period: Event, tank_kg: float) -> None:
        """Within a period, the tank's other flows may have come before the lorry, or after it."""
        within = lorry["t"] > period["start"]
        drawn_kg = within * (period["hydrogen_dispensed_kg"] + period["hydrogen_loss_kg"])
        what = f"the tank after lorry {lorry['order']}"
        at_most(what, tank_kg - drawn_kg, self._capacity_kg)
        if lorry["returned_kg"]:
            fullest_kg = tank_kg + within * period["hydrogen_produced_kg"]
            at_least(f"{what}, which took some back,", fullest_kg, self._capacity_kg)


def _bill_line(period: Event, minute: int) -> Mapping[str, float]:
    minute -= period["start"]
    line: Mapping[str, float]
    for line in period["bill"]:
        if (minute := minute - line["minutes"]) < 0:
            break
    return line
