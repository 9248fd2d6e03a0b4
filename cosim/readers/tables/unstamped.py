"""Reads a year of values with no stamps as a typical year."""

import re

import numpy as np

from cosim.readers.tables.cells import Cells
from cosim.readers.tables.header import Header
from cosim.readers.tables.headings import folded
from cosim.readers.tables.instants import Instants
from cosim.readers.tables.model import DAY_MINUTES, Notes, Options
from cosim.readers.tables.time_columns import ABOUT_TIME, SUMMARY
from cosim.readers.tables.zones import zone_given, zone_in_preamble
from plant.series import Ints

_FIRST = ("", "1", "Jan")
_YEARS = {
    days * DAY_MINUTES // step: (days, step)
    for days in (365, 366)
    for step in (60, 30, 15, 10, 5, 1)
}


def unstamped_year(
    cells: Cells, header: Header, rows: Ints, options: Options, notes: Notes
) -> tuple[Ints, Instants] | None:
    """The rows of values, and their times."""
    if not header.sample or _may_have_dates(header):
        return None
    first = cells.column(0)
    filled = np.zeros(len(first), bool)
    for index in range(min(len(header.headings), 20)):
        filled |= [bool(re.match(r"\W*\d", cell)) for cell in cells.column(index)]
    filled &= [not SUMMARY.search(cell) for cell in first]
    numbered = rows[filled[rows]]
    if not len(numbered):
        return None
    inner = rows[(rows >= numbered[0]) & (rows <= numbered[-1])]  # an empty line is a gap
    for year in (inner, numbered, rows):
        if len(year) in _YEARS:
            days, step = _YEARS[len(year)]
            notes.warn(
                f"has no stamps, so its {len(year):,} rows were read as a typical year "
                f"from 1 January, 00:00, in steps of {step} min."
            )
            zone = zone_in_preamble(header.preamble, "") or zone_given(options.timezone)
            minutes, never = np.arange(len(year)) * step, np.zeros(len(year), bool)
            return year, Instants(minutes, never, cells.lines[year], zone, days, False)
    return None


def _may_have_dates(header: Header) -> bool:
    """Dates that cannot be read may begin on any day. A count of hours or a clock is no date."""
    first = next((row for row in header.sample if re.search(r"\d", "".join(row))), ())
    return any(
        re.search(r"\d[-/.]\w+[-/.]\d", cell[:60])
        or (ABOUT_TIME.search(heading) and re.search(r"(?:1[0-9]|20)\d\d|\d{5}", cell))
        or (folded(heading) in ("month", "day", "week") and cell.lstrip("0")[:3] not in _FIRST)
        for heading, cell in zip(header.headings, first, strict=False)
    )
