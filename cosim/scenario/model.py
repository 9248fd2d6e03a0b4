"""A checked scenario."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from controllers.base import Controller
from controllers.markets.book import Losses
from controllers.replay import Tape
from cosim.scenario.document import Document
from cosim.scenario.recorded import Recording
from cosim.scenario.sections import Control, Market
from cosim.scenario.user_code import UserCode
from plant.disruptions.conditions import Disruption
from plant.disruptions.hazards import Hazards, draw
from plant.inputs import Inputs
from plant.interface import Clock, Site


@dataclass(frozen=True)
class ControllerSpec:
    """How to make a microgrid's controller."""

    control: Control
    options: Mapping[str, Any]
    factory: Callable[[], Controller] | None = None  # given from Python, in place of the kind
    code: UserCode | None = None

    @property
    def label(self) -> str:
        return self.code.label if self.code and not self.factory else self.control.kind

    @property
    def is_external(self) -> bool:
        return self.control.kind == "external" and not self.factory

    @property
    def tape(self) -> Tape | None:
        replays = self.control.kind == "replay" and not self.factory
        return self.options["tape"] if replays else None

    @property
    def answers_as(self) -> str:
        """Its kind, or the kind that it replays."""
        return self.tape.kind if self.tape else self.control.kind

    @property
    def is_modbus(self) -> bool:
        return self.control.kind == "modbus" and not self.factory

    def parts(self) -> list[Any]:
        """The functions and classes behind a controller that was given from Python."""
        things = [self.factory, getattr(self.factory, "func", None)]
        things += getattr(self.factory, "args", ())
        kinds = [thing if hasattr(thing, "__qualname__") else type(thing) for thing in things]
        return [base for kind in kinds for base in getattr(kind, "__mro__", [kind])]

    def modules(self) -> set[str]:
        return {part.__module__ for part in self.parts()}


@dataclass(frozen=True, eq=False)
class MicrogridSpec:
    site: Site
    inputs: Inputs
    controller: ControllerSpec


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that a run needs, with its input files' contents, so it can be sent anywhere.

    `name`, `seed`, `currency` and `warnings` are public.
    """

    name: str
    seed: int
    currency: str
    warnings: tuple[str, ...]
    clock: Clock = field(repr=False)
    minutes: int = field(repr=False)
    control_minutes: int = field(repr=False)
    microgrids: Mapping[str, MicrogridSpec] = field(repr=False)
    market: Market = field(repr=False)
    losses: Losses = field(repr=False)
    scripted: tuple[Disruption, ...] = field(repr=False)
    hazards: Hazards | None = field(repr=False)
    covered: tuple[int, int] | None = field(repr=False)  # the minutes that all its files hold
    document: Document = field(repr=False)
    recordings: tuple[Recording, ...] = field(default=(), repr=False)
    lyapunov_warnings: frozenset[str] = field(default=frozenset(), repr=False)  # of `warnings`

    @cached_property
    def disruptions(self) -> tuple[Disruption, ...]:
        """The scripted ones, those that the hazards bring with this seed, and the recorded."""
        own = self._scripted_and_drawn()
        recorded = (one for file in self.recordings for one in file.disruptions(self.seed))
        return (*own, *(replace(one, id=id_) for id_, one in enumerate(recorded, len(own) + 1)))

    def _scripted_and_drawn(self) -> tuple[Disruption, ...]:
        if not self.hazards:
            return self.scripted
        sites = (spec.site for spec in self.microgrids.values())
        drawn = draw(self.hazards, sites, self.seed, self.minutes, len(self.scripted) + 1)
        return (*self.scripted, *drawn)
