"""A size for each part, and the scenario that has them."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

from cosim.scenario.loading import load
from cosim.scenario.model import Scenario
from cosim.scenario.sizing import RENEWABLES, Part, site_table
from cosim.studies.jobs import Sets

Sizes = tuple[float, ...]  # in the order of the parts
_NOISE = 1e-7


def tidy(part: Part, size: float, digits: int = 7) -> float:
    """Rounded up, since a size that is just enough must stay so, and held to its limits."""
    if part.is_count:
        return math.ceil(min(max(size, part.least), part.most))
    exact = f"{size:.10g}" if size > _NOISE else "0"
    rounded = float(Context(digits, ROUND_CEILING).create_decimal(exact))
    return min(max(rounded, part.least), part.most)


def sets_for(parts: Sequence[Part], sizes: Sizes) -> Sets:
    return tuple((part.key, size) for part, size in zip(parts, sizes, strict=True))


def built(scenario: Scenario, parts: Sequence[Part], sizes: Sizes) -> Scenario:
    return load(scenario, dict(sets_for(parts, sizes)))


def renewables_key(part: Part) -> str:
    return part.key.removesuffix(".".join(part.path)) + RENEWABLES


def with_own_renewables(scenario: Scenario, parts: Sequence[Part]) -> Scenario:
    """An entry of a list can be set only where the list is written, so inherited ones move in."""
    lists = {
        renewables_key(part): site_table(scenario, part.microgrid)[RENEWABLES]
        for part in parts
        if part.what == RENEWABLES and len(part.path) > 2
    }
    return load(scenario, lists)
