"""The options of the built-in controllers. They are checked without importing a solver."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import Field, StrictStr

from plant.quantities import Number, Positive, Share, doc

USUAL_MARGIN_SHARE = 0.3


@dataclass(frozen=True, kw_only=True)
class NoOptions:
    """This controller has no options."""


@dataclass(frozen=True, kw_only=True)
class LyapunovOptions:
    """Options of `lyapunov`. Price maxima default to those of the undisrupted run."""

    v: Annotated[Positive | None, doc("The weight of cost against drift; V_max if left out.")] = (
        None
    )
    v_scale: Annotated[Positive, doc("Multiplies V.")] = 1.0
    price_ceiling_per_kwh: Annotated[
        Positive | None, doc("Caps the highest electricity price that V is sized for.")
    ] = None
    electricity_max_per_kwh: Annotated[Number | None, doc("The highest electricity price.")] = None
    gas_max_per_kwh: Annotated[Number | None, doc("The highest gas price.")] = None
    hydrogen_max_per_kg: Annotated[Number | None, doc("The highest hydrogen price.")] = None
    bus_fill_share: Annotated[
        Share, doc("Most of a bus's tank that one period fills from the site tank.")
    ] = 0.12
    bus_purchase_share: Annotated[
        Share, doc("Most of a bus's tank that one period fills by purchase.")
    ] = 0.12


@dataclass(frozen=True, kw_only=True)
class AdaptiveOptions:
    """Options of `adaptive`."""

    window_hours: Annotated[
        Positive, Field(le=10_000), doc("How far back the prices go that stores are valued by.")
    ] = 168.0
    margin_share: Annotated[
        Share,
        doc(
            "Trades cost for safety. A fuel-cell bus keeps this share of its tank on top of what "
            "it needs, and the margins of charge and stock scale with it. 0 keeps none."
        ),
    ] = USUAL_MARGIN_SHARE


@dataclass(frozen=True, kw_only=True)
class MpcOptions(AdaptiveOptions):
    """Options of `mpc`."""

    horizon_hours: Annotated[int, Field(strict=True, ge=2, le=168), doc("How far it plans.")] = 24


@dataclass(frozen=True, kw_only=True)
class ExternalOptions:
    """Options of `external`."""

    command: Annotated[
        list[StrictStr], Field(min_length=1), doc("The program and its arguments. No shell runs.")
    ]
    directory: Annotated[
        StrictStr | None, doc("Where it runs; beside the scenario if left out.")
    ] = None
    timeout_seconds: Annotated[
        Positive, Field(le=86_400), doc("The longest wait for an answer.")
    ] = 5.0
    start_seconds: Annotated[
        Positive | None, doc("The same for its first: three timeouts, and at least 3, if left out.")
    ] = None
    options: Annotated[dict[str, Any], doc("Passed on to the program.")] = field(
        default_factory=dict
    )


@dataclass(frozen=True, kw_only=True)
class ReplayOptions:
    """Options of `replay`."""

    run: Annotated[StrictStr, Field(min_length=1), doc("The folder of the finished run to play.")]
    microgrid: Annotated[
        StrictStr | None, doc("Whose answers to play; those of the same name if left out.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class ModbusOptions:
    """Options of `modbus`."""

    port: Annotated[
        int, Field(strict=True, ge=1, le=65_535), doc("The TCP port; one for each microgrid.")
    ] = 5020
    host: Annotated[
        StrictStr,
        Field(pattern=r"^[\w.:%-]+$"),
        doc("The address to listen on. Modbus has no authentication."),
    ] = "127.0.0.1"
    watchdog_minutes: Annotated[
        int, Field(strict=True, ge=1), doc("Under pacing, so long without a write is a fault.")
    ] = 60
    handshake_seconds: Annotated[
        Positive, Field(le=86_400), doc("Without pacing, the longest wait for a handshake.")
    ] = 10.0
    connect_seconds: Annotated[
        Positive, Field(le=86_400), doc("The same for the first handshake.")
    ] = 60.0
