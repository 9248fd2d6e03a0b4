"""What a market is given, and what it answers."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from typing import NamedTuple

from plant.interface import Award, Route, Step

SMALLEST_KWH = 1e-6

Orders = Mapping[str, Sequence[Step]]


@dataclass(frozen=True)
class Losses:
    """The share of what is sent that is lost on the way."""

    default: float = 0.0
    by_pair: Mapping[frozenset[str], float] = field(default_factory=dict)

    def between(self, one: str, other: str) -> float:
        return self.by_pair.get(frozenset((one, other)), self.default)

    def figures(self, sellers: Collection[str], buyers: Collection[str]) -> set[float]:
        """The different losses between them."""
        if not self.by_pair:
            return {self.default} if sellers and buyers else set()
        own = [
            loss
            for pair, loss in self.by_pair.items()
            for seller, buyer in permutations(pair)
            if seller in sellers and buyer in buyers
        ]
        pairs = len(sellers) * len(buyers) - sum(name in buyers for name in sellers)
        return {*own, self.default} if len(own) < pairs else {*own}

    def alike(self, traders: Collection[str]) -> dict[str, list[str]]:
        """Traders in no pair of their own can be routed as one, under the name of the first."""
        paired = frozenset[str]().union(*self.by_pair)
        plain = [name for name in traders if name not in paired]
        groups = {name: [name] for name in traders if name in paired}
        return groups | ({plain[0]: plain} if plain else {})


@dataclass(frozen=True, kw_only=True)
class Book:
    """One period's orders. Each trader's steps are sorted best first, and none is tiny."""

    bids: Orders
    asks: Orders
    threshold_per_kwh: float
    losses: Losses = Losses()
    lot: Callable[[str], float] = lambda _: 0.0  # a seeded draw for each trader, to break ties
    solver: str = "glpk"


class Clearing(NamedTuple):
    awards: Mapping[str, Award]
    routes: Sequence[Route]


Mechanism = Callable[[Book], Clearing]
NO_TRADE = Clearing({}, ())


def best_first(steps: Sequence[tuple[float, float]], *, buying: bool) -> list[Step]:
    return sorted([Step(*step) for step in steps if step[1] >= SMALLEST_KWH], reverse=buying)


def awards_for(routes: Sequence[Route], price_per_kwh: Callable[[str, float], float]) -> Clearing:
    """Award what the routes carry, at a price that may depend on the trader and its amount."""
    sold: dict[str, float] = {}
    bought: dict[str, float] = {}
    for route in routes:
        for total, part in ((sold, route.sent_kwh), (bought, route.received_kwh)):
            for name, kwh in part.items():
                total[name] = total.get(name, 0.0) + kwh
    awards = {
        n: Award(sold_kwh=kwh, price_per_kwh=price_per_kwh(n, kwh)) for n, kwh in sold.items()
    }
    for name, kwh in bought.items():
        awards[name] = Award(bought_kwh=kwh, price_per_kwh=price_per_kwh(name, kwh))
    return Clearing(awards, routes)
