"""A trip's chain of causes, followed back through the trips that its bus made before."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from cosim.analysis.explain.blame import blamed, clock, weather_of
from cosim.analysis.explain.energy import lack_story
from cosim.analysis.run import Event, Run
from cosim.analysis.selection import Selection, select
from cosim.analysis.sentences import because, level_text
from cosim.errors import InputError, brief, suggest

_ENDS = {"trip.departed", "trip.cancelled"}
_STORY = {*_ENDS, "trip.arrived", "bus.emergency_fill", "bus.emergency_charge"}
_BETWEEN = {"bus.repaired", "bus.departed_empty", "bus.arrived_empty"}
_LACKS = ("no_fuel", "no_charge", "out_of_fuel", "out_of_charge")
_AROUND_MINUTES = 2 * 1440
_MOST = 10

Trip = dict[str, Event]  # by the event's name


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
    around = _Surroundings(run, about)
    yield f"Trip {about['trip']} in {about['microgrid']}"
    told: list[Event] = []
    lack: tuple[Event, int | None] | None = None  # the earliest in the chain, and whose it was
    trip: Trip | None = around.trips.pop(about["trip"])
    while trip:
        told += trip.values()
        yield from (f"  {clock(event)}  {_narrated(event)}" for event in trip.values())
        for event in reversed(trip.values()):
            if event.get("cause") in _LACKS:
                lack = event, around.bus_of(trip)
        left = trip.get("trip.departed", {})
        if left.get("cause") == "no_bus" and (repair := around.repairs.get(_where(left))):
            yield f"Bus {left['bus']} came back from repair only then."
            told.append(repair)
            break
        link, before = around.link_of(trip)
        if trip := around.trips.pop(before, None):
            yield f"{link} trip {before}:"
    if lack:
        yield from lack_story(run, *lack, told)
    yield from weather_of(run, about)
    yield from blamed(run, told)


def _narrated(event: Event) -> str:
    """As a step in the story of one trip."""
    match event["event"]:
        case "trip.departed":
            late = event["late_minutes"]
            how = f"{late} min late, because {because(event)}" if late else "on time"
            return f"Bus {event['bus']} left {event['origin']} with {level_text(event)}, {how}."
        case "trip.arrived":
            slowed = (
                f", slowed by disruption {event['disruption']}" if "disruption" in event else ""
            )
            return f"It arrived after {event['minutes']} min{slowed}."
        case "trip.cancelled":
            return f"The trip was cancelled, because {because(event)}."
        case "bus.emergency_charge":
            charge = f"it had {level_text(event)} and needed {event['needed_kwh']:.1f} kWh"
            return f"Bus {event['bus']} was put first in line to charge: {charge}."
        case _:
            fuel = f"it had {event['fuel_kg']:.2f} kg and needed {event['needed_kg']:.2f} kg"
            return f"Bus {event['bus']} was sent to an emergency fill: {fuel}."


def _where(event: Event) -> tuple[int, int]:
    return event["bus"], event["t"]


class _Surroundings:
    """The trips of the days around one, and what leads from each to the one before."""

    def __init__(self, run: Run, about: Event) -> None:
        self.trips: dict[str, Trip] = defaultdict(dict)
        self.repairs: dict[tuple[int, int], Event] = {}
        self._lacks: list[Event] = []
        self._waited_for: dict[str, str] = {}
        busy_with: dict[int, tuple[str, int]] = {}  # by bus: a trip, and when it was free of it
        nearby = Selection(
            events=_STORY | _BETWEEN,
            microgrid=about["microgrid"],
            first_minute=about["t"] - _AROUND_MINUTES,
            last_minute=about["t"] + _AROUND_MINUTES,
        )
        for _, event in select(run, nearby):
            name, minute = event["event"], event["t"]
            last, free = busy_with.get(event.get("bus", 0), ("", -1))
            if name in _STORY:
                self.trips[event["trip"]].setdefault(name, event)
                self._lacks += [event] if event.get("cause") in _LACKS else []
            if name == "bus.repaired":
                self.repairs[_where(event)] = event
            elif name == "trip.departed" and last and free > minute - event["late_minutes"]:
                self._waited_for[event["trip"]] = last
            elif name == "trip.arrived":
                busy_with[event["bus"]] = event["trip"], minute
            elif name == "bus.departed_empty" and minute > free + 1:  # it had time to spare
                busy_with.pop(event["bus"], None)
            elif name == "bus.arrived_empty" and last:
                busy_with[event["bus"]] = last, minute

    def bus_of(self, trip: Trip) -> int | None:
        """The bus that made it, was got ready for it, or was last on its duty."""
        before = self.trips.get(trip.get("trip.cancelled", {}).get("previous_trip", ""), {})
        return next((e["bus"] for e in (*trip.values(), *before.values()) if "bus" in e), None)

    def link_of(self, trip: Trip) -> tuple[str, str]:
        """The words that lead to the trip before it in the chain, and that trip's id, if any."""
        end = trip.get("trip.departed") or trip.get("trip.cancelled", {})
        if end.get("trip") in self._waited_for:
            return f"It had waited for bus {end['bus']} to finish", self._waited_for[end["trip"]]
        if "bus" not in end and "previous_trip" in end:
            return "Its duty's bus had last left on", end["previous_trip"]
        if end.get("cause") == "no_bus" and end.get("for_energy"):
            earlier = (e["trip"] for e in reversed(self._lacks) if e["t"] <= end["t"])
            return "A lack of energy kept its bus away. The last before it hit", next(earlier, "")
        return "", ""
