"""The command that sums up a day of a timetable."""

import math
from pathlib import Path
from typing import Annotated, get_args

from typer import Argument, Option

from cosim.analysis.wording import number
from cosim.cli.options import Json, listed
from cosim.cli.terminal import print_json, print_table, tell
from cosim.errors import InputError, brief

_LABELS = {
    "trips": ("Trips", 0),
    "service_hours": ("Hours in service", 1),
    "km": ("km in service", 1),
    "peak_trips": ("Most trips at once", 0),
    "buses": ("Buses", 0),
}


def timetable(
    feed: Annotated[Path, Argument(metavar="FEED", help="A GTFS zip or folder, or a trips.csv.")],
    date: Annotated[str, Option(metavar="YYYY-MM-DD", help="The service day.")],
    routes: Annotated[str, Option(metavar="A,B", help="Route ids or short names.")] = "",
    depot: Annotated[str | None, Option(metavar="STOP", help="A stop's id or name.")] = None,
    range_km: Annotated[
        float | None, Option(metavar="KM", help="How far a full tank goes. Default: no limit.")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The code page, if it is not UTF-8.")
    ] = None,
    json: Json = False,
    distance_unit: Annotated[
        str | None, Option(metavar="UNIT", help="Of a feed's distances: km, mi, m or ft.")
    ] = None,
) -> None:
    """Count a day's bus trips, and the buses that they need."""
    import datetime

    from cosim.readers.timetables.figures import day_figures
    from cosim.readers.timetables.loading import load_planner
    from cosim.readers.timetables.source import DistanceUnit, TimetableSource

    try:
        day = datetime.date.fromisoformat(date.strip())
    except ValueError as error:
        raise InputError(f"--date {brief(date)}: is not a date. Write 2025-01-31.") from error
    if range_km is not None and not range_km > 0:
        raise InputError(f"--range-km {range_km:g}: must be more than 0.")
    units = {unit: unit for unit in (None, *get_args(DistanceUnit))}
    if distance_unit not in units:
        raise InputError(f"--distance-unit {brief(distance_unit)}: write km, mi, m or ft.")
    source = TimetableSource(
        file=str(feed),
        routes=tuple(listed(routes)),
        depot=depot,
        encoding=encoding,
        distance_unit=units[distance_unit],
    )
    planner = load_planner(source, range_km or math.inf, math.inf, {})
    figures, warnings = day_figures(planner, day)
    for warning in warnings:
        tell("warning", warning)
    if json:
        print_json(figures)
    else:
        rows = ([label, number(figures[key], digits)] for key, (label, digits) in _LABELS.items())
        print_table([f"{day:%A}", str(day)], rows)
