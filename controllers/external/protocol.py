"""The messages of the external protocol, as plain values."""

from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from functools import lru_cache
from typing import Any

import orjson

from controllers.errors import FaultError
from plant.interface import Bid, BusBudget, BusObservation, Observation, Prices, Setpoints, Site

VERSION = 1
Message = dict[str, Any]
_PLAIN = [field.name for field in fields(Observation) if field.type in (int, float)]
_SETPOINTS = {field.name for field in fields(Setpoints)}


def site_message(site: Site) -> Message:
    return {
        "name": site.name,
        "control_minutes": site.control_minutes,
        "demand_charge_per_kw": site.demand_charge_per_kw,
        **site.device_tables(),
        "vehicles": [asdict(bus) for bus in site.vehicles],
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
    budgets = {}
    for entry in _listed(answer, "buses"):
        budget = dict(_only(entry, {"bus", *BusBudget._fields}, "a bus's budget"))
        number = budget.pop("bus", None)
        number = int(number) if type(number) is float and number.is_integer() else number
        if type(number) is not int or number in budgets:
            raise FaultError("bad_answer", 'each budget needs a "bus" number of its own')
        budgets[number] = BusBudget(**budget)
    return replace(Setpoints(**answer), buses=budgets)


def _listed(answer: Message, key: str) -> list[Any]:
    """MATLAB writes a list of one as its only entry."""
    value = answer.get(key) or []
    return value if isinstance(value, list) else [value]


def _only(table: Any, keys: set[str], what: str) -> Mapping[str, Any]:
    if not isinstance(table, dict) or table.keys() - keys:
        wrong = repr(min(table.keys() - keys) if isinstance(table, dict) else table)[:60]
        raise FaultError("bad_answer", f"{what} takes {', '.join(sorted(keys))}; not {wrong}")
    return table
