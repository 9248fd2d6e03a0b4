"""The `[prices]` table as series."""

from dataclasses import replace
from datetime import time
from typing import NamedTuple

import numpy as np

from cosim.errors import InputError
from cosim.scenario.checker import Checker
from cosim.scenario.document import Key, Table
from cosim.scenario.past import combined, is_recorded
from cosim.scenario.sections import Tariff
from cosim.scenario.series import aligned, read_series
from cosim.scenario.series_forms import Span
from cosim.scenario.tariff import first_tier_prices, greatest_rebate, read_rate
from cosim.times import minute_of_day
from plant.inputs import SURCHARGES, Floats, Series
from plant.interface import Prices
from plant.interface.tariff import Tariff as Rate


class SitePrices(NamedTuple):
    keys: Tariff | None
    series: dict[str, Series]
    rate: Rate | None


def read_prices(checker: Checker, table: Table, key: Key, span: Span | None) -> SitePrices:
    tariff, rate = checker.parse(Tariff, table, key), read_rate(checker, table, key)
    if tariff and tariff.published_at is not None:
        with checker.reading((*key, "published_at")):
            tariff = replace(tariff, published_at=_time_of_day(tariff.published_at))
    prices = {
        name: read_series(checker, table.get(name, 0), (*key, name), span)
        for name in (*Prices._fields, "feed_in_per_kwh")
    }
    if "export_per_kwh" in table and "export_share" in table:
        checker.error((*key, "export_share"), "conflicts with export_per_kwh. Keep one.")

    for name in SURCHARGES:
        prices[name] = read_series(checker, table.get(name, 0), (*key, name), span, signed=False)

    prices["tariff_per_kwh"] = first_tier_prices(rate, span)
    parts = [prices[name] for name in (*Prices._fields[:2], SURCHARGES[0], "tariff_per_kwh")]
    energy, export, fee, rated = aligned(checker, parts, key, span)
    share = tariff.export_share if tariff and "export_per_kwh" not in table else None
    offered, import_price = (
        _offered(energy.values, export.values, share),
        energy.values + fee.values + rated.values,
    )
    prices["electricity_per_kwh"] = energy.with_values(import_price)
    lowest_price = import_price - greatest_rebate(rate)
    if (offered > lowest_price).any() and not checker.errors:
        given = "export_per_kwh" if "export_per_kwh" in table else "export_share"
        checker.warn((*key, given), "export would pay more than import costs, so it is capped.")
    prices["export_per_kwh"] = energy.with_values(np.minimum(offered, lowest_price))
    return SitePrices(tariff, _with_pasts(prices, parts, share), rate)


def _time_of_day(value: object) -> time:
    if (minute := minute_of_day(value)) >= 1440:
        raise InputError('must be before 24:00. Write it like "13:00".')
    return time(*divmod(minute, 60))


def _offered(energy: Floats, export: Floats, share: float | None) -> Floats:
    return export if share is None else np.where(energy < 0, energy, energy * share)


def _with_pasts(
    prices: dict[str, Series], parts: list[Series], share: float | None
) -> dict[str, Series]:
    """`parts` are the energy price, the export price, the fee and the tariff, as written."""

    def paid(energy: Floats, export: Floats, fee: Floats, rated: Floats) -> Floats:
        return np.minimum(_offered(energy, export, share), energy + fee + rated)

    energy, export, fee, rated = parts
    pasts = {"electricity_per_kwh": combined([energy, fee, rated], lambda a, b, c: a + b + c)}
    if is_recorded(export if share is None else energy):
        pasts["export_per_kwh"] = combined(parts, paid)
    return prices | {name: replace(prices[name], past=past) for name, past in pasts.items()}
