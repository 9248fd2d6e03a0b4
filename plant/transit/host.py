"""What a fleet needs of its microgrid, and what it tells it."""

import math
from collections import defaultdict
from typing import Protocol

from simpy import Environment

from plant.disruptions.conditions import Conditions
from plant.interface import Site
from plant.schedule import Log
from plant.transit.store import Kind

_COUNTS = (
    *("trips_scheduled", "trips_completed", "trips_late", "trips_cancelled"),
    *("delay_minutes", "emergency_fills", "trips_on_time", "trips_not_on_time"),
    *("trips_lost_to_energy", "energy_delay_minutes"),
)


class Tally:
    """What the fleet has done in the period."""

    def __init__(self) -> None:
        self.counts = dict.fromkeys(_COUNTS, 0)
        self.driven: dict[Kind, float] = defaultdict(float)
        self.lowest_margin: dict[Kind, float] = defaultdict(lambda: math.inf)

    def take_counts(self) -> dict[str, int]:
        counts, self.counts = self.counts, dict.fromkeys(_COUNTS, 0)
        return counts


class Host(Protocol):
    env: Environment
    site: Site
    conditions: Conditions
    log: Log
    tally: Tally
    is_short: bool  # past the import limit, where any standing bus may be called on

    def settle_buses(self) -> None:
        """Bring the levels of standing buses up to now."""

    def hydrogen_in_tank_kg(self) -> float: ...

    def wake(self) -> None:
        """Something is about to change, so the flows must be planned again."""
