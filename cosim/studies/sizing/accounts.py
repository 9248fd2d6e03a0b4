"""What a set of sizes costs in a year: part by part, and for each km and kg."""

import math
from collections.abc import Collection, Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np

from cosim.scenario.model import Scenario
from cosim.scenario.sizing import RENEWABLES, Part
from cosim.studies.sizing.sizes import Sizes
from cosim.studies.sizing.year import annual_operating_cost, runs_per_year

LOSSES = ("trips_cancelled", "unserved_electricity_kwh", "unserved_heat_kwh")
_FOR_POWER = (RENEWABLES, "battery", "grid", "chp")
_FOR_HYDROGEN = ("electrolyzer", "hydrogen_tank")
_USES_OF_POWER = ("electricity_load_kwh", "electrolyzer_kwh", "heat_pump_kwh", "bus_charge_kwh")
_SOURCES_OF_HYDROGEN = ("hydrogen_produced_kg", "hydrogen_purchased_kg", "hydrogen_delivered_kg")


def capital_cost(parts: Sequence[Part], sizes: Sizes, of: Collection[str] = ()) -> float:
    """Annuities and upkeep; with `of`, only of those devices."""
    pairs = zip(parts, sizes, strict=True)
    return math.fsum(p.annual_cost * size for p, size in pairs if not of or p.path[0] in of)


def capital(parts: Sequence[Part], sizes: Sizes) -> dict[str, Any]:
    pairs = list(zip(parts, sizes, strict=True))
    return {
        "sizes": {part.name: size for part, size in pairs},
        "investment": math.fsum(part.cost * size for part, size in pairs),
        "upkeep": math.fsum(part.upkeep * size for part, size in pairs),
        "parts": {
            part.name: {"investment": part.cost * size, "annual_cost": part.annual_cost * size}
            for part, size in pairs
        },
    }


def played(
    scenario: Scenario, parts: Sequence[Part], sizes: Sizes, totals: Mapping[str, Any]
) -> dict[str, Any]:
    """A run of the scenario with these sizes, as a year. Its losses are those of the run itself."""
    running = annual_operating_cost(scenario, totals)
    return {
        "simulated_annual_cost": capital_cost(parts, sizes) + running,
        "simulated_operating_cost": running,
        "store_credit": (totals["cost"] - totals["adjusted_cost"]) * runs_per_year(scenario),
        "annual_co2_kg": totals["co2_kg"] * runs_per_year(scenario),
        **_unit_costs(scenario, parts, sizes, totals),
        "lost": {name: totals[name] for name in (*LOSSES, "trips_lost_to_energy") if totals[name]},
    }


def payback_years(design: Mapping[str, Any], nothing: Mapping[str, Any]) -> float | None:
    """The added investment over what it saves in a year, as played and without interest."""
    added, upkeep, running = (
        design[key] - nothing[key] for key in ("investment", "upkeep", "simulated_operating_cost")
    )
    return float(added / -(upkeep + running)) if added > 0 > upkeep + running else None


def _unit_costs(
    scenario: Scenario, parts: Sequence[Part], sizes: Sizes, totals: Mapping[str, Any]
) -> dict[str, float | None]:
    """Every use of power pays the same for a kWh: the bill for it and its plant, over all used."""
    times = runs_per_year(scenario)

    def year(*figures: str) -> float:
        return times * math.fsum(totals[figure] for figure in figures)

    bought = year("delivery_cost") + year("hydrogen_purchased_kg") * _mean(
        scenario, "hydrogen_per_kg"
    )
    heat_kwh = year("chp_heat_kwh", "boiler_kwh")
    heating = year("gas_kwh") * _mean(scenario, "gas_per_kwh")
    heating *= _per(heat_kwh, heat_kwh + year("chp_kwh"))
    bill = annual_operating_cost(scenario, {**totals, "adjusted_cost": totals["cost"]})
    power = bill - bought - heating + capital_cost(parts, sizes, _FOR_POWER)
    per_kwh = _per(power, year(*_USES_OF_POWER) - year("unserved_electricity_kwh"))

    hydrogen = bought + year("electrolyzer_kwh") * per_kwh
    kg = year(*_SOURCES_OF_HYDROGEN)
    per_kg = _per(hydrogen + capital_cost(parts, sizes, _FOR_HYDROGEN), kg)

    sites = [spec.site for spec in scenario.microgrids.values()]
    efficiency = fmean([b.charge_efficiency for s in sites for b in s.battery_vehicles] or [1])
    driving = year("hydrogen_driven_kg") * per_kg + year("bus_driven_kwh") / efficiency * per_kwh
    km = year("trips_completed") * _km_per_trip(scenario)
    has_fuel_price = kg or not totals["hydrogen_driven_kg"]
    per_km = _per(driving + capital_cost(parts, sizes, ("fleet",)), km)
    return {
        "cost_per_km": per_km if km and has_fuel_price else None,
        "cost_per_kg": per_kg if kg else None,
    }


def _per(amount: float, units: float) -> float:
    return amount / units if units > 0 else 0.0


def _mean(scenario: Scenario, price: str) -> float:
    whole_run = np.array([0, scenario.minutes])
    return fmean(s.inputs.series[price].means(whole_run)[0] for s in scenario.microgrids.values())


def _km_per_trip(scenario: Scenario) -> float:
    fleets = (spec.site.fleet for spec in scenario.microgrids.values())
    trips = (t for fleet in fleets if fleet for t in fleet.timetable.trips(0, scenario.minutes))
    return fmean([trip.km for trip in trips if trip.in_service] or [0])
