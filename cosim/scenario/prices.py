"""The `[prices]` table as series."""

import numpy as np

from cosim.scenario.checker import Checker
from cosim.scenario.document import Table
from cosim.scenario.sections import Tariff
from cosim.scenario.series import aligned, read_series
from cosim.scenario.series_forms import Span
from plant.inputs import SURCHARGES, Series
from plant.interface import Prices


def read_prices(
    checker: Checker, table: Table, span: Span | None
) -> tuple[Tariff | None, dict[str, Series]]:
    tariff = checker.parse(Tariff, table, ("prices",))
    prices = {
        name: read_series(checker, table.get(name, 0), ("prices", name), span)
        for name in Prices._fields
    }
    if "export_per_kwh" in table and "export_share" in table:
        checker.error(("prices", "export_share"), "conflicts with export_per_kwh. Keep one.")

    for name in SURCHARGES:
        prices[name] = read_series(
            checker, table.get(name, 0), ("prices", name), span, signed=False
        )

    parts = [prices[name] for name in (*Prices._fields[:2], SURCHARGES[0])]
    energy, export, fee = aligned(checker, parts, ("prices",), span)
    offered, import_price = export.values, energy.values + fee.values
    if tariff and "export_per_kwh" not in table:
        offered = np.where(energy.values < 0, energy.values, energy.values * tariff.export_share)
    prices["electricity_per_kwh"] = energy.with_values(import_price)
    if (offered > import_price).any() and not checker.errors:
        given = "export_per_kwh" if "export_per_kwh" in table else "export_share"
        checker.warn(("prices", given), "export would pay more than import costs, so it is capped.")
    prices["export_per_kwh"] = energy.with_values(np.minimum(offered, import_price))
    return tariff, prices
