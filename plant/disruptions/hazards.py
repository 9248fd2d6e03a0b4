"""Random disruptions. Each draw is keyed by its trip or its day, so none depends on another."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from plant import draws
from plant.disruptions.conditions import OUTAGES, Device, Disruption, devices_at
from plant.disruptions.days import Day, day_at
from plant.interface import Site
from plant.interface.timetable import MINUTES_PER_DAY
from plant.quantities import Share, Size, doc

_LONGEST_MINUTES = 7 * MINUTES_PER_DAY
_LONGEST_OUTAGE = 15  # times the mean; one in three million is cut short
_NEVER = 1e-15  # below the least draw
_normal_score = NormalDist().inv_cdf
_SCORES = [_normal_score(share) for share in (0.5, 0.9, 0.99)]


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if list(values) != sorted(values):
        raise ValueError("must rise: the median, the 90th percentile, and optionally the 99th.")
    return values


def _between(low: float, high: float) -> Any:
    return Field(strict=True, allow_inf_nan=False, ge=low, le=high)


_Length = Annotated[float, _between(1, _LONGEST_MINUTES)]
_Quantiles = Annotated[
    tuple[_Length, ...], Field(min_length=2, max_length=3), AfterValidator(_rising)
]
_Downtime = Annotated[float, _between(0, 0.9)]
_Factor = Annotated[float, _between(1, 100)]


@dataclass(frozen=True, kw_only=True)
class Hazards:
    """Rates and distributions from which disruptions are drawn by seed."""

    intensity: Annotated[
        float, _between(0, 100), doc("Multiplies every rate, and the minutes of scatter.")
    ] = 1.0
    scatter_mu: Annotated[
        float, _between(-2, 2), doc("Actual over scheduled running time is lognormal: its mu.")
    ] = 0.044
    scatter_sigma: Annotated[float, _between(0, 2), doc("And its sigma.")] = 0.158
    incidents_per_trip: Annotated[Share, doc("The chance that an incident delays a trip.")] = 0.01
    incident_minutes: Annotated[
        _Quantiles, doc("An incident's delay: median, 90th and 99th percentile.")
    ] = (12, 30, 302)
    breakdowns_per_km: Annotated[Size, doc("Breakdowns under way.")] = 1.15e-4
    repair_minutes: Annotated[_Quantiles, doc("Time off the road: median, 90th percentile.")] = (
        100,
        245,
    )
    cancellations_per_trip: Annotated[Share, doc("The chance that a trip is called off.")] = 0.002
    outage_share: Annotated[
        dict[Device, _Downtime], doc("By device: the share of time that it is out.")
    ] = field(default_factory=dict)
    outage_minutes: Annotated[dict[Device, _Length], doc("By device: an outage's mean length.")] = (
        field(default_factory=dict)
    )
    lost_signal_share: Annotated[
        _Downtime, doc("The share of time in which setpoints are lost.")
    ] = 0.005
    lost_signal_minutes: Annotated[_Length, doc("The mean length of such a time.")] = 60
    late_delivery_share: Annotated[Share, doc("The share of days on which lorries are late.")] = 0.1
    late_delivery_minutes: Annotated[_Quantiles, doc("By how much: median, 90th percentile.")] = (
        180,
        1440,
    )
    day_sigma: Annotated[
        float, _between(0, 2), doc("The deviation of a day's own level, which is added to mu.")
    ] = 0.0
    incident_dispersion: Annotated[
        _Factor, doc("The variance of a day's count of incidents, over that of a Poisson count.")
    ] = 1.0
    bad_weather_share: Annotated[Share, doc("The share of days with bad weather.")] = 0.0
    bad_weather_time_factor: Annotated[_Factor, doc("On those, multiplies running times.")] = 1.1
    bad_weather_incident_factor: Annotated[
        _Factor, doc("And the chances of an incident and of late lorries.")
    ] = 2.0
    bad_weather_consumption_factor: Annotated[_Factor, doc("And the energy per km.")] = 1.2
    bad_weather_heat_factor: Annotated[_Factor, doc("And the heat load.")] = 1.3
    bad_weather_outage_factor: Annotated[
        _Factor, doc("And the rate at which outages and lost signals begin.")
    ] = 3.0

    def has_bad_weather(self, day: Day) -> bool:
        return day.weather < self.bad_weather_share * self.intensity

    def outage_of(self, device: Device) -> tuple[float, float]:
        share, minutes = OUTAGES[device]
        return self.outage_share.get(device, share), self.outage_minutes.get(device, minutes)


def outages_per_day(hazards: Hazards) -> float:
    """How many outages and lost signals a microgrid with every device can expect on a bad day."""
    spells = [(hazards.lost_signal_share, hazards.lost_signal_minutes)]
    spells += [hazards.outage_of(device) for device in OUTAGES]
    factor = hazards.bad_weather_outage_factor if hazards.bad_weather_share else 1
    return factor * MINUTES_PER_DAY * sum(_per_minute(hazards, *spell) for spell in spells)


def _per_minute(hazards: Hazards, share: float, mean_minutes: float) -> float:
    return -math.log1p(-share) * hazards.intensity / mean_minutes


def draw(
    hazards: Hazards, sites: Iterable[Site], seed: int, end: int, first_id: int
) -> list[Disruption]:
    """The disruptions that a seed brings to the minutes [0, end), in order of time."""
    drawn = [
        {"microgrid": site.name, **fields}
        for site in sites
        for source in (_on_days, _on_trips, _on_devices, _on_lorries)
        for fields in source(hazards, site, seed, end)
        if fields["start"] < end
    ]
    drawn.sort(key=lambda fields: fields["start"])
    return [Disruption(id=id_, **fields) for id_, fields in enumerate(drawn, start=first_id)]


def _on_days(hazards: Hazards, site: Site, seed: int, end: int) -> Iterator[dict[str, Any]]:
    """What bad weather does all day long."""
    effects = [
        {"kind": "scale", "series": "heat_load_kw", "factor": hazards.bad_weather_heat_factor}
    ]
    if site.fleet:
        effects.append({"kind": "consumption", "factor": hazards.bad_weather_consumption_factor})
    start = 0
    while start < end and hazards.bad_weather_share:
        day = day_at(site.clock, seed, start)
        for effect in effects if hazards.has_bad_weather(day) else ():
            yield effect | {"start": start, "minutes": day.end - start, "bad_weather": True}
        start = day.end


def _on_trips(hazards: Hazards, site: Site, seed: int, end: int) -> Iterator[dict[str, Any]]:
    intensity = hazards.intensity
    trips = [*site.fleet.timetable.trips(0, end)] if site.fleet and intensity else []
    days = [day_at(site.clock, seed, trip.departs) for trip in trips]
    chances = {day: _incident_chance(hazards, day, count) for day, count in Counter(days).items()}
    for trip, day in zip(trips, days, strict=True):
        pace, incident, length, cancel, fault, moment, repair = draws.uniforms(
            7, seed, site.name, "hazards", trip.id
        )
        on_trip = {"trip": trip.id, "start": trip.departs, "minutes": 1}
        delay = on_trip | {"kind": "delay"}
        mu = hazards.scatter_mu + hazards.day_sigma * day.score
        if hazards.has_bad_weather(day):
            mu += math.log(hazards.bad_weather_time_factor)
            delay["bad_weather"] = True
        ratio = math.exp(mu + hazards.scatter_sigma * _normal_score(pace))
        if (late := round(trip.minutes * (ratio - 1) * intensity)) > 0:
            yield delay | {"extra_minutes": min(late, _LONGEST_MINUTES)}
        if incident < chances[day]:
            yield delay | {"extra_minutes": _quantile(hazards.incident_minutes, length)}
        if cancel < hazards.cancellations_per_trip * intensity:
            yield on_trip | {"kind": "cancellation"}
        if fault < -math.expm1(-hazards.breakdowns_per_km * trip.km * intensity):
            yield on_trip | {
                "kind": "breakdown",
                "start": trip.departs + 1 + int(moment * (trip.shortest_minutes - 1)),
                "minutes": _quantile(hazards.repair_minutes, repair),
            }


def _incident_chance(hazards: Hazards, day: Day, trips: int) -> float:
    """For each of a day's trips.

    A Poisson count whose mean m is multiplied by a factor of mean 1 and variance v has the
    variance m (1 + m v). The factor is lognormal, with the v that gives the dispersion.
    """
    chance = hazards.incidents_per_trip * hazards.intensity
    if chance < _NEVER:
        return chance
    sigma = math.sqrt(math.log1p((hazards.incident_dispersion - 1) / (chance * trips)))
    chance *= math.exp(sigma * day.score - sigma**2 / 2)
    return chance * (hazards.bad_weather_incident_factor if hazards.has_bad_weather(day) else 1)


def _quantile(known: Sequence[float], share: float) -> int:
    """Lognormal between the known quantiles, and beyond them like the nearest two."""
    score = _normal_score(share)
    upper = min(max(bisect_left(_SCORES, score), 1), len(known) - 1)
    way = (score - _SCORES[upper - 1]) / (_SCORES[upper] - _SCORES[upper - 1])
    minutes: float = known[upper - 1] * (known[upper] / known[upper - 1]) ** way
    return min(max(round(minutes), 1), _LONGEST_MINUTES)


def _on_devices(hazards: Hazards, site: Site, seed: int, end: int) -> Iterator[dict[str, Any]]:
    def spells(what: str, share: float, mean_minutes: float) -> Iterator[dict[str, int]]:
        """Bad weather adds spells of its own, so that the usual ones stay where they are."""
        usual = _per_minute(hazards, share, mean_minutes)
        for start, stop in process(what, usual, mean_minutes):
            yield _window(start, stop)
        more = usual * (hazards.bad_weather_outage_factor - 1) if hazards.bad_weather_share else 0
        for start, stop in process(f"{what} in bad weather", more, mean_minutes):
            if hazards.has_bad_weather(day_at(site.clock, seed, start)):
                yield _window(start, stop) | {"bad_weather": True}

    def process(what: str, per_minute: float, mean_minutes: float) -> Iterator[tuple[int, int]]:
        """A Poisson process that began long before the run, so the run may start within a spell."""
        origin, longest = site.clock.start_unix_s // 60, round(_LONGEST_OUTAGE * mean_minutes)
        days = range((origin - longest) // MINUTES_PER_DAY, (origin + end) // MINUTES_PER_DAY + 1)
        for day in days if per_minute else ():
            minute, count = 0.0, 0
            while True:
                gap, length = draws.uniforms(2, seed, site.name, what, day, count)
                minute, count = minute - math.log(gap) / per_minute, count + 1
                if minute >= MINUTES_PER_DAY:
                    break
                start = day * MINUTES_PER_DAY + int(minute) - origin
                stop = start + min(round(-math.log(length) * mean_minutes), longest)
                if stop > max(start, 0):
                    yield start, stop

    for device in devices_at(site):
        units = site.fleet.chargers if site.fleet and device == "charger" else 0
        for what in [f"{device} {number}" for number in range(units)] or [device]:
            for spell in spells(what, *hazards.outage_of(device)):
                yield {"kind": "outage", "device": device, **spell}
    for spell in spells("signal", hazards.lost_signal_share, hazards.lost_signal_minutes):
        yield {"kind": "signal", "fault": "lost", **spell}


def _window(start: int, stop: int) -> dict[str, int]:
    return {"start": max(start, 0), "minutes": stop - max(start, 0)}


def _on_lorries(hazards: Hazards, site: Site, seed: int, end: int) -> Iterator[dict[str, Any]]:
    """By the day on which a lorry is due, so that every controller meets the same trouble."""
    origin = site.clock.start_unix_s // 60
    days = range(origin // MINUTES_PER_DAY, (origin + end) // MINUTES_PER_DAY + 1)
    for day in days if site.hydrogen_supply else ():
        chance, length = draws.uniforms(2, seed, site.name, "lorries", day)
        start = day * MINUTES_PER_DAY - origin
        share = hazards.late_delivery_share * hazards.intensity
        late: dict[str, Any] = {"kind": "late_delivery", **_window(start, start + MINUTES_PER_DAY)}
        if hazards.has_bad_weather(day_at(site.clock, seed, start + MINUTES_PER_DAY // 2)):
            share *= hazards.bad_weather_incident_factor
            late["bad_weather"] = True
        if chance < share:
            yield late | {"extra_minutes": _quantile(hazards.late_delivery_minutes, length)}
