"""Picks events from a log without parsing the lines that cannot match."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from fnmatch import filter as matching

import orjson

from cosim.analysis.run import Event, Run, bus_types
from cosim.errors import InputError, brief, suggest
from cosim.runs.events import EVENTS

_MINUTE = re.compile(rb'\{"t":(\d{1,15}),')


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Events that meet every condition given. Both ends of the time are included."""

    events: Collection[str] | None = None
    microgrid: str | None = None
    bus: int | None = None
    trip: str | None = None
    first_minute: int = 0
    last_minute: int | None = None


def event_names(globs: Sequence[str]) -> set[str] | None:
    names: set[str] = set()
    for glob in (part.strip() for text in globs for part in text.split(",")):
        if not (found := matching(EVENTS, glob)):
            hint = f"Did you mean '{glob}.*'?" if matching(EVENTS, f"{glob}.*") else None
            raise InputError(
                f"--event: none is called {brief(glob)}. {hint or suggest(glob, EVENTS)}"
            )
        names.update(found)
    return names or None


def known_microgrid(run: Run, name: str | None) -> str | None:
    if name is not None and name not in (names := run.header["microgrids"]):
        raise InputError(f"--microgrid: {brief(name)} is not in this run. {suggest(name, names)}")
    return name


def known_bus(run: Run, bus: int | None) -> int | None:
    if bus is not None:
        sites = run.header["microgrids"].values()
        most = max(sum(kind["buses"] for kind in bus_types(site)) for site in sites)
        if not 1 <= bus <= most:
            raise InputError(f"--bus: there is no bus {bus}. Buses count from 1, up to {most}.")
    return bus


def minute_of(run: Run, text: str, option: str) -> int:
    """Minutes from the start, a local time on the first day, or a full date and time."""
    if re.fullmatch(r"[0-9]{1,15}", text):
        return int(text)
    from cosim import times  # slow to import

    start = datetime.fromisoformat(run.header["time"])
    try:
        return times.minute_of_run(times.clock_from(start, run.header["timezone"]), text)
    except InputError as error:
        raise InputError(f"{option}: {error}") from error


def select(run: Run, wanted: Selection, *, follow: bool = False) -> Iterator[tuple[bytes, Event]]:
    """Each matching line, with its event."""
    equal = {key: getattr(wanted, key) for key in ("microgrid", "bus", "trip")}
    equal = {key: value for key, value in equal.items() if value is not None}
    patterns = [re.escape(orjson.dumps(v)) for v in equal.values() if isinstance(v, str)]
    if wanted.bus is not None:
        patterns.append(rb'"bus": ?%d\b' % wanted.bus)
    if wanted.events is not None:
        names = b"|".join(re.escape(name.encode()) for name in wanted.events)
        patterns.insert(0, rb'"event": ?"(?:%b)"' % names)
    searches = [re.compile(pattern).search for pattern in patterns]
    first, last = wanted.first_minute, wanted.last_minute
    timed = first > 0 or last is not None

    for number, line in run.numbered_lines(follow=follow):
        if timed:
            found = _MINUTE.match(line)
            minute = int(found[1]) if found else run.parse(number, line)["t"]
            if last is not None and minute > last:
                return
            if minute < first:
                continue
        for search in searches:
            if not search(line):
                break
        else:
            event = run.parse(number, line)
            named = wanted.events is None or event["event"] in wanted.events
            if named and all(event.get(key) == value for key, value in equal.items()):
                yield line, event
