"""The disruption `recorded`: an operator's records, played on the trips of a run."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, StrictStr, WithJsonSchema

from cosim.errors import InputError, shown_path
from cosim.readers.records.trips import Lines, Record, Records, counted, read_records
from cosim.scenario.checker import Checker
from cosim.scenario.document import Key, input_name
from cosim.scenario.record_matching import Matches, Timetables
from cosim.scenario.series_forms import Span
from cosim.times import date_and_time
from plant import draws
from plant.disruptions.conditions import Disruption
from plant.interface import Site
from plant.quantities import doc

RANDOM = "random"
_DayOrRandom = Annotated[
    Any,
    BeforeValidator(lambda day: day if day == RANDOM else date_and_time(day).date()),
    WithJsonSchema({"type": "string"}),
]


@dataclass(frozen=True, kw_only=True)
class Recorded:
    """Trips take as long as an operator's records say, or are cancelled as they were."""

    microgrid: Annotated[StrictStr | None, doc("Whom it hits; all if left out.")] = None
    file: Annotated[StrictStr, doc("A table of trips with scheduled and actual times.")]
    date: Annotated[
        _DayOrRandom, doc("The recorded day to play on the run's first, or `random`.")
    ] = None
    date_order: Annotated[Literal["dmy", "mdy"] | None, doc("For dates like 03/04/2025.")] = None
    encoding: Annotated[StrictStr | None, doc("If it is not UTF-8.")] = None


class _Choice(NamedTuple):
    """A day of the run, and the recorded days that fit it, as matched to a day like it."""

    day: datetime.date
    shift_minutes: int
    fitting: list[Matches]


@dataclass(frozen=True, eq=False)
class Recording:
    """One file's records on a run. `tally` is what `check` reports."""

    tally: dict[str, Any]
    fixed: tuple[Disruption, ...] = ()
    choices: tuple[_Choice, ...] = ()

    def disruptions(self, seed: int) -> Iterator[Disruption]:
        yield from self.fixed
        for day, shift, fitting in self.choices:
            drawn = fitting[int(draws.uniform(seed, "recorded day", str(day)) * len(fitting))]
            for one in drawn.disruptions:
                trip = f"{day}/{str(one.trip).partition('/')[2]}"
                yield replace(one, start=one.start + shift, trip=trip)


def read_recording(
    checker: Checker, key: Key, table: Recorded, sites: Sequence[Site], span: Span
) -> Recording | None:
    """`sites` are those with a fleet."""
    with checker.reading((*key, "file")):
        content, name = checker.document.read(table.file), shown_path(table.file)
        records = read_records(content, name, span.clock.zone, table.date_order, table.encoding)
        for warning in records.warnings:
            checker.warn((*key, "file"), warning)
        timetables = Timetables(sites, span, has_service_days=records.has_service_days)
        file, first_day = input_name(table.file), span.clock.time(0).date()
        fixed, choices = Matches(), list[_Choice]()
        if table.date == RANDOM:
            choices, bare = _choices(records, timetables, file)
            played = [*{id(one): one for choice in choices for one in choice.fitting}.values()]
            if bare and choices:
                what = f"{len(bare):,} of the run's service days, first {bare[0]}"
                checker.warn(key, f"no day of {name} fits {what}. They run as scheduled.")
        else:
            fixed = timetables.match(_placed(records, table.date, first_day), file)
            played = [fixed]
        matched, left_out = _together(records, played)
        if not matched:
            raise InputError(
                f"{name}: none of its {records.rows:,} rows matches a trip of the run: "
                f"{counted(left_out)}. {_days_held(records)}The run starts on {first_day}. Choose "
                "a day with `date`, and check that ids, or routes and times, are the timetable's."
            )
        if losses := counted({k: lines for k, lines in left_out.items() if k != "outside_run"}):
            checker.warn((*key, "file"), f"{name}: rows without effect: {losses}.")
        tally = {"file": name, "rows": records.rows, "matched": matched}
        tally["past_midnight"] = records.past_midnight
        tally["without_effect"] = {why: len(lines) for why, lines in left_out.items() if lines}
        return Recording(tally, tuple(fixed.disruptions), tuple(choices))
    return None


def _days_held(records: Records) -> str:
    if not (days := records.days):
        return ""
    return f"It holds {days[0]}{f' to {days[-1]}' * (len(days) > 1)}. "


def _placed(
    records: Records, chosen: datetime.date | None, first_day: datetime.date
) -> Iterator[tuple[Record, datetime.date]]:
    if chosen and records.days and chosen not in records.days:
        raise InputError(
            f"{records.name}: has no trip on {chosen}. {_days_held(records)}Change `date`."
        )
    shift = first_day - (chosen or first_day)
    return ((one, one.day + shift if one.day else first_day) for one in records.trips)


def _choices(
    records: Records, timetables: Timetables, file: str
) -> tuple[list[_Choice], list[datetime.date]]:
    """The run's service days with what may be drawn for them, and those that nothing fits."""
    recorded: dict[datetime.date | None, list[Record]] = defaultdict(list)
    for record in sorted(records.trips, key=lambda one: one.day or datetime.date.min):
        recorded[record.day].append(record)
    service: dict[datetime.date, set[tuple[str, str, int]]] = defaultdict(set)
    for site, trips in timetables.sites.items():
        for trip in trips.by_id.values():
            prefix, _, daily = trip.id.partition("/")
            day = datetime.date.fromisoformat(prefix)
            service[day].add((site, daily, trip.departs - timetables.first_minute(day)))
    # Days with the same trips are matched once.
    alike: dict[frozenset[object], tuple[int, list[Matches]]] = {}
    choices = []
    for day in sorted(service):
        pattern, minute = frozenset[object](service[day]), timetables.first_minute(day)
        if pattern not in alike:
            tried = [
                timetables.match(((one, day) for one in rows), file, only=day)
                for rows in recorded.values()
            ]
            # A Sunday that shares a few departures with a weekday would pass for a calm one.
            least = max(1, *(len(one.matched) / 2 for one in tried))
            alike[pattern] = minute, [one for one in tried if len(one.matched) >= least]
        model_minute, fitting = alike[pattern]
        choices.append(_Choice(day, minute - model_minute, fitting))
    return [one for one in choices if one.fitting], [one.day for one in choices if not one.fitting]


def _together(records: Records, played: Sequence[Matches]) -> tuple[int, Lines]:
    """How many rows matched on any day, and why rows have no effect."""
    matched = {line for one in played for line in one.matched}
    reasons = {one.line: "not_in_timetable" for one in records.trips if one.line not in matched}
    for found in (records.left_out, *(one.left_out for one in played)):
        for reason, lines in found.items():
            reasons |= {n: reason for n in lines if n not in matched or reason == "blank_times"}
    left_out: Lines = defaultdict(list)
    for line, reason in reasons.items():
        left_out[reason].append(line)
    return len(matched), left_out
