"""The uniform market where losses differ between pairs, so that the gains take an LP."""

from itertools import product
from typing import Any

from pyomo.core import ConcreteModel, Constraint, Objective, Var, quicksum

from controllers.lp.program import Program
from controllers.lp.sheet import parameters_on
from controllers.markets.book import SMALLEST_KWH, Book
from plant.interface import Route, Step


def gains_from_trade(sellers: int, buyers: int, steps: int) -> Any:
    """Traders are the sellers and then the buyers, each with `steps` orders."""
    model = ConcreteModel()
    data, orders = parameters_on(model), (sellers + buyers) * steps
    size, cost, arriving = (
        data("size", orders),
        data("cost", orders),
        data("arriving", sellers * buyers),
    )
    model.taken = Var(range(orders), bounds=lambda _, i: (0, size[i]))
    model.sent = Var(range(sellers * buyers), bounds=(0, None))

    def carried(_: Any, trader: int) -> Any:
        if trader < sellers:
            flows = (model.sent[trader * buyers + buyer] for buyer in range(buyers))
        else:
            pairs = range(trader - sellers, sellers * buyers, buyers)
            flows = (arriving[pair] * model.sent[pair] for pair in pairs)
        taken = quicksum(model.taken[trader * steps + step] for step in range(steps))
        return quicksum(flows) - taken == 0

    model.carried = Constraint(range(sellers + buyers), rule=carried)
    model.objective = Objective(expr=quicksum(cost[i] * model.taken[i] for i in range(orders)))
    return model


def best_trades(book: Book) -> tuple[list[Route], float]:
    """The best trades that one price can serve, and that price. Usually none are better."""
    traders = [*book.asks.values(), *book.bids.values()]
    steps = 1 << (max(map(len, traders)) - 1).bit_length()  # few shapes, so few compilations
    orders = [
        (1 if trader < len(book.asks) else -1, *step)  # 1 sells, and -1 buys
        for trader, own in enumerate(traders)
        for step in [*own, *[Step(0.0, 0.0)] * steps][:steps]
    ]
    pairs = list(product(book.asks, book.bids))
    arriving = [1 - book.losses.between(*pair) for pair in pairs]
    lp = Program(gains_from_trade, len(book.asks), len(book.bids), steps, solver=book.solver)
    lp["arriving"], lp["cost"] = arriving, [sign * limit for sign, limit, _ in orders]

    def solve_at(price: float | None) -> float:
        lp["size"] = [kwh * (price is None or sign * (price - p) >= 0) for sign, p, kwh in orders]
        return lp.solve()

    def limits_taken(side: int) -> list[float]:
        taken = zip(orders, lp["taken"], strict=True)
        return [limit for (sign, limit, _), kwh in taken if sign == side and kwh > SMALLEST_KWH / 4]

    solve_at(None)
    if limits_taken(1) and limits_taken(-1) and max(limits_taken(1)) > min(limits_taken(-1)):
        solve_at(
            min(sorted({limit for sign, limit, kwh in orders if kwh and sign > 0}), key=solve_at)
        )
    asks, bids = limits_taken(1), limits_taken(-1)
    if not (asks and bids):
        return [], 0.0
    routes = [
        Route({seller: kwh}, {buyer: kwh * share})
        for (seller, buyer), share, kwh in zip(pairs, arriving, lp["sent"], strict=True)
        if kwh > SMALLEST_KWH / 4
    ]
    return routes, (max(asks) + min(bids)) / 2
