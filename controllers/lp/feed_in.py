"""A feed-in tariff as a plan may count on it.

The true bill of a step with a surplus is not convex where feed-in pays more than import costs, or
less than other exports get. A plan takes one price there for both, so it gains nothing by mixing.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_TIE_PER_KWH = 1e-6


def feed_in_limits(
    load_kwh: ArrayLike, renewables_kwh: ArrayLike
) -> dict[str, NDArray[np.float64]]:
    """Each step's surplus, and how much of it a curtailed kWh takes away."""
    renewables = np.asarray(renewables_kwh, float)
    surplus = np.maximum(renewables - np.asarray(load_kwh, float), 0.0)
    return {"feed_in_max": surplus, "feed_in_used": surplus / np.where(surplus, renewables, 1.0)}


def planned_feed_in(
    load_kwh: ArrayLike,
    renewables_kwh: ArrayLike,
    import_per_kwh: ArrayLike,
    export_per_kwh: ArrayLike,
    feed_in_per_kwh: ArrayLike,
    draw_kwh: ArrayLike = 0.0,
) -> dict[str, list[float]]:
    """The LP's data for each step, with the import and export prices to load beside it.

    Using the surplus forgoes the feed-in, so that is also the price of any import beyond it: a plan
    never pays more than it expects. If the devices will draw `draw_kwh` whenever they draw at all,
    the price is the mean over that much.
    """
    limits = feed_in_limits(load_kwh, renewables_kwh)
    surplus = limits["feed_in_max"]
    price, pay, fed = (
        np.asarray(p, float) for p in (import_per_kwh, export_per_kwh, feed_in_per_kwh)
    )
    has_surplus = surplus > 0
    share = surplus / np.where(has_surplus, np.maximum(draw_kwh, surplus), 1.0)
    fed = np.where(fed > price, price + share * (fed - price), fed)
    data = limits | {
        "electricity_price": np.where(has_surplus & (fed >= price), fed + _TIE_PER_KWH, price),
        "export_price": np.where(has_surplus, np.minimum(pay, fed), pay),
        "feed_in_extra": np.where(has_surplus, np.maximum(fed - pay, 0.0), 0.0),
    }
    return {name: values.tolist() for name, values in data.items()}
