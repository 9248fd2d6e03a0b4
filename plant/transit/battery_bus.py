"""A battery bus at its charger: what it is asked to draw, and what a minute of that does."""

import math
from dataclasses import dataclass, field

from plant.interface import BatteryVehicle
from plant.quantities import TOLERANCE, whole_minutes
from plant.transit.bus import Bus


@dataclass(slots=True, eq=False)
class Session:
    """Its charging, or its feeding back, within one stay and one period."""

    feeding: bool
    began: int
    ended: int
    minutes: int = 0  # in which power flowed
    kwh: float = 0.0  # at the microgrid
    emergency: bool = False


@dataclass(slots=True, eq=False)
class BatteryBus(Bus):
    vehicle: BatteryVehicle = field(kw_only=True)
    asked_kw: float | None = None  # without a setpoint, it charges at full power
    session: Session | None = None

    def wanted_kw(self) -> tuple[float, str]:
        """What it can draw in the coming minute, and which of its limits binds, if one does."""
        vehicle, store, asked_kw = self.vehicle, self.store, self.asked_kw
        if self.emergency_target or asked_kw is None or asked_kw > 0:
            target_kwh = self.emergency_target or store.capacity
            if (room_kwh := target_kwh - store.level) <= TOLERANCE:
                return 0.0, "full"
            power_kw, cause = vehicle.most_kw(store.level), "rating"
            if (by_room_kw := room_kwh * 60 / vehicle.charge_efficiency) < power_kw:
                power_kw, cause = by_room_kw, "full"
            if asked_kw is not None and not self.emergency_target and asked_kw <= power_kw:
                return asked_kw, ""
            return power_kw, cause
        spare_kwh = store.level - store.reserve
        by_level_kw = spare_kwh * 60 * vehicle.charge_efficiency if spare_kwh > TOLERANCE else 0.0
        most_kw = min(vehicle.discharge_kw, by_level_kw)
        if -asked_kw <= most_kw:
            return asked_kw, ""
        return -most_kw, "rating" if most_kw == vehicle.discharge_kw else "reserve"

    def least_kw(self, needed_kwh: float, minutes: int) -> float:
        """The steady power with which it holds so much in time."""
        vehicle, store = self.vehicle, self.store
        needed_kwh = min(needed_kwh, store.capacity)
        if self.emergency_target:
            return math.inf
        if (short_kwh := needed_kwh - store.level) <= TOLERANCE:
            return 0.0
        # What lies above the taper's start is allowed the time that it takes at the slowest rate.
        tapered_kwh = min(max(needed_kwh - vehicle.taper_share * store.capacity, 0.0), short_kwh)
        slower = vehicle.charge_kw / vehicle.most_kw(needed_kwh) - 1
        hours = (minutes - slower * tapered_kwh / store.per_minute) / 60
        return short_kwh / vehicle.charge_efficiency / hours if hours > 0 else math.inf

    def minutes_at(self, power_kw: float) -> int:
        """For how long it can keep that up."""
        vehicle, store, efficiency = self.vehicle, self.store, self.vehicle.charge_efficiency
        if power_kw < 0:
            return whole_minutes(store.level - store.reserve, -power_kw / efficiency / 60)
        per_minute = power_kw * efficiency / 60
        minutes = whole_minutes((self.emergency_target or store.capacity) - store.level, per_minute)
        if vehicle.most_kw(store.level + minutes * per_minute) < power_kw:
            until_taper_kwh = max(vehicle.taper_share * store.capacity - store.level, 0.0)
            return min(minutes, whole_minutes(until_taper_kwh, per_minute))
        return minutes

    def can_reach(self, target_kwh: float, minutes: int) -> bool:
        """At full power, taper included."""
        vehicle, level, target_kwh = self.vehicle, self.store.level, target_kwh - TOLERANCE
        if level + self.store.per_minute * minutes < target_kwh:
            return False
        for _ in range(minutes):
            if level >= target_kwh:
                break
            level += vehicle.most_kw(level) * vehicle.charge_efficiency / 60
        return level >= target_kwh

    def charge(self, power_kw: float, minutes: int) -> None:
        session, store, efficiency = self.session, self.store, self.vehicle.charge_efficiency
        assert session is not None
        kwh = power_kw * minutes / 60
        session.ended += minutes
        session.minutes += minutes
        session.kwh += kwh if kwh > 0 else -kwh
        if kwh < 0:
            store.level = max(store.level + kwh / efficiency, store.reserve)
            return
        store.level = min(store.level + kwh * efficiency, store.capacity)
        if self.emergency_target:
            session.emergency = True
            if store.level >= self.emergency_target - TOLERANCE:
                self.emergency_target = 0.0


Charging = tuple[BatteryBus, float]  # kW at the microgrid; negative feeds back
