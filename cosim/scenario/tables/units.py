"""Converts a column to the unit of its key, and scales it to a peak or an annual total."""

import re
from dataclasses import dataclass, replace

import numpy as np

from cosim.errors import InputError, brief
from cosim.scenario.tables.model import Column, Notes

_YEAR_HOURS = 8760
_KILO = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237}
_CENTS = ("c", "ct", "cent", "cents", "¢", "p", "pence", "öre", "øre", "ore", "rp")
_DEGREES = {"c": (1.0, 0.0), "f": (5 / 9, -160 / 9), "k": (1.0, -273.15)}
_EXAMPLES = {
    "kW": "W, kW, MW or GW, or energy per interval: Wh, kWh, MWh or GWh",
    "per kWh": "a price such as EUR/MWh, USD/kWh or ct/kWh",
    "per kg": "a price such as EUR/kg or EUR/t",
    "kg/kWh": "g/kWh, kg/kWh, kg/MWh or t/MWh",
    "°C": "C, F or K",
}


@dataclass(frozen=True)
class Unit:
    base: str  # the unit that it is converted to
    factor: float
    offset: float = 0.0
    per_interval: bool = False


def unit_named(name: str) -> Unit | None:
    text = re.sub(r"[ _]*(?:(?<![a-z])per(?![a-z])|/)[ _]*", "/", name[:60].strip().casefold())
    if match := re.fullmatch(r"([kmg]?)w(h(?:/interval)?)?", text):
        return Unit("kW", _KILO[match[1]], per_interval=bool(match[2]))
    if match := re.fullmatch(r"(g|kg|t|lb) ?(?:co2\w*)?/([kmg]?)wh", text):
        return Unit("kg/kWh", _KILOGRAMS[match[1]] / _KILO[match[2]])
    if match := re.fullmatch(r"(?!\w?wh?/)([^\d/\s]{0,5})/(?:([kmg]?)wh|(kg|t))", text):
        money = 0.01 if match[1] in _CENTS else 1.0
        if match[3]:
            return Unit("per kg", money / _KILOGRAMS[match[3]])
        return Unit("per kWh", money / _KILO[match[2]])
    if match := re.fullmatch(r"(?:[°º]|deg ?)?([cfk])", text):
        return Unit("°C", *_DEGREES[match[1]])
    return None


def base_of(key: str) -> str | None:
    """The unit that a key's name ends in."""
    if key.endswith("_per_kwh"):
        return "kg/kWh" if key.endswith("kg_per_kwh") or "co2" in key else "per kWh"
    endings = {"_kw": "kW", "_per_kg": "per kg", "_c": "°C"}
    if key.endswith("kg_per_kg"):
        return None
    return next((base for ending, base in endings.items() if key.endswith(ending)), None)


def suitable_unit(name: str, key: str | None) -> Unit:
    unit, base = unit_named(name), base_of(key) if key else None
    if unit and (key is None or unit.base == base):
        return unit
    if key and not base:
        raise InputError(f"{key} takes no `unit`. Use `scale`.")
    problem = f"does not suit {key}" if unit else "is not known"
    examples = _EXAMPLES[base] if base else "; ".join(_EXAMPLES.values())
    raise InputError(f"the `unit` {brief(name)} {problem}. Use {examples}.")


def unit_in_heading(heading: str, key: str) -> str | None:
    """A unit in brackets that would need converting for this key."""
    for name in re.findall(r"[(\[]([^()\[\]]{1,20})[)\]]", heading):
        if (unit := unit_named(name)) and unit.base == base_of(key) and unit.factor != 1:
            return str(name)
    return None


def converted(
    column: Column, unit: Unit | None, peak: float | None, annual_total: float | None
) -> Column:
    """Its notes are about the conversion alone."""
    values, notes = column.values, Notes(column.notes.name)
    if peak is not None and annual_total is not None:
        raise InputError("`peak` conflicts with `annual_total`. Keep one.")
    if unit:
        hours = (column.ends - column.starts) / 60 if unit.per_interval else 1
        values = values * unit.factor / hours + unit.offset
    if peak is not None:
        values = values * _ratio(peak, float(values.max()), "peak", notes)
    if annual_total is not None:
        hours = (column.ends - column.starts) / 60
        total, held = float(np.sum(values * hours)), float(np.sum(hours))
        if held != _YEAR_HOURS + 24:
            total *= _YEAR_HOURS / held
        if held < 0.98 * _YEAR_HOURS:
            notes.warn(f"holds {held:,.0f} h, so `annual_total` takes their mean for the year's.")
        values = values * _ratio(annual_total, total, "annual_total", notes)
    return replace(column, values=values, notes=notes)


def _ratio(wanted: float, found: float, key: str, notes: Notes) -> float:
    if not found > 1e-100:
        what = key.replace("_", " ")
        raise notes.error(f"its {what} is {found:g}, so `{key}` cannot scale it. Use `scale`.")
    return wanted / found
