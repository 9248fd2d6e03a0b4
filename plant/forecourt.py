"""What buses do while they stand connected: take fuel, or feed the microgrid."""

from collections.abc import Mapping, Sequence

from plant.bus import Bus, Spell, waiting_order
from plant.disruptions import Conditions
from plant.flows import Fill, Generation, Limit
from plant.interface import BusBudget
from plant.interface.arithmetic import add_up
from plant.meter import Meter
from plant.schedule import NEVER, Log
from plant.sharing import minute_of_fuel
from plant.stores import TOLERANCE, whole_minutes

_WORTH_LOGGING = 1e-6
_NOTHING = BusBudget()


def generation_limit_kw(bus: Bus) -> float:
    """The most that a bus can feed for a minute without touching its reserve."""
    vehicle = bus.vehicle
    spare_kg = bus.fuel_kg - vehicle.reserve_kg
    if spare_kg <= TOLERANCE:
        return 0.0
    by_fuel_kw = spare_kg * vehicle.generation_kwh_per_kg * 60
    return by_fuel_kw if by_fuel_kw < vehicle.generation_kw else vehicle.generation_kw


class Forecourt:
    """Spends the budgets of connected buses. Work grows with the busy ones, not the fleet."""

    def __init__(
        self, conditions: Conditions, meter: Meter, log: Log, dispensers: int | None
    ) -> None:
        self._dispensers = dispensers or NEVER
        self._conditions = conditions
        self._meter = meter
        self._log = log
        self.connected: dict[int, Bus] = {}
        self._busy: dict[int, Bus] = {}  # connected, with something left to do
        self._in_spell: list[Bus] = []
        self.fills: Sequence[Fill] = ()
        self.generation: Sequence[Generation] = ()

    def connect(self, bus: Bus) -> bool:
        """Plug a bus in, and say whether it has anything to do."""
        self.connected[bus.number] = bus
        if not bus.has_budget:
            needed_kg = bus.fuel_for(bus.needed_km, self._conditions.consumption)
            short_kg = min(needed_kg, bus.vehicle.tank_kg) - bus.fuel_kg
            bus.purchase_kg = short_kg if short_kg > TOLERANCE else 0.0
        if bus.tank_fill_kg or bus.purchase_kg or bus.generate_kwh or bus.emergency_target_kg:
            self._busy[bus.number] = bus
            return True
        return False

    def disconnect(self, bus: Bus) -> bool:
        """Unplug a bus, and say whether it may have been doing anything."""
        self.connected.pop(bus.number, None)
        bus.emergency_target_kg = 0.0
        was_active = self._busy.pop(bus.number, None) is not None or bus.spell is not None
        self._end_spell(bus)
        return was_active

    def set_budgets(self, buses: Sequence[Bus], budgets: Mapping[int, BusBudget]) -> None:
        self._busy.clear()
        for bus in buses:
            budget = budgets.get(bus.number)
            bus.has_budget = budget is not None
            if budget == _NOTHING and not bus.emergency_target_kg:  # the usual case
                bus.tank_fill_kg = bus.purchase_kg = bus.generate_kwh = 0.0
                continue
            tank_kg, purchase_kg, kwh = budget or _NOTHING
            bus.tank_fill_kg = tank_kg if tank_kg > TOLERANCE else 0.0
            bus.purchase_kg = purchase_kg if purchase_kg > TOLERANCE else 0.0
            bus.generate_kwh = kwh if kwh > TOLERANCE else 0.0
            if bus.number in self.connected:
                self.connect(bus)

    def plan(
        self, tank_kg_per_minute: float, limits: list[Limit]
    ) -> tuple[list[Fill], list[Generation]]:
        """Who fills in the coming minute, and who wants to generate instead."""
        if not self._busy:
            return [], []
        thirsty = [
            bus
            for bus in self._busy.values()
            if bus.tank_fill_kg or bus.purchase_kg or bus.emergency_target_kg
        ]
        fills = self._plan_fills(thirsty, tank_kg_per_minute, limits) if thirsty else []
        filling = {fill[0] for fill in fills}
        generation: list[Generation] = []
        for bus in self._busy.values():
            if bus.generate_kwh and bus not in filling and not bus.emergency_target_kg:
                limit_kw, budget_kw = generation_limit_kw(bus), bus.generate_kwh * 60
                if limit_kw:
                    generation.append((bus, limit_kw if limit_kw < budget_kw else budget_kw))
                elif bus.generate_kwh > _WORTH_LOGGING:
                    cause = "reserve" if bus.vehicle.generation_kw else "absent"
                    limits.append(Limit("generate_kwh", bus.generate_kwh, 0.0, cause, bus.number))
        return fills, generation

    def _plan_fills(self, buses: list[Bus], tank_kg: float, limits: list[Limit]) -> list[Fill]:
        out = self._conditions.out
        can_buy = "hydrogen_supply" not in out
        fills: list[Fill] = []
        if len(buses) > self._dispensers and "dispenser" not in out:
            buses = self._at_dispensers(buses, tank_kg > TOLERANCE, limits)
        if "dispenser" not in out:
            urgent = [bus for bus in buses if bus.emergency_target_kg]
            if urgent:
                fills = minute_of_fuel(urgent, tank_kg, can_buy)
                tank_kg -= add_up(fill[1] for fill in fills)
            fills += minute_of_fuel(
                [bus for bus in buses if not bus.emergency_target_kg], tank_kg, can_buy
            )
        if len(fills) < len(buses):
            filling = {fill[0] for fill in fills}
            for bus in buses:
                if bus not in filling:
                    limits += self._blocked(bus)
        return fills

    def _at_dispensers(self, buses: list[Bus], on_tap: bool, limits: list[Limit]) -> list[Bus]:
        """Without those that must queue. Emergencies go first, and then the longest-waiting."""
        can_buy = "hydrogen_supply" not in self._conditions.out
        queue = [bus for bus in buses if minute_of_fuel([bus], float(on_tap), can_buy)]
        queue.sort(key=lambda bus: (not bus.emergency_target_kg, *waiting_order(bus)))
        waiting = dict.fromkeys(queue[self._dispensers :])
        for bus in waiting:
            budgets = (("tank_fill_kg", bus.tank_fill_kg), ("purchase_kg", bus.purchase_kg))
            limits += [Limit(name, kg, 0.0, "queue", bus.number) for name, kg in budgets if kg]
        return [bus for bus in buses if bus not in waiting]

    def _blocked(self, bus: Bus) -> list[Limit]:
        """Why a bus that is to fill gets nothing."""
        out = self._conditions.out
        limits = []
        for name, budget_kg, cause, blame in (
            ("tank_fill_kg", bus.tank_fill_kg, "no_hydrogen", None),
            ("purchase_kg", bus.purchase_kg, "outage", out.get("hydrogen_supply")),
        ):
            if budget_kg <= _WORTH_LOGGING:
                continue
            if "dispenser" in out:
                limits.append(Limit(name, budget_kg, 0.0, "outage", bus.number, out["dispenser"]))
            elif bus.vehicle.tank_kg - bus.fuel_kg <= TOLERANCE:
                limits.append(Limit(name, budget_kg, 0.0, "full", bus.number))
            else:
                limits.append(Limit(name, budget_kg, 0.0, cause, bus.number, blame))
        return limits

    def standby(self, fills: Sequence[Fill]) -> list[Generation]:
        """The buses that a shortage can call on, each with the most that it can give."""
        filling = {fill[0] for fill in fills}
        return [
            (bus, limit_kw)
            for bus in self.connected.values()
            if bus not in filling
            and not bus.emergency_target_kg
            and (limit_kw := generation_limit_kw(bus))
        ]

    def start(self, fills: Sequence[Fill], generation: Sequence[Generation]) -> int:
        """Put a plan in force, and return for how many minutes it can hold."""
        self.fills, self.generation = fills, generation
        if not (fills or generation or self._in_spell):
            return NEVER
        hold = NEVER
        active: list[Bus] = []
        for bus, tank_kg, purchased_kg in fills:
            if bus.spell is None or bus.spell.generating:
                self._end_spell(bus)
                bus.spell = Spell(generating=False)
            active.append(bus)
            target_kg = bus.emergency_target_kg or bus.vehicle.tank_kg
            hold = min(hold, whole_minutes(target_kg - bus.fuel_kg, tank_kg + purchased_kg))
            if not bus.emergency_target_kg:
                if tank_kg:
                    hold = min(hold, whole_minutes(bus.tank_fill_kg, tank_kg))
                if purchased_kg:
                    hold = min(hold, whole_minutes(bus.purchase_kg, purchased_kg))
        for bus, power_kw in generation:
            if bus.spell is None or not bus.spell.generating:
                self._end_spell(bus)
                bus.spell = Spell(generating=True)
            active.append(bus)
            if bus.fuel_kg >= bus.vehicle.tank_kg - TOLERANCE:
                # Otherwise it would fill and generate in turns, a minute each.
                bus.tank_fill_kg = bus.purchase_kg = 0.0
            kwh = (bus.fuel_kg - bus.vehicle.reserve_kg) * bus.vehicle.generation_kwh_per_kg
            if 0 < bus.generate_kwh < kwh:
                kwh = bus.generate_kwh
            hold = min(hold, whole_minutes(kwh, power_kw / 60))
        if self._in_spell != active:
            still_active = set(active)
            for bus in self._in_spell:
                if bus not in still_active:
                    self._end_spell(bus)
            self._in_spell = active
        return hold

    def advance(self, minutes: int) -> None:
        """Move fuel and budgets on by the flows in force."""
        for bus, tank_rate, purchase_rate in self.fills:
            spell = bus.spell
            assert spell is not None
            tank_kg, purchased_kg = tank_rate * minutes, purchase_rate * minutes
            spell.minutes += minutes
            spell.tank_kg += tank_kg
            spell.purchased_kg += purchased_kg
            bus.fuel_kg = min(bus.fuel_kg + tank_kg + purchased_kg, bus.vehicle.tank_kg)
            if bus.emergency_target_kg:
                spell.emergency = True
                if bus.fuel_kg >= bus.emergency_target_kg - TOLERANCE:
                    bus.emergency_target_kg = 0.0
                if bus.has_budget:
                    continue  # an emergency fill comes on top of the controller's budgets
            left_kg = bus.tank_fill_kg - tank_kg
            bus.tank_fill_kg = left_kg if left_kg > TOLERANCE else 0.0
            left_kg = bus.purchase_kg - (purchased_kg if bus.has_budget else purchased_kg + tank_kg)
            bus.purchase_kg = left_kg if left_kg > TOLERANCE else 0.0
        for bus, power_kw in self.generation:
            spell = bus.spell
            assert spell is not None
            kwh = power_kw * minutes / 60
            spell.minutes += minutes
            spell.kwh += kwh
            bus.fuel_kg -= kwh / bus.vehicle.generation_kwh_per_kg
            left_kwh = bus.generate_kwh - kwh
            bus.generate_kwh = left_kwh if left_kwh > TOLERANCE else 0.0

    def end_spells(self) -> None:
        for bus in self._in_spell:
            self._end_spell(bus)

    def _end_spell(self, bus: Bus) -> None:
        spell = bus.spell
        if spell is None:
            return
        bus.spell = None
        if not (bus.tank_fill_kg or bus.purchase_kg or bus.generate_kwh or bus.emergency_target_kg):
            self._busy.pop(bus.number, None)
        if spell.generating:
            bus.fuel_kg = max(bus.fuel_kg, bus.vehicle.reserve_kg)  # rounding only
            margin_kg = bus.fuel_kg - bus.vehicle.reserve_kg
            self._meter.lowest_margin_kg = min(self._meter.lowest_margin_kg, margin_kg)
            self._log(
                "bus.generated",
                bus=bus.number,
                minutes=spell.minutes,
                kwh=spell.kwh,
                fuel_kg=bus.fuel_kg,
            )
        else:
            self._log(
                "bus.filled",
                bus=bus.number,
                minutes=spell.minutes,
                tank_kg=spell.tank_kg,
                purchased_kg=spell.purchased_kg,
                emergency=spell.emergency,
                fuel_kg=bus.fuel_kg,
            )
