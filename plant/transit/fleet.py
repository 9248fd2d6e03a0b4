"""A microgrid's buses, with where they fill and who sends them out."""

import math
from operator import attrgetter

from plant.interface import BatteryVehicle, Fleet, Roster, Setpoints, Timetable, Vehicle
from plant.interface.arithmetic import add_up
from plant.schedule import Alarm, Phase
from plant.transit.battery_bus import BatteryBus
from plant.transit.buses import Buses
from plant.transit.chargers import Chargers
from plant.transit.dispatch import Outlooks
from plant.transit.duties import DutyDispatcher
from plant.transit.forecourt import Forecourt
from plant.transit.host import Host
from plant.transit.hydrogen_bus import HydrogenBus
from plant.transit.line import LineDispatcher
from plant.transit.store import BATTERY, HYDROGEN, store_of

_level = attrgetter("store.level")
_NO_FLEET = Fleet(vehicles=(), timetable=Timetable(), max_wait_minutes=0)


class Transit:
    def __init__(self, host: Host) -> None:
        self._host, self._fleet = host, host.site.fleet or _NO_FLEET
        timetable = self._fleet.timetable
        self.forecourt, self.chargers = Forecourt(host), Chargers(host)
        vehicles: list[Vehicle | BatteryVehicle] = [
            *self._fleet.vehicles,
            *self._fleet.battery_vehicles,
        ]
        for number, vehicle in enumerate(vehicles, start=1):
            store, alarm = store_of(vehicle), Alarm(host.env, Phase.ARRIVE)
            start = timetable.home(number), timetable.longest_km_between_fills, alarm
            if isinstance(vehicle, Vehicle):
                self.forecourt.buses.append(
                    HydrogenBus(number, store, self.forecourt, *start, vehicle=vehicle)
                )
            else:
                self.chargers.buses.append(
                    BatteryBus(number, store, self.chargers, *start, vehicle=vehicle)
                )
        self.buses = Buses(host, timetable, [*self.forecourt.buses, *self.chargers.buses])

    def open_service(self, seed: int, end: int) -> None:
        """Once the host can be woken."""
        kind = DutyDispatcher if isinstance(self._fleet.timetable, Roster) else LineDispatcher
        self._dispatcher = kind(self.buses, self._fleet, seed, end)
        self.chargers.departures = self._dispatcher.departures
        self._host.env.process(self._dispatcher.run())

    def observe(self, now: int, period_minutes: int) -> Outlooks:
        if now % period_minutes:  # on a boundary, closing the period has done it
            self.buses.drive_until(now, *self.buses.all)
        return self.outlooks(now, now + period_minutes)

    def outlooks(self, now: int, end: int) -> Outlooks:
        return self._dispatcher.observe(now, end)

    def follow(self, setpoints: Setpoints, *, revised: bool) -> None:
        (self.forecourt.revise_budgets if revised else self.forecourt.set_budgets)(setpoints.buses)
        if self.chargers.buses:
            self.chargers.follow(setpoints.charging_kw)

    def levels(self) -> dict[str, float]:
        return {
            "fleet_end_kg": add_up(map(_level, self.forecourt.buses)) + 0.0,
            "fleet_end_kwh": add_up(map(_level, self.chargers.buses)) + 0.0,
        }

    def close_period(self, now: int) -> dict[str, object]:
        """The period's figures, other than its counts of trips."""
        self.buses.drive_until(now, *self.buses.all)
        tally = self._host.tally
        margin_kg = tally.lowest_margin.pop(HYDROGEN, math.inf)
        figures: dict[str, object] = {
            "hydrogen_driven_kg": tally.driven.pop(HYDROGEN, 0.0),
            "bus_driven_kwh": tally.driven.pop(BATTERY, 0.0),
            "lowest_fuel_margin_kg": margin_kg if margin_kg < math.inf else 0.0,
            "bus_fuel_kg": [*map(_level, self.forecourt.buses)],
            **self.levels(),
        }
        if self.chargers.buses:
            figures["bus_battery_kwh"] = [*map(_level, self.chargers.buses)]
        return figures
