"""The live state of a bus, and of the trip that it is asked to make."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from plant.interface import Trip
from plant.schedule import Alarm
from plant.transit.store import BusStore

if TYPE_CHECKING:
    from plant.transit.station import Station


@dataclass(slots=True, eq=False)
class Call:
    """A trip that is due, as disruptions have left it."""

    trip: Trip
    km: float
    minutes: int
    slowed_by: int | None = None  # ids of disruptions
    lengthened_by: int | None = None
    added_by: int | None = None
    waited_for: str | None = None  # why it has not left yet, and who is to blame
    blame: int | None = None
    for_energy: bool = False  # a lack of fuel or charge is among the causes


@dataclass(slots=True, eq=False)
class Journey:
    """A trip under way."""

    call: Call
    departed: int
    arrives: int
    used_until: int
    use_per_minute: float = 0.0
    used: float = 0.0
    lost: bool = False


@dataclass(slots=True, eq=False)
class Bus:
    number: int
    store: BusStore
    station: "Station[Any]"  # where it fills while it stands connected
    stop: str  # where it stands, or is going
    needed_km: float  # from its next departure to its next chance to fill
    alarm: Alarm
    standing_since: int = 0
    journey: Journey | None = None
    on_duty: bool = False
    last_trip: str | None = None
    breakdowns: tuple[int, ...] = ()
    blame: int | None = None  # the disruption that made it late to where it stands
    late_for_energy: bool = False
    denied_by: int | None = None  # a disruption that has kept it from charging where it stands
    emergency_target: float = 0.0  # the level that it is to reach at once, for a trip that is due

    @property
    def status(self) -> Literal["standing", "driving", "broken"]:
        return "broken" if self.breakdowns else "driving" if self.journey else "standing"


def waiting_order(bus: Bus) -> tuple[int, int]:
    return bus.standing_since, bus.number
