"""A checked scenario."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from controllers.base import Controller
from controllers.markets.book import Losses
from cosim.scenario.document import Document
from cosim.scenario.sections import Control, Market
from plant.disruptions import Disruption
from plant.inputs import Inputs
from plant.interface import Clock, Site


@dataclass(frozen=True)
class ControllerSpec:
    """How to make a microgrid's controller."""

    control: Control
    options: Mapping[str, Any]
    factory: Callable[[], Controller] | None = None  # given from Python, in place of the kind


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
    disruptions: tuple[Disruption, ...] = field(repr=False)
    document: Document = field(repr=False)
