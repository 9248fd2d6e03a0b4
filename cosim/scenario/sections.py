"""The tables of a scenario file, other than the devices. They also give its JSON Schema."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import Field, SkipValidation, StrictStr, WithJsonSchema

from controllers.markets import MARKETS
from cosim import limits
from cosim.readers.timetables.source import TimetableSource
from cosim.scenario.series import SeriesValue
from plant.quantities import Duration, Minutes, Number, Share, Size, doc

FORMAT = 1
SITE_SERIES = {
    "electricity_load_kw": "The electric load.",
    "heat_load_kw": "The heat load.",
    "renewables_kw": "The wind and solar output that is available.",
    "temperature_c": "The outside temperature, for the fleet's fuel.",
}
FORECASTS = {
    "electricity_load_forecast_kw": "Your forecast of the electric load, for controllers.",
    "heat_load_forecast_kw": "Your forecast of the heat load.",
    "renewables_forecast_kw": "Your forecast of the wind and solar output.",
}

Time = Annotated[Any, WithJsonSchema({"type": "string"})]
Loss = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=0.99)]
Seed = Annotated[int, Field(strict=True, ge=0, le=2**63 - 1)]


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """When the run takes place."""

    start: Annotated[Time, doc("The local date and time of the first minute.")]
    hours: Annotated[
        float,
        Field(strict=True, allow_inf_nan=False, ge=1e-6, le=limits.HOURS),
        doc("Elapsed hours; a whole number of control periods."),
    ]
    timezone: Annotated[StrictStr, doc("The local clock, such as `Europe/Berlin`.")] = "UTC"
    control_minutes: Annotated[Literal[5, 15, 60], doc("The control period.")] = 60
    seed: Annotated[Seed, doc("Decides every random draw.")] = 0
    on_time_minutes: Annotated[Minutes, doc("A trip that leaves at most so late is on time.")] = 5


@dataclass(frozen=True, kw_only=True)
class Tariff:
    """What energy costs."""

    electricity_per_kwh: Annotated[
        SeriesValue, doc("The price of imports. Needed without a tariff.")
    ] = None
    tariff: Annotated[
        StrictStr | None, doc("A utility's rate, as a URDB file. Its charges add to the others.")
    ] = None
    export_per_kwh: Annotated[SeriesValue, doc("The pay for exports.")] = None
    export_share: Annotated[Size, doc("Or the pay as a share of the import price.")] = 0.0
    feed_in_per_kwh: Annotated[
        SeriesValue, doc("The pay for exported renewables beyond the load. It has no cap.")
    ] = None
    gas_per_kwh: Annotated[SeriesValue, doc("Needed with a CHP or a boiler.")] = None
    hydrogen_per_kg: Annotated[SeriesValue, doc("Needed with fuel-cell buses or lorries.")] = None
    network_fee_per_kwh: Annotated[
        SeriesValue, doc("Added to the import price; not to exports or trades.")
    ] = None
    demand_charge_per_kw: Annotated[
        Size, doc("On each month's highest quarter-hour of import.")
    ] = 0.0
    grid_co2_kg_per_kwh: Annotated[SeriesValue, doc("The CO2 of imports.")] = None
    gas_co2_kg_per_kwh: Annotated[SeriesValue, doc("The CO2 of gas.")] = None
    hydrogen_co2_kg_per_kg: Annotated[SeriesValue, doc("The CO2 of purchased hydrogen.")] = None
    currency: Annotated[StrictStr, Field(max_length=20), doc("A label for money.")] = "EUR"
    published_hours: Annotated[
        float,
        Field(strict=True, allow_inf_nan=False, ge=0, le=1000),
        doc("How far ahead controllers may see prices."),
    ] = 0.0
    published_at: Annotated[Time, doc("The local time from which they see tomorrow's prices.")] = (
        None
    )


@dataclass(frozen=True, kw_only=True)
class Market:
    """How microgrids trade."""

    kind: Annotated[StrictStr, doc(f"One of {', '.join(f'`{kind}`' for kind in MARKETS)}.")] = (
        "threshold"
    )
    threshold_position: Annotated[
        Share, doc("Where the threshold lies between the export price and the highest bid.")
    ] = 0.5
    threshold_per_kwh: Annotated[Number | None, doc("Or a fixed threshold.")] = None
    loss: Annotated[Loss, doc("The share of traded energy that is lost on the way.")] = 0.0
    pair_loss: Annotated[
        dict[str, dict[str, Loss]], doc("Losses of single pairs, both ways: `mg1.mg2 = 0.03`.")
    ] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Control:
    """Who decides. Further keys are the options of that kind."""

    kind: Annotated[StrictStr, doc("A built-in controller, or your own.")] = "lyapunov"
    solver: Annotated[
        StrictStr, doc("`glpk` (in process), `glpsol` (the program) or another Pyomo solver.")
    ] = "glpk"
    deadline_minutes: Annotated[
        Minutes | None, doc("Setpoints that take longer are a fault. The period, if left out.")
    ] = None
    latency_minutes: Annotated[Minutes, doc("How long setpoints take to arrive.")] = 0
    grace_seconds: Annotated[
        Size, Field(le=86_400), doc("Under pacing, how long the plant stands still for an answer.")
    ] = 0.25


@dataclass(frozen=True, kw_only=True)
class LineService:
    """One line, with departures from both ends."""

    first: Annotated[Time, doc("The first departure, by the local clock.")]
    last: Annotated[Time, doc("The last departure; if before `first`, on the next day.")]
    headway_minutes: Annotated[Duration, doc("The time between departures.")]
    distance_km: Annotated[Size, doc("The length of a trip.")]
    trip_minutes: Annotated[
        SkipValidation[int | list[int]], doc("A trip's time, or `[shortest, longest]` to draw it.")
    ]


@dataclass(frozen=True, kw_only=True)
class FleetService:
    """A fleet. The keys of a vehicle stand in the same table."""

    buses: Annotated[
        int,
        Field(strict=True, ge=0, le=limits.BUSES_PER_MICROGRID),
        doc("How many, besides those in `types`."),
    ] = 0
    max_wait_minutes: Annotated[
        Minutes, Field(le=1440), doc("A trip that cannot leave within this time is cancelled.")
    ] = 20
    line: Annotated[SkipValidation[LineService | None], doc("The paper's kind of service.")] = None
    timetable: Annotated[
        SkipValidation[TimetableSource | None], doc("Or a GTFS feed, or a list of trips.")
    ] = None
    types: Annotated[
        dict[str, dict[str, Any]],
        doc("Further buses by name, each with `buses` and the vehicle keys that differ."),
    ] = field(default_factory=dict)
    dispensers: Annotated[
        Duration | None, doc("How many buses can fill at once; no limit if left out.")
    ] = None
    chargers: Annotated[
        Duration | None,
        Field(le=limits.BUSES_PER_MICROGRID),
        doc("How many battery buses can charge at once; one for each if left out."),
    ] = None
    comfort_c: Annotated[
        tuple[Number, Number],
        doc("Between these temperatures, driving uses no more than is stated."),
    ] = (15, 25)
    extra_fuel_per_c: Annotated[
        Share, doc("The share of energy added for each degree outside them. Needs `temperature_c`.")
    ] = 0.0
