"""Which bus is meant for which duty, in a fleet with battery buses."""

import math


class Programmes:
    def __init__(self, fleet):
        pairs = zip(fleet.table.duties, fleet.spec.planned_buses, strict=False)
        self.meant_for = {duty: fleet.buses[number - 1] for duty, number in pairs}

    def next_duty(self, bus):
        return next((duty for duty, other in self.meant_for.items() if other is bus), None)

    def free_until(self, bus):
        return duty.pulls_out if (duty := self.next_duty(bus)) else math.inf

    def begin(self, duty, bus):
        """A stand-in of the same kind and range trades its later duties with the planned bus."""
        planned = self.meant_for.pop(duty, None)
        if bus and planned and (bus.electric, bus.range_km) == (planned.electric, planned.range_km):
            trade = {bus: planned, planned: bus}
            self.meant_for = {d: trade.get(one, one) for d, one in self.meant_for.items()}
