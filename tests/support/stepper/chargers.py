"""Battery buses at their chargers. All amounts are kWh at the microgrid, in one minute."""

import math

from tests.support.stepper.amounts import EPS, clip

NO_DEPARTURE = 10**9, 0


def most_drawn(spec, charge_kwh):
    """Full power up to the taper, and then down a straight line to a tenth."""
    knee_kwh = spec.taper_share * spec.battery_kwh
    if charge_kwh <= knee_kwh or spec.taper_share == 1:
        return spec.charge_kw / 60
    still_to_go = (spec.battery_kwh - charge_kwh) / (spec.battery_kwh - knee_kwh)
    return spec.charge_kw / 60 * (0.1 + 0.9 * still_to_go)


def charge_after(bus, minutes):
    kwh = bus.fuel
    for _ in range(minutes):
        kwh = min(kwh + most_drawn(bus.spec, kwh) * bus.spec.charge_efficiency, bus.capacity)
    return kwh


def wish(bus):
    """Negative feeds back."""
    spec = bus.spec
    room, spare = (bus.target or bus.capacity) - bus.fuel, bus.fuel - bus.reserve
    most_in = min(most_drawn(spec, bus.fuel), room / spec.charge_efficiency) if room > EPS else 0
    most_out = min(spec.discharge_kw / 60, spare * spec.charge_efficiency) if spare > EPS else 0
    if bus.target or bus.asked_kw is None:
        return most_in
    return clip(bus.asked_kw / 60, -most_out, most_in)


def steady_draw(bus, needed, minutes):
    """What gets it there in time, if the part above the taper's start goes at the slowest rate."""
    spec, short = bus.spec, needed - bus.fuel
    if bus.target or short <= EPS:
        return math.inf if bus.target else 0
    slow = clip(needed - spec.taper_share * spec.battery_kwh, 0, short) / spec.charge_efficiency
    minutes -= slow / most_drawn(spec, needed) - slow / (spec.charge_kw / 60)
    return short / spec.charge_efficiency / minutes if minutes > 0 else math.inf


class Chargers:
    def __init__(self, fleet):
        self.fleet, self.drawing, self.feeding, self.kept = fleet, {}, {}, {}

    def line_up(self, now, departures):
        """Give out the chargers. `departures` holds each bus's next: its minute and its km."""
        fleet = self.fleet

        def urgency(bus):
            leaves, km = departures.get(bus, NO_DEPARTURE)
            short = max(fleet.need_or_full(bus, km) - bus.fuel, 0)
            must_begin = round(leaves - short / bus.rate, 3 if leaves == NO_DEPARTURE[0] else 6)
            return not bus.target, not bus.target and short <= EPS, must_begin, bus.number

        wishes = {bus: wish(bus) for bus in fleet.connected() if bus.electric}
        queue = sorted((bus for bus in wishes if wishes[bus] > 0), key=urgency)
        queue += [bus for bus in wishes if wishes[bus] < 0]
        served = queue[: fleet.working_chargers()]
        self.drawing = {bus: wishes[bus] for bus in served if wishes[bus] > 0}
        self.feeding = {bus: -wishes[bus] for bus in served if wishes[bus] < 0}

        def steady(bus, early):
            leaves, km = departures.get(bus, NO_DEPARTURE)
            needed = fleet.need_or_full(bus, km)
            return min(wishes[bus], steady_draw(bus, needed, leaves - now - early))

        waiting = [bus for bus in queue if bus not in served and steady(bus, 0) > 0]
        early = len(waiting) + bool(waiting)
        owed = sum(steady(bus, early) for bus in waiting) / max(len(self.drawing), 1)
        self.kept = {bus: min(wishes[bus], steady(bus, early) + owed) for bus in self.drawing}

    def step(self, drawn, fed, guarded):
        """Power goes to the first in line, under a guard once each has what it must keep.

        Those that feed back are all cut alike.
        """
        kept = self.kept if guarded and drawn >= sum(self.kept.values()) - 1e-11 else {}
        drawn -= sum(kept.values())
        for bus, wanted in self.drawing.items():
            more = clip(drawn, 0, wanted - kept.get(bus, 0))
            bus.fuel += (kept.get(bus, 0) + more) * bus.spec.charge_efficiency
            drawn -= more
            bus.target *= bus.fuel < bus.target - EPS
        for bus, offered in self.feeding.items():
            bus.fuel -= fed * offered / sum(self.feeding.values()) / bus.spec.charge_efficiency
