"""Checks a controller's answers, and copies them so that it cannot change them afterwards."""

import math
from collections.abc import Mapping
from itertools import chain
from numbers import Integral, Real
from operator import attrgetter
from typing import Any

import orjson

from controllers.errors import FaultError
from controllers.markets.book import best_first
from cosim.errors import brief
from plant.interface import STEERED, Bid, BusBudget, Setpoints, Step

_LARGEST = 1e15  # anything beyond is as good as infinite, and sums of it must not overflow
_MOST_STEPS = 1000
POWERS = [f"{device}_kw" for device in STEERED]
powers_of = attrgetter(*POWERS)
JSON_OPTIONS = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS


class BadAnswerError(FaultError):
    """A controller answered with something that the plant or the market cannot use."""

    def __init__(self, message: str) -> None:
        super().__init__("bad_answer", message)


def _number(value: Any, name: str) -> float:
    if type(value) is float and -_LARGEST <= value <= _LARGEST:
        return value
    number = value
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(number) < math.inf:
        raise BadAnswerError(f"{name} is {brief(value)}, not a finite number")
    return float(max(-_LARGEST, min(number, _LARGEST)))


def checked_bid(bid: object) -> Bid | None:
    """The bid with each side's steps best first, or `None` if it orders nothing."""
    if bid is None:
        return None
    if not isinstance(bid, Bid):
        raise BadAnswerError(f"bid returned {brief(bid)}, not a Bid or None")
    buy, sell = _steps(bid.buy, "buy"), _steps(bid.sell, "sell")
    if buy and sell and buy[0].price_per_kwh >= sell[0].price_per_kwh:
        raise BadAnswerError("the bid would trade with itself: buy below the price of every sale")
    return Bid(buy=buy, sell=sell) if buy or sell else None


def _steps(steps: Any, side: str) -> list[Step]:
    if type(steps) is tuple and not steps:
        return []
    try:
        pairs = [(price, kwh) for price, kwh in steps] if len(steps) <= _MOST_STEPS else None
    except (TypeError, ValueError):
        pairs = None
    if pairs is None:
        raise BadAnswerError(f"{side} must list up to {_MOST_STEPS} (price_per_kwh, kwh) pairs")
    checked = [
        (_number(p, "an order's price"), _number(kwh, "an order's amount")) for p, kwh in pairs
    ]
    for _, kwh in checked:
        if kwh < 0:
            raise BadAnswerError(f"a {side} amount is negative")
    return best_first(checked, buying=side == "buy")


def checked_setpoints(
    asked: object, fuel_cell_buses: int, buses: int, stage: str = "decide"
) -> Setpoints:
    if not isinstance(asked, Setpoints):
        raise BadAnswerError(f"{stage} returned {brief(asked)}, not Setpoints")
    for mapping in (asked.buses, asked.charging_kw, asked.notes):
        if type(mapping) is not dict and not isinstance(mapping, Mapping):
            raise BadAnswerError("Setpoints.buses, charging_kw and notes must be dictionaries")
    powers_kw = powers_of(asked)
    if {*map(type, powers_kw)} != {float} or not math.hypot(*powers_kw) <= _LARGEST:
        powers_kw = tuple(map(_number, powers_kw, POWERS))
    limit_kw, guard_kw = asked.renewable_limit_kw, asked.import_limit_kw
    return Setpoints(
        **dict(zip(POWERS, powers_kw)),
        renewable_limit_kw=None if limit_kw is None else _number(limit_kw, "renewable_limit_kw"),
        import_limit_kw=None if guard_kw is None else _number(guard_kw, "import_limit_kw"),
        buses=_budgets(dict(asked.buses), fuel_cell_buses),
        charging_kw=_charging(asked.charging_kw, range(fuel_cell_buses + 1, buses + 1))
        if asked.charging_kw
        else {},
        order_deliveries=None
        if asked.order_deliveries is None
        else _lorries(asked.order_deliveries),
        notes=asked.notes,
    )


def _budgets(budgets: dict[Any, Any], buses: int) -> dict[int, BusBudget]:
    """Those that are already plain are checked all at once."""
    if {*map(type, budgets)} == {int} and {*map(type, budgets.values())} == {BusBudget}:
        amounts = [*chain.from_iterable(budgets.values())]
        real = min(budgets) >= 1 and max(budgets) <= buses and {*map(type, amounts)} == {float}
        if real and math.hypot(*amounts) <= _LARGEST:
            return budgets
    return {_bus(number, buses): _budget(budget) for number, budget in budgets.items()}


def _charging(powers_kw: Mapping[Any, Any], numbers: range) -> dict[int, float]:
    for number in powers_kw:
        if isinstance(number, bool) or not isinstance(number, Integral) or number not in numbers:
            known = f"they are {numbers[0]} to {numbers[-1]}" if numbers else "there are none"
            raise BadAnswerError(f"charging_kw: {brief(number)} is no battery bus; {known}")
    return {int(number): _number(kw, "charging_kw") for number, kw in powers_kw.items()}


def _lorries(count: Any) -> int:
    if (
        number := _number(int(count) if isinstance(count, bool) else count, "order_deliveries")
    ) < 0 or number % 1:
        raise BadAnswerError(f"order_deliveries is {brief(count)}, not a count of lorries")
    return int(number)


def _bus(number: Any, buses: int) -> int:
    whole = type(number) is int or (isinstance(number, Integral) and not isinstance(number, bool))
    if not (whole and 1 <= number <= buses):
        raise BadAnswerError(
            f"there is no bus {brief(number)}; the {buses} fuel-cell buses count from 1"
        )
    return int(number)


def _budget(budget: Any) -> BusBudget:
    if type(budget) is not BusBudget:
        try:
            budget = BusBudget(**budget)
        except TypeError as error:
            raise BadAnswerError(f"a bus's budget is {brief(budget)}, not a BusBudget") from error
    return BusBudget(*map(_number, budget, BusBudget._fields))


def as_json(notes: object) -> orjson.Fragment:
    """A controller's own values, frozen for the log."""
    try:
        if type(notes) is not dict and not isinstance(notes, Mapping):
            raise TypeError("they must be a dictionary")
        return orjson.Fragment(orjson.dumps(notes, default=_plain, option=JSON_OPTIONS))
    except TypeError as error:
        raise BadAnswerError(f"its notes cannot be written as JSON: {error}") from error


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, tuple):
        return list(value)
    raise TypeError
