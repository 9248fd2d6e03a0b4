"""Which bus has the energy for a duty, and what is done if none has."""

from collections.abc import Sequence

from plant.interface import Duty, Fleet, Roster, Trip
from plant.interface.timetable import DEPOT
from plant.quantities import TOLERANCE
from plant.transit.bus import Bus
from plant.transit.buses import Buses
from plant.transit.programmes import Programmes


class Provisioning:
    def __init__(self, buses: Buses, fleet: Fleet, roster: Roster) -> None:
        self._buses, self._roster, self._conditions = buses, roster, buses.host.conditions
        self._max_wait_minutes = fleet.max_wait_minutes
        self.programmes = Programmes(fleet, roster, buses.all) if fleet.planned_buses else None

    def _wanted(self, bus: Bus, km: float) -> float:
        return min(bus.store.needed(km, self._conditions.consumption), bus.store.capacity)

    def ready(self, free: Sequence[Bus], duty: Duty, km: float) -> Bus | None:
        """The planned bus, else the one spared for longest. With no plan, the longest-waiting."""
        ready = (bus for bus in free if bus.store.level >= self._wanted(bus, km) - TOLERANCE)
        if not (programmes := self.programmes):
            return next(ready, None)
        able = [bus for bus in ready if bus.store.lasts(km, self._conditions.consumption)]
        planned = (bus for bus in able if programmes.is_planned(duty, bus))
        return next(planned, None) or max(able, key=programmes.next_minute, default=None)

    def nearest_to_ready(self, free: Sequence[Bus], km: float, minutes: int) -> Bus | None:
        """The one that is filled soonest within `minutes`, or else that can go farthest."""
        if not self.programmes:
            most = max((bus.store.level for bus in free), default=0.0)
            return next((bus for bus in free if bus.store.level >= most - TOLERANCE), None)

        def rank(bus: Bus) -> tuple[bool, float]:
            store, wanted = bus.store, self._wanted(bus, km)
            lasts = store.lasts(km, self._conditions.consumption)
            if lasts and bus.station.can_supply(bus, wanted, minutes):
                return False, store.minutes_to(wanted)
            return True, round(-store.level / (store.per_km or 1), 6)

        return min(free, key=rank, default=None)

    def minutes_left(self, bus_stop: str, trip: Trip, now: int) -> int:
        """Until a bus must set off from there, or lose the trip."""
        empty_minutes = self._roster.places.empty_run(bus_stop, trip.origin)[1]
        return trip.departs + self._max_wait_minutes - empty_minutes - now

    def can_return(self, bus: Bus, trip: Trip, km: float) -> bool:
        """Once it is out, a bus may use its reserve to make one more trip and get back."""
        if not self._roster.is_connected(trip.destination):
            km += self._roster.places.empty_run(trip.destination, DEPOT)[0]
        return bus.store.level >= km * bus.store.per_km * self._conditions.consumption - TOLERANCE

    def is_hopeless(self, bus: Bus, trip: Trip, km: float, now: int) -> bool:
        """Whether a bus of a planned fleet cannot be filled in time for its trip."""
        if not self.programmes or self.can_return(bus, trip, km):
            return False
        return not bus.station.can_supply(
            bus, self._wanted(bus, km), self.minutes_left(bus.stop, trip, now)
        )

    def fills_first(self, bus: Bus, trip: Trip, extra_km: float, now: int) -> bool:
        """Order an emergency fill if it is short. If none can be had, it goes as far as it can."""
        wanted, store = self._wanted(bus, extra_km + trip.km_to_fill), bus.store
        if self.can_return(bus, trip, extra_km + trip.km) and (
            store.level + store.reserve * bus.on_duty >= wanted - TOLERANCE
            or not bus.station.can_supply(bus, wanted, self.minutes_left(bus.stop, trip, now))
        ):
            return False
        if bus.station.is_open() and store.level < wanted - TOLERANCE:
            self._buses.start_emergency_fill(bus, trip, wanted)
        return True
