"""Checks each auction against its orders, and what the lines delivered against their losses."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from cosim.analysis.audit.checks import at_least, at_most, equal, require
from cosim.analysis.run import Event

_NO_AWARD = {"bought_kwh": 0.0, "sold_kwh": 0.0, "price_per_kwh": 0.0}


class MarketAudit:
    def __init__(self, market: Mapping[str, Any]) -> None:
        self._kind = market["kind"]
        self._loss = market["loss"]
        self._pair_loss = {frozenset(pair): loss for *pair, loss in market["pair_loss"]}
        self._bids: dict[str, Event] = {}
        self._cleared: Event = {"t": None, "awards": {}}
        self._losses_in_use = [0.0]

    def bid(self, event: Event) -> None:
        require(event["microgrid"] not in self._bids, "the microgrid has already bid")
        self._bids[event["microgrid"]] = event

    def cleared(self, event: Event) -> None:
        require(event["t"] != self._cleared["t"], "the market has already cleared")
        routed: dict[tuple[str, str], float] = defaultdict(float)
        self._losses_in_use = []
        for route in event["routes"]:
            sent, received = route["sent_kwh"], route["received_kwh"]
            loss = self._pair_loss.get(frozenset([*sent][:1] + [*received][:1]), self._loss)
            self._losses_in_use.append(loss)
            equal("what a route delivers", sum(received.values()), sum(sent.values()) * (1 - loss))
            for figure, parts in (("sold_kwh", sent), ("bought_kwh", received)):
                for name, kwh in parts.items():
                    require(name in event["awards"], "a route names a microgrid without an award")
                    routed[name, figure] += kwh
        for name, award in event["awards"].items():
            for figure, side, sign in (("bought_kwh", "buy", 1), ("sold_kwh", "sell", -1)):
                equal(f"{figure} of {name}", award[figure], routed[name, figure])
                if award[figure]:
                    steps = self._bids.get(name, {}).get(side, ())
                    self._check_award(name, award[figure], award["price_per_kwh"], steps, sign)
                    if self._kind != "uniform":
                        check = at_least if sign > 0 else at_most
                        price = award["price_per_kwh"]
                        check(f"the price for {name}", price, event["threshold_per_kwh"])
        self._bids, self._cleared = {}, event

    @staticmethod
    def _check_award(
        name: str, kwh: float, price: float, steps: Sequence[Sequence[float]], sign: int
    ) -> None:
        at_most(f"the award of {name}, by its orders,", kwh, sum(step[1] for step in steps))
        left_kwh, worth = kwh, 0.0
        for limit, step_kwh in steps:
            worth += limit * min(step_kwh, left_kwh)
            left_kwh -= min(step_kwh, left_kwh)
        (at_most if sign > 0 else at_least)(f"the payment of {name}", price * kwh, worth)

    def award(self, decided: Event, period_start: int) -> Mapping[str, float]:
        held = self._kind == "none" or self._cleared["t"] == period_start
        require(held, "the period has no market.cleared")
        award: Mapping[str, float] = self._cleared["awards"].get(decided["microgrid"], _NO_AWARD)
        return award

    def delivered(self, sold_kwh: float, bought_kwh: float) -> None:
        """Once every microgrid has settled the period."""
        losses = self._losses_in_use or [0.0]
        at_most("the energy received in all", bought_kwh, sold_kwh * (1 - min(losses)))
        at_least("the energy received in all", bought_kwh, sold_kwh * (1 - max(losses)))
