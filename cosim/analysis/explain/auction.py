"""Why a microgrid did or did not trade."""

from collections.abc import Iterator, Mapping

from cosim.analysis.run import Event
from cosim.analysis.sentences import OUTCOMES, orders, trade


def auction_story(microgrid: str, market: str, events: Mapping[str, list[Event]]) -> Iterator[str]:
    if not events["market.cleared"]:
        yield "This scenario has none."
        return
    cleared = events["market.cleared"][0]
    bids = {bid["microgrid"]: bid for bid in events["market.bid"]}
    own, threshold = bids.pop(microgrid, None), cleared["threshold_per_kwh"]
    if any(event["microgrid"] == microgrid for event in events["market.missed"]):
        yield "Its bid came too late, so it did not trade."
    else:
        yield f"It offered to {orders(own)}." if own else "It placed no order, so it did not trade."
    if market != "uniform":
        yield f"The threshold was {threshold:.4f}: the least to bid, and the most to ask."
    if award := cleared["awards"].get(microgrid):
        yield f"It {trade(award)}, {_partners(microgrid, cleared, buying=award['bought_kwh'] > 0)}."
    elif own and cleared["outcome"] in ("price_not_positive", "fault"):
        yield f"The market was {OUTCOMES[cleared['outcome']]}."
    elif own:
        for side, sign in (("buy", 1), ("sell", -1)):
            if own[side]:
                other = "sell" if sign > 0 else "buy"
                rivals = [bid[other][0][0] for bid in bids.values() if bid[other]]
                limit = None if market == "uniform" else threshold
                yield f"It did not {side}: {_why_not(own[side][0][0], rivals, limit, sign)}."


def _partners(microgrid: str, cleared: Event, *, buying: bool) -> str:
    own, other = ("received_kwh", "sent_kwh") if buying else ("sent_kwh", "received_kwh")
    names = [*dict.fromkeys(n for r in cleared["routes"] if microgrid in r[own] for n in r[other])]
    return f"{'from' if buying else 'to'} {', '.join(names[:8])}{' and others' * bool(names[8:])}"


def _why_not(price: float, counter_prices: list[float], threshold: float | None, sign: int) -> str:
    """`sign` is 1 for a buyer and -1 for a seller."""
    other = "seller" if sign > 0 else "buyer"
    if threshold is not None and sign * price < sign * threshold:
        return f"its price was {'below' if sign > 0 else 'above'} the threshold"
    if not counter_prices:
        return f"there was no {other}"
    best = sign * min(sign * counter for counter in counter_prices)
    if threshold is not None and sign * best > sign * threshold:
        return f"no {other} accepted the threshold; the nearest wanted {best:.4f}"
    if threshold is None and sign * best >= sign * price:
        return f"the best {other} wanted {best:.4f}"
    losses = ", or line losses ate the gain" * (threshold is None)
    return f"rivals with prices at least as keen came first{losses}"
