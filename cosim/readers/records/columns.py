"""Finds the columns of a table of trip records, under TIDES's headings or plainer ones."""

import re
from collections import Counter
from typing import NamedTuple

from cosim.errors import brief
from cosim.readers.tables.cells import split_cells
from cosim.readers.tables.header import Header, possible_headers
from cosim.readers.tables.headings import folded
from cosim.readers.tables.model import Notes, Options


def _spellings(adjectives: str, nouns: str) -> str:
    pairs = [(one, noun) for one in adjectives.split() for noun in nouns.split()]
    return " ".join(f"{a}{n} {a}{n}time {a}trip{n} {n}{a} {n}time{a}" for a, n in pairs)


_PLANNED, _REAL = "schedule scheduled sched planned plan", "actual act observed real"
_START, _END = "start departure depart dep", "end arrival arrive arr"
_HEADINGS = {
    "service_date": "date day serviceday operatingday operatingdate",
    "trip_id_scheduled": "scheduledtripid gtfstripid",
    "trip_id_performed": "tripid trip id",
    "route_id": "route line routeshortname",
    "schedule_trip_start": _spellings(_PLANNED, _START),
    "schedule_trip_end": _spellings(_PLANNED, _END),
    "actual_trip_start": _spellings(_REAL, _START),
    "actual_trip_end": _spellings(_REAL, _END),
    "schedule_relationship": "status tripstatus",
    "cancelled": "canceled iscancelled iscanceled",
    "trip_type": "",
}
# By heading: its column, and its rank where several headings give that column.
_COLUMNS = {
    word: (column, rank)
    for column, words in _HEADINGS.items()
    for rank, word in enumerate((column.replace("_", ""), *words.split()))
}
_BLANKS = frozenset(("na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "\\n"))


class RecordTable(NamedTuple):
    """`columns` are those that the file has, by TIDES's names."""

    columns: dict[str, list[str]]
    lines: list[int]
    overlong: frozenset[int]  # the rows that have more cells than there are headings


def read_table(content: bytes, encoding: str | None, notes: Notes) -> RecordTable:
    text, header, places = _find(content, encoding, notes)
    width = len(header.headings)
    cells = split_cells(text, notes.name, header.separator, header.last_line, width)
    columns = {
        name: [
            "" if cell.lower() in _BLANKS or cell == header.headings[place] else cell
            for cell in cells.column(place)
        ]
        for name, place in places.items()
    }
    return RecordTable(columns, cells.lines.tolist(), frozenset(cells.overlong.tolist()))


def _find(content: bytes, encoding: str | None, notes: Notes) -> tuple[str, Header, dict[str, int]]:
    missing = _missing({})
    for text, header in possible_headers(content, Options(column="", encoding=encoding), notes):
        words = [re.sub(r"[\W_]", "", folded(heading)) for heading in header.headings]
        known = sorted((_COLUMNS[w], place) for place, w in enumerate(words) if w in _COLUMNS)
        places = {column: place for (column, _), place in reversed(known)}
        if not (missing := min(_missing(places), missing, key=len)):
            counts = Counter(words)
            if twice := [place for place in places.values() if counts[words[place]] > 1]:
                heading = brief(header.headings[twice[0]])
                raise notes.error(f"two columns are headed {heading}. Rename one.", header.line)
            return text, header, places
    raise notes.error(
        f"has no column {', '.join(missing)}. Trip records need each trip's actual start and end, "
        "and its id or its scheduled start. Head the columns as TIDES trips_performed does."
    )


def _missing(places: dict[str, int]) -> list[str]:
    named = places.keys() & {"trip_id_scheduled", "trip_id_performed"}
    needed = [*["schedule_trip_start"] * (not named), "actual_trip_start", "actual_trip_end"]
    return [column for column in needed if column not in places]
