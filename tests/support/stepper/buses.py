"""Buses and their fuel: driving, breaking down, filling and generating."""

import math
from types import SimpleNamespace

from tests.support.stepper.amounts import EPS, clip, equal_shares
from tests.support.stepper.calls import is_named
from tests.support.stepper.chargers import charge_after

DEPOT = "depot"


class Bus:
    def __init__(self, number, spec, stop, next_km):
        self.number, self.spec = number, spec
        self.stop, self.since = stop, 0  # where it stands or is bound, and since when it stands
        self.electric = hasattr(spec, "battery_kwh")  # its fuel is then in kWh
        if self.electric:
            self.capacity, self.reserve = spec.battery_kwh, spec.reserve_kwh
            self.per_km, self.rate = spec.kwh_per_km, spec.charge_kw * spec.charge_efficiency / 60
        else:
            self.capacity, self.reserve = spec.tank_kg, spec.reserve_kg
            self.per_km, self.rate = spec.kg_per_km, spec.fill_kg_per_minute
        self.range_km = (self.capacity - self.reserve) / self.per_km
        self.fuel = self.capacity * spec.initial_share
        self.next_km = next_km  # what it buys fuel for when it has no budget
        self.drive, self.faults = None, set()
        self.target = 0  # of an emergency fill
        self.listed, self.fill, self.buy, self.generate = False, 0, 0, 0
        self.asked_kw = None

    def stands(self):
        return not self.drive and not self.faults


