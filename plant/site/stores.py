"""The site's stores, one for each carrier, as flows move their levels."""

from typing import Any

from plant.devices import DEVICES
from plant.devices.device import Rates
from plant.devices.store import Storage, Store
from plant.interface import Site
from plant.quantities import NEVER

_KINDS = {name: kind for name, kind in DEVICES.items() if issubclass(kind, Storage)}
STOCKS = [kind.stock for kind in _KINDS.values()]


class SiteStores:
    def __init__(self, site: Site) -> None:
        self.by_carrier = {
            kind.carrier: spec.new_store() if (spec := getattr(site, name)) else Store()
            for name, kind in _KINDS.items()
        }
        self._all = [(kind.stock, self.by_carrier[kind.carrier]) for kind in _KINDS.values()]
        self._moving: list[tuple[Store, float]] = [(store, 0.0) for _, store in self._all]
        self._opening = self.levels()

    def start(self, rates: Rates) -> int:
        """Put rates in force, and return for how many minutes they can hold."""
        hold = NEVER
        self._moving = [(store, rates[s.into] - rates[s.out_of]) for s, store in self._all]
        for store, rate in self._moving:
            # A plan holds for an hour at most, and few flows come near a limit within that.
            level = store.level + rate / store.efficiency
            near = rate and not store.level * (1 - store.keep) * 60 < level < store.capacity
            if near and (minutes := store.minutes_at(rate)) < hold:
                hold = minutes
        return hold

    def advance(self, minutes: int) -> None:
        for store, rate in self._moving:
            if rate or store.keep < 1:
                store.level = store.level_after(rate, minutes)

    def pour(self, carrier: str, most: float) -> float:
        """Add what fits, at once. Returns that."""
        store = self.by_carrier[carrier]
        amount = min(most, store.capacity - store.level)
        store.level = min(store.level + amount, store.capacity)
        self._opening[next(stock.level for stock, one in self._all if one is store)] += amount
        return amount

    def levels(self) -> dict[str, float]:
        return {stock.level: store.level for stock, store in self._all}

    def levels_after(self, minutes: int) -> dict[str, float]:
        pairs = zip(self._all, self._moving)
        return {s.level: store.level_after(rate, minutes) for (s, store), (_, rate) in pairs}

    def close_period(self, figures: dict[str, Any]) -> None:
        """Add the levels and the losses to a period's figures."""
        for (level, into, out_of, loss), store in self._all:
            if store.keep < 1 or store.efficiency < 1:
                lost = self._opening[level] + figures[into] - figures[out_of] - store.level
                figures[loss] = max(lost, 0.0)
            figures[level] = self._opening[level] = store.level
