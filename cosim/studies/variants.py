"""A scenario under each of several controllers."""

from collections.abc import Sequence

from cosim.errors import InputError, brief
from cosim.scenario.choosing import Choice, label, with_controller
from cosim.scenario.model import Scenario

Controllers = Choice | Sequence[Choice] | None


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
        while name in variants:
            name = f"{first} {sum(other.startswith(first) for other in variants) + 1}"
        variants[name] = variant
    return variants
