"""Routes traded energy: the most possible, with the least loss, shared pro rata."""

from collections.abc import Mapping

from controllers.markets.book import Losses
from plant.interface import Route


def route(
    offered_kwh: Mapping[str, float], wanted_kwh: Mapping[str, float], losses: Losses, solver: str
) -> list[Route]:
    """Every buyer gets the same share of what it wants."""
    figures = losses.figures(offered_kwh, wanted_kwh)
    if len(figures) > 1:
        from controllers.markets.transport import route_by_pair  # needs Pyomo

        return route_by_pair(offered_kwh, wanted_kwh, losses, solver)

    # With one loss figure all routings are equal, so the transport LP's answer is pro rata.
    arriving = 1 - figures.pop()
    supply_kwh, demand_kwh = sum(offered_kwh.values()), sum(wanted_kwh.values())
    sent_share = min(demand_kwh / arriving / supply_kwh, 1.0)
    received_share = min(supply_kwh * arriving / demand_kwh, 1.0)
    return [
        Route(
            {name: kwh * sent_share for name, kwh in offered_kwh.items()},
            {name: kwh * received_share for name, kwh in wanted_kwh.items()},
        )
    ]
