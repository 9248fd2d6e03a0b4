"""What the timetable asks of a fleet in the hours ahead."""

from collections import defaultdict

from controllers.fuel import LEAD_MINUTES
from plant.interface import Fleet, Roster
from plant.interface.arithmetic import add_up


class Duties:
    """The fuel-cell buses' hydrogen and minutes away, by the hour. Past hours are dropped."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        buses = fleet.vehicles
        self._kg_per_km = add_up(bus.kg_per_km for bus in buses) / len(buses)
        self._share = len(buses) / (len(buses) + len(fleet.battery_vehicles))  # of a line's trips
        duties = fleet.timetable.duties if isinstance(fleet.timetable, Roster) else ()
        self._electric = {d.id for d, bus in zip(duties, fleet.planned_buses) if bus > len(buses)}
        self._read_until = -1440
        self._km: dict[int, float] = defaultdict(float)
        self._away_minutes: dict[int, float] = defaultdict(float)

    def ahead(self, first_hour: int, count: int) -> tuple[list[float], list[float]]:
        """In each hour, the kg burnt and the buses that stand connected, on average."""
        hours, buses = range(first_hour, first_hour + count), len(self._fleet.vehicles)
        if self._read_until < 60 * hours.stop + LEAD_MINUTES:
            start, self._read_until = self._read_until, 60 * hours.stop + 1440
            timetable = self._fleet.timetable
            if isinstance(timetable, Roster):
                for duty in timetable.duties_between(start, self._read_until):
                    if duty.id in self._electric:
                        continue
                    # Its fuel is set aside before it leaves.
                    self._km[(duty.pulls_out - LEAD_MINUTES) // 60 + 1] += duty.km
                    self._add_away(duty.pulls_out, duty.returns, 0.0)
            else:
                for trip in timetable.trips(max(start, 0), self._read_until):
                    self._add_away(trip.departs, trip.departs + trip.minutes, trip.km, self._share)
            for table in (self._km, self._away_minutes):
                for hour in [hour for hour in table if hour < first_hour]:
                    del table[hour]
        connected = [max(buses - self._away_minutes[hour] / 60, 0.0) for hour in hours]
        return [self._km[hour] * self._kg_per_km for hour in hours], connected

    def _add_away(self, departs: int, arrives: int, km: float, share: float = 1.0) -> None:
        for hour in range(departs // 60, -(-arrives // 60)):
            within = min(arrives, 60 * hour + 60) - max(departs, 60 * hour)
            self._km[hour] += share * km * within / (arrives - departs)
            self._away_minutes[hour] += share * within
