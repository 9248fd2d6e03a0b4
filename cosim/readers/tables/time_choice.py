"""Chooses among the ways in which a table tells the time, and reads their headings."""

import re
from dataclasses import replace
from datetime import UTC, tzinfo

from cosim.errors import brief
from cosim.readers.tables.header import Header
from cosim.readers.tables.headings import folded, index_of
from cosim.readers.tables.instants import says_end
from cosim.readers.tables.model import Notes, Options
from cosim.readers.tables.shapes import match_stamp
from cosim.readers.tables.time_columns import (
    EVENT,
    TimeColumns,
    period_number,
    time_columns,
)
from cosim.readers.tables.zones import stated_zone, zone_in_preamble

_ABOUT_THE_RECORD = re.compile(r"creat|updat|publi|modif|issued", re.IGNORECASE)
_STAMP = re.compile(r"^(?:time|date|start|begin|from|end|interval|period)", re.IGNORECASE)
_PLAIN_TIME = ("time", "date", "day", "datum", "timestamp", "datetime")


def heading_of(columns: TimeColumns, header: Header) -> str:
    return ", ".join(header.headings[index] for index in columns.indices)


def zone_of(columns: TimeColumns, header: Header) -> tzinfo | None:
    heading, first_row = heading_of(columns, header), header.sample[0]
    below = " ".join(first_row[index] for index in columns.indices if first_row[index:])
    units = "" if re.search(r"\d\d?[-/.:]\d.*\d\d|\d{8}", below) else below  # a second header row
    return stated_zone(f"{heading} {units}") or zone_in_preamble(header.preamble, heading)


def order_in(heading: str) -> str | None:
    if re.search(r"(?<![-./y])\b(dd|tt)[-./]mm", heading, re.IGNORECASE):
        return "dmy"
    return "mdy" if re.search(r"(?<![-./y])\bmm[-./]dd", heading, re.IGNORECASE) else None


def best_columns(header: Header, options: Options, notes: Notes) -> TimeColumns:
    """Best are times of day, then those that no clock change confuses, then starts."""
    if not header.sample:
        raise notes.error("has no rows below its header. Use a file with data.", header.line)
    found = time_columns(header.headings, header.sample)
    if options.time_column is not None:
        index = index_of(options.time_column, header.headings, notes, header.line)
        own, dates = TimeColumns((index,)), [one for one in found if one.dates_only]
        if dates and any(period_number("".join(row[index:][:1])) for row in header.sample):
            own = replace(
                dates[0], indices=(*dates[0].indices, index), dates_only=False, numbered=1
            )
        return next((one for one in found if index in one.indices), own)
    if not found:
        raise notes.error(
            f"no column holds dates; the first row begins with {brief(header.sample[0][0])}. "
            "Write times like 2024-07-04 15:00, or name their column with `time_column`. "
            "With no times, a file must hold a whole year, such as 8,760 or 35,040 rows.",
            header.last_line + 1,
        )

    has_stamp = any(_STAMP.search(heading_of(one, header)) for one in found if not one.dates_only)

    def rank(one: TimeColumns) -> tuple[bool, ...]:
        cells = [cell for row in header.sample for cell in row[one.indices[0] :][:1]]
        zoned = any(match["zone"] or match["sign"] for match in map(match_stamp, cells) if match)
        zone, ends = zone_of(one, header), says_end(heading_of(one, header))
        constant = len({tuple(row[i] for i in one.indices if row[i:]) for row in header.sample}) < 2
        exact = zoned or one.unix or zone is UTC
        name = heading_of(one, header)
        aside = bool(EVENT.search(name) or _ABOUT_THE_RECORD.search(name))
        daily = folded(name) in _PLAIN_TIME and len({*cells}) == len(cells) and not has_stamp
        return (
            aside,
            one.dates_only and not daily,
            not exact,
            not zone,
            ends != (options.stamp == "end"),
            constant,
        )

    best, *others = sorted(found, key=rank)
    if others and rank(others[0]) == rank(best):
        used, rival = (brief(heading_of(one, header)) for one in (best, others[0]))
        message = f"times were read from {used}, not from {rival}. If wrong, set `time_column`."
        notes.warn(message, header.line)
    return best
