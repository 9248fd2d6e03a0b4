"""The peak that leaves room for a day of making hydrogen, or of charging."""

import numpy as np

from controllers.lp.matrix import Floats
from controllers.planning.chargers import Chargers
from controllers.planning.peaks import ONE_OFF, Peak, lowest
from controllers.planning.steps import Steps
from plant.interface import Observation, Roster, Site
from plant.interface.arithmetic import add_up

_SPARE = 1.1  # times the day's electrolysis, so that it can avoid the dearest hours
_FILLING_ONCE = 2.5  # times the peak's price: a tank is filled once, not on every day
_HALVINGS = 8
_WEEK = 7 * 1440


def for_hydrogen(
    peak: Peak, seen: Observation, net_kw: Floats, steps: Steps, prices: Floats, kg_per_hour: float
) -> Peak:
    if not (stack := seen.site.electrolyzer):
        return peak
    saving = (seen.prices.hydrogen_per_kg / stack.total_kwh_per_kg - prices).clip(0).mean()
    # This gain comes on every day, so it is set against the plan's plain share of the charge.
    pays = saving * steps.hours.sum() > peak.price_per_kw / ONE_OFF or not seen.site.buys_hydrogen
    kwh = _SPARE * kg_per_hour * steps.hours.sum() * stack.total_kwh_per_kg * pays

    def will_do(kw: float) -> bool:
        room_kw = _room_kw(peak, kw, seen, net_kw)
        return bool(np.minimum(room_kw, stack.power_kw) @ steps.hours >= kwh)

    free_kw = lowest(will_do, peak.free_kw, float(np.median(net_kw)) + stack.power_kw, _HALVINGS)
    return Peak(_FILLING_ONCE * peak.price_per_kw, free_kw, peak.counts)


def for_charging(peak: Peak, seen: Observation, net_kw: Floats, chargers: Chargers) -> Peak:
    most_kw = net_kw.max() + add_up(bus.charge_kw for bus in seen.site.battery_vehicles)

    def will_do(kw: float) -> bool:
        return chargers.can_wait(_room_kw(peak, kw, seen, net_kw))

    return peak._replace(free_kw=lowest(will_do, peak.free_kw, most_kw, _HALVINGS))


def _room_kw(peak: Peak, limit_kw: float, seen: Observation, net_kw: Floats) -> Floats:
    most_kw = seen.site.grid.import_kw
    return np.maximum(np.where(peak.counts, min(limit_kw, most_kw), most_kw) - net_kw, 0.0)


def driven_kg_per_hour(site: Site) -> float:
    """By the timetable's first week, or as much of it as there is."""
    if not (site.fleet and site.vehicles):
        return 0.0
    timetable = site.fleet.timetable
    if isinstance(timetable, Roster):
        runs = [(duty.pulls_out, duty.km) for duty in timetable.duties_between(0, _WEEK)]
    else:
        runs = [(trip.departs, trip.km) for trip in timetable.trips(0, _WEEK)]
    days = 1 + max((minute for minute, _ in runs), default=0) // 1440
    kg_per_km = add_up(bus.kg_per_km for bus in site.vehicles) / site.bus_count
    return add_up(km for _, km in runs) * kg_per_km / (24 * max(days, 1))
