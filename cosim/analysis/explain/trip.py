"""A trip's chain of causes, followed back through the trips that its bus made before."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from cosim.analysis.explain.blame import blamed, clock
from cosim.analysis.run import Event, Run
from cosim.analysis.selection import Selection, select
from cosim.analysis.sentences import narrated
from cosim.errors import InputError, brief, suggest

_ENDS = {"trip.departed", "trip.cancelled"}
_STORY = {*_ENDS, "trip.arrived", "bus.emergency_fill", "bus.repaired"}
_AROUND_MINUTES = 2 * 1440
_MOST = 10

Trips = dict[str, dict[str, Event]]  # by id, then by the event's name


def explain_trip(run: Run, trip: str, microgrid: str | None) -> list[str]:
    """Without a microgrid, in each one that has a trip of that id."""
    first: dict[str, Event] = {}
    for _, event in select(run, Selection(events=_ENDS, trip=trip, microgrid=microgrid)):
        first.setdefault(event["microgrid"], event)
    if not first:
        some = (event["trip"] for _, event in select(run, Selection(events=_ENDS)))
        hint = suggest(trip, islice(some, 2000), "Ids look like")
        raise InputError(f"--trip: {brief(trip)} has neither left nor been cancelled. {hint}")
    return _stories(run, [*first.values()], "Name one with --microgrid.")


def explain_bus(run: Run, bus: int, microgrid: str | None) -> list[str]:
    """The trips that a bus began late or lost."""
    events = (
        event for _, event in select(run, Selection(events=_ENDS, bus=bus, microgrid=microgrid))
    )
    troubled = {(e["microgrid"], e["trip"]): e for e in events if e.get("cause")}
    if not troubled:
        return [f"Bus {bus} never left late and lost no trip."]
    return _stories(run, [*troubled.values()], f"`cosim log --bus {bus}` lists them for --trip.")


def _stories(run: Run, events: list[Event], hint: str) -> list[str]:
    lines = [line for event in events[:_MOST] for line in (*_story(run, event), "")]
    return (
        [*lines, f"There are {len(events) - _MOST} more. {hint}"] if events[_MOST:] else lines[:-1]
    )


def _story(run: Run, about: Event) -> Iterator[str]:
    nearby = Selection(
        events=_STORY,
        microgrid=about["microgrid"],
        first_minute=about["t"] - _AROUND_MINUTES,
        last_minute=about["t"] + _AROUND_MINUTES,
    )
    trips: Trips = defaultdict(dict)
    repairs: dict[tuple[int, int], Event] = {}
    for _, event in select(run, nearby):
        if event["event"] == "bus.repaired":
            repairs[event["bus"], event["t"]] = event
        else:
            trips[event["trip"]].setdefault(event["event"], event)

    yield f"Trip {about['trip']} in {about['microgrid']}"
    told: list[Event] = []
    trip = trips.pop(about["trip"])
    while True:
        told += trip.values()
        yield from (f"  {clock(event)}  {narrated(event)}" for event in trip.values())
        left = trip.get("trip.departed", {})
        if not left and (before := trip.get("trip.cancelled", {}).get("previous_trip")) in trips:
            yield f"Its duty's bus had last left on trip {before}:"
            trip = trips.pop(before)
            continue
        if left.get("cause") != "no_bus":
            break
        if repair := repairs.get((left["bus"], left["t"])):
            yield f"Bus {left['bus']} came back from repair only then."
            told.append(repair)
            break
        trip = trips.pop(left["previous_trip"], {})
        if trip.get("trip.arrived", {}).get("t") != left["t"]:
            break
        yield f"It had waited for bus {left['bus']} to finish trip {left['previous_trip']}:"
    yield from blamed(run, told)
