"""Against demand charges: the import to hold, and what the battery must keep to hold it.

The guard is the lowest that the battery could hold on a somewhat worse day than is forecast. The
reserve is what it would take on the worst of recent days.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from controllers.lp.matrix import Floats
from controllers.lp.program import Program
from controllers.planning.forecast import Forecast
from controllers.planning.steps import Steps
from plant.interface import Battery, DemandCharge, Observation

MOST_CHARGES = 3  # the dearest of those that count within the plan
_CAUTION = 0.4  # of the worst recent error, for the guard
_WORST = 1.6  # and for the reserve
ONE_OFF = 1.6  # a higher peak gains less on most days than on the one that asks for it
_DAYTIME = range(10, 19)  # where a day's peak is expected, until such a day has been seen
_NO_BATTERY = Battery(capacity_kwh=0.0, power_kw=0.0)


class Peak(NamedTuple):
    price_per_kw: float  # the share of a charge that the plan's steps bear
    free_kw: float  # paid for, or not to be avoided
    counts: Floats  # 1 for each step in which it does


class Defence(NamedTuple):
    peaks: list[Peak]
    reserve_kwh: Floats  # at the end of each step
    net_kw: Floats  # the forecast, but for what a first day cannot tell


def defend(seen: Observation, forecast: Forecast, steps: Steps, spike_kw: float) -> Defence:
    own_kw = _generated_kw(seen, forecast.amounts[:, 1])
    battery = _NO_BATTERY if "battery" in seen.outages else seen.site.battery or _NO_BATTERY
    net_kw, hours = forecast.net_kw, steps.hours.tolist()
    unseen = (forecast.seen_hours < 0.999) & (steps.slots < 24)
    if first_day := bool(unseen[0]):
        net_kw = _on_a_first_day(seen, net_kw, steps)
    feared_kw = (net_kw + _CAUTION * forecast.worst_kw - own_kw).tolist()

    def holds(limits_kw: Floats) -> bool:
        return lasts(battery, seen.battery_kwh, feared_kw, limits_kw.tolist(), hours)

    peaks, limits_kw = [], np.full(len(hours), math.inf)
    for charge, counts in _dearest(seen.demand_charges, steps):
        least_kw = charge.paid_kw
        if first_day and counts[0] and seen.time.hour < _DAYTIME.start:
            least_kw = max(least_kw, feared_kw[0])  # the battery is kept for what the day brings

        def within(kw: float, counts: Floats = counts, limits_kw: Floats = limits_kw) -> Floats:
            return np.where(counts, np.minimum(limits_kw, kw), limits_kw)

        free_kw = lowest(lambda kw: holds(within(kw)), least_kw, max(feared_kw))
        share = min(ONE_OFF * 60 * float(counts @ steps.hours) / max(charge.minutes_left, 1), 1.0)
        peaks.append(Peak(charge.per_kw * share, free_kw, counts))
        limits_kw = within(free_kw)
    unknown_kw = 0.3 * max(net_kw.max(), 0.0) / np.maximum(forecast.seen_hours, 1)
    worst_kw = np.where(unseen, math.inf, net_kw + _WORST * forecast.worst_kw + unknown_kw - own_kw)
    needed_kwh = _needed(battery, worst_kw, limits_kw, hours, spike_kw / 2)
    reached_kwh = _reached(battery, seen.battery_kwh, net_kw - own_kw, limits_kw, hours)
    return Defence(peaks, np.minimum(needed_kwh, reached_kwh), net_kw)


def load_peaks(lp: Program, peaks: list[Peak], places: int, steps: Steps, count: int) -> None:
    """Into an LP of `count` steps, with room for `places` charges."""
    peaks = peaks + [Peak(0.0, 0.0, np.zeros(count))] * (places - len(peaks))
    lp["peak_price"], lp["peak_free"], counts = zip(*peaks)
    lp["peak_exempt"] = np.where(np.concatenate([one[:count] for one in counts]), 0.0, math.inf)
    lp["step_hours"] = steps.hours[:count]


def _generated_kw(seen: Observation, heat_kw: Floats) -> Floats:
    """What a CHP can be counted on for."""
    if not (chp := seen.site.chp) or "chp" in seen.outages:
        return np.zeros(len(heat_kw))
    limited = chp.heat_per_kwh and not chp.dump_heat
    most_kw = heat_kw / chp.heat_per_kwh if limited else np.full(len(heat_kw), math.inf)
    return np.minimum(most_kw, chp.power_kw) * (most_kw >= chp.minimum_kw)


def _on_a_first_day(seen: Observation, net_kw: Floats, steps: Steps) -> Floats:
    """The present load is taken to last through the daytime, and no longer."""
    hours_left = _DAYTIME.stop - seen.time.hour - seen.time.minute / 60
    lasting = steps.ahead < (hours_left if seen.time.hour in _DAYTIME else 1e-9)
    return np.where(lasting, net_kw[0], net_kw)


def _dearest(charges: tuple[DemandCharge, ...], steps: Steps) -> list[tuple[DemandCharge, Floats]]:
    found = []
    for charge in sorted(charges, key=lambda charge: -charge.per_kw):
        counts = np.zeros(len(steps.ends))
        for begins, ends in charge.windows:
            if begins < steps.ends[-1]:
                counts[(steps.ends > begins) & (60 * steps.ahead < ends - 1e-6)] = 1
        if counts.any() and charge.per_kw > 0:
            found.append((charge, counts))
    return found[:MOST_CHARGES]


def lowest(will_do: Callable[[float], bool], low: float, high: float, halvings: int = 22) -> float:
    """By bisection; a hair too low rather than too high."""
    if high <= low or will_do(low):
        return low
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (low, middle) if will_do(middle) else (middle, high)
    return low


def lasts(
    battery: Battery, kwh: float, net_kw: list[float], limits_kw: list[float], hours: list[float]
) -> bool:
    efficiency, most_kw, full_kwh = (
        battery.one_way_efficiency,
        battery.power_kw,
        battery.capacity_kwh,
    )
    for load_kw, limit_kw, step_hours in zip(net_kw, limits_kw, hours):
        if (room_kw := limit_kw - load_kw) >= 0:
            kwh += (room_kw if room_kw < most_kw else most_kw) * step_hours * efficiency
            kwh = kwh if kwh < full_kwh else full_kwh
        elif -room_kw > most_kw or (kwh := kwh + room_kw * step_hours / efficiency) < -1e-9:
            return False
    return True


def _changes_kwh(battery: Battery, net_kw: Floats, limits_kw: Floats, hours: list[float]) -> Floats:
    """In the battery, if it holds the import at the limits."""
    room_kw = np.subtract(limits_kw, net_kw, out=limits_kw.copy(), where=limits_kw < math.inf)
    kwh = room_kw.clip(-battery.power_kw, battery.power_kw) * hours
    efficiency = battery.one_way_efficiency
    changes: Floats = np.where(kwh > 0, kwh * efficiency, kwh / efficiency)
    return changes


def _needed(
    battery: Battery, net_kw: Floats, limits_kw: Floats, hours: list[float], least_kwh: float
) -> list[float]:
    kwh, needed = 0.0, []
    changes = _changes_kwh(battery, net_kw, limits_kw, hours).tolist()
    near = (net_kw + 2 * least_kwh > limits_kw).tolist()
    for change_kwh, is_near in zip(reversed(changes), reversed(near)):
        needed.append(kwh)
        kwh = min(max(kwh - change_kwh, least_kwh * is_near), battery.capacity_kwh)
    return needed[::-1]


def _reached(
    battery: Battery, kwh: float, net_kw: Floats, limits_kw: Floats, hours: list[float]
) -> list[float]:
    changes = _changes_kwh(battery, net_kw, limits_kw, hours).tolist()
    return [kwh := min(max(kwh + change, 0.0), battery.capacity_kwh) for change in changes]
