"""Where buses of one kind are connected to the microgrid while they stand."""

from typing import Generic, TypeVar

from plant.transit.bus import Bus
from plant.transit.host import Host

Served = TypeVar("Served", bound=Bus)


class Station(Generic[Served]):
    def __init__(self, host: Host) -> None:
        self._host = host
        self.buses: list[Served] = []
        self.connected: dict[int, Served] = {}
        self._past_minutes = 0  # less the minute at which each connected bus arrived

    def connect(self, bus: Served, now: int) -> bool:
        """Plug a bus in, and say whether it has anything to do."""
        self.connected[bus.number] = bus
        self._past_minutes -= now
        return self.review(bus)

    def disconnect(self, bus: Served, now: int) -> bool:
        """Unplug a bus, and say whether it may have been doing anything."""
        if bus.number in self.connected:
            del self.connected[bus.number]
            self._past_minutes += now
        bus.emergency_target = 0.0
        return self._release(bus)

    def connected_minutes(self, now: int) -> int:
        """Of all its buses together, since the run began."""
        return self._past_minutes + now * len(self.connected)

    def review(self, bus: Served) -> bool:
        """Take note of a connected bus's wants, and say whether it has any."""
        raise NotImplementedError

    def _release(self, bus: Served) -> bool:
        raise NotImplementedError

    def is_open(self) -> bool:
        """Whether an emergency fill can be ordered."""
        raise NotImplementedError

    def can_supply(self, bus: Served, target: float, minutes: int) -> bool:
        """Whether one is worth waiting for, with so many minutes left."""
        raise NotImplementedError
