"""What passes between a microgrid and its controller in each control period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

from plant.interface.specs import Site


class Prices(NamedTuple):
    """Prices in the scenario's currency. Export never pays more than import costs."""

    electricity_per_kwh: float
    export_per_kwh: float
    gas_per_kwh: float
    hydrogen_per_kg: float


class BusObservation(NamedTuple):
    """One bus. Expectations follow the timetable over the coming period, without delays."""

    number: int
    fuel_kg: float
    status: Literal["standing", "driving", "broken"]
    stop: str  # where it stands, or is going
    arrives_in_minutes: int  # by the schedule; 0 unless it is driving
    expected_driving_kg: float
    expected_connected_minutes: int
    needed_kg: float  # what it must hold to leave next, reserve included
    connects_in_minutes: int = 0  # until the first of its expected connected minutes
    leaves_in_minutes: int = 0  # until it must hold `needed_kg`; 0 if that may be at any time


class Stay(NamedTuple):
    """A time that a battery bus is to stand connected. Minutes count from the observation."""

    begins_in_minutes: int
    ends_in_minutes: int
    driving_kwh: float  # before it: since the last stay, or from now
    needed_kwh: float  # as it ends, reserve included


@dataclass(frozen=True, slots=True, kw_only=True)
class BatteryBusObservation:
    """As `BusObservation`, in kWh. `stays` cover the next 36 hours, by the timetable."""

    number: int
    charge_kwh: float
    status: Literal["standing", "driving", "broken"]
    stop: str
    arrives_in_minutes: int
    expected_driving_kwh: float
    expected_connected_minutes: int
    needed_kwh: float  # at the end of its first stay
    connects_in_minutes: int
    leaves_in_minutes: int  # until the end of its first stay
    stays: tuple[Stay, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Delivery:
    """A lorry that is on order. Nobody knows how late an overdue one will be."""

    kg: float
    due_in_minutes: int  # negative once it is overdue
    price_per_kg: float


@dataclass(frozen=True, slots=True, kw_only=True)
class LastPeriod:
    """What the meters recorded over the period that has just ended: means, and highest minutes."""

    electricity_load_kw: float
    electricity_load_peak_kw: float
    heat_load_kw: float
    renewables_kw: float  # available, before any curtailment
    renewables_peak_kw: float


@dataclass(frozen=True, slots=True, kw_only=True)
class DemandCharge:
    """A charge on the month's highest import within certain hours, as it stands now."""

    per_kw: float  # what a kW above `paid_kw` adds to the run's bills, later ratchets included
    paid_kw: float  # up to here it costs nothing more: the peak so far, or a ratchet's floor
    minutes_left: int  # of those that it counts, until the month or the run ends
    windows: tuple[tuple[int, int], ...]  # when it counts over the next week, in minutes from now


@dataclass(frozen=True, slots=True, kw_only=True)
class Observation:
    """A snapshot of one microgrid at the start of a period. Absent stores read 0."""

    site: Site
    minute: int
    time: datetime
    prices: Prices
    published_prices: tuple[Prices, ...]  # means of the periods after this one, as far as known
    electricity_load_kw: float
    heat_load_kw: float
    renewables_kw: float
    battery_kwh: float
    heat_tank_kwh: float
    hydrogen_tank_kg: float
    buses: tuple[BusObservation, ...]
    outages: frozenset[str]  # the devices that are out now; nobody knows for how long
    month_peak_kw: float = 0.0  # what the demand charge is on so far; 0 without one
    electrolyzer_start_minutes: int = 0  # until it would deliver, if it were asked now
    chp_start_minutes: int = 0
    heat_pump_cop: float = 1.0
    battery_buses: tuple[BatteryBusObservation, ...] = ()
    working_chargers: int = 0
    deliveries: tuple[Delivery, ...] = ()
    mean_prices: Prices | None = None  # of this period, if they are published
    feed_in_per_kwh: float = 0.0  # for renewables beyond the load
    last_period: LastPeriod | None = None
    demand_charges: tuple[DemandCharge, ...] = ()
    grid_kw: float = 0.0  # import less export in the minute before
    # The user's own, by the name of what they foretell: means of this period and those after it.
    forecasts: Mapping[str, tuple[float, ...]] = field(default_factory=dict)

    @property
    def period_prices(self) -> Prices:
        """What to decide on: the period's means, or else those of this minute."""
        return self.mean_prices or self.prices


class Step(NamedTuple):
    """An amount of energy over the coming period, and its limit price."""

    price_per_kwh: float
    kwh: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Bid:
    """Orders as `(price_per_kwh, kwh)` steps: energy to receive, and energy to send."""

    buy: Sequence[tuple[float, float]] = ()
    sell: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Award:
    """A microgrid's firm trade for the period, delivered evenly over it."""

    bought_kwh: float = 0.0
    sold_kwh: float = 0.0
    price_per_kwh: float = 0.0


class BusBudget(NamedTuple):
    """What a bus may do in the period: at full rate while it stands connected, filling first."""

    tank_fill_kg: float = 0.0
    purchase_kg: float = 0.0
    generate_kwh: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Setpoints:
    """A controller's requests, held until the next ones arrive. Positive charges a store.

    `buses` maps bus numbers, from 1, to budgets. A bus that is left out buys what it needs to
    leave. `charging_kw` maps the numbers of battery buses to what they draw while connected; one
    that is left out charges at full power. `notes` are the controller's own values, for the log.
    """

    battery_kw: float = 0.0
    heat_tank_kw: float = 0.0
    electrolyzer_kw: float = 0.0
    chp_kw: float = 0.0
    heat_pump_kw: float = 0.0
    renewable_limit_kw: float | None = None
    buses: Mapping[int, BusBudget] = field(default_factory=dict)
    charging_kw: Mapping[int, float] = field(default_factory=dict)
    order_deliveries: int | None = None  # lorries; `None` leaves it to the local controls
    import_limit_kw: float | None = None  # the local controls hold it minute by minute
    notes: Mapping[str, object] = field(default_factory=dict)


class Route(NamedTuple):
    """Energy that some microgrids send and others receive, each in proportion to its part."""

    sent_kwh: Mapping[str, float]
    received_kwh: Mapping[str, float]
