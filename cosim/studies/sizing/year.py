"""A played run as a year, with the weights that the optimum gives its hours and months."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from cosim.scenario.model import Scenario
from cosim.studies.optimum.tariff import YEAR_MINUTES, month_weights
from plant.tariffs.calendar import local_hours


def runs_per_year(scenario: Scenario) -> float:
    return YEAR_MINUTES / scenario.minutes


def annual_operating_cost(scenario: Scenario, totals: Mapping[str, Any]) -> float:
    weights, fixed_correction = _months(scenario)
    demand = math.fsum(w * paid for w, paid in zip(weights, totals["monthly_demand"], strict=True))
    by_the_hour = float(totals["adjusted_cost"] - totals["demand_charge"])
    return by_the_hour * runs_per_year(scenario) + demand + fixed_correction


@lru_cache(maxsize=1)
def _months(scenario: Scenario) -> tuple[list[float], float]:
    """Their weights, and what makes twelve of a fixed charge that is scaled by the hour."""
    hours = local_hours(scenario.clock, scenario.minutes)
    months = math.fsum((hour.end - hour.start) / hour.month_minutes for hour in hours)
    tariffs = (spec.inputs.tariff for spec in scenario.microgrids.values())
    fixed = math.fsum(tariff.fixed_per_month for tariff in tariffs if tariff)
    weights = month_weights(scenario.clock, scenario.minutes)
    return [*weights.values()], fixed * (12 - months * runs_per_year(scenario))
