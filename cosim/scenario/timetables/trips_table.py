"""A table with a row for each trip, as it is kept in a spreadsheet."""

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from itertools import islice

from cosim.errors import InputError, brief
from cosim.scenario.files import decode
from cosim.scenario.timetables import typed
from cosim.scenario.timetables.archive import is_zip
from cosim.scenario.timetables.feed import DAY_S, Calendar, Feed, Journey, Stop, Weekly, some
from plant.interface.timetable import DEPOT

_HEADINGS = {
    "departure": "departs depart dep start departuretime starttime",
    "arrival": "arrives arrive arr end arrivaltime endtime",
    "from": "origin fromstop startstop",
    "to": "destination tostop endstop",
    "km": "distance distancekm length lengthkm",
    "id": "trip tripid",
    "route": "line routeid",
    "block": "duty blockid",
    "days": "day weekdays daysofweek daysoftheweek",
}
_COLUMNS = {
    word: column for column, words in _HEADINGS.items() for word in (column, *words.split())
}
_REQUIRED = ("departure", "arrival", "from", "to", "km")
_MOST_PROBLEMS = 20
_FASTEST_KM_PER_HOUR = 130

_Rows = Iterator[tuple[int, list[str]]]


def read_trips_table(content: bytes, name: str, encoding: str | None) -> Feed:
    if is_zip(content):
        raise InputError(f"{name}: is a workbook. Save its sheet as CSV.")
    text, assumed = decode(content, name, encoding)
    warnings = [f"{name}: is not UTF-8, so it was read as Windows-1252."] * assumed
    header, rows = _find_header(text, name)
    columns = [_column(cell) for cell in header]
    if unread := [cell for cell in header if cell and not _column(cell)]:
        warnings.append(f"{name}: not read: {some(unread)}. The columns are {some(_HEADINGS, 9)}.")
    trips, problems = _Trips(), []
    for line, row in rows:
        try:
            if any(row[len(header) :]):
                raise ValueError(
                    'has more cells than headings. Put a number like "12,5" in quotes.'
                )
            if row != header:
                trips.add(defaultdict(str, zip(columns, row, strict=False)))
        except ValueError as error:
            problems.append(f"{name}, line {line}: {error}")
            if len(problems) == _MOST_PROBLEMS:
                break
    if problems or not any(trips.services.values()):
        raise InputError(*problems or [f"{name}: has no trip. Add a row for each."])
    if fast := [one.id for one in trips.journeys if _is_too_fast(one)]:
        warnings.append(
            f"{name}: check the km of trips over {_FASTEST_KM_PER_HOUR} km/h: {some(fast)}."
        )
    weekly = [Weekly(*service, date.min, date.max) for service in trips.services.items()]
    stops = {stop: Stop(stop) for one in trips.journeys for stop in (one.origin, one.destination)}
    routes = {one.route_id: one.route_id for one in trips.journeys}
    return Feed(name, trips.journeys, stops, routes, Calendar(weekly, {}, {}), None, warnings)


def _is_too_fast(one: Journey) -> bool:
    return one.km * 3600 > _FASTEST_KM_PER_HOUR * (one.arrives_s - one.departs_s)


def _column(heading: str) -> str:
    return _COLUMNS.get(re.sub(r"[\W_]", "", heading.lower()), "")


def _rows(text: str, separator: str, name: str) -> _Rows:
    """Those that are not blank, each with its line."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: a quote is open. Close it.") from error


def _find_header(text: str, name: str) -> tuple[Sequence[str], _Rows]:
    """The headings, which may stand under a title, and the rows below them."""
    missing = list(_REQUIRED)
    for separator in ",;\t|":
        rows = _rows(text, separator, name)
        with suppress(InputError):
            for _, row in islice(rows, 50):
                absent = [one for one in _REQUIRED if one not in map(_column, row)]
                missing = min(missing, absent, key=len)
                if not missing:
                    break
        if not missing:
            columns = [column for column in map(_column, row) if column]
            if twice := [column for column in _HEADINGS if columns.count(column) > 1]:
                raise InputError(f"{name}: two columns give {twice[0]!r}. Rename one.")
            return row, rows
    raise InputError(
        f"{name}: has no column {some(missing)}. A table of trips needs the headings "
        f"{some(_REQUIRED)}. For GTFS, name the feed's zip or folder."
    )


class _Trips:
    def __init__(self) -> None:
        self.journeys: list[Journey] = []
        self.services: dict[str, frozenset[int]] = {}
        self._spelling = {DEPOT: DEPOT}  # of each stop, as first seen
        self._days_taken: dict[str, set[int]] = defaultdict(set)

    def add(self, row: Mapping[str, str]) -> None:
        if blank := [column for column in _REQUIRED if not row[column]]:
            raise ValueError(f"gives no {some(blank)}. Fill it in, or delete the row.")
        departs_s, arrives_s = (typed.time_s(row[one], one) for one in ("departure", "arrival"))
        if departs_s - arrives_s > DAY_S / 2:
            arrives_s += DAY_S
        if arrives_s <= departs_s:
            raise ValueError(f"arrival {row['arrival']} is not after {row['departure']}. Mend one.")
        trip, days = row["id"] or f"trip-{len(self.journeys) + 1}", typed.weekdays(row["days"])
        if days & self._days_taken[trip]:
            raise ValueError(f"id {brief(trip)} is used twice on one day. Rename one.")
        self._days_taken[trip] |= days
        service = str(sorted(days))
        self.services[service] = days
        ends = [self._spelling.setdefault(row[end].casefold(), row[end]) for end in ("from", "to")]
        course = ends[0], ends[1], typed.km(row["km"])
        self.journeys.append(
            Journey(departs_s, arrives_s, trip, *course, row["route"], service, row["block"])
        )
