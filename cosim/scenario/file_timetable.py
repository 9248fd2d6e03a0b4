"""A fleet's `timetable` table: its roster over the run."""

from cosim.readers.timetables.source import TimetableSource
from cosim.scenario.checker import Checker
from cosim.scenario.document import Key
from cosim.scenario.series_forms import Span
from plant.interface.roster import Roster


def read_timetable(
    checker: Checker,
    value: object,
    key: Key,
    span: Span | None,
    *,
    range_km: float,
    fill_minutes: float,
    longer: tuple[tuple[float, int], ...] = (),
) -> Roster | None:
    """The roster, or `None` after recording why there is none. Without a span, it only checks."""
    from cosim.readers.timetables.loading import load_planner, load_roster

    if source := checker.parse(TimetableSource, value, key):
        with checker.reading(key):
            planner = load_planner(source, range_km, fill_minutes, checker.document.files, longer)
            if span:
                roster, warnings = load_roster(planner, span.clock, span.minutes)
                for warning in warnings:
                    checker.warn(key, warning)
                return roster
    return None
