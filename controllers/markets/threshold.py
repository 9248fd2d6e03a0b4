"""The paper's market: a double auction around a threshold that no trader can move."""

from controllers.markets.book import NO_TRADE, Book, Clearing, Orders, awards_for
from controllers.markets.routing import route
from plant.interface import Step
from plant.interface.arithmetic import add_up


def clear_threshold(book: Book) -> Clearing:
    """As many of the best traders on each side as the shorter side has."""
    buyers, sellers = _willing(book, book.bids, +1), _willing(book, book.asks, -1)
    count = min(len(buyers), len(sellers))
    if not count:
        return NO_TRADE
    # The longer side gets the price of its best loser.
    buy_price, sell_price = (
        side[count][1].price_per_kwh if len(side) > count else book.threshold_per_kwh
        for side in (buyers, sellers)
    )
    offered = {name: order.kwh for name, order in sellers[:count]}
    wanted = {name: order.kwh for name, order in buyers[:count]}
    routes = route(offered, wanted, book.losses, book.solver)
    return awards_for(routes, lambda name, _: buy_price if name in wanted else sell_price)


def _willing(book: Book, orders: Orders, sign: int) -> list[tuple[str, Step]]:
    """The traders who accept the threshold, best first.

    Steps become one order: all that accept it, at the price of the least keen of them.
    """
    willing = []
    for name, steps in orders.items():
        accepted = [s for s in steps if sign * s.price_per_kwh >= sign * book.threshold_per_kwh]
        if accepted:
            willing.append(
                (name, Step(accepted[-1].price_per_kwh, add_up(s.kwh for s in accepted)))
            )
    if len(willing) > 1:
        willing.sort(key=lambda order: (-sign * order[1].price_per_kwh, book.lot(order[0])))
    return willing
