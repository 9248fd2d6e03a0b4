"""The disruptions that a search may try, and the steps from one set of them to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import Any

from cosim.errors import InputError, brief, suggest
from cosim.scenario.disruptions import FLEET_KINDS, KINDS
from cosim.scenario.model import Scenario
from plant.disruptions.conditions import Disruption, devices_at
from plant.inputs import SCALABLE
from plant.interface import Site

Case = tuple[Disruption, ...]
# Left out unless asked for: it cancels trips by decree, which says nothing of a controller.
DEFAULT_KINDS = tuple(kind for kind in KINDS if kind != "cancellation")


@dataclass(frozen=True, kw_only=True)
class Envelope:
    """At `severity` 1: an hour's delay or lag, 10 km more, twice the fuel, series from 0 to 3
    times their value, an extra trip every 10 minutes, and a lorry a day late."""

    count: int = 3
    kinds: Sequence[str] = DEFAULT_KINDS
    minutes: int = 120
    severity: float = 1.0


def apart(case: Case) -> Case:
    """Like disruptions follow one another; on top of each other they would exceed the severity."""
    placed: list[Disruption] = []
    for disruption in sorted(case, key=lambda d: d.start):
        ends = [earlier.end for earlier in placed if _alike(earlier, disruption)]
        placed.append(replace(disruption, start=max([disruption.start, *ends])))
    return tuple(placed)


def _alike(one: Disruption, other: Disruption) -> bool:
    aims = {(d.kind, d.bus, d.device, d.series, d.fault) for d in (one, other)}
    if one.device == "charger":  # each outage takes another one
        return False
    return len(aims) == 1 and len({one.microgrid, other.microgrid} - {None}) < 2


def _can_meet(site: Site, kind: str) -> bool:
    if kind == "late_delivery":
        return bool(site.hydrogen_supply)
    return kind not in FLEET_KINDS or site.bus_count > 0


class Sampler:
    def __init__(self, scenario: Scenario, envelope: Envelope, rng: Random) -> None:
        for kind in envelope.kinds:
            if kind not in KINDS:
                raise InputError(f"kinds: {brief(kind)} is no disruption. {suggest(kind, KINDS)}")
        if not (1 <= envelope.count <= 100 and envelope.minutes >= 1):
            raise InputError("the envelope needs a count from 1 to 100, and at least 1 minute.")
        if not 0.1 <= envelope.severity <= 100:
            raise InputError(f"severity: must be from 0.1 to 100, not {envelope.severity:g}.")
        self._scenario = scenario
        self._envelope = envelope
        self._rng = rng
        self._longest = min(envelope.minutes, scenario.minutes)
        sites = [spec.site for spec in scenario.microgrids.values()]
        self._sites = {k: [site for site in sites if _can_meet(site, k)] for k in envelope.kinds}
        self.kinds = [kind for kind in envelope.kinds if self._sites[kind]]
        if not self.kinds:
            lacking = "lorries" if "late_delivery" in envelope.kinds else "buses"
            raise InputError(
                f"kinds: none of them can happen here, with no {lacking}. Name others."
            )

    def case(self) -> Case:
        return tuple(self._disruption() for _ in range(self._envelope.count))

    def _disruption(self, kind: str | None = None) -> Disruption:
        rng = self._rng
        kind = kind or rng.choice(self.kinds)
        site = rng.choice(self._sites[kind])
        aim: dict[str, Any] = {}
        if kind == "breakdown":
            aim["bus"] = rng.randint(1, site.bus_count)
        elif kind == "outage":
            aim["device"] = rng.choice(devices_at(site))
        elif kind == "scale":
            series = self._scenario.microgrids[site.name].inputs.series
            used = [name for name in SCALABLE if series[name].values.any()]
            aim["series"] = rng.choice(used or SCALABLE)
        elif kind == "signal":
            aim["fault"] = rng.choice(["lost", "late", "stale"])
        disruption = Disruption(
            id=0,
            kind=kind,
            microgrid=rng.choice([site.name, None]),
            start=rng.randrange(self._scenario.minutes),
            minutes=rng.randint(1, self._longest),
            **aim,
        )
        return self._at_strength(disruption, rng.random(), downwards=rng.random() < 0.5)

    def _at_strength(self, disruption: Disruption, share: float, *, downwards: bool) -> Disruption:
        strength = share * self._envelope.severity
        kind = "delay" if disruption.fault == "late" else disruption.kind
        settings: dict[str, dict[str, Any]] = {
            "delay": {"extra_minutes": max(round(60 * strength), 1)},
            "late_delivery": {"extra_minutes": max(round(1440 * strength), 1)},
            "detour": {"extra_km": round(10 * strength, 1)},
            "extra_service": {"headway_minutes": max(round(10 / max(strength, 0.05)), 1)},
            "consumption": {"factor": round(1 + strength, 2)},
            "scale": {"factor": round(max(1 - strength, 0) if downwards else 1 + 2 * strength, 2)},
        }
        return replace(disruption, **settings.get(kind, {}))

    def _strongest(self, disruption: Disruption) -> Disruption:
        downwards = disruption.factor is not None and disruption.factor < 1
        disruption = replace(disruption, microgrid=None, minutes=self._longest)
        return self._at_strength(disruption, 1.0, downwards=downwards)

    def _moved(self, disruption: Disruption, start: float) -> Disruption:
        return replace(disruption, start=min(max(round(start), 0), self._scenario.minutes - 1))

    def bold_case(self) -> Case:
        """A random case at the edge of the envelope, where the worst usually lies."""
        return tuple(map(self._strongest, self.case()))

    def neighbour(self, case: Case, donor: Case) -> Case:
        """The case with one disruption moved, changed, or replaced by one that joins another."""
        rng, index = self._rng, self._rng.randrange(len(case))
        old, partner, step = case[index], rng.choice(case), rng.randrange(6)
        near = partner.start + rng.choice([-1, 0, 1, rng.uniform(-1, 1)]) * self._longest
        if step == 0:
            shift = rng.gauss(0, rng.choice([self._longest, self._scenario.minutes / 4]))
            return tuple(self._moved(d, d.start + shift) for d in case)
        if step == 1:
            new = self._moved(old, old.start + rng.gauss(0, self._longest / 3))
        elif step == 2:
            new = self._moved(partner, near)
        elif step == 3:
            new = self._moved(rng.choice(donor), near)
        elif step == 4:
            new = self._moved(self._strongest(self._disruption()), near)
        else:  # the worst need not be the strongest, nor hit everybody
            new = self._moved(self._disruption(old.kind), old.start)
            new = replace(new, minutes=rng.choice([old.minutes, new.minutes]))
        return (*case[:index], new, *case[index + 1 :])
