"""The `[[disruptions]]` tables, read as the plant's disruptions and written back."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import timezone
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, StrictStr

from cosim import limits
from cosim.errors import brief, suggest
from cosim.scenario.checker import Checker
from cosim.scenario.document import Key, Table
from cosim.scenario.recorded import Recorded, Recording, read_recording
from cosim.scenario.sections import Time
from cosim.scenario.series_forms import Span
from cosim.times import minute_of_run
from plant.disruptions.conditions import TRIP_KINDS, Device, Disruption, devices_at, names_of
from plant.interface import Clock, Roster, Site, Trip
from plant.quantities import Duration, Minutes, Size, doc

Factor = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1000)]
TripId = Annotated[
    StrictStr | None, doc("Only this trip, by its id in the log; without the date, every day.")
]
RouteName = Annotated[StrictStr | None, doc("Only trips of this route.")]
SeriesName = Literal[
    "electricity_per_kwh",
    "export_per_kwh",
    "gas_per_kwh",
    "hydrogen_per_kg",
    "electricity_load_kw",
    "heat_load_kw",
    "renewables_kw",
]


@dataclass(frozen=True, kw_only=True)
class Window:
    """A disruption."""

    microgrid: Annotated[StrictStr | None, doc("Whom it hits; all if left out.")] = None
    at: Annotated[Time, doc("Local time on the first day, or a full date and time.")] = None
    minutes: Annotated[Duration | None, doc("How long it lasts.")] = None
    bad_weather: Annotated[StrictBool | None, doc("Tell of it as part of a bad-weather day.")] = (
        None
    )


@dataclass(frozen=True, kw_only=True)
class Cancellation(Window):
    """Trips that are scheduled to leave in the window do not run."""

    trip: TripId = None
    route: RouteName = None


@dataclass(frozen=True, kw_only=True)
class Delay(Cancellation):
    """Trips that are scheduled to leave in the window take longer."""

    extra_minutes: Annotated[Minutes, doc("By how much.")]


@dataclass(frozen=True, kw_only=True)
class Detour(Cancellation):
    """Trips that are scheduled to leave in the window go further, in the same time."""

    extra_km: Annotated[Size, doc("By how much.")]


@dataclass(frozen=True, kw_only=True)
class ExtraService(Window):
    """More trips leave, unannounced, from the window's first minute."""

    headway_minutes: Annotated[Duration, doc("The time between them.")]
    route: Annotated[StrictStr | None, doc("The route whose trips they copy.")] = None


@dataclass(frozen=True, kw_only=True)
class Breakdown(Window):
    """A bus is out. A trip under way is lost, and the bus returns at that trip's origin."""

    bus: Annotated[int | None, Field(strict=True, ge=1), doc("Its number, from 1.")] = None
    trip: Annotated[StrictStr | None, doc("Or the bus that is on this trip at `at`.")] = None


@dataclass(frozen=True, kw_only=True)
class Consumption(Window):
    """Driving burns more in each minute of the window. A bus that runs dry loses its trip."""

    factor: Annotated[Factor, doc("Multiplies the fuel per km.")]


@dataclass(frozen=True, kw_only=True)
class Outage(Window):
    """A device does nothing. Of chargers, each outage takes one. Lorries wait for the supply."""

    device: Annotated[Device, doc("Which.")]


@dataclass(frozen=True, kw_only=True)
class Scale(Window):
    """A price, a load or the renewables jump. Published prices do not show it."""

    series: Annotated[
        SeriesName,
        BeforeValidator(lambda name: name.removeprefix("prices.") if type(name) is str else name),
        doc("Its key in the scenario."),
    ]
    factor: Annotated[Factor, doc("Multiplies it.")]


@dataclass(frozen=True, kw_only=True)
class Signal(Window):
    """Setpoints sent in the window vanish or lag, or observations freeze at its start."""

    fault: Annotated[Literal["lost", "late", "stale"], doc("Which.")]
    extra_minutes: Annotated[Minutes | None, doc("For `late`: the lag.")] = None


@dataclass(frozen=True, kw_only=True)
class LateDelivery(Window):
    """Lorries that are due in the window come later."""

    extra_minutes: Annotated[Minutes, doc("By how much.")]


KINDS: dict[str, type[Window]] = {
    "delay": Delay,
    "cancellation": Cancellation,
    "detour": Detour,
    "extra_service": ExtraService,
    "breakdown": Breakdown,
    "consumption": Consumption,
    "outage": Outage,
    "scale": Scale,
    "signal": Signal,
    "late_delivery": LateDelivery,
}
TABLES: dict[str, type] = {**KINDS, "recorded": Recorded}
FLEET_KINDS = TRIP_KINDS | {"extra_service", "breakdown", "consumption"}


def read_disruptions(
    checker: Checker, value: object, sites: Mapping[str, Site | None], span: Span | None
) -> tuple[tuple[Disruption, ...], tuple[Recording, ...]]:
    """A site that is `None` has errors of its own, so nothing is checked against it."""
    if not isinstance(value, list) or len(value) > limits.DISRUPTIONS:
        fix = f"Write up to {limits.DISRUPTIONS:,} tables, each under [[disruptions]]"
        checker.error(("disruptions",), f"must be a list. {fix}, with double brackets.")
        return (), ()

    @cache
    def trips_of(name: str) -> dict[str, Trip]:
        fleet = (site := sites[name]) and site.fleet
        trips = fleet.timetable.trips(0, span.minutes) if fleet and span else ()
        return {alias: trip for trip in trips for alias in names_of(trip)}

    read = [_read(checker, table, i, sites, span, trips_of) for i, table in enumerate(value)]
    scripted = (one for one in read if isinstance(one, Disruption))
    numbered = tuple(replace(one, id=id_) for id_, one in enumerate(scripted, start=1))
    return numbered, tuple(one for one in read if isinstance(one, Recording))


