"""What was asked for over a period in which the setpoints changed."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from cosim.analysis.run import Event
from cosim.runs.devices import REQUESTS


def over_the_period(answers: Sequence[Event], end: int) -> dict[str, Any]:
    """The devices' mean powers, the most lorries, and otherwise the last of the setpoints."""
    asked: dict[str, Any] = dict(answers[-1]["setpoints"])
    if len(answers) > 1:
        edges = [*(answer["t"] for answer in answers), end]
        shares = [(until - since) / (end - edges[0]) for since, until in pairwise(edges)]
        sets = [answer["setpoints"] for answer in answers]
        for name in (f"{device}_kw" for device in REQUESTS):
            asked[name] = sum(one.get(name, 0) * s for one, s in zip(sets, shares, strict=True))
        orders = [one.get("order_deliveries") for one in sets]
        asked["order_deliveries"] = max((n for n in orders if n is not None), default=None)
    return asked
