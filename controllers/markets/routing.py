"""Routes traded energy: the most possible, with the least loss, shared pro rata."""

from collections.abc import Mapping

from controllers.markets.book import Losses
from plant.interface import Route
from plant.interface.arithmetic import add_up

_Groups = Mapping[str, Mapping[str, float]]  # each member's weight, by the group's name


def ungrouped(routes: list[Route], sellers: _Groups, buyers: _Groups) -> list[Route]:
    """Routes between single groups, as routes between their members."""

    def shared(end: Mapping[str, float], groups: _Groups) -> dict[str, float]:
        ((group, kwh),) = end.items()
        total = add_up(groups[group].values())
        return {name: kwh * weight / total for name, weight in groups[group].items()}

    return [Route(shared(sent, sellers), shared(received, buyers)) for sent, received in routes]


def route(
    offered_kwh: Mapping[str, float], wanted_kwh: Mapping[str, float], losses: Losses, solver: str
) -> list[Route]:
    """Every buyer gets the same share of what it wants."""
    figures = losses.figures(offered_kwh, wanted_kwh)
    if len(figures) > 1:
        from controllers.markets.transport import route_by_pair  # needs Pyomo

        sellers, buyers = (
            {
                first: {name: side[name] for name in names}
                for first, names in losses.alike(side).items()
            }
            for side in (offered_kwh, wanted_kwh)
        )
        totals = (
            {first: add_up(kwh.values()) for first, kwh in side.items()}
            for side in (sellers, buyers)
        )
        return ungrouped(route_by_pair(next(totals), next(totals), losses, solver), sellers, buyers)

    # With one loss figure all routings are equal, so the transport LP's answer is pro rata.
    arriving = 1 - figures.pop()
    supply_kwh, demand_kwh = add_up(offered_kwh.values()), add_up(wanted_kwh.values())
    sent_share = min(demand_kwh / arriving / supply_kwh, 1.0)
    received_share = min(supply_kwh * arriving / demand_kwh, 1.0)
    return [
        Route(
            {name: kwh * sent_share for name, kwh in offered_kwh.items()},
            {name: kwh * received_share for name, kwh in wanted_kwh.items()},
        )
    ]
