"""What one more kWh from a store would replace, in a plan that has just been solved."""

from controllers.lp.period import price_scale
from controllers.lp.program import Program
from controllers.planning.values import value_at
from plant.interface import Award, Observation

_NOTICEABLE_KWH = 1e-6
_SCARCE = 3  # times the largest price: what a kWh is worth that the grid cannot give


def marginal_price(
    lp: Program,
    seen: Observation,
    award: Award,
    limits: dict[str, float],
    battery_curve: list[float] | None,
) -> float:
    def flows(name: str) -> bool:
        return lp.first(name) > _NOTICEABLE_KWH

    highest, least, _, _ = seen.prices
    at_limit = lp.first("imported") >= limits["import_max"] - _NOTICEABLE_KWH
    needed_kwh = lp.first("unserved") - lp.first("battery") - lp.first("electrolyzer")
    if at_limit and needed_kwh > _NOTICEABLE_KWH:  # the load hangs on the battery
        return _SCARCE * price_scale(seen)
    if award.bought_kwh or award.sold_kwh:
        return award.price_per_kwh
    if flows("imported"):
        return highest
    if flows("fed_in") and not flows("curtailed"):
        return min(max(least, seen.feed_in_per_kwh), highest)
    if lp.first("exported") >= limits["export_max"] - _NOTICEABLE_KWH:
        least = min(least, 0.0)
    if flows("curtailed"):
        return min(max(least, 0.0), highest)
    if flows("exported") and least == seen.prices.export_per_kwh:
        return least
    return min(max(_balancing_price(lp, seen, battery_curve), least), highest)


def _balancing_price(lp: Program, seen: Observation, curve: list[float] | None) -> float:
    """With no import or export: what a kWh is worth to the device that takes it."""
    if curve and (battery := seen.site.battery):
        worth = value_at(curve, lp.first("battery_level") / battery.capacity_kwh)
        efficiency = battery.one_way_efficiency
        return worth * efficiency if lp.first("battery") >= 0 else worth / efficiency
    short = seen.electricity_load_kw > seen.renewables_kw
    return seen.prices.electricity_per_kwh if short else seen.prices.export_per_kwh
