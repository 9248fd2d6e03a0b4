"""The messages of the external protocol, as plain values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace
from functools import lru_cache
from typing import Any

import orjson

from controllers.errors import FaultError
from plant.interface import Bid, BusBudget, BusObservation, Observation, Prices, Setpoints, Site

VERSION = 1
BUS_NUMBER = re.compile("^[1-9][0-9]{0,8}$")
Message = dict[str, Any]
_PLAIN = [field.name for field in fields(Observation) if field.type in (int, float)]
_SETPOINTS = {field.name for field in fields(Setpoints)}


def site_message(site: Site) -> Message:
    supply = {"hydrogen_supply": asdict(site.hydrogen_supply)} if site.hydrogen_supply else {}
    return {
        "name": site.name,
        "control_minutes": site.control_minutes,
        "demand_charge_per_kw": site.demand_charge_per_kw,
        **site.device_tables(),
        "vehicles": [asdict(bus) for bus in site.vehicles],
        "battery_vehicles": [asdict(bus) for bus in site.battery_vehicles],
        "chargers": site.fleet.chargers if site.fleet else 0,
        "buys_hydrogen": site.buys_hydrogen,
        "demand_charge_count": site.demand_charge_count,
        "has_feed_in": site.has_feed_in,
        "history": asdict(site.history),
        **supply,
    }


@lru_cache(maxsize=1024)  # each is sent again in every period until its own
def _encoded_prices(prices: Prices) -> orjson.Fragment:
    return orjson.Fragment(orjson.dumps(prices._asdict()))


def observation_message(seen: Observation) -> Message:
    return {name: getattr(seen, name) for name in _PLAIN} | {
        "time": seen.time.isoformat(),
        "prices": seen.prices._asdict(),
        "published_prices": [*map(_encoded_prices, seen.published_prices)],
        "buses": [dict(zip(BusObservation._fields, bus)) for bus in seen.buses],
        "outages": sorted(seen.outages),
        "battery_buses": [
            asdict(bus) | {"stays": [stay._asdict() for stay in bus.stays]}
            for bus in seen.battery_buses
        ],
        "deliveries": [asdict(lorry) for lorry in seen.deliveries],
        "mean_prices": seen.mean_prices and seen.mean_prices._asdict(),
        "last_period": seen.last_period and asdict(seen.last_period),
        "demand_charges": [asdict(charge) for charge in seen.demand_charges],
        "forecasts": dict(seen.forecasts),
    }


def bid_from(answer: Message) -> Bid:
    _only(answer, {"buy", "sell"}, "a bid")
    sides = {}
    for side in ("buy", "sell"):
        steps = [
            _only(step, {"price_per_kwh", "kwh"}, "an order") for step in _listed(answer, side)
        ]
        sides[side] = [(step.get("price_per_kwh"), step.get("kwh")) for step in steps]
    return Bid(**sides)  # type: ignore[arg-type]  # the run loop checks the numbers


def setpoints_from(answer: Message) -> Setpoints:
    _only(answer, _SETPOINTS, "a decision")
    budgets = _by_bus(answer, "buses", BusBudget._fields, "budget")
    return replace(
        Setpoints(**answer),
        buses={number: BusBudget(**budget) for number, budget in budgets.items()},
        charging_kw=_charging(answer),
    )


def _charging(answer: Message) -> dict[int, Any]:
    """A list like `buses`, or the object that a JSON encoder makes of `{number: kw}`."""
    given = answer.get("charging_kw")
    if isinstance(given, dict) and all(map(BUS_NUMBER.fullmatch, given)):
        return {int(number): kw for number, kw in given.items()}
    entries = _by_bus(answer, "charging_kw", ["kw"], "charging power")
    if not all(entries.values()):
        raise FaultError("bad_answer", 'each charging power needs its "kw"')
    return {number: entry["kw"] for number, entry in entries.items()}


def _by_bus(answer: Message, key: str, parts: Sequence[str], what: str) -> dict[int, Message]:
    """JSON has no numbers for keys, so each entry of a list names its bus."""
    entries: dict[int, Message] = {}
    for listed in _listed(answer, key):
        entry = dict(_only(listed, {"bus", *parts}, f"a bus's {what}"))
        number = entry.pop("bus", None)
        number = int(number) if type(number) is float and number.is_integer() else number
        if type(number) is not int or number in entries:
            raise FaultError("bad_answer", f'each {what} needs a "bus" number of its own')
        entries[number] = entry
    return entries


def _listed(answer: Message, key: str) -> list[Any]:
    """MATLAB writes a list of one as its only entry."""
    value = answer.get(key) or []
    return value if isinstance(value, list) else [value]


def _only(table: Any, keys: set[str], what: str) -> Mapping[str, Any]:
    if not isinstance(table, dict) or table.keys() - keys:
        wrong = repr(min(table.keys() - keys) if isinstance(table, dict) else table)[:60]
        raise FaultError("bad_answer", f"{what} takes {', '.join(sorted(keys))}; not {wrong}")
    return table
