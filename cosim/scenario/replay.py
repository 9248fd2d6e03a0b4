"""Gives `replay` its tape, if the run that it names fits the microgrid."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import orjson

from controllers.replay import Answer, Failure, Tape
from cosim.errors import InputError, brief, shown_path, suggest
from cosim.readers.run_log import damaged, read_answers
from cosim.scenario.checker import Checker
from cosim.scenario.model import ControllerSpec
from cosim.scenario.series_forms import Span
from plant.devices import DEVICES
from plant.interface import STEERED, Bid, BusBudget, Setpoints, Site

_FORMAT = 1
_Fields = Mapping[str, Any]


@dataclass
class _Track:
    """One microgrid's part of the log, as far as it has been read."""

    devices: set[str]
    kind: str = ""
    buses: tuple[int, int] | None = None  # with fuel cells, and with batteries
    settled_until: int = 0
    failure: Failure | None = None  # it belongs to the next setpoints
    bids: dict[int, Bid] = field(default_factory=dict)
    decisions: dict[int, Answer] = field(default_factory=dict)
    revisions: dict[int, Answer] = field(default_factory=dict)

    def take(self, event: _Fields, step: int) -> None:
        minute, start = event["t"], self.settled_until
        _require(type(minute) is int and start <= minute <= start + step)
        match event["event"]:
            case "controller.started":
                kind = event["kind"]
                self.kind = str(event["parameters"].get("replays") if kind == "replay" else kind)
            case "market.bid":
                buy, sell = (
                    [(_number(p), _number(kwh)) for p, kwh in event[side]]
                    for side in ("buy", "sell")
                )
                self.bids[minute] = Bid(buy=buy, sell=sell)
            case "controller.fault":
                self.failure = Failure(*(str(event[name]) for name in Failure._fields))
            case "control.decided":
                _require(start not in self.decisions)
                self.decisions[start] = self._answer(event["setpoints"], minute - start)
            case "control.revised":
                self.revisions[minute] = self._answer(event["setpoints"], 0)
            case "period.settled":
                _require(minute == start + step and start in self.decisions)
                self.settled_until = minute

    def _answer(self, asked: _Fields, late_minutes: int) -> Answer:
        buses = len(asked["tank_fill_kg"]), len(asked.get("charging_kw", ()))
        _require(self.buses in (None, buses))
        failure, self.failure, self.buses = self.failure, None, buses
        return Answer(_setpoints(asked), failure, late_minutes)


def with_tape(checker: Checker, spec: ControllerSpec, site: Site, span: Span) -> ControllerSpec:
    path, files = spec.options["run"], checker.document.files
    with checker.reading(("microgrids", site.name, "controller", "run")):
        if path not in files:
            files[path] = read_answers(path)
        tape = _fitting(files[path], shown_path(path), spec.options["microgrid"], site, span)
        return replace(spec, options={**spec.options, "tape": tape})
    return spec


def _fitting(log: bytes, run: str, microgrid: str | None, site: Site, span: Span) -> Tape:
    step, tracks = _tracks(log, run)
    if step != span.control_minutes:
        raise InputError(
            f"{run} has a control period of {step} min, not {span.control_minutes}. "
            f"Set simulation.control_minutes = {step}."
        )
    if (name := microgrid or site.name) not in tracks:
        hint = suggest(name, tracks)
        raise InputError(f"{run} has no microgrid {brief(name)}: set controller.microgrid. {hint}")
    track = tracks[name]
    if track.settled_until < span.minutes:
        hours = track.settled_until / 60
        raise InputError(
            f"{run} lasts {hours:g} h, not {span.minutes / 60:g}. "
            f"Set simulation.hours to at most {hours:g}."
        )
    fix = "Replay it on the same equipment."
    assert track.buses
    if track.buses != (buses := (len(site.vehicles), len(site.battery_vehicles))):
        raise InputError(
            f"{run} has {track.buses[0]} fuel-cell and {track.buses[1]} battery buses, "
            f"not {buses[0]} and {buses[1]}. {fix}"
        )
    devices = _devices({**site.device_tables(), "hydrogen_supply": site.hydrogen_supply})
    for device in sorted(devices ^ track.devices):
        had, has = ("no", "one") if device in devices else ("a", "none")
        raise InputError(f"{run} has {had} {device}, but this microgrid has {has}. {fix}")
    return Tape(track.kind, track.bids, track.decisions, track.revisions)


@lru_cache(maxsize=2)  # it serves every microgrid, and every seed of a study
def _tracks(log: bytes, run: str) -> tuple[int, dict[str, _Track]]:
    event, *answers, last = map(orjson.loads, log.splitlines())
    if event["format"] != _FORMAT:
        raise InputError(
            f"{run} has format {brief(event['format'])}, not {_FORMAT}. Upgrade cosim."
        )
    try:
        step, minutes = event["control_minutes"], event["minutes"]
        _require(type(step) is type(minutes) is int and 0 < step <= minutes)
        tracks = {name: _Track(_devices(site)) for name, site in event["microgrids"].items()}
        for event in answers:
            tracks[event["microgrid"]].take(event, step)
        event = last
        _require(all(track.settled_until == minutes for track in tracks.values()))
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise damaged(run, event["line"]) from error
    return step, tracks


def _devices(tables: _Fields) -> set[str]:
    return {name for name in (*DEVICES, "hydrogen_supply") if tables.get(name)}


def _setpoints(asked: _Fields) -> Setpoints:
    """Older logs lack the keys of later devices."""
    budgets = [*zip(*(asked[name] for name in BusBudget._fields), strict=True)]
    charging = enumerate(asked.get("charging_kw", ()), start=len(budgets) + 1)
    values = {f"{name}_kw": _number(asked.get(f"{name}_kw", 0.0)) for name in STEERED}
    for name in ("renewable_limit_kw", "import_limit_kw", "order_deliveries"):
        values[name] = None if asked.get(name) is None else _number(asked[name])
    return Setpoints(
        **values,
        buses={
            number: BusBudget(*map(_number, budget))
            for number, budget in enumerate(budgets, start=1)
            if budget != (None, None, None)
        },
        charging_kw={number: _number(kw) for number, kw in charging if kw is not None},
    )


def _number(value: object) -> Any:
    _require(type(value) in (float, int))
    return value


def _require(holds: bool) -> None:
    if not holds:
        raise ValueError
