"""A table with a row for each trip, as it is kept in a spreadsheet."""

import csv
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import NamedTuple

from cosim.errors import InputError, brief
from cosim.readers.files import decode
from cosim.readers.tables.cells import split_cells
from cosim.readers.tables.workbook import sheet_texts
from cosim.readers.timetables import typed
from cosim.readers.timetables.archive import is_zip
from cosim.readers.timetables.feed import DAY_S, Calendar, Feed, Journey, Stop, Weekly, some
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
_TITLE_LINES = 50


class _Header(NamedTuple):
    text: str  # of the whole table
    line: int
    separator: str
    cells: list[str]


def read_trips_table(content: bytes, name: str, encoding: str | None) -> Feed:
    warnings = []
    if is_zip(content):
        header = _find_header(sheet_texts(content, name).values(), name)
    else:
        text, assumed = decode(content, name, encoding)
        warnings += [f"{name}: is not UTF-8, so it was read as Windows-1252."] * assumed
        header = _find_header([text], name)
    if unread := [cell for cell in header.cells if cell and not _column(cell)]:
        warnings.append(f"{name}: not read: {some(unread)}. The columns are {some(_HEADINGS, 9)}.")
    trips = _read_rows(header, name)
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


def _tidy(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).split())


def _headings(text: str) -> Iterator[_Header]:
    """Each way to read one of the first lines as the headings, which may stand under a title."""
    for line, written in enumerate(text.split("\n", _TITLE_LINES)[:_TITLE_LINES], start=1):
        for separator in ",;\t|":
            (cells,) = csv.reader([written[:10_000]], delimiter=separator, skipinitialspace=True)
            yield _Header(text, line, separator, [_tidy(cell) for cell in cells])


def _find_header(texts: Iterable[str], name: str) -> _Header:
    missing = list(_REQUIRED)
    for text in texts:
        for header in _headings(re.sub(r"\r\n?", "\n", text).replace("\0", "")):
            columns = [_column(cell) for cell in header.cells]
            missing = min(missing, [one for one in _REQUIRED if one not in columns], key=len)
            if not missing:
                if twice := [column for column in _HEADINGS if columns.count(column) > 1]:
                    raise InputError(f"{name}: two columns give {twice[0]!r}. Rename one.")
                return header
    raise InputError(
        f"{name}: has no column {some(missing)}. A table of trips needs the headings "
        f"{some(_REQUIRED)}. For GTFS, name the feed's zip or folder."
    )


def _is_remark(row: list[str]) -> bool:
    """A comment or a row of totals, which has too few cells to be a trip."""
    return bool(re.match(r"(?i)#|total|sum\b", row[0])) and sum(map(bool, row)) < len(_REQUIRED) - 1


def _read_rows(header: _Header, name: str) -> "_Trips":
    width, columns = len(header.cells), [_column(cell) for cell in header.cells]
    cells = split_cells(header.text, name, header.separator, header.line, width)
    overlong, trips, problems = set(cells.overlong.tolist()), _Trips(), []
    for n, written in enumerate(zip(*map(cells.column, range(width)), strict=True)):
        row = [_tidy(cell) for cell in written]
        try:
            if n in overlong:
                raise ValueError('has more cells than headings. Put a number like "1,5" in quotes.')
            if any(row) and row != header.cells and not _is_remark(row):
                trips.add(defaultdict(str, zip(columns, row, strict=True)))
        except ValueError as error:
            problems.append(f"{name}, line {cells.lines[n]}: {error}")
            if len(problems) == _MOST_PROBLEMS:
                break
    if problems or not any(trips.services.values()):
        raise InputError(*problems or [f"{name}: has no trip. Add a row for each."])
    return trips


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
