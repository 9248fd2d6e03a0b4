"""What battery buses hold while they are away from a charger, whichever bus runs which trip."""

from collections.abc import Mapping

import numpy as np

from plant.interface import Roster
from plant.interface.timetable import DEPOT
from plant.series import Floats
from plant.site.microgrid import Microgrid

_STOPS = {"trip.arrived", "bus.arrived_empty", "trip.cancelled", "bus.broke_down"}


class Away:
    """Follows a run in which no bus charges, so that every level only falls."""

    def __init__(self, grid: Microgrid) -> None:
        self._buses = {bus.number: bus for bus in grid.transit.chargers.buses}
        self._timetable = grid.transit.buses.timetable
        self._chances = {number: [-bus.store.level] for number, bus in self._buses.items()}
        self._levels: list[list[float]] = []

    def note(self, event: str, fields: Mapping[str, object]) -> None:
        """Each level at which a bus may have had a charger. One too many only lowers the bound."""
        number = fields.get("bus") if event in _STOPS else None
        bus = self._buses.get(number) if isinstance(number, int) else None
        if bus and (event == "bus.broke_down" or self._may_connect(bus.stop)):
            self._chances[bus.number].append(-bus.store.level)

    def _may_connect(self, stop: str) -> bool:
        if not isinstance(roster := self._timetable, Roster):
            return True
        plugs = (DEPOT, *roster.places.connected)
        return any(not roster.places.empty_run(stop, plug)[1] for plug in plugs)

    def end_step(self) -> None:
        self._levels.append([-bus.store.level for bus in self._buses.values()])

    def totals_kwh(self) -> tuple[Floats, Floats]:
        """At each step's end: what they have driven since a charger, and still must to one."""
        spent, owed = np.zeros(len(self._levels)), np.zeros(len(self._levels))
        for levels, chances in zip(np.array(self._levels).T, self._chances.values(), strict=True):
            earlier = np.array(chances)[np.searchsorted(chances, levels, "right") - 1]
            ends = np.append(chances, max(levels[-1], chances[-1]))
            spent += levels - earlier
            owed += ends[np.searchsorted(ends, levels)] - levels
        return spent, owed
