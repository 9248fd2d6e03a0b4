"""Finds the trip of a run that each record speaks of, and what the record does to it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta

from cosim.readers.records.moments import day_start_s
from cosim.readers.records.trips import Lines, Record, agreed
from cosim.readers.timetables.feed import DAY_S, time_text
from cosim.scenario.series_forms import Span
from plant.disruptions.conditions import Disruption
from plant.interface import Roster, Site, Trip
from plant.interface.timetable import MINUTES_PER_DAY


@dataclass(frozen=True)
class Matches:
    """The lines of the rows that found a trip, and of those that have no effect."""

    disruptions: list[Disruption] = field(default_factory=list)
    matched: set[int] = field(default_factory=set)
    left_out: Lines = field(default_factory=lambda: defaultdict(list))


class Timetables:
    """The trips of a run, by what a record may know of them."""

    def __init__(self, sites: Iterable[Site], span: Span, *, has_service_days: bool) -> None:
        self.sites = {site.name: _Trips(site, span.minutes) for site in sites}
        self._span = span
        self._has_service_days = has_service_days

    def first_minute(self, day: date) -> int:
        clock = self._span.clock
        return (day_start_s(day, clock.zone) - clock.start_unix_s) // 60

    def match(
        self, placed: Iterable[tuple[Record, date]], file: str, only: date | None = None
    ) -> Matches:
        """Each record comes with the day on which it is played. `only` is a service day."""
        found, unmatched = Matches(), {}
        claims: dict[tuple[str, Trip], list[tuple[bool, Record]]] = defaultdict(list)
        for record, day in placed:
            minute = None
            if record.departs_s is not None:
                minute = self.first_minute(day) + record.departs_s // 60
            reason = "not_in_timetable" if self._is_in_run(day, minute) else "outside_run"
            for site, trips in self.sites.items():
                named = self._named(trips, record, day)
                fitting = [named] if named else trips.leaving(record, day, minute)
                fitting = [one for one in fitting if not only or one.id.startswith(f"{only}/")]
                if len(fitting) == 1:
                    claims[site, fitting[0]].append((bool(named), record))
                elif fitting:
                    reason = "ambiguous"
            unmatched[record.line] = reason
        for (site, trip), rows in claims.items():
            rivals: Lines = defaultdict(list)
            surest = [one for by_id, one in rows if by_id] or [one for _, one in rows]
            for record in agreed(surest, rivals):
                found.matched.add(record.line)
                found.disruptions.extend(_effect(record, site, trip, file))
                if record.actual_s is None and not record.cancelled:
                    found.left_out["blank_times"].append(record.line)
            unmatched |= {line: reason for reason, lines in rivals.items() for line in lines}
        found.left_out["blank_times"] = sorted({*found.left_out["blank_times"]})
        for line in unmatched.keys() - found.matched:
            found.left_out[unmatched[line]].append(line)
        found.disruptions.sort(key=lambda one: (one.start, one.microgrid, one.trip))
        return found

    def _is_in_run(self, day: date, minute: int | None) -> bool:
        if minute is None:
            return -MINUTES_PER_DAY < self.first_minute(day) < self._span.minutes
        return 0 <= minute < self._span.minutes

    def _named(self, trips: "_Trips", record: Record, day: date) -> Trip | None:
        about_s = record.left_s if record.departs_s is None else record.departs_s
        if self._has_service_days or about_s is None:
            return trips.named(record, day, 0)
        # Without service days, a trip after midnight may be the day before's.
        minute = self.first_minute(day) + about_s // 60
        both = filter(None, (trips.named(record, day, back) for back in (0, 1)))
        return next((one for one in both if abs(one.departs - minute) < MINUTES_PER_DAY / 2), None)


class _Trips:
    def __init__(self, site: Site, minutes: int) -> None:
        assert site.fleet
        timetable = site.fleet.timetable
        self.by_id = {trip.id: trip for trip in timetable.trips(0, minutes)}
        self._route_names = timetable.route_names if isinstance(timetable, Roster) else {}
        self._by_departure: dict[tuple[str, int], list[Trip]] = defaultdict(list)
        for trip in self.by_id.values():
            self._by_departure[trip.route, trip.departs].append(trip)

    def named(self, record: Record, day: date, days_back: int) -> Trip | None:
        of_frequency = time_text((record.departs_s or 0) + days_back * DAY_S)
        for id_ in record.ids:
            name = f"{day - timedelta(days_back)}/{id_.removeprefix(f'{record.day}/')}"
            if trip := self.by_id.get(name) or self.by_id.get(f"{name}/{of_frequency}"):
                return trip
        return None

    def leaving(self, record: Record, day: date, minute: int | None) -> list[Trip]:
        """Those of its route and scheduled departure; of several, those as long as it."""
        if minute is None:
            return []
        route = self._route_names.get(record.route, record.route)
        # 00:20 may stand for the service day's 24:20.
        next_night = self._by_departure.get((route, minute + MINUTES_PER_DAY), [])
        trips = [trip for trip in next_night if trip.id.startswith(f"{day}/")]
        trips = trips or self._by_departure.get((route, minute), [])
        length = (record.scheduled_s or 0) / 60
        return [trip for trip in trips if abs(trip.minutes - length) < 1] or trips


def _effect(record: Record, site: str, trip: Trip, file: str) -> Iterator[Disruption]:
    late = None
    if not record.cancelled:
        scheduled_s = record.scheduled_s or 60 * trip.minutes
        if (late := ((record.actual_s or 0) - scheduled_s + 30) // 60) <= 0:
            return
    yield Disruption(
        id=0,  # the scenario numbers them
        kind="cancellation" if record.cancelled else "delay",
        start=trip.departs,
        minutes=1,
        microgrid=site,
        trip=trip.id,
        extra_minutes=late,
        record=f"{file}, line {record.line}",
    )
