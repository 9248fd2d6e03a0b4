"""The lines between microgrids. They carry the period's trades, or as much as both ends can."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from plant.interface import Route
from plant.interface.arithmetic import add_up
from plant.limit import Limit
from plant.quantities import NOTICEABLE
from plant.site.flows import Plan
from plant.site.microgrid import Microgrid


class Exchange:
    def __init__(self, microgrids: Mapping[str, Microgrid]) -> None:
        self._microgrids = microgrids
        self._routes: Sequence[Route] = ()
        self._hours = 1.0
        self._sold_kw: dict[str, float] = {}
        self._bought_kw: dict[str, float] = {}
        self._trades_kw = dict.fromkeys(microgrids, (0.0, 0.0))
        self._cutting = False

    def contract(self, routes: Sequence[Route], hours: float) -> None:
        """Replace the trades in force."""
        if not (routes or self._routes):
            return
        for name in (*self._sold_kw, *self._bought_kw):
            self._microgrids[name].wake()
        self._routes, self._hours, self._cutting = routes, hours, False
        self._sold_kw, self._bought_kw = self._carried({}, {})
        self._trades_kw = dict.fromkeys(self._microgrids, (0.0, 0.0))
        for name in (*self._sold_kw, *self._bought_kw):
            self._trades_kw[name] = self._sold_kw.get(name, 0.0), self._bought_kw.get(name, 0.0)
            self._microgrids[name].wake()

    def plan(self, due: Sequence[Microgrid]) -> tuple[dict[Microgrid, Plan], bool]:
        """Plans for the microgrids that are due, and whether any trade is being cut.

        A cut ties the traders together, so it brings a plan for each, good for one minute.
        """
        plans = {}
        cutting = self._cutting
        for microgrid in due:
            name = microgrid.site.name
            sold_kw, bought_kw = self._trades_kw[name]
            plans[microgrid] = plan = microgrid.plan_for(microgrid.readings, sold_kw, bought_kw)
            if sold_kw or bought_kw:
                whole = plan.rates["sold_kwh"] == sold_kw and plan.rates["bought_kwh"] == bought_kw
                cutting = cutting or not (whole and microgrid.can_trade)
        if cutting:
            plans |= self._plan_cuts()
        return plans, self._cutting

    def _plan_cuts(self) -> dict[Microgrid, Plan]:
        """Cut by lines that are down, then by what sellers have, then by what buyers can take."""
        grids = self._microgrids
        for name in (*self._sold_kw, *self._bought_kw):
            grids[name].settle()
        sending = {name: float(grids[name].can_trade) for name in self._sold_kw}
        taking = {name: float(grids[name].can_trade) for name in self._bought_kw}
        for name, sold_kw in self._carried(sending, taking)[0].items():
            if sold_kw:
                sending[name] *= _plan(grids[name], sold_kw, 0.0).rates["sold_kwh"] / sold_kw
        for name, bought_kw in self._carried(sending, taking)[1].items():
            if bought_kw:
                taking[name] *= _plan(grids[name], 0.0, bought_kw).rates["bought_kwh"] / bought_kw
        sent_kw, received_kw = self._carried(sending, taking)
        self._cutting = min(*sending.values(), *taking.values()) < 1

        cause, blame = self._cause(sending, taking)
        trades = {
            grids[n]: (sent_kw.get(n, 0.0), received_kw.get(n, 0.0)) for n in sent_kw | received_kw
        }
        plans = {grid: _plan(grid, *trade) for grid, trade in trades.items()}
        # With less to carry, a device may fall below its minimum load and take the rest with it.
        carried = {
            grid: plan.rates["sold_kwh"] + plan.rates["bought_kwh"] for grid, plan in plans.items()
        }
        if any(add_up(trades[grid]) - kw > NOTICEABLE for grid, kw in carried.items()):
            plans = {grid: _plan(grid, 0.0, 0.0) for grid in trades}
        for grid, plan in plans.items():
            name = grid.site.name
            for setpoint, agreed_kw, delivered_kw in (
                ("sold_kw", self._sold_kw.get(name, 0.0), plan.rates["sold_kwh"]),
                ("bought_kw", self._bought_kw.get(name, 0.0), plan.rates["bought_kwh"]),
            ):
                if agreed_kw - delivered_kw > NOTICEABLE:
                    plan.limits.append(
                        Limit("line", setpoint, agreed_kw, delivered_kw, cause, None, blame)
                    )
        return plans

    def _cause(
        self, sending: Mapping[str, float], taking: Mapping[str, float]
    ) -> tuple[str, int | None]:
        for cause, shares in (("seller_short", sending), ("buyer_full", taking)):
            for name in (name for name, share in shares.items() if share < 1):
                grid = self._microgrids[name]
                if "line" in grid.conditions.out:
                    return "outage", grid.conditions.out["line"]
                return (
                    (cause, grid.conditions.out.get("grid")) if grid.can_trade else ("price", None)
                )
        return "", None

    def _carried(
        self, sending: Mapping[str, float], taking: Mapping[str, float]
    ) -> tuple[dict[str, float], dict[str, float]]:
        """The kW sent and received when each trader keeps the given share of its trade."""
        sent_kw: dict[str, float] = defaultdict(float)
        received_kw: dict[str, float] = defaultdict(float)
        for route in self._routes:
            for flows_kw, own_kwh, own_shares, other_kwh, other_shares in (
                (sent_kw, route.sent_kwh, sending, route.received_kwh, taking),
                (received_kw, route.received_kwh, taking, route.sent_kwh, sending),
            ):
                kept_kwh = add_up(
                    kwh * other_shares.get(name, 1.0) for name, kwh in other_kwh.items()
                )
                other_end = kept_kwh / add_up(other_kwh.values())
                for name, kwh in own_kwh.items():
                    flows_kw[name] += kwh * own_shares.get(name, 1.0) * other_end / self._hours
        return dict(sent_kw), dict(received_kw)


def _plan(microgrid: Microgrid, sold_kw: float, bought_kw: float) -> Plan:
    return microgrid.plan_for(microgrid.readings, sold_kw, bought_kw)
