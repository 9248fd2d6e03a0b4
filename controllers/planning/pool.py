"""A fleet as one tank for the LP, and the LP's answer as budgets for single buses."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from controllers.fuel import due_kg
from controllers.lp.buses import BusGroup
from controllers.planning.relays import Relay, Runner, relays
from plant.interface import BusBudget, Observation, Site, Vehicle
from plant.interface.arithmetic import add_up

_LITTLE_KG = 1e-7
_EARLY = 0.25  # of a period: the last bus of a relay has the budget to start so much early


def pooled(site: Site) -> BusGroup:
    buses = site.vehicles
    kwh_per_kg = add_up(bus.generation_kwh_per_kg for bus in buses) / len(buses)
    return BusGroup(add_up(bus.tank_kg - bus.reserve_kg for bus in buses), kwh_per_kg)


class _Member(NamedTuple):
    spare_kg: float  # above its margin at the period's end; negative if it must fill
    number: int
    room_kg: float
    vehicle: Vehicle
    leaves_in_minutes: int


class Pool:
    """Fuel counts from each bus's margin, which it keeps on top of what it needs to leave."""

    def __init__(self, seen: Observation, margin_share: float, extra_share: float = 0.0) -> None:
        self._minutes = seen.site.control_minutes
        can_fill = "dispenser" not in seen.outages
        self.can_purchase = (
            can_fill and seen.site.buys_hydrogen and "hydrogen_supply" not in seen.outages
        )
        self._rations = not seen.site.buys_hydrogen
        self._members, self._runners = [], []
        self.spare_kg = self.short_kg = self.room_kg = self.most_kwh = 0.0
        for bus, vehicle in zip(seen.buses, seen.site.vehicles, strict=True):
            minutes, rate = bus.expected_connected_minutes, vehicle.fill_kg_per_minute
            needed_kg = (1 + extra_share) * due_kg(bus, vehicle)
            kept_kg = min(needed_kg + margin_share * vehicle.tank_kg, vehicle.tank_kg)
            room_kg = min(vehicle.tank_kg - bus.fuel_kg, minutes * rate) if can_fill else 0.0
            spare_kg = max(bus.fuel_kg - bus.expected_driving_kg - kept_kg, -room_kg)
            self._members.append(
                _Member(spare_kg, bus.number, room_kg, vehicle, bus.leaves_in_minutes)
            )
            self.spare_kg += max(spare_kg, 0.0)
            self.short_kg += max(-spare_kg, 0.0)
            self.room_kg += room_kg
            if burn_kg := vehicle.generation_kw / 60 / vehicle.generation_kwh_per_kg:
                filling = ceil(max(burn_kg * minutes - spare_kg, 0.0) / rate)  # it fills first
                lasts = min(minutes - filling, (spare_kg + room_kg * self.can_purchase) / burn_kg)
                if lasts >= 1:
                    start, kw = bus.connects_in_minutes, vehicle.generation_kw
                    self._runners.append(Runner(start, start + lasts, kw, bus.number))
                    self.most_kwh += kw * lasts / 60
        if seen.site.fleet and (dispensers := seen.site.fleet.dispensers):
            fastest = max(vehicle.fill_kg_per_minute for vehicle in seen.site.vehicles)
            self.room_kg = min(self.room_kg, dispensers * fastest * self._minutes)
            self.short_kg = min(self.short_kg, self.room_kg)

    def relays_around(self, kwh: float) -> list[list[Relay]]:
        """The whole numbers of relays that come nearest to `kwh`, from below and from above."""
        if kwh >= self.most_kwh * (1 - 1e-9):
            return [
                [
                    Relay(r.kw * (r.end - r.start) / 60, {r.number: r.end - r.start}, r.number)
                    for r in self._runners
                ]
            ]
        chosen: list[Relay] = []
        for relay in relays(self._runners):
            chosen.append(relay)
            if (kwh := kwh - relay.kwh) < 0:
                return [chosen[:-1], chosen]
        return [chosen, *self.relays_around(self.most_kwh)]

    def budgets(
        self, tank_kg: float, purchase_kg: float, generating: Sequence[Relay]
    ) -> dict[int, BusBudget]:
        minutes = {n: count for relay in generating for n, count in relay.minutes.items()}
        lasts = {relay.last for relay in generating}
        # The tank is slow, so it serves buses that need no time to generate, the emptiest first.
        members = sorted(
            self._members,
            key=lambda bus: (bus.number in minutes, bus.leaves_in_minutes, bus.spare_kg),
        )
        needs_kg = []
        for spare_kg, number, room_kg, vehicle, _ in members:
            # While some generate, the others fill for their turn, so that it starts without a gap.
            kwh = minutes.get(number, self._minutes * bool(minutes)) * vehicle.generation_kw / 60
            needs_kg.append(min(max(kwh / vehicle.generation_kwh_per_kg - spare_kg, 0.0), room_kg))
        # Where hydrogen can run out, those that leave first are served in full.
        if not (self.can_purchase or self._rations) and add_up(needs_kg) > max(
            tank_kg, 0
        ):  # share a shortage evenly
            share = max(tank_kg, 0) / add_up(needs_kg)
            needs_kg = [kg * share for kg in needs_kg]
        extra_kg = tank_kg + purchase_kg - add_up(needs_kg)
        budgets = {}
        for (_, number, room_kg, vehicle, _), intake_kg in zip(members, needs_kg, strict=True):
            if extra_kg > _LITTLE_KG:
                more_kg = min(extra_kg, room_kg - intake_kg)
                extra_kg, intake_kg = extra_kg - more_kg, intake_kg + more_kg
            drawn_kg = min(intake_kg, tank_kg) if tank_kg > _LITTLE_KG else 0.0
            tank_kg -= drawn_kg
            allowed = minutes.get(number, 0.0) + _EARLY * self._minutes * (
                number in lasts and self.can_purchase
            )
            budgets[number] = BusBudget(
                drawn_kg,
                intake_kg - drawn_kg if self.can_purchase else 0.0,
                allowed * vehicle.generation_kw / 60,
            )
        return budgets
