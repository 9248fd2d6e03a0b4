"""Settles the unit of a file's column, and warns of values that are unlikely for their key."""

import math
from dataclasses import replace

import numpy as np

from cosim.errors import InputError
from cosim.readers.tables.model import Column, Notes, StatedUnit
from cosim.readers.tables.money import CURRENCIES, usual_prices_per_kwh
from cosim.readers.tables.readings import only_rises
from cosim.readers.tables.units import Unit, base_of, unit_named
from plant.inputs import Floats

_KWH = Unit("kW", 1.0, per_interval=True)
_MARKET_PRICES = ("electricity_per_kwh", "export_per_kwh", "feed_in_per_kwh")


def chosen_unit(
    column: Column,
    key: str | None,
    given: Unit | None,
    notes: Notes,
    *,
    by_hand: bool,
    cumulative: bool,
) -> Unit | None:
    """The unit to convert from. `by_hand` says that the user scales the values in another way."""
    base = base_of(key) if key else None
    if cumulative and key and base != "kW":
        raise InputError(f"`cumulative` is for a meter of energy, and does not suit {key}.")
    if cumulative and given and not given.per_interval:
        raise InputError("`cumulative` needs a `unit` of energy: Wh, kWh, MWh or GWh.")
    stated = next((one for one in column.stated if one.certain), None)
    unit = unit_named(stated.name) if stated else None
    if given:
        if stated and unit and _effect(unit, column) != _effect(given, column):
            notes.warn(f"{_says(stated)}, which contradicts `unit`. `unit` was used; check it.")
        return given
    if cumulative and (by_hand or not (unit and unit.per_interval)):
        if not by_hand:
            notes.warn("the readings were taken as kWh. If wrong, set `unit`.")
        return _KWH
    if by_hand or (key and not base):
        return None
    if not stated or not unit:
        _warn_of_doubt(column, base, notes)
        return None
    if base and unit.base != base:
        if stated.place == "the heading":
            notes.warn(f"{_says(stated)}, which does not suit {key}. Check `column`.")
        return None
    if key and _changes(unit, column):
        notes.warn(
            f"{_says(stated)}, so the values were converted to {_in_words(unit.base)}. "
            "To confirm or change that, set `unit`."
        )
    return unit if cumulative or _changes(unit, column) else None


def _says(stated: StatedUnit) -> str:
    return f"{stated.place} says {stated.name}"


def _in_words(base: str) -> str:
    return f"prices {base}" if base.startswith("per ") else base


def _effect(unit: Unit, column: Column) -> Unit:
    """Over hours, kWh and kW are the same."""
    hourly = unit.per_interval and bool((column.ends - column.starts == 60).all())
    factor = float(f"{unit.factor:.9g}")
    return replace(unit, factor=factor, per_interval=unit.per_interval and not hourly)


def _changes(unit: Unit, column: Column) -> bool:
    return _effect(unit, column) != Unit(unit.base, 1.0)


def _warn_of_doubt(column: Column, base: str | None, notes: Notes) -> None:
    for stated in column.stated:
        unit = unit_named(stated.name)
        if base and (not unit or (unit.base == base and _changes(unit, column))):
            notes.warn(
                f"{stated.place} mentions {stated.name}, but the values were taken as "
                f"{_in_words(base)}. If wrong, set `unit` or `scale`."
            )
            return


def warn_of_sign_alone(column: Column, key: str, notes: Notes) -> None:
    """For `scale = -1`, which turns conversion off, though it can hardly be meant to."""
    for stated in column.stated:
        unit = unit_named(stated.name)
        if stated.certain and unit and unit.base == base_of(key) and _changes(unit, column):
            notes.warn(f"{_says(stated)}, but with `scale` nothing is converted. Set `unit` too.")


def warn_of_readings(column: Column, key: str | None, given: Unit | None, notes: Notes) -> None:
    """With no key, any column may be a power, unless its unit is another."""
    unit = given or next((unit_named(one.name) for one in column.stated if one.certain), None)
    base = base_of(key) if key else unit.base if unit else "kW"
    if base == "kW" and only_rises(column.values):
        notes.warn(
            "the values only rise, or start again, as a meter's readings do. "
            "If that is what they are, set `cumulative`."
        )


def currency_in(unit: str) -> str | None:
    name = unit.partition("/")[0].strip()
    return name if name.casefold() in CURRENCIES - {"$"} else None  # $ may be a peso


def warn_of_price(prices: Floats, key: str, currency: str, notes: Notes) -> None:
    """The median is judged, since real markets have spikes and hours near 0."""
    if key not in _MARKET_PRICES or not prices.any():
        return
    median = float(np.median(np.abs(prices[prices != 0])))
    least, most = usual_prices_per_kwh(currency)
    if math.isfinite(median) and not least <= median <= most:
        notes.warn(
            f"a typical price is {median:.4g} {currency} per kWh, far "
            f"{'above' if median > most else 'below'} what electricity costs. "
            "Check `unit` (such as EUR/MWh or ct/kWh), `scale` and prices.currency."
        )
