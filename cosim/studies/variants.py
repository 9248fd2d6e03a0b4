"""A scenario under each of several controllers and settings."""

from collections.abc import Mapping, Sequence
from itertools import count, product
from math import prod
from typing import NamedTuple

from controllers.catalog import CONTROLLERS
from cosim.errors import InputError, brief
from cosim.scenario.choosing import Choice, label, with_controller
from cosim.scenario.document import SHARED_CONTROLLER_KEYS, parse_value, split_assignment
from cosim.scenario.loading import load
from cosim.scenario.model import Scenario

Controllers = Choice | Sequence[Choice] | None
Vary = Mapping[str, Sequence[object]]
_MOST_SETTINGS = 1000


class Variant(NamedTuple):
    controller: str
    setting: dict[str, object]  # those of the varied keys that apply to it
    scenario: Scenario


def own_label(scenario: Scenario) -> str:
    return "+".join(dict.fromkeys(spec.controller.label for spec in scenario.microgrids.values()))


def choices(controllers: Controllers) -> list[Choice | None]:
    if isinstance(controllers, Sequence) and not isinstance(controllers, str):
        return [*controllers] or [None]
    return [controllers]


def by_controller(scenario: Scenario, controllers: Controllers) -> dict[str, Scenario]:
    """Without any, the scenario's own. Instances of one class are numbered."""
    variants: dict[str, Scenario] = {}
    for choice in choices(controllers):
        variant = with_controller(scenario, choice, fresh=True)
        name = first = label(choice) if isinstance(choice, str) else own_label(variant)
        if name in variants and isinstance(choice, str):
            raise InputError(f"controllers: {brief(name)} is named twice. Name each once.")
        numbers = count(2)
        while name in variants:
            name = f"{first} {next(numbers)}"
        variants[name] = variant
    return variants


def parse_vary(texts: Sequence[str]) -> dict[str, list[object]]:
    vary: dict[str, list[object]] = {}
    for key, listed in (split_assignment(text, "--vary") for text in texts):
        values = parse_value(f"[{listed}]")
        if key in vary:
            raise InputError(f"--vary {key}: is given twice. List all its values once.")
        vary[key] = values if isinstance(values, list) else [*map(parse_value, listed.split(","))]
    return vary


def by_setting(scenario: Scenario, controllers: Controllers, vary: Vary) -> list[Variant]:
    """Each controller with each combination of values, leaving out the options of other kinds."""
    if not 1 <= prod(map(len, vary.values())) <= _MOST_SETTINGS:
        raise InputError(f"vary: give each key a value, and up to {_MOST_SETTINGS:,} combinations.")
    if controllers and "controller.kind" in vary:
        raise InputError(
            "vary: controller.kind would undo the controllers named. Give one or the other."
        )
    for key, listed in vary.items():
        if len({*map(repr, listed)}) < len(listed):
            raise InputError(f"vary: {key} lists a value twice. List each once.")
    chosen = by_controller(scenario, controllers)
    variants = []
    for name, one in chosen.items():
        # An option that none of them has stays in, to be refused by name.
        own = {
            key: values
            for key, values in vary.items()
            if _takes(one, key) or not any(_takes(other, key) for other in chosen.values())
        }
        for values in product(*own.values()):
            setting = dict(zip(own, values, strict=True))
            variants.append(Variant(name, setting, _varied(one, setting, name)))
    return variants


def _takes(scenario: Scenario, key: str) -> bool:
    """False for a controller's option that the scenario's controllers do not have."""
    *tables, option = key.split(".")
    if tables[-1:] != ["controller"] or option in ("kind", *SHARED_CONTROLLER_KEYS):
        return True
    specs = (microgrid.controller for microgrid in scenario.microgrids.values())
    return any(s.code or (s.control.kind in CONTROLLERS and option in s.options) for s in specs)


def _varied(scenario: Scenario, setting: Mapping[str, object], controller: str) -> Scenario:
    try:
        return load(scenario, setting)
    except InputError as error:
        about = f"--vary, with {controller}"
        raise InputError(*(text.replace("--set", about, 1) for text in error.problems)) from error


def cells(setting: Mapping[str, object]) -> dict[str, object]:
    """Its values as they stand in a table."""
    plain = str | int | float | bool
    return {
        k: v if isinstance(v, plain) else brief(v) if isinstance(v, list | dict) else str(v)
        for k, v in setting.items()
    }
