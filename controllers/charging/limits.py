"""One battery bus: the least that it may hold at any time, and the most that it can."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from plant.interface import BatteryBusObservation, BatteryVehicle


class Margin(NamedTuple):
    """What is allowed for, beyond the timetable."""

    driving: float = 0.0  # a share of the energy to leave with, on top of it
    share: float = 0.0  # of the battery, on top of that
    minutes: float = 0.0  # by which charging is to be done early


class Curve:
    """Charging at full power. Past the taper, the rate falls in a line with the level."""

    def __init__(self, vehicle: BatteryVehicle) -> None:
        self.full_kwh, self.reserve_kwh = vehicle.battery_kwh, vehicle.reserve_kwh
        self._rate = vehicle.charge_kw * vehicle.charge_efficiency / 60
        self._knee_kwh = vehicle.taper_share * self.full_kwh
        fall = 1 - vehicle.most_kw(self.full_kwh) / vehicle.charge_kw
        self._fall_per_kwh = fall / (self.full_kwh - self._knee_kwh) if fall else 0.0

    def after(self, kwh: float, minutes: float) -> float:
        """The level so much later, or with negative minutes, earlier."""
        if not (fall := self._fall_per_kwh):
            kwh += self._rate * minutes
            return kwh if kwh < self.full_kwh else self.full_kwh
        above = kwh - self._knee_kwh
        steady = (-math.log1p(-fall * above) / fall if above > 0 else above) + self._rate * minutes
        above = -math.expm1(-fall * steady) / fall if steady > 0 else steady
        return min(self._knee_kwh + above, self.full_kwh)


def to_leave_with(bus: BatteryBusObservation, curve: Curve, margin: Margin) -> list[float]:
    """For each stay. Where a later one is too short, an earlier one makes up for it."""
    targets, later_kwh = [], 0.0
    reserve_kwh, full_kwh = curve.reserve_kwh, curve.full_kwh
    for begins, ends, driving_kwh, needed_kwh in reversed(bus.stays):
        needed_kwh += (needed_kwh - reserve_kwh) * margin.driving + margin.share * full_kwh
        targets.append(target := min(max(needed_kwh, later_kwh), full_kwh))
        minutes = max(ends - begins - margin.minutes, 0)
        later_kwh = curve.after(target, -minutes) + driving_kwh * (1 + margin.driving)
    return targets[::-1]


class Course(NamedTuple):
    """Over steps. A drive is taken from the level as the bus comes back from it."""

    minutes: list[float]  # connected
    driving_kwh: list[float]
    most_kwh: list[float]  # the rest are at each step's end
    needed_kwh: list[float]  # if it charged at full power from then on
    safe_kwh: list[float]  # the same, with the margin
    target_kwh: list[float]  # to leave with next, with the margin


def course_of(
    bus: BatteryBusObservation, curve: Curve, margin: Margin, ends: Sequence[int]
) -> Course:
    """`ends` are the steps' last minutes, counted from now."""
    needs, targets = to_leave_with(bus, curve, Margin()), to_leave_with(bus, curve, margin)
    course, stays = Course([], [], [], [], [], []), bus.stays
    most, place, start = bus.charge_kwh, -1, 0
    for end in ends:
        connected = driving = 0.0
        while True:
            if (
                place >= 0
                and (minutes := min(stays[place][1], end) - max(stays[place][0], start)) > 0
            ):
                connected, most = connected + minutes, curve.after(most, minutes)
            if place + 1 == len(stays) or stays[place + 1][0] >= end:
                break
            place += 1
            used = min(stays[place][2], most)
            driving, most = driving + used, most - used
        needed = safe = target = 0.0
        if place >= 0:
            left, target = float(stays[place][1] - end), targets[place]
            needed = curve.after(needs[place], -left) if left > 0 else needs[place]
            left -= margin.minutes
            safe = curve.after(target, -left) if left > 0 else target
        needed, safe = max(min(needed, most), 0.0), max(min(safe, most), 0.0)
        for column, value in zip(course, (connected, driving, most, needed, safe, target)):
            column.append(value)
        start = end
    return course
