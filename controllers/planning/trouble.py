"""What has gone wrong so far, and the margins that are held against its coming again."""

import numpy as np

from controllers.charging.limits import Margin
from controllers.lp.matrix import Floats
from controllers.options import USUAL_MARGIN_SHARE
from plant.interface import Observation

_HALF_LIFE_HOURS = 14 * 24  # of a record
_BURN_MEMORY_HOURS = 4
# What is allowed for before anything has been seen.
_EXTRA_BURN, _SPARE_SHARE, _EARLY_MINUTES = 0.2, 0.1, 45
_SHARE_PER_DARK_HOUR = 0.1  # of a battery, for each hour of the longest outage of the grid
_LORRY_HOURS, _OUTAGE_HOURS = 24, 2
_LONGEST_EARLY_MINUTES = 240


class Trouble:
    def __init__(self, margin_share: float) -> None:
        self._caution = margin_share / USUAL_MARGIN_SHARE
        self._records = dict.fromkeys(("burn", "late_minutes", "grid_hours", "lorry_hours"), 0.0)
        self._away: dict[int, tuple[float, float]] = {}  # by bus: its level, and its expected use
        self._burnt = self._expected = 0.0
        self._due_minute: dict[int, int] = {}
        self._out_hours: dict[str, float] = {}
        self._outage_hours: dict[str, list[float]] = {}

    def learn(self, seen: Observation) -> None:
        hours, records = seen.site.period_hours, self._records
        if seen.outages or self._out_hours:
            for device in self._out_hours.keys() - seen.outages:
                self._outage_hours.setdefault(device, []).append(self._out_hours[device])
            self._out_hours = {
                name: self._out_hours.get(name, 0.0) + hours for name in seen.outages
            }
        latest = {
            "burn": self._extra_burn(seen),
            "late_minutes": self._late_minutes(seen),
            "grid_hours": self._out_hours.get("grid", 0.0),
            "lorry_hours": -min((one.due_in_minutes for one in seen.deliveries), default=0) / 60,
        }
        kept = 0.5 ** (hours / _HALF_LIFE_HOURS)
        self._records = {name: max(kept * records[name], now) for name, now in latest.items()}

    def _extra_burn(self, seen: Observation) -> float:
        """As a share of what was expected, among the buses that were away for a whole period."""
        site, away = seen.site, {}
        for bus, vehicle in zip(seen.buses, site.vehicles):
            if bus.status == "driving":
                use = bus.expected_driving_kg * (not bus.expected_connected_minutes)
                away[bus.number] = bus.fuel_kg / vehicle.tank_kg, use / vehicle.tank_kg
        for ebus, spec in zip(seen.battery_buses, site.battery_vehicles):
            if ebus.status == "driving":
                use = ebus.expected_driving_kwh * (not ebus.expected_connected_minutes)
                away[ebus.number] = ebus.charge_kwh / spec.battery_kwh, use / spec.battery_kwh
        kept = 1 - site.period_hours / _BURN_MEMORY_HOURS
        self._burnt, self._expected = kept * self._burnt, kept * self._expected
        for number, (level, use) in self._away.items():
            if use and number in away and away[number][0] <= level:
                self._burnt += level - away[number][0]
                self._expected += use
        self._away = away
        return (self._burnt - self._expected) / (self._expected + 0.05)  # a little says little

    def _late_minutes(self, seen: Observation) -> float:
        """Of the battery bus that is longest overdue at its charger."""
        due, now = {}, seen.minute
        for bus in seen.battery_buses:
            if bus.stays and 0 < (minutes := bus.stays[0].begins_in_minutes) <= 60:
                due[bus.number] = min(
                    self._due_minute.get(bus.number, now + minutes), now + minutes
                )
        self._due_minute = due
        return min(now - min(due.values(), default=now), 60)

    @property
    def margin(self) -> Margin:
        """For a battery bus."""
        caution, records = self._caution, self._records
        minutes = _EARLY_MINUTES + records["late_minutes"] / 2 + 30 * records["grid_hours"]
        return Margin(
            driving=caution * self._burn_share,
            share=caution * (_SPARE_SHARE + _SHARE_PER_DARK_HOUR * records["grid_hours"]),
            minutes=min(caution * minutes, _LONGEST_EARLY_MINUTES),
        )

    @property
    def _burn_share(self) -> float:
        return max(_EXTRA_BURN, 1.2 * self._records["burn"])

    @property
    def extra_fuel_share(self) -> float:
        """Of a fuel-cell bus's next need, beyond what the margin of its tank already allows for."""
        return self._caution * (self._burn_share - _EXTRA_BURN)

    @property
    def stock_hours(self) -> float:
        """For how much longer than it should have to the site's hydrogen is to last."""
        return min(self._caution * max(_LORRY_HOURS, 1.2 * self._records["lorry_hours"]), 240)

    def working(self, device: str, ends: Floats) -> Floats:
        """The share of each step in which a device is expected to work. `ends` are in hours.

        An outage is taken to last as long again as it has, or as long as the earlier ones did.
        """
        if not (so_far := self._out_hours.get(device)):
            return np.ones(len(ends))
        lengths = [_OUTAGE_HOURS, *self._outage_hours.get(device, ())]
        back = ends[0] + max(float(np.mean(lengths)), so_far)
        shares: Floats = np.clip((ends - back) / np.diff(ends, prepend=0), 0, 1)
        return shares
