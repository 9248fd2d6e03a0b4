"""Adds up the periods' energy, levels, prices and requests in the frame's bins."""

from collections import Counter
from math import floor, log10, nan
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.analysis.report.frame import Frame
from cosim.analysis.requests import over_the_period
from cosim.analysis.run import Event
from cosim.runs.columns import ADDED, LEVELS
from cosim.runs.devices import FLOWS, LABELS, REQUESTS

Floats = NDArray[np.float64]

_BUDGETS = ("tank_fill_kg", "purchase_kg", "generate_kwh")
_ASKED = (*(f"{device}_kwh" for device in REQUESTS), *_BUDGETS, "trade_kwh")
_PRICES = ("electricity_per_kwh", "export_per_kwh", "feed_in_per_kwh")
_SUMS = (
    *ADDED,
    *(f"asked_{name}" for name in _ASKED),
    *("traded_kwh", "traded_value"),
    *(f"{price}_minutes" for price in _PRICES),
)
_NOT_DRAWN = (
    "cost",
    "trade_cost",
    "gas_kwh",
    "feed_in_kwh",
    "hydrogen_produced_kg",
    "hydrogen_driven_kg",
    "bus_driven_kwh",
)
_DRAWN = [
    name
    for name in _SUMS
    if name not in _NOT_DRAWN and (name not in ADDED or name.endswith(("_kwh", "_kg")))
]
_added, _levels = itemgetter(*ADDED), itemgetter(*LEVELS)


class Series:
    """A period counts once every microgrid has settled it."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self.minutes = 0
        shape = frame.bins, len(frame.groups)
        self._sums = np.zeros((*shape, len(_SUMS)))
        self._levels = np.zeros((frame.bins + 1, len(frame.groups), len(LEVELS)))  # at bin edges
        self._best = {side: np.full(shape, nan) for side in ("buy", "sell")}
        self._thresholds: list[list[float]] = [[0.0, 0] for _ in range(frame.bins)]
        self._answers: dict[str, list[Event]] = {}
        self._groups: list[int] = []
        self._rows: list[tuple[float, ...]] = []
        self.handlers = {
            "market.bid": self._bid,
            "market.cleared": self._cleared,
            "control.decided": self._decided,
            "control.revised": self._answered,
            "period.settled": self._settled,
        }

    def _bid(self, event: Event) -> None:
        cell = event["t"] // self._frame.bin_minutes, self._frame.group_of[event["microgrid"]]
        for side, best in (("buy", max), ("sell", min)):
            if steps := event[side]:  # NaN comes second, so it never wins
                self._best[side][cell] = best(steps[0][0], self._best[side][cell])

    def _cleared(self, event: Event) -> None:
        if (threshold := event.get("threshold_per_kwh")) is not None:
            sum_and_count = self._thresholds[event["t"] // self._frame.bin_minutes]
            sum_and_count[0] += threshold
            sum_and_count[1] += 1

    def _decided(self, event: Event) -> None:
        self._answered(event)
        if not self.minutes:
            seen = event["seen"]
            stores = seen["battery_kwh"], seen["heat_tank_kwh"], seen["hydrogen_tank_kg"]
            group = self._frame.group_of[event["microgrid"]]
            self._levels[0, group] += (
                *stores,
                sum(seen["bus_fuel_kg"]),
                sum(seen.get("bus_battery_kwh", ())),
            )

    def _answered(self, event: Event) -> None:
        self._answers.setdefault(event["microgrid"], []).append(event)

    def _asked(self, settled: Event) -> list[float]:
        answers = self._answers.pop(settled["microgrid"], [])
        if not (award := next((one["award"] for one in answers if "award" in one), None)):
            return [0.0] * (len(_ASKED) + 2)
        asked, hours = over_the_period(answers, settled["t"]), self._frame.period_minutes / 60
        traded_kwh = award["bought_kwh"] + award["sold_kwh"]
        return [
            *[asked.get(f"{device}_kw", 0) * hours for device in REQUESTS],
            *[sum(filter(None, asked[budget])) for budget in _BUDGETS],
            award["bought_kwh"] - award["sold_kwh"],
            traded_kwh,
            traded_kwh * award["price_per_kwh"],
        ]

    def _settled(self, event: Event) -> None:
        name = event["microgrid"]
        asked = self._asked(event)
        prices = [
            sum([line.get(p, 0) * line["minutes"] for line in event["bill"]]) for p in _PRICES
        ]
        self._groups.append(self._frame.group_of[name])
        self._rows.append((*_added(event), *asked, *prices, *_levels(event)))
        if len(self._rows) == len(self._frame.group_of):
            index, rows = event["start"] // self._frame.bin_minutes, np.array(self._rows, float)
            np.add.at(self._sums[index], self._groups, rows[:, : len(_SUMS)])
            self._levels[index + 1] = 0
            np.add.at(self._levels[index + 1], self._groups, rows[:, len(_SUMS) :])
            self._groups, self._rows, self.minutes = [], [], event["t"]

    def totals(self) -> list[dict[str, float]]:
        """Of each group."""
        return [dict(zip(_SUMS, row, strict=True)) for row in self._sums.sum(axis=0).tolist()]

    def data(self, fleet: dict[str, Floats]) -> dict[str, Any]:
        """`fleet` has more sums, by bin and group. A series that holds nothing is left out."""
        bins = -(-self.minutes // self._frame.bin_minutes)
        tables = {name: self._sums[..., _SUMS.index(name)] for name in _DRAWN} | fleet
        tables |= {"bid_per_kwh": self._best["buy"], "ask_per_kwh": self._best["sell"]}
        tables = {name: table[:bins] for name, table in tables.items()}
        tables |= {name: self._levels[: bins + 1, :, index] for index, name in enumerate(LEVELS)}
        sizes = Counter(self._frame.group_of.values())
        groups = [
            {"name": name, "microgrids": sizes[group]}
            | {
                "series": {
                    key: _rounded(values)
                    for key, table in tables.items()
                    if _holds_something(key, values := table[:, group])
                }
            }
            for group, name in enumerate(self._frame.groups)
        ]
        means = [total / count if count else nan for total, count in self._thresholds[:bins]]
        requests = [[LABELS[name], f"asked_{name}_kwh", *asked] for name, asked in REQUESTS.items()]
        devices = {"flows": FLOWS, "requests": requests}
        return {"groups": groups, "threshold_per_kwh": _rounded(np.array(means))} | devices


def _holds_something(key: str, values: Floats) -> bool:
    if key.endswith("_per_kwh"):  # a bid of zero is still a bid
        return not np.isnan(values).all()
    return bool((np.abs(values) > 1e-9).any())


def _rounded(values: Floats) -> Floats:
    """To five digits of the largest, which is finer than any screen."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=1e-9)
    return np.ascontiguousarray(values.round(max(0, 4 - floor(log10(largest)))))
