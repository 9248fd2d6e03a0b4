"""What the files hold of the weeks before the run. Where a value is lacking or bad, it stops.

A past is a `Series` over negative minutes.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from cosim.errors import InputError
from cosim.readers.tables import Column
from cosim.readers.tables.gaps import between, unbroken
from plant.interface import History
from plant.series import Floats, Series

REACH_MINUTES = 28 * 1440


def timeless(value: float) -> Series:
    """A number. It begins before any file's past does, so alone it makes no history."""
    values = np.array([float(value)])
    return Series(
        np.zeros(1, np.int64), values, past=Series(np.array([-REACH_MINUTES - 1]), values)
    )


def before(column: Column, start: int, fill: str | None) -> Series | None:
    """The past of a column that covers the minute `start`."""
    last = int(np.searchsorted(column.starts, start)) - 1
    if last < 0 or (column.ends[last] < start and fill in (None, "linear")):
        return None  # a line across the start would be drawn to a value of the future
    since = max(unbroken(column, start - 1, start, fill)[0], start - REACH_MINUTES)
    try:
        used = between(column, since, start, fill)
    except InputError:
        return None
    rows = slice(
        np.searchsorted(used.starts, since, "right") - 1, np.searchsorted(used.starts, start)
    )
    return Series(np.maximum(used.starts[rows], since) - start, used.values[rows])


def combined(parts: Sequence[Series], how: Callable[..., Floats]) -> Series | None:
    """The past of `how(*parts)`, as far back as all of them reach and it is not NaN."""
    pasts = [part.past for part in parts if part.past]
    if len(pasts) < len(parts):
        return None
    minutes = np.unique(np.concatenate([past.minutes for past in pasts]))
    minutes = minutes[minutes >= max(past.minutes[0] for past in pasts)]
    with np.errstate(all="ignore"):
        values = how(*(past.at(minutes) for past in pasts))
    first = np.flatnonzero(np.isnan(values)).max(initial=-1) + 1
    return Series(minutes[first:], values[first:]) if first < len(values) else None


def is_recorded(series: Series) -> bool:
    return bool(series.past and series.past.minutes[0] >= -REACH_MINUTES)


def history(series: Mapping[str, Series]) -> History:
    names = ("electricity_per_kwh", "export_per_kwh", "heat_load_kw", "renewables_kw")
    load_kw, peak_kw = _by_hour(series["electricity_load_kw"])
    return History(
        electricity_load_kw=load_kw,
        electricity_load_peak_kw=peak_kw,
        **{name: _by_hour(series[name])[0] for name in names},
    )


@lru_cache(maxsize=8)  # microgrids share their prices
def _by_hour(series: Series) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The mean and the highest value of each whole hour of its past."""
    past = series.past
    if not (past and is_recorded(series) and (hours := -past.minutes[0] // 60)):
        return (), ()
    edges = np.arange(-60 * hours, 1, 60)
    cuts = np.union1d(edges[:-1], past.steps(edges[0], 0))
    peaks = np.maximum.reduceat(past.at(cuts), np.searchsorted(cuts, edges[:-1]))
    return tuple(past.means(edges).tolist()), tuple(peaks.tolist())
