"""Whether a bus on a duty has the energy to go on, and what is done if it has not."""

from plant.interface import Roster, Trip
from plant.interface.timetable import DEPOT
from plant.quantities import TOLERANCE
from plant.transit.bus import Bus
from plant.transit.buses import Buses


class Provisioning:
    def __init__(self, buses: Buses, roster: Roster) -> None:
        self._buses, self._roster, self._conditions = buses, roster, buses.host.conditions

    def wanted(self, bus: Bus, km: float) -> float:
        return min(bus.store.needed(km, self._conditions.consumption), bus.store.capacity)

    def can_return(self, bus: Bus, trip: Trip, km: float) -> bool:
        """Once it is out, a bus may use its reserve to make one more trip and get back."""
        if not self._roster.is_connected(trip.destination):
            km += self._roster.places.empty_run(trip.destination, DEPOT)[0]
        return bus.store.level >= km * bus.store.per_km * self._conditions.consumption - TOLERANCE

    def fills_first(self, bus: Bus, trip: Trip, extra_km: float, km_to_fill: float) -> bool:
        """Order an emergency fill if it is short. If none can be had, it goes as far as it can."""
        wanted, store = self.wanted(bus, km_to_fill), bus.store
        enough = store.level + store.reserve * bus.on_duty >= wanted - TOLERANCE
        if self.can_return(bus, trip, extra_km + trip.km) and (
            enough or not bus.station.can_supply()
        ):
            return False
        if bus.station.is_open() and store.level < wanted - TOLERANCE:
            self._buses.start_emergency_fill(bus, trip, wanted)
        return True
