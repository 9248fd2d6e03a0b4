"""One term for each device: it checks the device's figures, and says what they add to each sum."""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any, NamedTuple

from cosim.analysis.audit.checks import BreachError, at_least, at_most, equal
from cosim.analysis.run import Event

Spec = Mapping[str, Any]
Sums = dict[str, float]  # of each carrier that is supplied, and of the gas that is burnt


class Period(NamedTuple):
    figures: Event
    hours: float
    before: Mapping[str, float]  # the levels at its start
    values: Mapping[str, list[float]]  # that each device's series took in it


def grid(spec: Spec, period: Period) -> Sums:
    imported = _rated(period, "grid_import_kwh", spec.get("import_kw", inf))
    exported = _rated(period, "grid_export_kwh", spec.get("export_kw", inf))
    return {"electricity": imported - exported}


def battery(spec: Spec, period: Period) -> Sums:
    into = _rated(period, "battery_charge_kwh", spec["power_kw"])
    out = _rated(period, "battery_discharge_kwh", spec["power_kw"])
    _store(spec, period, "battery_end_kwh", "battery_loss_kwh", into, out)
    return {"electricity": out - into}


def heat_tank(spec: Spec, period: Period) -> Sums:
    into = _rated(period, "heat_tank_charge_kwh", spec["power_kw"])
    out = _rated(period, "heat_tank_discharge_kwh", spec["power_kw"])
    _store(spec, period, "heat_tank_end_kwh", "heat_tank_loss_kwh", into, out)
    return {"heat": out - into}


def hydrogen_tank(spec: Spec, period: Period) -> Sums:
    into = _rated(period, "hydrogen_produced_kg", spec["flow_kg_per_hour"])
    out = _rated(period, "hydrogen_dispensed_kg", spec["flow_kg_per_hour"])
    unloaded = period.figures["hydrogen_delivered_kg"]  # whatever the flow limit
    _store(spec, period, "hydrogen_tank_end_kg", "hydrogen_loss_kg", into + unloaded, out)
    return {"hydrogen": out - into}


def electrolyzer(spec: Spec, period: Period) -> Sums:
    drawn = _rated(period, "electrolyzer_kwh", spec["power_kw"])
    made_kg = drawn / (spec["kwh_per_kg"] + spec["compressor_kwh_per_kg"])
    equal("hydrogen_produced_kg", period.figures["hydrogen_produced_kg"], made_kg)
    return {"electricity": -drawn, "hydrogen": made_kg}


def chp(spec: Spec, period: Period) -> Sums:
    made = _rated(period, "chp_kwh", spec["power_kw"])
    gas = made / spec["electric_efficiency"]
    equal("chp_heat_kwh", period.figures["chp_heat_kwh"], heat := gas * spec["heat_efficiency"])
    return {"electricity": made, "heat": heat, "gas": gas}


def boiler(spec: Spec, period: Period) -> Sums:
    heat = _rated(period, "boiler_kwh", spec["power_kw"])
    return {"heat": heat, "gas": heat / spec["efficiency"]}


def heat_pump(spec: Spec, period: Period) -> Sums:
    heat, drawn = (
        _rated(period, "heat_pump_heat_kwh", spec["power_kw"]),
        period.figures["heat_pump_kwh"],
    )
    at_least("heat_pump_heat_kwh", heat, drawn * min(period.values["heat_pump_cop"]))
    at_most("heat_pump_heat_kwh", heat, drawn * max(period.values["heat_pump_cop"]))
    return {"electricity": -drawn, "heat": heat}


TERMS: dict[str, Callable[[Spec, Period], Sums]] = {
    term.__name__: term
    for term in (grid, battery, heat_tank, hydrogen_tank, electrolyzer, chp, boiler, heat_pump)
}


def _rated(period: Period, figure: str, per_hour: float) -> float:
    amount: float = period.figures[figure]
    if amount > per_hour * period.hours:
        at_most(figure, amount, per_hour * period.hours)
    return amount


def _store(spec: Spec, period: Period, level: str, loss: str, into: float, out: float) -> None:
    before, after, lost = period.before[level], period.figures[level], period.figures[loss]
    capacity = spec[f"capacity_{level.rpartition('_')[2]}"]
    equal(level, after, before + into - out - lost, capacity)
    # A flow loses least if it comes late in the period, and most if it comes early.
    kept = (1 - spec["loss_per_day"]) ** (period.hours / 24)
    one_way = spec.get("round_trip_efficiency", 1) ** 0.5
    if kept * one_way < 1 or lost:
        start, gain, drain = before * kept, into * one_way, out / one_way
        at_least(level, after, start + gain * kept - drain)
        at_most(level, after, start + gain - drain * kept)
    if not 0 <= after <= capacity:
        raise BreachError(f"{level} is {after:.10g}, outside 0 to {capacity:g}")
