"""Which prices each microgrid faces: `[prices]`, with its own on top."""

from collections.abc import Mapping

import numpy as np

from cosim.errors import brief
from cosim.scenario.checker import Checker
from cosim.scenario.microgrids import Draft
from cosim.scenario.prices import SitePrices, read_prices
from cosim.scenario.sections import Market
from cosim.scenario.series_forms import Span
from cosim.scenario.tariff import later_tiers
from plant.series import Series, change_minutes


def read_site_prices(
    checker: Checker, drafts: Mapping[str, Draft], span: Span | None
) -> dict[str, SitePrices]:
    """Microgrids whose prices are written alike share them."""
    read: dict[str, SitePrices] = {}
    if not drafts and isinstance(shared := checker.document.tables.get("prices", {}), dict):
        read_prices(checker, shared, ("prices",), span)  # for its errors
    for draft in drafts.values():
        if (written := repr(draft.prices.table)) not in read:
            read[written] = read_prices(checker, *draft.prices, span)
    return {name: read[repr(draft.prices.table)] for name, draft in drafts.items()}


def check_together(
    checker: Checker, prices: Mapping[str, SitePrices], market: Market, span: Span
) -> None:
    (first, (first_tariff, first_series, first_rate)), *others = prices.items()
    for name, (tariff, series, rate) in others:
        if tariff and first_tariff and tariff.currency != first_tariff.currency:
            checker.error(
                ("prices", "currency"),
                f"differs between {brief(first)} and {brief(name)}. Give it once, in [prices].",
            )
        imports = series["electricity_per_kwh"], first_series["electricity_per_kwh"]
        tiers_differ = later_tiers(rate) != later_tiers(first_rate)
        if market.kind != "none" and (tiers_differ or _differ(*imports, span.minutes)):
            checker.error(
                ("market", "kind"),
                f"{brief(first)} and {brief(name)} have different import prices, so the cheaper "
                'would import to resell. Set market.kind = "none", or give them one price.',
            )
            return


def _differ(one: Series, other: Series, end: int) -> bool:
    if one is other:
        return False
    minutes = change_minutes((one, other), 0, end)
    return not np.allclose(one.at(minutes), other.at(minutes), rtol=1e-12, atol=0)
