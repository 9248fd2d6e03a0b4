"""Follows each bus's fuel or charge, place and activity, and each trip's fate."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

from cosim.analysis.audit.charging import ChargerAudit, check_charge, check_discharge
from cosim.analysis.audit.checks import BreachError, at_least, at_most, equal, require
from cosim.analysis.audit.service import service_of
from cosim.analysis.run import Event

_REMEMBERED_TRIPS = 100_000


class _Store(NamedTuple):
    """What a kind of bus holds, and the log's names for it."""

    word: str
    capacity: str
    reserve: str
    per_km: str
    level: str
    used: str
    driven: str
    levels: str
    total: str


_TANK = _Store(
    *("fuel", "tank_kg", "reserve_kg", "kg_per_km", "fuel_kg", "burnt_kg"),
    *("hydrogen_driven_kg", "bus_fuel_kg", "fleet_end_kg"),
)
_BATTERY = _Store(
    *("charge", "battery_kwh", "reserve_kwh", "kwh_per_km", "charge_kwh", "used_kwh"),
    *("bus_driven_kwh", "bus_battery_kwh", "fleet_end_kwh"),
)


@dataclass(slots=True)
class _Bus:
    number: int
    vehicle: Mapping[str, float]
    store: _Store
    level: float
    stop: str | None = None
    free_since: int = 0
    departure: Event | None = None  # of the trip under way
    effort_at_departure: float = 0.0
    broken: bool = False


