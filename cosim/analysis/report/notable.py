"""The events that a reader would look for, in plain words, and when the run was disrupted."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from cosim.analysis.report.frame import Frame
from cosim.analysis.report.page import duration
from cosim.analysis.run import Event
from cosim.analysis.sentences import describe_disruption, lasts, sentence

_MOST_OF_A_KIND = 400
_MOST_OF = {"Disruption": 2_000}  # these also name the shaded stretches
_MOST_CHARACTERS = 240
_MOST_SHADES = 5_000
_EVERYWHERE = -1
_KINDS = {
    "trip.cancelled": "Cancelled trip",
    "trip.departed": "Late trip",
    "bus.broke_down": "Breakdown",
    "bus.repaired": "Repair",
    "bus.emergency_fill": "Emergency fill",
    "bus.emergency_charge": "Emergency charge",
    "hydrogen.ordered": "Lorry ordered",
    "hydrogen.late": "Lorry late",
    "hydrogen.delivered": "Delivery",
    "load.unserved": "Unserved load",
    "controller.fault": "Controller fault",
    "control.revised": "Revised setpoints",
    "market.fault": "Market fault",
    "setpoints.lost": "Lost setpoints",
    "setpoints.late": "Late setpoints",
    "setpoint.limited": "Request not met",
}


class Notable:
    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._rows: list[dict[str, Any]] = []
        self._counts: Counter[str] = Counter()
        self._disruptions: dict[int, str] = {}
        self._disrupted: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self.handlers = dict.fromkeys(_KINDS, self._add)
        self.handlers |= {"trip.departed": self._departed, "disruption.started": self._started}

    def _departed(self, event: Event) -> None:
        if event["late_minutes"]:
            self._add(event)

    def _started(self, event: Event) -> None:
        series = event.get("series", "").removesuffix("_kw").replace("_", " ")
        text = describe_disruption(event | {"series": series})
        self._disruptions[event["disruption"]] = text
        minutes = event["minutes"] if lasts(event) else 0
        if minutes:
            self._disrupted[self._group(event)].append((event["t"], event["t"] + minutes))
        kind = "Disruption" if minutes else "Trip disruption"  # or the many crowd out the few
        if self._has_room(kind):
            lane = (series or event["kind"].replace("_", " ")).capitalize()
            self._keep(event, kind, text[0].upper() + text[1:], minutes=minutes, lane=lane)

    def _add(self, event: Event) -> None:
        if self._has_room(kind := _KINDS[event["event"]]):
            text = sentence(event | {"disruption": None})
            if blamed := self._disruptions.get(event.get("disruption", -1)):
                text += f", because of {blamed}"
            self._keep(event, kind, text)

    def _has_room(self, kind: str) -> bool:
        self._counts[kind] += 1
        return self._counts[kind] <= _MOST_OF.get(kind, _MOST_OF_A_KIND)

    def _keep(self, event: Event, kind: str, text: str, **more: object) -> None:
        where = event.get("microgrid", "All") + (f", bus {event['bus']}" if "bus" in event else "")
        if len(text) > _MOST_CHARACTERS:
            text = text[:_MOST_CHARACTERS] + "…"
        row = {"t": event["t"], "group": self._group(event), "where": where, "kind": kind}
        self._rows.append(row | {"text": text} | more)

    def _group(self, event: Event) -> int:
        return self._frame.group_of[event["microgrid"]] if "microgrid" in event else _EVERYWHERE

    def data(self) -> tuple[dict[str, Any], list[str]]:
        """With what had to be reduced."""
        reductions = [
            f"{kind}: the first {most:,} of {count:,} events are listed."
            for kind, count in self._counts.items()
            if count > (most := _MOST_OF.get(kind, _MOST_OF_A_KIND))
        ]
        gap_minutes = 0
        while len(shades := self._shades(gap_minutes)) > _MOST_SHADES:
            gap_minutes = gap_minutes * 2 or 15
        if gap_minutes:
            reductions.append(f"Disruptions up to {duration(gap_minutes)} apart are shaded as one.")
        return {"events": self._rows, "shades": shades}, reductions

    def _shades(self, gap_minutes: int) -> list[list[int]]:
        return sorted(
            [start, end, group]
            for group, spans in self._disrupted.items()
            for start, end in _merged(spans, gap_minutes)
        )


def _merged(spans: Iterable[tuple[int, int]], gap_minutes: int) -> list[list[int]]:
    merged: list[list[int]] = []
    for start, end in spans:
        if merged and start <= merged[-1][1] + gap_minutes:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([start, end])
    return merged
