"""One record for each trip that a table holds, and a count of the rows that give none."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from functools import lru_cache
from typing import NamedTuple

from cosim.errors import brief
from cosim.readers.records.columns import read_table
from cosim.readers.records.moments import Moment, day_start_s, read_moments
from cosim.readers.tables.model import Notes
from cosim.readers.timetables.feed import DAY_S

# Why a row has no effect, in words that follow a count.
REASONS = {
    "unreadable": "with a date, a time or cells that cannot be read",
    "doubled": "doubled",
    "conflicting": "at odds with another row of the same trip",
    "added": "added to the timetable",
    "deadhead": "not in service",
    "blank_times": "with a blank time",
    "impossible_times": "ending before the start, or over a day after",
    "too_quick": "in under a third of the scheduled time",
    "outside_run": "outside the run",
    "not_in_timetable": "not in the timetable",
    "ambiguous": "fitting several trips",
}
_TIMES = ("schedule_trip_start", "schedule_trip_end", "actual_trip_start", "actual_trip_end")
_CANCELLED = ("canceled", "cancelled", "deleted", "missed")
_ADDED = ("added", "unscheduled", "duplicated", "new", "extra")
_RAN = ("", "scheduled", "completed", "performed", "operated", "ok")
_IN_SERVICE = ("", "inservice", "revenue", "regular")
_YES, _NO = ("1", "true", "yes", "y", "x"), ("", "0", "false", "no", "n")
_ANY_DAY = date(2000, 1, 1)

Lines = dict[str, list[int]]  # of the file, by a key of `REASONS`


class Record(NamedTuple):
    """What became of one scheduled trip. A time that the row does not give is `None`."""

    line: int
    day: date | None  # the service day; without such a column, the date on which it starts
    ids: tuple[str, ...]  # the scheduled one first
    route: str
    departs_s: int | None  # by the schedule, from the start of `day`
    left_s: int | None  # in fact
    scheduled_s: int | None
    actual_s: int | None
    cancelled: bool


@dataclass(frozen=True, eq=False)
class Records:
    """`rows` are `trips` and `left_out` together."""

    name: str
    rows: int
    trips: tuple[Record, ...]
    left_out: Lines
    has_service_days: bool
    marks_cancellations: bool
    warnings: tuple[str, ...]

    @property
    def days(self) -> list[date]:
        return sorted({trip.day for trip in self.trips if trip.day})

    @property
    def past_midnight(self) -> int:
        return sum((one.departs_s or 0) + (one.scheduled_s or 0) > DAY_S for one in self.trips)


def counted(lines: Lines) -> str:
    """Such as `2 doubled (first on line 7); 1 not in service (line 9)`."""
    return "; ".join(
        f"{len(found):,} {words} ({'first on ' * (len(found) > 1)}line {min(found)})"
        for reason, words in REASONS.items()
        if (found := lines.get(reason))
    )


class _LeftOutError(Exception):
    """Its argument is a key of `REASONS`."""


@lru_cache(maxsize=4)
def read_records(
    content: bytes,
    name: str,
    zone: tzinfo,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Records:
    """`zone` is that of times without an offset."""
    notes = Notes(name)
    columns, lines, overlong = read_table(content, encoding, notes)
    times = {cell for column in _TIMES for cell in columns.get(column, ())} - {""}
    dates = {*columns.get("service_date", ())} - {""}
    moments = read_moments(times, dates, zone, date_order, notes)
    left_out: Lines = defaultdict(list)
    same_trip: dict[object, list[Record]] = defaultdict(list)
    for place, (line, *cells) in enumerate(zip(lines, *columns.values(), strict=True)):
        if not any(cells):
            continue
        try:
            if place in overlong:
                raise _LeftOutError("unreadable")
            one = _record(line, defaultdict(str, zip(columns, cells, strict=True)), moments, zone)
            if dates and not one.day:  # it could be of any of the file's days
                raise _LeftOutError("unreadable")
        except _LeftOutError as error:
            left_out[error.args[0]].append(line)
        else:
            # Without an id, two trips of a route may well leave in the same minute.
            same_trip[(one.day, one.ids[0], one.departs_s) if one.ids else (*cells,)].append(one)
    trips = tuple(one for rows in same_trip.values() for one in agreed(rows, left_out))
    if not trips:
        why = f" Its rows: {counted(left_out)}." if left_out else ""
        raise notes.error(f"has no record of a trip.{why} Give each trip a row with its times.")
    statuses = {*columns.get("schedule_relationship", ())}
    if unknown := sorted(one for one in statuses if _word(one) not in _CANCELLED + _ADDED + _RAN):
        shown = ", ".join(map(brief, unknown[:5]))
        notes.warn(f"trips marked {shown} were taken to have run. To cancel one, write Canceled.")
    marks = any(statuses) or "cancelled" in columns
    rows = len(trips) + sum(map(len, left_out.values()))
    warnings = tuple(dict.fromkeys(notes.warnings))
    return Records(name, rows, trips, dict(left_out), bool(dates), marks, warnings)


def agreed(rows: list[Record], left_out: Lines) -> Iterator[Record]:
    """The one record of a trip's rows, unless they tell different stories."""
    telling = [row for row in rows if row.cancelled or row.actual_s is not None] or rows
    if len({(row.cancelled, row.actual_s) for row in telling}) > 1:
        left_out["conflicting"] += [row.line for row in rows]
        return
    if rows[1:]:
        left_out["doubled"] += [row.line for row in rows if row is not telling[0]]
    yield telling[0]


def _word(cell: str) -> str:
    return "".join(filter(str.isalnum, cell.lower()))


def _record(
    line: int, row: Mapping[str, str], moments: Mapping[str, Moment], zone: tzinfo
) -> Record:
    status, flag = _word(row["schedule_relationship"]), _word(row["cancelled"])
    if _word(row["trip_type"]) not in _IN_SERVICE:
        raise _LeftOutError("deadhead")
    if status in _ADDED:
        raise _LeftOutError("added")
    texts = [row[column] for column in ("service_date", *_TIMES)]
    if flag not in _YES + _NO or any(text and text not in moments for text in texts):
        raise _LeftOutError("unreadable")
    stated, *times = (moments.get(text) for text in texts)
    day = stated.date() if isinstance(stated, datetime) else _first_date(times, zone)
    origin_s = day_start_s(day or _ANY_DAY, zone)
    departs_s, arrives_s, left_s, arrived_s = (
        int(one.timestamp()) - origin_s if isinstance(one, datetime) else one for one in times
    )
    cancelled = status in _CANCELLED or flag in _YES
    scheduled_s = _between(departs_s, arrives_s, dated=isinstance(times[1], datetime))
    dated = isinstance(times[3], datetime)
    actual_s = None if cancelled else _between(left_s, arrived_s, dated=dated)
    ids = tuple(filter(None, (row["trip_id_scheduled"], row["trip_id_performed"])))
    course = departs_s, left_s, scheduled_s, actual_s
    return Record(line, day, ids, row["route_id"], *course, cancelled)


def _first_date(times: Iterable[Moment | None], zone: tzinfo) -> date | None:
    return next((one.astimezone(zone).date() for one in times if isinstance(one, datetime)), None)


def _between(start_s: int | None, end_s: int | None, *, dated: bool) -> int | None:
    if start_s is None or end_s is None:
        return None
    if not dated and start_s - end_s > DAY_S / 2:  # 23:50 to 00:20
        end_s += DAY_S
    if not 0 <= end_s - start_s <= DAY_S:
        raise _LeftOutError("impossible_times")
    return end_s - start_s
