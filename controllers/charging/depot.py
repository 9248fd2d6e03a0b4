"""All of a site's battery buses, behind their chargers and one connection.

Arrays have a row for each bus and a column for each step. Energy counts in the battery.
"""

import numpy as np
from numpy.typing import NDArray

from controllers.charging.limits import Curve, Margin, course_of, to_leave_with
from plant.interface import Observation

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
_LITTLE_KWH = 1e-6
_FACTORS = np.linspace(1, 2, 21)
_USABLE = 0.9  # of later steps' power and chargers: buses come and go, and loads are not known


def step_ends(seen: Observation, steps: int) -> Ints:
    """In minutes from now: the period, and then the run's hours, the first of them cut short."""
    period = seen.site.control_minutes
    hours = (seen.minute + period) // 60 + 1 + np.arange(steps - 1)
    return np.append(period, 60 * hours - seen.minute)


class Depot:
    def __init__(self, seen: Observation, ends: Ints, margin: Margin) -> None:
        self._seen = seen
        vehicles = seen.site.battery_vehicles
        known = {vehicle: Curve(vehicle) for vehicle in dict.fromkeys(vehicles)}
        self._curves = [known[vehicle] for vehicle in vehicles]
        minutes = ends.tolist()
        courses = [
            course_of(*bus, margin, minutes) for bus in zip(seen.battery_buses, self._curves)
        ]
        connected, self.driving, self.most, self.needed, self.safe, self.target = np.array(
            courses
        ).transpose(1, 0, 2)
        self.hours, self.step_hours = connected / 60, np.diff(ends, prepend=0) / 60
        self.level = np.array([bus.charge_kwh for bus in seen.battery_buses])
        self.efficiency, self.charge_kw, self.discharge_kw, self.reserve = np.array(
            [(v.charge_efficiency, v.charge_kw, v.discharge_kw, v.reserve_kwh) for v in vehicles]
        ).T
        # What a level at a step's end takes in charging from now on.
        self._uncharged = self.level[:, None] - self.driving.cumsum(axis=1)
        self.most_now = np.maximum(self.most[:, 0] - self._uncharged[:, 0], 0.0)

    def due_now(self, floors: Floats, headroom_kw: Floats) -> Floats:
        """What each bus must take in this period, if all of them charge as late as they can.

        It builds that schedule backwards, bus by bus, so no bus counts on another's room.
        """
        least, most = floors - self._uncharged, self.most - self._uncharged
        rate = self.charge_kw * self.efficiency
        chargers = self._seen.working_chargers
        owed = np.zeros(len(rate))
        for step in range(len(self.step_hours) - 1, 0, -1):
            owed = np.maximum(owed, least[:, step])
            wanted = np.clip(
                owed - np.maximum(least[:, step - 1], 0), 0, rate * self.hours[:, step]
            )
            usable = _USABLE * self.step_hours[step]
            kwh, hours = wanted / self.efficiency, wanted / rate
            if kwh.sum() > usable * headroom_kw[step] or hours.sum() > usable * chargers:
                # Those go first that have the least time to spare before this step.
                order = np.argsort((most[:, step - 1] - owed) / rate, kind="stable")
                for used, supply in ((kwh, headroom_kw[step]), (hours, chargers)):
                    left = usable * supply - (used[order].cumsum() - used[order])
                    allowed = np.clip(left / np.maximum(used[order], 1e-12), 0, 1)
                    wanted[order] = np.minimum(
                        wanted[order], allowed * (kwh * self.efficiency)[order]
                    )
            owed = np.minimum(owed - wanted, most[:, step - 1])
        due: Floats = np.clip(np.maximum(owed, least[:, 0]), 0, self.most_now)
        return due

    def share_out(self, totals: Floats, groups: Ints, first: list[Floats]) -> Floats:
        """Each group's energy among its buses: what `first` lists, then what is needed soonest."""
        given, left = (
            first[0].copy(),
            np.maximum(totals - np.bincount(groups, first[0], len(totals)), 0),
        )
        left *= min(max(totals.sum() - given.sum(), 0) / (left.sum() or 1), 1)
        for wanted in (*first[1:], *(self.safe - self._uncharged).T, self.most_now):
            if left.max() < _LITTLE_KWH:
                break
            more = np.maximum(np.minimum(wanted, self.most_now) - given, 0)
            sums = np.bincount(groups, more, len(totals))
            given += more * np.minimum(left / np.maximum(sums, 1e-12), 1)[groups]
            left = np.maximum(left - sums, 0)
        return given

    def under_way_kwh(self, minute: int) -> float:
        """What the buses that are out by then will have used. Their levels do not show it yet."""
        used_kwh = 0.0
        for bus in self._seen.battery_buses:
            left = 0
            for begins, ends, driving_kwh, _ in bus.stays:
                if left < minute <= begins:
                    used_kwh += driving_kwh * (minute - left) / (begins - left)
                left = ends
        return used_kwh

    def spare_now(self) -> Floats:
        """What each could give up in this period, and still be safe."""
        kept = np.maximum(self.safe[:, 0], self.reserve)
        by_power = self.discharge_kw * self.hours[:, 0] / self.efficiency
        spare: Floats = np.clip(self._uncharged[:, 0] - kept, 0, by_power)
        return spare

    def setpoints(self, kwh: Floats, most_kw: float = np.inf) -> dict[int, float]:
        """The powers that put so much into each battery in this period, within `most_kw` in all."""
        hours, seen = self.hours[:, 0], self._seen
        drawn = np.where(kwh > 0, kwh / self.efficiency, kwh * self.efficiency)
        drawn[np.abs(drawn) < _LITTLE_KWH] = 0.0
        power_kw = drawn / np.maximum(hours, 1e-9)
        for place, bus in enumerate(seen.battery_buses):
            if kwh[place] >= self.most_now[place] - _LITTLE_KWH > 0 and self._tapers(place):
                power_kw[place] = self.charge_kw[place]
            if bus.stays and bus.leaves_in_minutes < seen.site.control_minutes:
                power_kw[place] = max(power_kw[place], self._to_leave_kw(place))
        power_kw = np.where(power_kw > 0, power_kw * self._to_fill(power_kw, most_kw), power_kw)
        if np.count_nonzero(power_kw > 0) > seen.working_chargers > 0:
            power_kw = self._in_turns(power_kw, drawn.clip(0).sum() / self.step_hours[0])
        power_kw = np.clip(power_kw, -self.discharge_kw, self.charge_kw)
        return dict(zip((bus.number for bus in seen.battery_buses), power_kw.tolist()))

    def _to_fill(self, power_kw: Floats, most_kw: float) -> float:
        """Buses come and go, so some minutes are cut to the limit. This factor makes up for it."""
        drawn_kw = np.zeros(self._seen.site.control_minutes)
        for bus, kw in zip(self._seen.battery_buses, power_kw.tolist()):
            for stay in bus.stays if kw > 0 else ():
                drawn_kw[stay.begins_in_minutes : stay.ends_in_minutes] += kw
        if drawn_kw.max() <= most_kw + _LITTLE_KWH:
            return 1.0
        reached = np.minimum(_FACTORS[:, None] * drawn_kw, most_kw).mean(axis=1)
        enough = reached >= 0.998 * min(drawn_kw.mean(), reached[-1])
        return float(_FACTORS[enough.argmax()])

    def _tapers(self, place: int) -> bool:
        return bool(
            self._seen.site.battery_vehicles[place].most_kw(self.most[place, 0])
            < self.charge_kw[place]
        )

    def _to_leave_kw(self, place: int) -> float:
        """For a bus that may leave and come back within the period."""
        bus = self._seen.battery_buses[place]
        stay, needed_kwh = bus.stays[0], to_leave_with(bus, self._curves[place], Margin())[0]
        short_kwh = needed_kwh - bus.charge_kwh + stay.driving_kwh
        hours = (stay.ends_in_minutes - stay.begins_in_minutes) / 60
        return float(short_kwh / hours / self.efficiency[place]) if short_kwh > 0 else -np.inf

    def _in_turns(self, power_kw: Floats, total_kw: float) -> Floats:
        """With too few chargers, buses take turns, so each must draw more while it has one."""
        highest = np.sort(power_kw)[::-1][: self._seen.working_chargers]
        kept_kw = highest.cumsum() - highest
        least_kw = ((total_kw - kept_kw) / np.arange(len(highest), 0, -1)).min()
        raised: Floats = np.where(power_kw > 0, np.maximum(power_kw, least_kw), power_kw)
        return raised


def present_headroom_kw(seen: Observation, steps: int) -> Floats:
    """What the connection leaves for buses, if the load stays and the renewables do not."""
    return np.full(steps, max(seen.site.grid.import_kw - seen.electricity_load_kw, 0.0))
