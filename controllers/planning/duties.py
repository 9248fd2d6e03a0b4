"""What the timetable asks of a fleet in the hours ahead."""

from collections import defaultdict

from plant.interface import Fleet


class Duties:
    """Kilometres and minutes away, for each hour of the run. Hours that have passed are dropped."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._read_until = 0
        self._km: dict[int, float] = defaultdict(float)
        self._away_minutes: dict[int, float] = defaultdict(float)

    def ahead(self, first_hour: int, count: int) -> tuple[list[float], list[float]]:
        """In each hour, the km driven and the buses that stand connected, on average."""
        hours, buses = range(first_hour, first_hour + count), len(self._fleet.vehicles)
        if self._read_until < 60 * hours.stop:
            start, self._read_until = self._read_until, 60 * hours.stop + 1440
            for trip in self._fleet.timetable.trips(start, self._read_until):
                minutes = trip.minutes
                arrives = trip.departs + minutes
                for hour in range(trip.departs // 60, -(-arrives // 60)):
                    within = min(arrives, 60 * hour + 60) - max(trip.departs, 60 * hour)
                    self._km[hour] += trip.km * within / minutes
                    self._away_minutes[hour] += within
            for table in (self._km, self._away_minutes):
                for hour in [hour for hour in table if hour < first_hour]:
                    del table[hour]
        connected = [max(buses - self._away_minutes[hour] / 60, 0.0) for hour in hours]
        return [self._km[hour] for hour in hours], connected
