"""What fuel-cell buses do while they stand connected: take fuel, or feed the microgrid."""

from collections.abc import Mapping, Sequence
from itertools import count
from operator import add, itemgetter, sub

from plant.interface import BusBudget
from plant.limit import Limit
from plant.quantities import NEVER, NOTICEABLE, TOLERANCE
from plant.transit.dispensers import plan_fills, share_equally
from plant.transit.host import Host
from plant.transit.hydrogen_bus import Fill, Generation, HydrogenBus, Spell
from plant.transit.station import Station
from plant.transit.store import HYDROGEN

_NOTHING = BusBudget()
_bus_of = itemgetter(0)


class Forecourt(Station[HydrogenBus]):
    """Spends the budgets of connected buses. Work grows with the busy ones, not the fleet."""

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._dispensers = (host.site.fleet and host.site.fleet.dispensers) or NEVER
        self._buys = host.site.buys_hydrogen  # or what a bus would purchase comes from the tank
        self._busy: dict[int, HydrogenBus] = {}  # connected, with something left to do
        self._in_spell: list[HydrogenBus] = []
        self._given: Mapping[int, BusBudget] = {}
        self._spent: dict[int, BusBudget] = {}  # of the period's earlier budgets

    def review(self, bus: HydrogenBus) -> bool:
        if not bus.has_budget:
            store = bus.store
            needed_kg = store.needed(bus.needed_km, self._host.conditions.consumption)
            short_kg = min(needed_kg, store.capacity) - store.level
            short_kg = short_kg if short_kg > TOLERANCE else 0.0
            bus.tank_fill_kg, bus.purchase_kg = (0.0, short_kg) if self._buys else (short_kg, 0.0)
        if bus.tank_fill_kg or bus.purchase_kg or bus.generate_kwh or bus.emergency_target:
            self._busy[bus.number] = bus
            return True
        return False

    def _release(self, bus: HydrogenBus) -> bool:
        if bus.number not in self._busy and bus.spell is None:
            return False
        self._busy.pop(bus.number, None)
        if bus.spell:
            self._end_spell(bus)
        return True

    def is_open(self) -> bool:
        return "dispenser" not in self._host.conditions.out

    def can_supply(self, bus: HydrogenBus, target: float, minutes: int) -> bool:
        if self._buys:
            return self.is_open() and "hydrogen_supply" not in self._host.conditions.out
        return self.is_open() and minutes > 0 and self._host.hydrogen_in_tank_kg() > NOTICEABLE

    def set_budgets(self, budgets: Mapping[int, BusBudget]) -> None:
        self._spent = {}
        self._hand_out(budgets)

    def revise_budgets(self, budgets: Mapping[int, BusBudget]) -> None:
        """They are for the whole period, so each bus gets what it has not yet spent of them."""
        spent = self._spent
        for bus in self.buses:
            if given := self._given.get(bus.number):
                left = bus.tank_fill_kg, bus.purchase_kg, bus.generate_kwh
                used = map(sub, self._usable(given), left)
                spent[bus.number] = BusBudget(*map(add, spent.get(bus.number, _NOTHING), used))
        self._hand_out(
            {
                number: BusBudget(*map(sub, self._usable(budget), spent.get(number, _NOTHING)))
                for number, budget in budgets.items()
            }
        )

    def _usable(self, budget: BusBudget) -> tuple[float, float, float]:
        tank_kg, purchase_kg, kwh = budget
        if not self._buys:
            tank_kg, purchase_kg = max(tank_kg, 0.0) + max(purchase_kg, 0.0), 0.0
        return (
            tank_kg if tank_kg > TOLERANCE else 0.0,
            purchase_kg if purchase_kg > TOLERANCE else 0.0,
            kwh if kwh > TOLERANCE else 0.0,
        )

    def _hand_out(self, budgets: Mapping[int, BusBudget]) -> None:
        self._given = budgets
        self._busy.clear()
        for bus, budget in zip(self.buses, map(budgets.get, count(1))):
            bus.has_budget = budget is not None
            if budget == _NOTHING and not bus.emergency_target:  # the usual case
                bus.tank_fill_kg = bus.purchase_kg = bus.generate_kwh = 0.0
                continue
            bus.tank_fill_kg, bus.purchase_kg, bus.generate_kwh = self._usable(budget or _NOTHING)
            if bus.number in self.connected:
                self.review(bus)

    def plan(self, tank_kg: float, limits: list[Limit]) -> tuple[list[Fill], list[Generation]]:
        """Who fills in the coming minute, and who wants to generate instead."""
        if not self._busy:
            return [], []
        busy, fills = self._busy.values(), []
        if thirsty := [b for b in busy if b.tank_fill_kg or b.purchase_kg or b.emergency_target]:
            out = self._host.conditions.out
            fills = plan_fills(thirsty, tank_kg, self._dispensers, out, limits, buys=self._buys)
        filling = {*map(_bus_of, fills)}
        generation: list[Generation] = []
        for bus in busy:
            if bus.generate_kwh and bus not in filling and not bus.emergency_target:
                limit_kw, budget_kw = bus.generation_limit_kw(), bus.generate_kwh * 60
                if limit_kw:
                    generation.append((bus, limit_kw if limit_kw < budget_kw else budget_kw))
                elif (kwh := bus.generate_kwh) > NOTICEABLE:
                    cause = "reserve" if bus.vehicle.generation_kw else "absent"
                    limits.append(Limit("bus", "generate_kwh", kwh, 0.0, cause, bus.number))
        return fills, generation

    def standby(self, fills: Sequence[Fill]) -> list[Generation]:
        """The buses that a shortage can call on, each with the most that it can give."""
        filling = {*map(_bus_of, fills)}
        free = (b for b in self.connected.values() if b not in filling and not b.emergency_target)
        return [(bus, limit_kw) for bus in free if (limit_kw := bus.generation_limit_kw())]

    def start(self, fills: Sequence[Fill], generation: Sequence[Generation]) -> int:
        """Put a plan in force, and return for how many minutes it can hold."""
        if not (fills or generation or self._in_spell):
            return NEVER
        hold, active = NEVER, [*map(_bus_of, (*fills, *generation))]
        for bus, tank_kg, purchased_kg in fills:
            if bus.spell is None or bus.spell.generating:
                if bus.spell:
                    self._end_spell(bus)
                bus.spell = Spell(generating=False)
            if (minutes := bus.minutes_of_filling(tank_kg, purchased_kg)) < hold:
                hold = minutes
        for bus, power_kw in generation:
            if bus.spell is None or not bus.spell.generating:
                self._end_spell(bus)
                bus.spell = Spell(generating=True)
            if bus.store.level >= bus.store.capacity - TOLERANCE:
                # Otherwise it would fill and generate in turns, a minute each.
                bus.tank_fill_kg = bus.purchase_kg = 0.0
            hold = min(hold, bus.minutes_of_generating(power_kw))
        if self._in_spell != active:
            still_active = set(active)
            for bus in self._in_spell:
                if bus not in still_active:
                    self._end_spell(bus)
            self._in_spell = active
        return hold

    def end_spells(self) -> None:
        for bus in self._in_spell:
            self._end_spell(bus)

    def _end_spell(self, bus: HydrogenBus) -> None:
        spell, store, host = bus.spell, bus.store, self._host
        if spell is None:
            return
        bus.spell = None
        if not (bus.tank_fill_kg or bus.purchase_kg or bus.generate_kwh or bus.emergency_target):
            self._busy.pop(bus.number, None)
        if spell.generating:
            store.level = max(store.level, store.reserve)  # rounding only
            lowest = host.tally.lowest_margin
            lowest[HYDROGEN] = min(lowest[HYDROGEN], store.level - store.reserve)
            host.log(
                "bus.generated",
                bus=bus.number,
                minutes=spell.minutes,
                kwh=spell.kwh,
                fuel_kg=store.level,
            )
        else:
            host.log(
                "bus.filled",
                bus=bus.number,
                minutes=spell.minutes,
                tank_kg=spell.tank_kg,
                purchased_kg=spell.purchased_kg,
                emergency=spell.emergency,
                fuel_kg=store.level,
            )


def shared(total_kw: float, offers: list[Generation]) -> list[Generation]:
    shares = share_equally(total_kw, [bus_kw for _, bus_kw in offers])
    return [(bus, kw) for (bus, _), kw in zip(offers, shares) if kw > 0]


def held_back(wanted: list[Generation], given: list[Generation]) -> list[Limit]:
    given_kw = dict(given)
    return [
        Limit(
            "bus", "generate_kwh", kw / 60, given_kw.get(bus, 0.0) / 60, "export_limit", bus.number
        )
        for bus, kw in wanted
        if kw - given_kw.get(bus, 0.0) > NOTICEABLE
    ]
