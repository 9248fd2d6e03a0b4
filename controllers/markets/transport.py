"""The transport LP, for losses that differ between pairs of microgrids."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

from pyomo.core import ConcreteModel, Constraint, Objective, Var, quicksum

from controllers.lp.program import Program
from controllers.lp.sheet import parameters_on
from controllers.markets.book import Losses
from plant.interface import Route

_SLACK = 1e-11  # lets a later aim keep an earlier one's optimum despite rounding
_SAME = 1e-6


def transport(sellers: int, buyers: int) -> Any:
    """Flows from each seller to each buyer, with weights that choose among three aims."""
    model = ConcreteModel()
    data = parameters_on(model)
    arriving, wanted = data("arriving", sellers * buyers), data("wanted", buyers)
    free, fixed = data("free_offer", sellers), data("fixed_offer", sellers)
    offered, weight = data("offered", sellers), data("seller_weight", sellers)
    model.sent = Var(range(sellers * buyers), bounds=(0, None))
    model.served = Var(bounds=(data("least_served", 1)[0], 1))
    model.strain = Var(bounds=(0, data("most_strain", 1)[0]))  # the largest share of an offer used

    def sent_by(seller: int) -> Any:
        return quicksum(model.sent[seller * buyers + buyer] for buyer in range(buyers))

    def received_by(buyer: int) -> Any:
        pairs = range(buyer, sellers * buyers, buyers)
        return quicksum(arriving[pair] * model.sent[pair] for pair in pairs)

    each_seller = range(sellers)
    model.supply = Constraint(each_seller, rule=lambda _, s: sent_by(s) <= offered[s])
    model.share = Constraint(
        each_seller, rule=lambda _, s: sent_by(s) - free[s] * model.strain <= fixed[s]
    )
    model.demand = Constraint(
        range(buyers), rule=lambda _, b: received_by(b) - wanted[b] * model.served == 0
    )
    model.total = Constraint(expr=quicksum(model.sent.values()) <= data("most_sent", 1)[0])
    model.objective = Objective(
        expr=quicksum(weight[s] * sent_by(s) for s in each_seller)
        - data("served_weight", 1)[0] * model.served
        + data("strain_weight", 1)[0] * model.strain
    )
    return model


def route_by_pair(
    offered_kwh: Mapping[str, float], wanted_kwh: Mapping[str, float], losses: Losses, solver: str
) -> list[Route]:
    pairs = list(product(offered_kwh, wanted_kwh))
    arriving = [1 - losses.between(*pair) for pair in pairs]
    offers = list(offered_kwh.values())
    lp = Program(transport, len(offered_kwh), len(wanted_kwh), solver=solver)
    lp["arriving"], lp["wanted"] = arriving, list(wanted_kwh.values())
    lp["offered"] = lp["fixed_offer"] = offers
    lp["most_sent"], lp["most_strain"] = math.inf, 1.0

    lp["served_weight"] = 1.0
    lp["least_served"] = min(-lp.solve(), 1.0) * (1 - _SLACK)
    lp["served_weight"], lp["seller_weight"] = 0.0, 1.0
    lp["most_sent"] = lp.solve() * (1 + _SLACK)
    if len(offers) > 1:
        _even_out(lp, offers)
    return [
        Route({seller: kwh}, {buyer: kwh * share})
        for (seller, buyer), share, kwh in zip(pairs, arriving, lp["sent"], strict=True)
        if kwh > _SAME
    ]


def _even_out(lp: Program, offers: list[float]) -> None:
    """Among least-loss routings, lower the largest share of an offer used, then the next."""
    free, fixed = list(offers), [0.0] * len(offers)
    while any(free):
        lp["free_offer"], lp["fixed_offer"] = free, fixed
        lp["seller_weight"], lp["strain_weight"], lp["most_strain"] = 0.0, 1.0, 1.0
        strain = lp.solve() + _SLACK
        lp["strain_weight"], lp["most_strain"] = 0.0, strain
        least_share = {}
        for seller in (seller for seller, offer in enumerate(free) if offer):
            lp["seller_weight"] = [float(other == seller) for other in range(len(offers))]
            least_share[seller] = lp.solve() / offers[seller]
        for seller, share in least_share.items():
            if share >= max(least_share.values()) - _SAME:
                free[seller], fixed[seller] = 0.0, strain * offers[seller]
