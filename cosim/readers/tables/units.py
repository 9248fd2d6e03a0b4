"""Converts a column to the unit of its key, and scales it to a peak or an annual total."""

import re
from dataclasses import dataclass, replace

import numpy as np

from cosim.errors import InputError, brief
from cosim.readers.tables.model import Column, Notes
from cosim.readers.tables.money import CENTS, CURRENCIES

_YEAR_HOURS = 8760
_KILO = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_BTU_KWH = 1055.05585262 / 3.6e6
_KWH = {
    **{f"{prefix}wh": factor for prefix, factor in _KILO.items()},
    **{f"{prefix}j": factor / 3600 for prefix, factor in _KILO.items()},
    **{"btu": _BTU_KWH, "kbtu": 1e3 * _BTU_KWH, "therm": 1e5 * _BTU_KWH, "mmbtu": 1e6 * _BTU_KWH},
}
_ENERGY = "|".join(_KWH)
_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237}
_MINUTES = {"min": 1, "hh": 30, "h": 60, "hr": 60, "hour": 60, "d": 1440, "day": 1440}
_LONG_MONEY = "|".join(sorted(name for name in CENTS | CURRENCIES if len(name) > 5))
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
    text = name[:60].strip().replace("GBp", "p").casefold()
    text = re.sub(r"[ _]*(?:(?<![a-z])per(?![a-z])|/)[ _]*", "/", text)
    text = re.sub(r"(?:(k)ilo|(m)ega)?watts?", r"\1\2w", text)
    text = re.sub(r"(btu|therm)s", r"\1", re.sub(r"w[ ·*.-]?h(?:(?:ou)?rs?)?\b", "wh", text))
    if match := re.fullmatch(r"([kmg]?)w", text):
        return Unit("kW", _KILO[match[1]])
    if match := re.fullmatch(rf"({_ENERGY})(?:/interval)?", text):
        return Unit("kW", _KWH[match[1]], per_interval=True)
    if match := re.fullmatch(rf"({_ENERGY})/([1-9]\d{{0,3}})? ?({'|'.join(_MINUTES)})", text):
        return Unit("kW", _KWH[match[1]] * 60 / (int(match[2] or 1) * _MINUTES[match[3]]))
    if match := re.fullmatch(rf"(g|kg|t|lb)s? ?(?:co2[ -]?\w*)?/({_ENERGY})", text):
        return Unit("kg/kWh", _KILOGRAMS[match[1]] / _KWH[match[2]])
    price = rf"(?![kmg]?wh?/)({_LONG_MONEY}|[^\d/\s]{{0,5}}?)\.?/(?:({_ENERGY})|(kg|t))"
    if match := re.fullmatch(price, text):
        money = 0.01 if match[1] in CENTS else 0.001 if match[1] == "mills" else 1.0
        if match[3]:
            return Unit("per kg", money / _KILOGRAMS[match[3]])
        return Unit("per kWh", money / _KWH[match[2]])
    if match := re.fullmatch(r"(?:[°º]|deg(?:rees?)?)? ?(c|f|k|celsius|fahrenheit|kelvin)", text):
        return Unit("°C", *_DEGREES[match[1][0]])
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


def converted(
    column: Column,
    unit: Unit | None,
    peak: float | None,
    annual_total: float | None,
    fill: str | None,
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
        if fill == "zero":  # the gaps then count, as a solar file's nights must
            parts = [column, *filter(None, [column.empty_ends])]
            held = float(max(p.ends[-1] for p in parts) - min(p.starts[0] for p in parts)) / 60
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
