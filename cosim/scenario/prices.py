"""The `[prices]` table as series."""

import numpy as np

from cosim.scenario.checker import Checker
from cosim.scenario.document import Table
from cosim.scenario.sections import Tariff
from cosim.scenario.series import compact, read_series
from cosim.scenario.series_forms import Span
from plant.inputs import SURCHARGES, Series, change_minutes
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

    minutes = change_minutes(*(prices[name] for name in (*Prices._fields[:2], SURCHARGES[0])))
    import_price = prices["electricity_per_kwh"].at(minutes)
    offered = prices["export_per_kwh"].at(minutes)
    if tariff and "export_per_kwh" not in table:
        offered = np.where(import_price < 0, import_price, import_price * tariff.export_share)
    import_price = import_price + prices["network_fee_per_kwh"].at(minutes)
    prices["electricity_per_kwh"] = compact(Series(minutes, import_price))
    if (offered > import_price).any() and not checker.errors:
        given = "export_per_kwh" if "export_per_kwh" in table else "export_share"
        checker.warn(("prices", given), "export would pay more than import costs, so it is capped.")
    prices["export_per_kwh"] = compact(Series(minutes, np.minimum(offered, import_price)))
    return tariff, prices
