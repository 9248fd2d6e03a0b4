"""One service day of a feed in a few numbers."""

from collections.abc import Iterable
from datetime import date
from itertools import accumulate

from cosim.errors import InputError
from cosim.scenario.timetables.planning import Planner
from cosim.scenario.timetables.rostering import coverage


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
        "buses": most_at_once((duty.pulls_out, duty.returns) for duty in duties),
    }
    idle = [] if journeys else [f"no trip runs on {day:%A}, {day}."]
    return figures, planner.warnings([services]) + idle


def most_at_once(spans: Iterable[tuple[int, int]]) -> int:
    """A span that ends is over before one that starts at that instant."""
    changes = sorted(change for start, end in spans for change in ((start, 1), (end, -1)))
    return max(accumulate((step for _, step in changes), initial=0))
