"""Puts the controllers that a Python caller names into a scenario."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from controllers.base import Controller
from cosim.errors import InputError, brief, suggest
from cosim.scenario.checker import dotted
from cosim.scenario.loading import load
from cosim.scenario.model import MicrogridSpec, Scenario

OneChoice = str | Controller | Callable[[], Controller]
Choice = OneChoice | Mapping[str, OneChoice]


def with_controller(
    scenario: Scenario | str | Path,
    choice: Choice | None,
    seed: int | None = None,
    *,
    fresh: bool = False,
) -> Scenario:
    """A kind, a class, a factory or an instance for all microgrids, or one of those for each.

    An instance that would have to serve several microgrids is copied for each. With `fresh`,
    every run gets copies.
    """
    overrides: dict[str, object] = {} if seed is None else {"simulation.seed": seed}
    if choice is None or isinstance(choice, str):
        return load(scenario, overrides, controller=choice)
    loaded = load(scenario, overrides)
    shared = not isinstance(choice, Mapping) and len(loaded.microgrids) > 1
    each = choice if isinstance(choice, Mapping) else dict.fromkeys(loaded.microgrids, choice)
    for name in each.keys() - loaded.microgrids.keys():
        raise InputError(f"{brief(name)} is not a microgrid. {suggest(name, loaded.microgrids)}")
    kinds = {
        dotted(("microgrids", name, "controller", "kind")): kind
        for name, kind in each.items()
        if isinstance(kind, str)
    }
    loaded = load(loaded, kinds)
    microgrids = dict(loaded.microgrids)
    for name, given in each.items():
        if not isinstance(given, str):
            microgrids[name] = _given(microgrids[name], given, shared=shared or fresh)
    return replace(loaded, microgrids=microgrids)


def label(choice: Any) -> str:
    """A controller's name in logs and tables."""
    if isinstance(choice, str):
        return choice
    named = getattr(choice, "func", choice)  # a functools.partial has no name of its own
    return str(getattr(named, "__name__", type(named).__name__))


def _given(spec: MicrogridSpec, given: Any, *, shared: bool) -> MicrogridSpec:
    if hasattr(given, "decide") and not isinstance(given, type):
        factory = partial(copy.deepcopy if shared else _same, given)
    elif callable(given):
        factory = given
    else:
        raise InputError(
            f"{brief(given)} is not a controller. Give a kind, a class or an instance."
        )
    control = replace(spec.controller.control, kind=label(given))
    return replace(spec, controller=replace(spec.controller, control=control, factory=factory))


def _same(controller: Controller) -> Controller:
    return controller
