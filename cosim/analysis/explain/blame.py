"""Looks up the disruptions that events name."""

from collections.abc import Iterable

from cosim.analysis.run import Event, Run
from cosim.analysis.selection import Selection, select
from cosim.analysis.sentences import describe_disruption


def clock(event: Event) -> str:
    return str(event["time"][11:16])


def when(event: Event) -> str:
    return f"{event['time'][:10]} {clock(event)}"


def disruption_text(started: Event) -> str:
    what = describe_disruption(started)
    return f"Disruption {started['disruption']}: {what}, from {when(started)}."


def weather_of(run: Run, event: Event) -> list[str]:
    """A sentence, if the event fell on a bad-weather day."""
    before = Selection(events={"disruption.started"}, last_minute=event["t"])
    for _, started in select(run, before):
        here = started.get("microgrid") in (None, event["microgrid"])
        all_day = started["kind"] in ("consumption", "scale") and started.get("bad_weather")
        if here and all_day and started["t"] + started["minutes"] > event["t"]:
            return ["It was a bad-weather day."]
    return []


def blamed(run: Run, events: Iterable[Event]) -> list[str]:
    """A sentence for each disruption that the events blame."""
    ids, lines = {event.get("disruption") for event in events} - {None}, []
    for _, started in select(run, Selection(events={"disruption.started"})) if ids else ():
        if started["disruption"] in ids:
            lines.append(disruption_text(started))
            if len(lines) == len(ids):
                break
    return lines
