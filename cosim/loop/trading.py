"""Holds each period's auction."""

from collections.abc import Mapping
from functools import partial
from typing import cast

from controllers.lp.errors import SolveError
from controllers.markets import MARKETS, Book, Clearing
from controllers.markets.book import NO_TRADE
from cosim.scenario.model import Scenario
from plant import draws
from plant.interface import Bid, Prices, Step
from plant.schedule import Log

_Steps = list[Step]  # as `checked_bid` leaves them


class Auctioneer:
    def __init__(self, scenario: Scenario, log: Log) -> None:
        self._scenario = scenario
        self._log = log
        specs = list(scenario.microgrids.values())
        self.mechanism = MARKETS[scenario.market.kind]
        self._solver = specs[0].controller.control.solver
        # The paper's bids never exceed the cost of CHP power, so its threshold need not either.
        efficiencies = [
            spec.site.chp.electric_efficiency
            for spec in specs
            if spec.site.chp and spec.controller.answers_as == "lyapunov"
        ]
        self._chp_efficiency = min(efficiencies) if len(efficiencies) == len(specs) else None

    def threshold(self, prices: Prices) -> float:
        market = self._scenario.market
        if market.threshold_per_kwh is not None:
            return market.threshold_per_kwh
        low, high = prices.export_per_kwh, prices.electricity_per_kwh
        if self._chp_efficiency:
            high = min(high, prices.gas_per_kwh / (2 * self._chp_efficiency))
        return low + market.threshold_position * (high - low)

    def clear(self, minute: int, prices: Prices, bids: Mapping[str, Bid]) -> Clearing:
        assert self.mechanism
        book = Book(
            bids={name: cast(_Steps, bid.buy) for name, bid in bids.items() if bid.buy},
            asks={name: cast(_Steps, bid.sell) for name, bid in bids.items() if bid.sell},
            threshold_per_kwh=self.threshold(prices),
            losses=self._scenario.losses,
            lot=partial(draws.uniform, self._scenario.seed, "tie", minute),
            solver=self._solver,
        )
        for name, bid in bids.items():
            buy, sell = [*map(list, bid.buy)], [*map(list, bid.sell)]
            self._log("market.bid", microgrid=name, buy=buy, sell=sell)
        clearing, outcome = NO_TRADE, "price_not_positive"
        if prices.electricity_per_kwh > 0:
            try:
                clearing = self.mechanism(book) if book.bids and book.asks else NO_TRADE
                outcome = "traded" if clearing.awards else "no_match"
            except SolveError as error:
                outcome = "fault"
                self._log("market.fault", message=str(error))
        self._log(
            "market.cleared",
            outcome=outcome,
            threshold_per_kwh=book.threshold_per_kwh,
            awards=clearing.awards,
            routes=[route._asdict() for route in clearing.routes],
        )
        return clearing
