"""What every device states about itself. Its dataclass fields are its keys in a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, ClassVar, NamedTuple

from plant.quantities import Minutes, Share, Size, doc

if TYPE_CHECKING:
    from plant.devices.store import Store
    from plant.inputs import Readings

Rates = dict[str, float]  # by figure: how much of it an hour brings
Stores = Mapping[str, "Store"]  # the site's store of each carrier; an absent one holds nothing


class Figure(NamedTuple):
    """An amount that a run adds up. Reports draw it on the carrier that it supplies or uses."""

    name: str
    meaning: str
    supplies: str = ""
    uses: str = ""


class Request(NamedTuple):
    """A setpoint in words, and the figures that say what came of it."""

    label: str
    delivered: str
    less: str = ""


class Varying(NamedTuple):
    """A key that is a series. Readings and observations have its value as `<device>_<key>`."""

    meaning: str
    least: float
    most: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Device:
    """A device has one flow, which the balance moves within its limits."""

    label: ClassVar[str]
    figures: ClassVar[tuple[Figure, ...]]
    request: ClassVar[Request | None] = None
    series: ClassVar[Mapping[str, Varying]] = MappingProxyType({})

    def per_unit(self, now: "Readings") -> dict[str, float]:
        """For each carrier, the flow that supplies one unit of it. Negative if it uses it."""
        raise NotImplementedError

    def limits(self, now: "Readings", stores: Stores) -> tuple[float, float]:
        """The lowest and the highest flow that it can keep up for the coming minute."""
        raise NotImplementedError

    def record(self, flow: float, now: "Readings", rates: Rates) -> None:
        """Enter a flow other than zero under its figures."""
        raise NotImplementedError

    def why_short(self, asked: float, flow: float, stores: Stores) -> str:
        """Which of its own limits keeps it from what was asked."""
        return "rating"


@dataclass(frozen=True, slots=True, kw_only=True)
class Machine(Device):
    """A device that may have a minimum load and take time to start."""

    power_kw: Size
    minimum_load_share: Annotated[Share, doc("Below this share of `power_kw`, it is off.")] = 0.0
    start_minutes: Annotated[Minutes, doc("From a call to its first output, after any stop.")] = 0

    @property
    def minimum_kw(self) -> float:
        return self.minimum_load_share * self.power_kw
