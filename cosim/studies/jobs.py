"""One run of a study, as a worker plays it: totals come back, and no log is written."""

import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import cloudpickle

from cosim._siblings import our_names
from cosim.loop.simulation import Simulation
from cosim.scenario.loading import load
from cosim.scenario.model import Scenario
from cosim.scenario.user_code import is_installed
from plant.disruptions.conditions import Disruption
from plant.disruptions.hazards import Hazards
from plant.tariffs.calendar import month_at, month_start

Variants = Mapping[str, Scenario]
Sets = tuple[tuple[str, float], ...]  # values by dotted key


class Job(NamedTuple):
    """A named variant of the scenario, and how this run differs from it."""

    variant: str
    seed: int
    intensity: float | None = None  # of the hazards
    undisrupted: bool = False
    added: tuple[Disruption, ...] = ()
    start: str | None = None
    bound: bool = False  # find that, in place of a run
    sets: Sets = ()


class Outcome(NamedTuple):
    """The system's totals, or why there are none."""

    totals: dict[str, Any]
    error: str = ""


# Plays jobs, and yields each with its outcome as it ends.
Play = Callable[[Iterable[Job]], Iterator[tuple[Job, Outcome]]]


def scenario_for(variants: Variants, job: Job) -> Scenario:
    scenario = variants[job.variant]
    scenario = replace(_with(scenario, job.sets) if job.sets else scenario, seed=job.seed)
    if job.start:
        scenario = load(scenario, {"simulation.start": job.start})
    if job.undisrupted:
        return replace(scenario, scripted=(), hazards=None, recordings=())
    if job.intensity is not None:
        hazards = replace(scenario.hazards or Hazards(), intensity=job.intensity)
        scenario = replace(scenario, hazards=hazards)
    added = (replace(d, id=id_) for id_, d in enumerate(job.added, len(scenario.scripted) + 1))
    return replace(scenario, scripted=(*scenario.scripted, *added))


@lru_cache(maxsize=2)  # its seeds come in a row
def _with(scenario: Scenario, sets: Sets) -> Scenario:
    return load(scenario, dict(sets))


def play_job(variants: Variants | bytes, job: Job) -> Outcome:
    try:
        scenario = scenario_for(
            _unpacked(variants) if isinstance(variants, bytes) else variants, job
        )
        if job.bound:
            from cosim.studies.bound import bound  # slow to import

            return Outcome(bound(scenario))
        with closing(Simulation(scenario)) as simulation:
            monthly_demand = _play_out(simulation)
        decisions = len(simulation.agents) * scenario.minutes / scenario.control_minutes
        thinking_ms = 1000 * sum(agent.thinking_s for agent in simulation.agents.values())
        more: dict[str, Any] = {
            "decision_ms": thinking_ms / decisions,
            "first_fault": simulation.first_fault,
        }
        if job.sets:  # sizing weighs each month by itself
            more["monthly_demand"] = monthly_demand
        return Outcome(simulation.totals()["system"] | more)
    except (Exception, SystemExit) as error:  # one failed run must not sink the rest
        return Outcome({}, " ".join(f"{type(error).__name__}: {error}".split())[:500])


def _play_out(simulation: Simulation) -> list[float]:
    """Returns the demand charge of each month."""
    clock, end = simulation.scenario.clock, simulation.scenario.minutes
    months = range(month_at(clock, 0), month_at(clock, end - 1))
    ends, paid = [*(month_start(clock, month + 1) for month in months), end], [0.0]
    for minute in simulation.periods():
        while ends and minute >= ends[0]:
            paid.append(simulation.totals()["system"]["demand_charge"])
            del ends[0]
    return [after - before for before, after in pairwise(paid)]


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Variants:
    variants: Variants = pickle.loads(packed)
    return variants


def pack(variants: Variants) -> bytes:
    """With the code of users' own classes, since a worker may be unable to import it."""
    registered = cloudpickle.list_registry_pickle_by_value()
    own = {
        module
        for scenario in variants.values()
        for spec in scenario.microgrids.values()
        for name in spec.controller.modules()
        if not _is_ours(name) and name not in registered
        if (module := sys.modules.get(name)) and (file := getattr(module, "__file__", None))
        if not is_installed(file)
    }
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        packed: bytes = cloudpickle.dumps(dict(variants))
        return packed
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_ours(module: str) -> bool:
    """Users may have modules of their own under `plant` and `controllers`."""
    package, *rest = module.split(".")
    if package in ("plant", "controllers") and rest:
        return rest[0] in our_names(package)
    return package in ("cosim", "plant", "controllers")
