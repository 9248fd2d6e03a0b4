"""Orders of hydrogen, and their arrival."""

from types import SimpleNamespace


class Lorries:
    def __init__(self, site, conditions, tank, totals):
        self.site, self.conditions, self.tank, self.totals = site, conditions, tank, totals
        self.supply, self.orders, self.automatic = site.hydrogen_supply, [], True

    def take_setpoint(self, count, now):
        self.automatic = count is None
        for _ in range(count or 0):
            self.order(now)

    def reorder(self, now):
        if self.supply and self.automatic and now % self.site.control_minutes == 0:
            coming_kg = len(self.orders) * self.supply.delivery_kg
            if self.tank.level + coming_kg <= self.supply.reorder_kg + 1e-9:
                self.order(now)

    def order(self, now):
        due = now + round(self.supply.lead_hours * 60)
        late = max((d.extra_minutes for d in self.conditions.at(due, "late_delivery")), default=0)
        price = self.conditions.value["hydrogen_per_kg"]
        self.orders.append(SimpleNamespace(arrives=due + late, price=price))
        self.unload(now)

    def unload(self, now):
        if "hydrogen_supply" in self.conditions.out:
            return
        for order in [order for order in self.orders if order.arrives <= now]:
            self.orders.remove(order)
            kg = min(self.supply.delivery_kg, self.tank.capacity - self.tank.level)
            self.tank.add(kg)
            cost = kg * order.price + self.supply.fee
            self.totals.update(deliveries=1, hydrogen_delivered_kg=kg, cost=cost)
