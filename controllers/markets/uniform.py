"""One price for all, and the trades that gain most once line losses are counted."""

from collections import defaultdict
from dataclasses import replace
from math import inf

from controllers.markets.book import NO_TRADE, SMALLEST_KWH, Book, Clearing, Orders, awards_for
from controllers.markets.routing import route, ungrouped
from plant.interface import Step
from plant.interface.arithmetic import add_up

_Levels = list[tuple[float, dict[str, float]]]  # each price, best first, with each trader's kWh


def clear_uniform(book: Book) -> Clearing:
    losses = book.losses.figures(book.asks, book.bids)
    if len(losses) > 1:
        return _clear_by_pair(book)
    if not losses:
        return NO_TRADE

    # Both sides count in kWh sent. A price below zero gains nothing from a loss.
    arriving = 1 - losses.pop()
    bids, asks = _levels(book.bids, buying=True), _levels(book.asks, buying=False)
    demand = [(min(p, p * arriving), add_up(kwh.values()) / arriving) for p, kwh in bids]
    supply = [(p, add_up(kwh.values())) for p, kwh in asks]
    sent_kwh, price = _cross(demand, supply)
    offered, wanted = _best(asks, sent_kwh), _best(bids, sent_kwh * arriving)
    if not (offered and wanted):
        return NO_TRADE
    return awards_for(route(offered, wanted, book.losses, book.solver), lambda *_: price)


def _clear_by_pair(book: Book) -> Clearing:
    from controllers.markets.uniform_by_pair import best_trades  # needs Pyomo

    sides = [
        {
            first: _levels({name: orders[name] for name in names}, buying=buying)
            for first, names in book.losses.alike(orders).items()
        }
        for orders, buying in ((book.asks, False), (book.bids, True))
    ]
    asks, bids = (
        {
            first: [Step(price, add_up(kwh.values())) for price, kwh in own]
            for first, own in side.items()
        }
        for side in sides
    )
    routes, price = best_trades(replace(book, asks=asks, bids=bids))
    sellers, buyers = (
        {
            first: _best(own, add_up(one[end].get(first, 0.0) for one in routes))
            for first, own in side.items()
        }
        for end, side in enumerate(sides)
    )
    return awards_for(ungrouped(routes, sellers, buyers), lambda *_: price)


def _levels(orders: Orders, *, buying: bool) -> _Levels:
    by_price: dict[float, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for name, steps in orders.items():
        for price, kwh in steps:
            by_price[price][name] += kwh
    return sorted(by_price.items(), reverse=buying)


def _cross(
    demand: list[tuple[float, float]], supply: list[tuple[float, float]]
) -> tuple[float, float]:
    """Where the curves meet: the kWh, and the middle of the prices that clear them."""
    bids, asks = iter(demand), iter(supply)
    (bid, wanted_kwh), (ask, offered_kwh) = next(bids), next(asks)
    total_kwh, last_bid, last_ask = 0.0, inf, -inf
    while bid > ask:
        kwh = min(wanted_kwh, offered_kwh)
        total_kwh, wanted_kwh, offered_kwh = total_kwh + kwh, wanted_kwh - kwh, offered_kwh - kwh
        last_bid, last_ask = bid, ask
        if wanted_kwh < SMALLEST_KWH / 2:
            bid, wanted_kwh = next(bids, (-inf, 0.0))
        if offered_kwh < SMALLEST_KWH / 2:
            ask, offered_kwh = next(asks, (inf, 0.0))
    return total_kwh, (max(last_ask, bid) + min(last_bid, ask)) / 2


def _best(levels: _Levels, total_kwh: float) -> dict[str, float]:
    """Orders at the last price that is reached share pro rata."""
    won_kwh: dict[str, float] = defaultdict(float)
    for _, orders in levels:
        if total_kwh < SMALLEST_KWH / 4:
            break
        level_kwh = add_up(orders.values())
        for name, kwh in orders.items():
            won_kwh[name] += kwh * min(total_kwh / level_kwh, 1.0)
        total_kwh -= level_kwh
    return won_kwh