class Fleet:
    def __init__(self, site, conditions, totals):
        self.buys, self.site_tank = site.buys_hydrogen, None
        self.has_batteries, self.urged = bool(site.battery_vehicles), {}
        self.spec, self.conditions, self.totals = site.fleet, conditions, totals
        self.table = table = site.fleet.timetable if site.fleet else None
        self.on_roster = hasattr(table, "duties")
        self.departures = []
        self.buses = [
            Bus(number, spec, table.home(number), table.longest_km_between_fills)
            for number, spec in enumerate([*site.vehicles, *site.battery_vehicles], 1)
        ]
        for bus in self.buses:
            self.top_up(bus)

    def has_plug(self, stop):
        return not self.on_roster or stop == DEPOT or stop in self.table.places.connected

    def connected(self):
        return [bus for bus in self.buses if bus.stands() and self.has_plug(bus.stop)]

    def standing_at(self, stop):
        """The longest-waiting first."""
        here = [bus for bus in self.buses if bus.stands() and bus.stop == stop]
        return sorted(here, key=lambda bus: (bus.since, bus.number))

    def burns(self, bus, km):
        return km * bus.per_km * self.conditions.consumption

    def need(self, bus, km):
        return self.burns(bus, km) + bus.reserve

    def need_or_full(self, bus, km):
        return min(self.need(bus, km), bus.capacity)

    def lasts(self, bus, km):
        return self.need(bus, km) <= bus.capacity + EPS

    def minutes_short(self, bus, km):
        return round(max(self.need_or_full(bus, km) - bus.fuel, 0) / bus.rate, 6)

    def working_chargers(self):
        return max(self.spec.chargers - self.conditions.chargers_out, 0) if self.spec else 0

    def can_purchase(self):
        return self.buys and "hydrogen_supply" not in self.conditions.out

    def is_served(self, bus):
        return (
            self.working_chargers() > 0 if bus.electric else "dispenser" not in self.conditions.out
        )

    def worth_waiting(self, bus, km, minutes):
        """Whether an emergency fill for so many km can be had."""
        if not self.is_served(bus):
            return False
        if bus.electric:
            in_time = charge_after(bus, minutes) >= self.need_or_full(bus, km) - EPS
            return in_time and "grid" not in self.conditions.out
        return self.can_purchase() if self.buys else minutes > 0 and self.site_tank.level > 1e-6

    def top_up(self, bus):
        if not bus.listed:
            short = max(self.need_or_full(bus, bus.next_km) - bus.fuel, 0)
            bus.fill, bus.buy = (0, short) if self.buys else (short, 0)

    def take_setpoints(self, budgets, charging_kw):
        for bus in self.buses:
            bus.asked_kw = charging_kw.get(bus.number)
            bus.listed = bus.number in budgets
            budget = budgets.get(bus.number, (0, 0, 0))
            bus.fill, bus.buy, bus.generate = (max(amount, 0) for amount in budget)
            if not self.buys:
                bus.fill, bus.buy = bus.fill + bus.buy, 0
            self.top_up(bus)

    def fill_urgently(self, bus, target, trip):
        self.urged[bus] = trip
        self.totals["emergency_fills"] += not bus.target
        if target > bus.target:
            bus.target = target
            self.top_up(bus)

    def give_up(self, trip):
        self.totals.update(trips_cancelled=trip.in_service, trips_not_on_time=trip.in_service)
        self.urged = {bus: other for bus, other in self.urged.items() if other != trip}

    def call_off_charges(self):
        """An emergency charge goes on only if a trip has asked for it in this minute."""
        for bus in self.buses:
            if bus.electric and bus not in self.urged:
                bus.target = 0
        self.urged = {}

    def hydrogen_buses(self):
        return [bus for bus in self.connected() if not bus.electric]

    def stand(self, bus, stop, now):
        bus.stop, bus.since, bus.drive, bus.target = stop, now, None, 0
        self.top_up(bus)

    def depart(self, bus, call, now):
        trip = call.trip
        bus.drive = SimpleNamespace(
            trip=trip, km=call.km, minutes=call.minutes, left=call.minutes, lost=False
        )
        bus.drive.expected = now + trip.minutes  # by the timetable
        bus.stop, bus.target = trip.destination, 0
        if trip.in_service:
            self.departures.append((now, bus.number, trip.id))
            self.totals["trips_late"] += now > trip.departs
            self.totals["delay_minutes"] += now - trip.departs
            on_time = now - trip.departs <= self.spec.on_time_minutes
            self.totals["trips_on_time" if on_time else "trips_not_on_time"] += 1
        self.stop_if_dry(bus)

    def begin_minute(self, now, new_breakdowns):
        for bus in self.buses:
            was_broken, bus.faults = bus.faults, {d for d in bus.faults if d.end > now}
            if was_broken and not bus.faults:
                self.stand(bus, DEPOT if self.on_roster else bus.stop, now)
            for d in new_breakdowns:
                if d.bus == bus.number or (bus.drive and is_named(bus.drive.trip, d.trip)):
                    bus.faults.add(d)
                    bus.target = 0
                    if bus.drive and bus.drive.left:
                        self.lose(bus)
                        bus.stop, bus.drive = bus.drive.trip.origin, None
            if bus.drive and not bus.drive.left:
                self.totals["trips_completed"] += bus.drive.trip.in_service and not bus.drive.lost
                self.stand(bus, bus.stop, now)
            elif bus.drive:
                self.stop_if_dry(bus)

    def stop_if_dry(self, bus):
        """It is then towed the rest of the way."""
        if self.burn_rate(bus) > bus.fuel + EPS:
            self.lose(bus)

    def burn_rate(self, bus):
        return 0 if bus.drive.lost else self.burns(bus, bus.drive.km) / bus.drive.minutes

    def lose(self, bus):
        self.totals["trips_cancelled"] += bus.drive.trip.in_service and not bus.drive.lost
        bus.drive.lost = True

    def fills(self, on_tap):
        def takes_fuel(bus):
            can_buy = self.can_purchase()
            from_tank, purchased = bus.target or bus.fill, bus.target or bus.buy
            room = (bus.target or bus.spec.tank_kg) - bus.fuel
            return room > EPS and (
                (from_tank > EPS and on_tap > EPS) or (purchased > EPS and can_buy)
            )

        queue = [bus for bus in self.hydrogen_buses() if takes_fuel(bus)]
        queue.sort(key=lambda bus: (not bus.target, bus.since, bus.number))
        served, fills = queue[: self.spec.dispensers] if queue else [], {}
        for urgent in () if "dispenser" in self.conditions.out else (True, False):
            group = [bus for bus in served if bool(bus.target) == urgent]
            intake = {
                bus: min((bus.target or bus.spec.tank_kg) - bus.fuel, bus.spec.fill_kg_per_minute)
                for bus in group
            }
            wants = {bus: intake[bus] if urgent else min(intake[bus], bus.fill) for bus in group}
            for bus, drawn in equal_shares(on_tap, wants).items():
                bought = min(intake[bus] - drawn, math.inf if urgent else bus.buy)
                bought *= self.can_purchase()
                if drawn + bought > EPS:
                    fills[bus] = drawn, bought
                    on_tap -= drawn
        return fills

    def can_give(self, fills):
        """The most that each bus could feed in this minute."""
        return {
            bus: clip(
                (bus.fuel - bus.spec.reserve_kg) * bus.spec.generation_kwh_per_kg,
                0,
                bus.spec.generation_kw / 60,
            )
            for bus in self.hydrogen_buses()
            if bus not in fills and not bus.target
        }

    def step(self, fills, gives):
        for bus, (drawn, bought) in fills.items():
            bus.fuel += drawn + bought
            if not bus.listed:
                bus.fill, bus.buy = max(bus.fill - drawn, 0), max(bus.buy - drawn - bought, 0)
            elif not bus.target:
                bus.fill, bus.buy = bus.fill - drawn, bus.buy - bought
            bus.target *= bus.fuel < bus.target - EPS
        for bus, kwh in gives.items():
            if kwh > EPS and bus.fuel >= bus.spec.tank_kg - EPS:
                bus.fill = bus.buy = 0
            bus.fuel -= kwh / bus.spec.generation_kwh_per_kg
            bus.generate = max(bus.generate - kwh, 0)
        for bus in (bus for bus in self.buses if bus.drive):
            self.totals["bus_driven_kwh" if bus.electric else "hydrogen_driven_kg"] += (
                self.burn_rate(bus)
            )
            bus.fuel -= self.burn_rate(bus)
            bus.drive.left -= 1