def _read(
    checker: Checker,
    value: object,
    index: int,
    sites: Mapping[str, Site | None],
    span: Span | None,
    trips_of: Callable[[str], dict[str, Trip]],
) -> Disruption | Recording | None:
    key = ("disruptions", index)
    kind = checker.table(value, key).get("kind")
    if not (isinstance(kind, str) and kind in TABLES):
        what = "is required." if kind is None else f"{brief(kind)} is not a disruption."
        checker.error((*key, "kind"), f"{what} {suggest(kind or '', TABLES)}")
        return None
    parsed: Window | Recorded | None = checker.parse(TABLES[kind], value, key, also=["kind"])
    if not parsed:
        return None
    fields: dict[str, Any] = {"id": index + 1, "kind": kind, **asdict(parsed)}
    at, start = fields.pop("at", None), None
    if at is not None and span:
        with checker.reading((*key, "at")):
            start = minute_of_run(span.clock, at)
    if (name := parsed.microgrid) is not None and name not in sites:
        checker.error(
            (*key, "microgrid"), f"{brief(name)} is not a microgrid. {suggest(name, sites)}"
        )
        return None
    names = [name] if name else list(sites)
    targets = [site for name in names if (site := sites[name])]
    if not targets or len(targets) < len(names) or not span:
        return None
    _check_targets(checker, key, fields, targets)
    if isinstance(parsed, Recorded):
        fleets = [site for site in targets if site.fleet]
        return read_recording(checker, key, parsed, fleets, span) if fleets else None
    if (route := fields.get("route")) is not None:
        routes = {trip.route for name in names for trip in trips_of(name).values()} - {""}
        for site in targets if route not in routes else ():
            if site.fleet and isinstance(roster := site.fleet.timetable, Roster):
                route = fields["route"] = roster.route_names.get(route, route)
        if route not in routes:
            checker.error(
                (*key, "route"),
                f"{brief(route)} is not a route of this run. {suggest(route, sorted(routes))}",
            )
            return None
    if (trip_id := fields.get("trip")) is not None:
        trip = next((trips_of(name)[trip_id] for name in names if trip_id in trips_of(name)), None)
        if trip is None:
            hint = suggest(trip_id, list(trips_of(names[0]))[:2000], "Ids look like")
            checker.error((*key, "trip"), f"{brief(trip_id)} is not a trip of this run. {hint}")
            return None
        if kind in TRIP_KINDS and at is None and parsed.minutes is None:
            once = trip.id == trip_id
            fields.update(start=trip.departs if once else 0, minutes=1 if once else span.minutes)
            return Disruption(**fields)
    for missing in (name for name, given in (("at", at), ("minutes", parsed.minutes)) if not given):
        checker.error((*key, missing), 'is required, as in at = "08:00" and minutes = 60. Add it.')
    if start is None or parsed.minutes is None:
        return None
    if start >= span.minutes or start + parsed.minutes <= 0:
        first, last = (span.clock.time(minute).isoformat() for minute in (0, span.minutes))
        checker.warn((*key, "at"), f"falls outside the run, {first} to {last}, so it does nothing.")
    return Disruption(**fields, start=start)


def _check_targets(checker: Checker, key: Key, fields: dict[str, Any], sites: list[Site]) -> None:
    kind = fields["kind"]
    nobody_has = f"{brief(sites[0].name)} has no" if len(sites) == 1 else "no microgrid has a"
    buses = max((site.bus_count for site in sites), default=0)
    if kind in (*FLEET_KINDS, "recorded") and not any(site.fleet for site in sites):
        checker.error((*key, "kind"), f"needs buses, but {nobody_has} fleet. Add one.")
    elif kind == "breakdown" and (fields["bus"] is None) == (fields["trip"] is None):
        checker.error((*key, "bus"), "give either bus, its number from 1, or trip.")
    elif kind == "breakdown" and (fields["bus"] or 0) > buses:
        checker.error((*key, "bus"), f"{nobody_has} bus {fields['bus']}. Choose 1 to {buses}.")
    elif kind == "late_delivery" and not any(site.hydrogen_supply for site in sites):
        checker.error((*key, "kind"), f"needs lorries, but {nobody_has} hydrogen_supply. Add one.")
    elif kind == "outage":
        devices = dict.fromkeys(device for site in sites for device in devices_at(site))
        if fields["device"] not in devices:
            fix = f"Choose from: {', '.join(devices)}."
            checker.error((*key, "device"), f"{nobody_has} {fields['device']}. {fix}")
    elif kind == "signal" and (fields["fault"] == "late") != (fields["extra_minutes"] is not None):
        checker.error((*key, "extra_minutes"), 'give it with fault = "late", and only then.')


def as_table(disruption: Disruption, clock: Clock) -> Table:
    """The table that reads back as this disruption."""
    table: Table = {"kind": disruption.kind}
    if disruption.microgrid:
        table["microgrid"] = disruption.microgrid
    if not (disruption.trip and disruption.kind in TRIP_KINDS):
        time = clock.time(disruption.start)
        offset = time.utcoffset()
        assert offset is not None
        table |= {"at": time.replace(tzinfo=timezone(offset)), "minutes": disruption.minutes}
    return table | disruption.settings()
