"""The key `tariff` of a table of prices."""

from dataclasses import replace

from cosim.errors import shown_path
from cosim.readers.tariffs.urdb import read_tariff
from cosim.scenario.checker import Checker
from cosim.scenario.document import Key, Table
from cosim.scenario.past import REACH_MINUTES, timeless
from cosim.scenario.series_forms import Span
from plant.interface import Clock, Site
from plant.interface.tariff import Tariff, Tiers, demand_rates
from plant.series import Series
from plant.tariffs.calendar import energy_prices, most_charges


def read_rate(checker: Checker, table: Table, key: Key) -> Tariff | None:
    if "tariff" not in table and "electricity_per_kwh" not in table:
        checker.error((*key, "electricity_per_kwh"), "is required. Add it, or name a tariff.")
    if isinstance(path := table.get("tariff"), str):
        with checker.reading((*key, "tariff")):
            rate, warnings = read_tariff(checker.document.read(path), shown_path(path))
            for warning in warnings:
                checker.warn((*key, "tariff"), warning)
            return rate
    return None


def first_tier_prices(rate: Tariff | None, span: Span | None) -> Series:
    if not (rate and span):
        return timeless(0)
    earlier = Clock(span.clock.start_unix_s - 60 * REACH_MINUTES, span.clock.zone)
    past = energy_prices(rate, earlier, REACH_MINUTES)
    prices = energy_prices(rate, span.clock, span.minutes)
    return replace(prices, past=Series(past.minutes - REACH_MINUTES, past.values))


def greatest_rebate(rate: Tariff | None) -> float:
    """By how much a later tier can be cheaper than the first."""
    return max(own[0].price - tier.price for own in (rate or Tariff()).energy for tier in own)


def later_tiers(rate: Tariff | None) -> set[Tiers]:
    return {tiers for tiers in (rate or Tariff()).energy if tiers[1:]}


def billed(site: Site, per_kw: float, rate: Tariff | None, span: Span) -> Site:
    """The site with what it knows of its charges."""
    if not (per_kw or rate):
        return site
    count = most_charges(demand_rates(per_kw, rate), span.clock, span.minutes)
    return replace(
        site, demand_charge_per_kw=per_kw, billed_minutes=span.minutes, demand_charge_count=count
    )
