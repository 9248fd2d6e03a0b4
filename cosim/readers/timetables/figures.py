"""One service day of a feed in a few numbers."""

from datetime import date

from cosim.errors import InputError
from cosim.readers.timetables.duties import buses_needed, most_at_once
from cosim.readers.timetables.planning import Planner
from cosim.readers.timetables.rostering import coverage


def day_figures(planner: Planner, day: date) -> tuple[dict[str, float], list[str]]:
    """The figures and the warnings. Late trips count for their own service day."""
    feed = planner.feed
    first, last = feed.calendar.covered()
    if not first <= day <= last:
        raise InputError(f"{coverage(feed)}, not {day}. Choose one of those dates.")
    services = feed.calendar.services(day)
    journeys, duties = planner.journeys(services), planner.duties(services)
    figures = {
        "trips": len(journeys),
        "service_hours": round(sum(one.arrives_s - one.departs_s for one in journeys) / 3600, 3),
        "km": round(sum((one.km for one in journeys), 0.0), 3),
        "peak_trips": most_at_once((one.departs_s, one.arrives_s) for one in journeys),
        "buses": buses_needed(duties),
    }
    idle = [] if journeys else [f"no trip runs on {day:%A}, {day}."]
    return figures, planner.warnings([services]) + idle