class FleetAudit:
    """`tally` holds what the events since the last settlement add up to."""

    def __init__(self, fleet: Mapping[str, Any]) -> None:
        self._max_wait_minutes = fleet.get("max_wait_minutes", 0)
        self._duties = fleet.get("duties", False)
        self._dispensers = fleet.get("dispensers") or 0
        self._filling: Counter[int] = Counter()  # buses, by the minute
        self._chargers = ChargerAudit(fleet.get("chargers", 0))
        self._on_time_minutes = fleet.get("on_time_minutes")  # older logs have no service figures
        self._buses: list[_Bus] = []
        for store, key in ((_TANK, "vehicles"), (_BATTERY, "battery_vehicles")):
            for kind in fleet.get(key, ()):
                level, first = kind[store.capacity] * kind["initial_share"], len(self._buses) + 1
                self._buses += [_Bus(first + n, kind, store, level) for n in range(kind["buses"])]
        self._with = {s: [bus for bus in self._buses if bus.store is s] for s in (_TANK, _BATTERY)}
        self.burns_hydrogen = bool(self._with[_TANK])
        self.tally: dict[str, float] = Counter()  # type: ignore[assignment]
        self._begun: dict[str, None] = {}
        self._waiting = 0
        self._period_start = 0
        self._factors: dict[int, float] = {}
        self._effort, self._effort_minute, self._factor = 0.0, 0, 1.0

    def levels(self) -> dict[str, float]:
        return {store.total: sum(bus.level for bus in own) for store, own in self._with.items()}

    def _effort_until(self, minute: int) -> float:
        """The consumption factor, summed over the minutes so far."""
        return self._effort + self._factor * (minute - self._effort_minute)

    def consumption(self, event: Event) -> None:
        self._effort, self._effort_minute = self._effort_until(event["t"]), event["t"]
        if event["event"] == "fleet.weather":
            self._factors[0] = event["factor"]
        elif self._factors.pop(event["disruption"], None) is None:
            self._factors[event["disruption"]] = event["factor"]
        self._factor = prod(self._factors.values())

    def _bus(self, event: Event) -> _Bus:
        require(1 <= event["bus"] <= len(self._buses), "there is no such bus")
        return self._buses[int(event["bus"]) - 1]

    def _standing(self, event: Event, since: int) -> _Bus:
        bus = self._bus(event)
        if bus.departure or bus.broken or since < bus.free_since:
            doing = "driving" if bus.departure else "broken" if bus.broken else "still busy"
            raise BreachError(f"bus {event['bus']} does two things at once: it is {doing}")
        bus.free_since = event["t"]
        return bus

    def _begin(self, trip: str) -> None:
        if trip in self._begun:
            raise BreachError(f"trip {trip} has already left or been cancelled")
        if len(self._begun) > 2 * _REMEMBERED_TRIPS:
            self._begun = dict.fromkeys([*self._begun][-_REMEMBERED_TRIPS:])
        self._begun[trip] = None
        self._waiting -= 1

    def departed(self, event: Event) -> None:
        bus = self._standing(event, event["t"])
        store = bus.store
        equal(f"the bus's {store.word}", event[store.level], bus.level)
        needed = event["km"] * bus.vehicle[store.per_km] * self._factor
        if not self._duties:  # on a duty it may change bays, and use its reserve to get home
            require(bus.stop in (None, event["origin"]), "the bus leaves from where it is not")
            at_least(
                f"the {store.word} at departure", bus.level, needed + bus.vehicle[store.reserve]
            )
        elif "trip" in event:
            at_least(f"the {store.word} at departure", bus.level, needed)
        bus.departure, bus.stop = event, event["destination"]
        bus.effort_at_departure = self._effort_until(event["t"])
        if "trip" in event:
            self._begin(event["trip"])
            self._count_service(event)
            if late := event["late_minutes"]:
                require(0 < late <= self._max_wait_minutes, "the trip waited longer than it may")
                self.tally["trips_late"] += 1
                self.tally["delay_minutes"] += late

    def _count_service(self, event: Event) -> None:
        if self._on_time_minutes is not None:
            for figure, amount in service_of(event, self._on_time_minutes).items():
                self.tally[figure] += amount

    def _end_drive(self, event: Event) -> tuple[_Bus, Event]:
        bus = self._bus(event)
        departure, bus.departure, bus.free_since = bus.departure, None, event["t"]
        if not departure or departure.get("trip") != event.get("trip"):
            raise BreachError(f"bus {event['bus']} is not on this trip")
        store = bus.store
        left = departure[store.level] - event[store.used]
        equal(f"the bus's {store.word}", event[store.level], left)
        self._drive_down_to(bus, event[store.level])
        return bus, departure

    def _drive_down_to(self, bus: _Bus, level: float) -> None:
        at_most(f"the {bus.store.word} of a driving bus", level, bus.level)
        at_least(f"the bus's {bus.store.word}", level, 0)
        self.tally[bus.store.driven] += bus.level - level
        bus.level = level

    def arrived(self, event: Event) -> None:
        bus, departure = self._end_drive(event)
        minutes = event["t"] - departure["t"]
        require(event["minutes"] == minutes > 0, "the trip's minutes do not fit its departure")
        mean_factor = (self._effort_until(event["t"]) - bus.effort_at_departure) / minutes
        used = departure["km"] * bus.vehicle[bus.store.per_km] * mean_factor
        equal(f"the {bus.store.word} used", event[bus.store.used], used)
        self.tally["trips_completed"] += 1

    def arrived_empty(self, event: Event) -> None:
        self._end_drive(event)

    def cancelled(self, event: Event) -> None:
        self.tally["trips_cancelled"] += 1
        self._count_service(event)
        if "bus" in event:
            self._end_drive(event)
        else:
            self._begin(event["trip"])

    def _spell(self, event: Event, change_kg: float) -> _Bus:
        start = event["t"] - event["minutes"]
        require(self._period_start <= start < event["t"], "it does not lie within its period")
        bus = self._standing(event, start)
        equal("the bus's fuel", event["fuel_kg"], bus.level + change_kg)
        bus.level = event["fuel_kg"]
        return bus

    def filled(self, event: Event) -> None:
        tank_kg, purchased_kg = event["tank_kg"], event["purchased_kg"]
        require(tank_kg >= 0 <= purchased_kg, "the fill is negative")
        bus = self._spell(event, tank_kg + purchased_kg)
        most_kg = bus.vehicle["fill_kg_per_minute"] * event["minutes"]
        at_most("the fill", tank_kg + purchased_kg, most_kg)
        at_most("the bus's fuel", bus.level, bus.vehicle["tank_kg"])
        for minute in range(event["t"] - event["minutes"], event["t"]) if self._dispensers else ():
            self._filling[minute] += 1
            require(
                self._filling[minute] <= self._dispensers,
                "more buses fill than there are dispensers",
            )
        self.tally["hydrogen_dispensed_kg"] += tank_kg
        self.tally["hydrogen_purchased_kg"] += purchased_kg

    def generated(self, event: Event) -> None:
        vehicle, kwh = self._bus(event).vehicle, event["kwh"]
        require(kwh >= 0, "the energy is negative")
        bus = self._spell(event, -kwh / vehicle["generation_kwh_per_kg"])
        at_most("the energy", kwh, vehicle["generation_kw"] * event["minutes"] / 60)
        at_least("the bus's fuel", bus.level, vehicle["reserve_kg"])
        self.tally["bus_generation_kwh"] += kwh

    def session(self, event: Event) -> None:
        """Of charging, or of feeding back."""
        within = self._period_start <= event["began"] < event["ended"] <= event["t"]
        require(within, "it does not lie within its period")
        require(event["kwh"] >= 0, "the energy is negative")
        bus, draws = self._standing(event, event["began"]), event["event"] == "bus.charged"
        require(bus.store is _BATTERY, "it is no battery bus")
        self._chargers.take(event)
        (check_charge if draws else check_discharge)(event, bus.vehicle, bus.level)
        bus.level = event["charge_kwh"]
        self.tally["bus_charge_kwh" if draws else "bus_discharge_kwh"] += event["kwh"]

    def emergency_fill(self, event: Event) -> None:
        self._bus(event)
        self.tally["emergency_fills"] += 1

    def broke_down(self, event: Event) -> None:
        bus = self._bus(event)
        bus.broken, bus.stop = True, None  # it may be towed

    def repaired(self, event: Event) -> None:
        bus = self._bus(event)
        require(bus.broken and not bus.departure, "the bus is not under repair")
        bus.broken, bus.free_since = False, event["t"]

    def settle(self, period: Event) -> None:
        for store, buses in self._with.items():
            logged = period.get(store.levels, ())
            require(len(logged) == len(buses), f"{store.levels} does not list every bus")
            for bus, level in zip(buses, logged, strict=True):
                if bus.departure:
                    self._drive_down_to(bus, level)
                elif level != bus.level:
                    equal(f"the {store.word} of bus {bus.number}", level, bus.level)
            equal(store.total, period[store.total], sum(logged))
        self._chargers.settle(period)
        margins = (bus.level - bus.vehicle["reserve_kg"] for bus in self._with[_TANK])
        at_most("lowest_fuel_margin_kg", period["lowest_fuel_margin_kg"], min(margins, default=0))
        self._waiting += period["trips_scheduled"]
        require(self._waiting >= 0, "more trips have left or been cancelled than were scheduled")
        self._filling.clear()
        self._period_start = period["t"]
