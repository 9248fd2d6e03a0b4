"""The threshold auction over stepped orders. It counts kWh; the long side gets Vickrey prices."""

from collections import defaultdict
from typing import NamedTuple

from controllers.markets.book import NO_TRADE, SMALLEST_KWH, Book, Clearing, Orders, awards_for
from controllers.markets.routing import route
from plant.interface.arithmetic import add_up


class _Side(NamedTuple):
    won_kwh: dict[str, float]
    losing: list[tuple[str, float, float]]  # trader, price and kWh, best first


def clear_multiunit(book: Book) -> Clearing:
    bids, asks = _willing(book, book.bids, +1), _willing(book, book.asks, -1)
    if not (bids and asks):
        return NO_TRADE
    arriving = 1 - max(book.losses.figures({n for n, *_ in asks}, {n for n, *_ in bids}))
    sent_kwh = min(add_up(kwh for *_, kwh in asks), add_up(kwh for *_, kwh in bids) / arriving)
    buyers, sellers = _split(bids, sent_kwh * arriving), _split(asks, sent_kwh)
    if not (buyers.won_kwh and sellers.won_kwh):
        return NO_TRADE

    def price(name: str, kwh: float) -> float:
        """The mean price of the rivals' orders that this trader displaces, or the threshold."""
        left_kwh, payment = kwh, 0.0
        for rival, limit, step_kwh in (buyers if name in buyers.won_kwh else sellers).losing:
            if rival != name:
                payment += limit * min(step_kwh, left_kwh)
                if (left_kwh := left_kwh - step_kwh) <= 0:
                    return payment / kwh
        return payment / kwh + book.threshold_per_kwh * (left_kwh / kwh)

    return awards_for(route(sellers.won_kwh, buyers.won_kwh, book.losses, book.solver), price)


def _willing(book: Book, orders: Orders, sign: int) -> list[tuple[str, float, float]]:
    lots = {name: book.lot(name) for name in orders}
    steps = (
        (name, price, kwh)
        for name in orders
        for price, kwh in orders[name]
        if sign * price >= sign * book.threshold_per_kwh
    )
    return sorted(steps, key=lambda step: (-sign * step[1], lots[step[0]]))


def _split(steps: list[tuple[str, float, float]], total_kwh: float) -> _Side:
    won_kwh: dict[str, float] = defaultdict(float)
    losing = []
    for name, price, kwh in steps:
        taken_kwh = min(kwh, total_kwh) if total_kwh > SMALLEST_KWH / 2 else 0.0
        total_kwh -= taken_kwh
        if taken_kwh:
            won_kwh[name] += taken_kwh
        if kwh - taken_kwh > SMALLEST_KWH / 2:
            losing.append((name, price, kwh - taken_kwh))
    return _Side(dict(won_kwh), losing)
