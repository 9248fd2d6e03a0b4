"""A table with a row for each trip, as it is kept in a spreadsheet."""

from cosim.errors import InputError
from cosim.scenario.timetables.feed import Feed


def read_trips_table(content: bytes, name: str, encoding: str | None) -> Feed:
    raise InputError(f"{name}: is not a zip. Name a GTFS feed.")
