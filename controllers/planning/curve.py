"""A microgrid's true marginal curve, found by solving its LP at a few prices."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from plant.interface import Bid

_MOST_SOLVES = 6
_SMALLEST_KWH = 1e-3


class Point(NamedTuple):
    """A best plan at some price: what it buys, less what it sells, and what all else costs."""

    net_kwh: float
    cost: float


def marginal_bid(
    plan_at: Callable[[float], Point], dearest: tuple[float, Point], cheapest: tuple[float, Point]
) -> Bid:
    """The cost is convex in the trade, so solving at a chord's slope finds a corner under it."""
    (high, least), (low, most) = dearest, cheapest
    points = [least, most]
    chords = [(least, most)]
    for _ in range(_MOST_SOLVES - 2):
        widest = max(chords, key=lambda ends: ends[1].net_kwh - ends[0].net_kwh, default=None)
        if widest is None or widest[1].net_kwh - widest[0].net_kwh < 1:
            break
        chords.remove(widest)
        left, right = widest
        price = _slope(left, right)
        corner = plan_at(price)
        gain = left.cost - corner.cost - price * (corner.net_kwh - left.net_kwh)
        if gain > 1e-4 * (high - low) * (right.net_kwh - left.net_kwh):
            points.append(corner)
            chords += [(left, corner), (corner, right)]

    points.sort()
    stretches = [(high, min(least.net_kwh, 0.0), least.net_kwh)]
    stretches += [
        (min(max(_slope(left, right), low), high), left.net_kwh, right.net_kwh)
        for left, right in pairwise(points)
        if right.net_kwh - left.net_kwh > _SMALLEST_KWH
    ]
    stretches.append((low, most.net_kwh, max(most.net_kwh, 0.0)))
    gap = 1e-6 * (high - low)  # a stretch across zero must not trade with itself
    buy = [(p - gap, end - max(start, 0.0)) for p, start, end in stretches if end > _SMALLEST_KWH]
    sell = [
        (p + gap, min(end, 0.0) - start) for p, start, end in stretches if start < -_SMALLEST_KWH
    ]
    cheapest_sale = min((price for price, kwh in sell if kwh > 0), default=high + gap)
    return Bid(
        buy=[(min(price, cheapest_sale - gap), kwh) for price, kwh in buy if kwh > 0],
        sell=[step for step in sell if step[1] > 0],
    )


def _slope(left: Point, right: Point) -> float:
    return (left.cost - right.cost) / (right.net_kwh - left.net_kwh)
