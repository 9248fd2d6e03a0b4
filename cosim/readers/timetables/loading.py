"""From a timetable's file to a planner. Studies ask for the same one often, so results are kept."""

from functools import lru_cache
from pathlib import Path

from cosim import limits
from cosim.errors import InputError, shown_path
from cosim.readers.files import read_bytes
from cosim.readers.timetables.archive import is_zip, pack
from cosim.readers.timetables.feed import Feed
from cosim.readers.timetables.gtfs import read_gtfs
from cosim.readers.timetables.planning import Planner, Ranges
from cosim.readers.timetables.rostering import lay_out
from cosim.readers.timetables.source import TimetableSource
from cosim.readers.timetables.trips_table import read_trips_table
from plant.interface import Clock
from plant.interface.roster import Roster


def load_planner(
    source: TimetableSource,
    range_km: float,
    fill_minutes: float,
    files: dict[str, bytes],
    longer: Ranges = (),
) -> Planner:
    """`files` holds what was read before, by path, and gains what is read here."""
    path = source.gtfs or source.file
    if not path or (source.gtfs and source.file):
        raise InputError('give either gtfs = "feed.zip" or file = "trips.csv".')
    if path not in files:
        files[path] = pack(Path(path)) if _is_folder(path) else read_bytes(path, limits.FILE_BYTES)
    content, name = files[path], shown_path(path)
    if source.gtfs and not is_zip(content):
        raise InputError(
            f"{name}: is not a zip. Name a feed's zip or folder, or a table of trips with `file`."
        )
    feed = _feed(content, name, source.encoding, source.distance_unit)
    return _planner(feed, source, range_km, fill_minutes, longer)


def _is_folder(path: str) -> bool:
    try:
        return Path(path).is_dir()
    except OSError:  # reading it will say what is wrong
        return False


@lru_cache(maxsize=8)
def _feed(content: bytes, name: str, encoding: str | None, unit: str | None) -> Feed:
    is_workbook = b"[Content_Types].xml" in content[-20_000:]
    if is_zip(content) and not is_workbook:
        return read_gtfs(content, name, encoding, unit)
    if unit not in (None, "km"):
        raise InputError(f"{name}: a table of trips is in km. Convert it; drop `distance_unit`.")
    return read_trips_table(content, name, encoding)


_planner = lru_cache(maxsize=32)(Planner)


@lru_cache(maxsize=8)
def load_roster(planner: Planner, clock: Clock, minutes: int) -> tuple[Roster, list[str]]:
    duties, warnings = lay_out(planner, clock, minutes)
    return Roster(duties, planner.places, planner.feed.routes), warnings
