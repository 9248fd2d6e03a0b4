"""The log's terms in plain words."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

_DISRUPTIONS = {
    "delay": "a delay of {extra_minutes} min",
    "cancellation": "a cancellation",
    "detour": "a detour of {extra_km} km",
    "extra_service": "extra trips every {headway_minutes} min",
    "breakdown": "a breakdown",
    "consumption": "fuel use at {factor} times the usual",
    "outage": "an outage of the {device}",
    "scale": "{series} at {factor} times the usual",
    "signal lost": "lost setpoints",
    "signal late": "setpoints {extra_minutes} min late",
    "signal stale": "frozen sensors",
}


def number(value: float | None, digits: int = 0, *, signed: bool = False) -> str:
    return "-" if value is None else f"{value:{'+' * signed}z,.{digits}f}"


def describe_disruption(fields: Mapping[str, Any]) -> str:
    """From the fields of its `disruption.started` event."""
    kind = " ".join(fields[key] for key in ("kind", "fault") if key in fields)
    words = defaultdict(str, fields, device=fields.get("device", "").replace("_", " "))
    text = _DISRUPTIONS.get(kind, "a disruption").format_map(words)
    for key, link in (("bus", "of"), ("trip", "on"), ("route", "on")):
        if key in fields:
            text += f" {link} {key} {fields[key]}"
    text += f" in {fields['microgrid']}" if "microgrid" in fields else " everywhere"
    return text + (f" for {fields['minutes']} min" if lasts(fields) else "")


def lasts(fields: Mapping[str, Any]) -> bool:
    """Whether a disruption covers a stretch of time, rather than one trip."""
    return "trip" not in fields or fields["kind"] == "breakdown"
