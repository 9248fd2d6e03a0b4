"""The register map of a site. A name is the path to its value in `Observation` or `Setpoints`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import Any, get_type_hints

from plant.interface import (
    DEVICES,
    STEERED,
    BatteryBusObservation,
    BusBudget,
    BusObservation,
    Delivery,
    DemandCharge,
    LastPeriod,
    Observation,
    Prices,
    Setpoints,
    Site,
)

WORDS = 2  # registers to a float32
TABLE_SIZE = 65_536
UNSET = -1e9  # a float32 holds it exactly
HANDSHAKE, ORDER = "handshake", "order_deliveries"
STATUSES = ("standing", "driving", "broken")
_OPTIONAL = [field.name for field in fields(Setpoints) if field.default is None]
_UNITS = {  # by the end of a name; the first that fits
    "_per_kwh": "{currency}/kWh",
    "per_kw": "{currency}/kW",
    "_per_kg": "{currency}/kg",
    "kwh": "kWh",
    "kw": "kW",
    "kg": "kg",
    "minute": "min",
    "minutes": "min",
    "minutes_left": "min",
    "hour": "h",
}

Reader = Callable[[Observation], float]


def inputs(site: Site) -> dict[str, Reader]:
    """How to read each measurement, in the order of their addresses."""
    readers: dict[str, Reader] = {"period": period_of, "minute": attrgetter("minute")}
    absent = tuple(f"{name}_" for name in DEVICES if name not in site.devices())
    paths = [
        *(f"time.{part}" for part in ("year", "month", "day", "hour", "minute")),
        *(f"{group}.{name}" for group in ("prices", "period_prices") for name in Prices._fields),
        *(name for name in _numbers(Observation) if not name.startswith(absent)),
    ]
    readers |= {path: attrgetter(path) for path in paths}
    readers["time.weekday"] = lambda seen: seen.time.weekday()
    readers |= {f"last_period.{name}": _last_period(name) for name in _numbers(LastPeriod)}
    readers |= {f"outages.{name}": _outage(name) for name in _equipment(site)}
    for index in range(site.demand_charge_count):
        readers |= _entry("demand_charges", index, index + 1, DemandCharge)
    if site.hydrogen_supply:
        readers["deliveries"] = lambda seen: len(seen.deliveries)
        readers |= _entry("deliveries", 0, 1, Delivery)
    for index, number in enumerate(_fuel_cell_buses(site)):
        readers |= _entry("buses", index, number, BusObservation)
    for index, number in enumerate(_battery_buses(site)):
        readers |= _entry("battery_buses", index, number, BatteryBusObservation)
    return readers


def holdings(site: Site) -> dict[str, float]:
    """What each setpoint holds at first, in the order of their addresses. Together: `idle`."""
    powers = [f"{name}_kw" for name in STEERED if name in site.devices()]
    optional = [
        *(name for name in _OPTIONAL if name != ORDER or site.hydrogen_supply),
        *(f"buses.{n}.{part}" for n in _fuel_cell_buses(site) for part in BusBudget._fields),
        *(f"charging_kw.{n}" for n in _battery_buses(site)),
    ]
    return dict.fromkeys([HANDSHAKE, *powers], 0.0) | dict.fromkeys(optional, UNSET)


def setpoints_from(site: Site, held: Mapping[str, float]) -> Setpoints:
    """Of the optional ones only a charger's power can be negative, so elsewhere that is unset."""
    asked: dict[str, Any] = {f"{name}_kw": held.get(f"{name}_kw", 0.0) for name in STEERED}
    asked |= {name: held[name] for name in _OPTIONAL if held.get(name, UNSET) >= 0}
    budgets = {
        number: BusBudget(*(max(amount, 0.0) for amount in amounts))
        for number in _fuel_cell_buses(site)
        if max(amounts := [held[f"buses.{number}.{part}"] for part in BusBudget._fields]) >= 0
    }
    charging_kw = {n: kw for n in _battery_buses(site) if (kw := held[f"charging_kw.{n}"]) > UNSET}
    return Setpoints(**asked, buses=budgets, charging_kw=charging_kw)


def register_map(site: Site, currency: str) -> list[dict[str, object]]:
    return [
        {
            "name": name,
            "table": table,
            "address": WORDS * index,
            "type": "float32",
            "unit": _unit(name).format(currency=currency),
        }
        for table, names in (("input", [*inputs(site)]), ("holding", [*holdings(site)]))
        for index, name in enumerate(names)
    ]


def period_of(seen: Observation) -> int:
    """From 1, so that a handshake of 0 answers none."""
    return seen.minute // seen.site.control_minutes + 1


def _unit(name: str) -> str:
    path = name.rstrip(".0123456789")
    return next((unit for end, unit in _UNITS.items() if path.endswith(end)), "")


@cache
def _numbers(kind: type) -> list[str]:
    hints = get_type_hints(kind).items()
    return [name for name, hint in hints if hint in (int, float) and name != "number"]


def _fuel_cell_buses(site: Site) -> range:
    return range(1, len(site.vehicles) + 1)


def _battery_buses(site: Site) -> range:
    return range(len(site.vehicles) + 1, site.bus_count + 1)


def _equipment(site: Site) -> Iterator[str]:
    yield from (*site.devices(), "line")
    if site.vehicles:
        yield from ("dispenser", "hydrogen_supply")
    elif site.hydrogen_supply:
        yield "hydrogen_supply"
    if site.battery_vehicles:
        yield "charger"


def _outage(name: str) -> Reader:
    return lambda seen: name in seen.outages


def _last_period(name: str) -> Reader:
    return lambda seen: getattr(seen.last_period, name, 0.0)


def _entry(listing: str, index: int, number: int, kind: type) -> dict[str, Reader]:
    """The values of one entry in a list of the observation. They read 0 while it is not there."""

    def reader(name: str) -> Reader:
        def read(seen: Observation) -> float:
            entries = getattr(seen, listing)
            value = getattr(entries[index], name) if index < len(entries) else 0.0
            return STATUSES.index(value) if isinstance(value, str) else value

        return read

    names = ["status"] * ("status" in kind.__annotations__) + _numbers(kind)
    return {f"{listing}.{number}.{name}": reader(name) for name in names}
