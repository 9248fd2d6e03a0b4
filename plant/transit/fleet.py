"""A microgrid's buses, with where they fill and who sends them out."""

import math

from plant.interface import BusObservation, Fleet, Roster, Timetable
from plant.interface.arithmetic import add_up
from plant.schedule import Alarm, Phase
from plant.transit.buses import Buses
from plant.transit.duties import DutyDispatcher
from plant.transit.forecourt import Forecourt
from plant.transit.host import Host
from plant.transit.hydrogen_bus import HydrogenBus
from plant.transit.line import LineDispatcher
from plant.transit.store import HYDROGEN, store_of

_NO_FLEET = Fleet(vehicles=(), timetable=Timetable(), max_wait_minutes=0)


class Transit:
    def __init__(self, host: Host) -> None:
        self._host, self._fleet = host, host.site.fleet or _NO_FLEET
        timetable = self._fleet.timetable
        self.forecourt = forecourt = Forecourt(host)
        for number, vehicle in enumerate(self._fleet.vehicles, start=1):
            place = timetable.home(number), timetable.longest_km_between_fills
            alarm = Alarm(host.env, Phase.ARRIVE)
            bus = HydrogenBus(number, store_of(vehicle), forecourt, *place, alarm, vehicle=vehicle)
            forecourt.buses.append(bus)
        self.buses = Buses(host, timetable, [*forecourt.buses])

    def open_service(self, seed: int, end: int) -> None:
        """Once the host can be woken."""
        kind = DutyDispatcher if isinstance(self._fleet.timetable, Roster) else LineDispatcher
        self._dispatcher = kind(self.buses, self._fleet, seed, end)
        self._host.env.process(self._dispatcher.run())

    def observe(self, now: int, period_minutes: int) -> tuple[BusObservation, ...]:
        if now % period_minutes:  # on a boundary, closing the period has done it
            self.buses.drive_until(now, *self.buses.all)
        return self._dispatcher.observe(now, now + period_minutes)

    def levels(self) -> dict[str, float]:
        return {"fleet_end_kg": add_up([bus.store.level for bus in self.forecourt.buses]) + 0.0}

    def close_period(self, now: int) -> dict[str, object]:
        """The period's figures, other than its counts of trips."""
        self.buses.drive_until(now, *self.buses.all)
        tally = self._host.tally
        margin_kg = tally.lowest_margin.pop(HYDROGEN, math.inf)
        return {
            "hydrogen_driven_kg": tally.driven.pop(HYDROGEN, 0.0),
            "lowest_fuel_margin_kg": margin_kg if margin_kg < math.inf else 0.0,
            "bus_fuel_kg": [bus.store.level for bus in self.forecourt.buses],
        }
