"""Every event of the log and its fields. The reference in the docs is generated from this."""

from typing import NamedTuple

from cosim.runs.columns import FIGURES


class EventType(NamedTuple):
    meaning: str
    fields: dict[str, str]
    optional: tuple[str, ...] = ()


COMMON = {
    "t": "Minutes from the start of the run. It never falls from one line to the next.",
    "time": "The same instant in local time: ISO 8601, with its offset.",
    "event": "One of the names below.",
}
_SITE = {"microgrid": "Its name."}
_BUS = _SITE | {"bus": "Its number, from 1."}
_TRIP = {"trip": "The trip's id."}
_FUEL = {"fuel_kg": "In the bus's tank now."}
_CHARGE = {"charge_kwh": "In the bus's battery now."}
_LEVEL = _FUEL | _CHARGE
_USED = {"burnt_kg": "Fuel driven since it left.", "used_kwh": "Charge driven since it left."}
_FOR_ENERGY = {"for_energy": "True if a lack of fuel or charge is among the causes."}
_SESSION = {
    "began": "The first minute in which power flowed.",
    "ended": "The minute after the last.",
    "minutes": "In how many of those it flowed.",
}
_ORDER = _SITE | {"order": "Its number, from 1."}
_BLAME = {"disruption": "The id of the disruption to blame, if there is one."}
_COURSE = {"origin": "From this stop.", "destination": "To this stop.", "km": "With any detour."}
_SPELL = {"minutes": "It lasted from `t - minutes` to `t`."}
_DISRUPTION = _SITE | {"disruption": "Its id.", "kind": "As in the scenario."}
_SETTINGS = (
    *("trip", "route", "bus", "device", "series", "fault", "factor"),
    *("extra_minutes", "extra_km", "headway_minutes", "bad_weather"),
)

EVENTS = {
    "run.started": EventType(
        "The first line.",
        {
            "format": "The version of the run's format.",
            "name": "The scenario's name.",
            "seed": "The seed.",
            "timezone": "The local clock.",
            "minutes": "The planned length of the run.",
            "control_minutes": "The control period.",
            "currency": "The label for money.",
            "market": "Its `kind`, `loss` and `pair_loss`.",
            "microgrids": "Each one's devices, with the keys of the scenario.",
        },
    ),
    "controller.started": EventType(
        "A controller is ready.",
        _SITE | {"kind": "Its kind.", "parameters": "What it reports, such as V and G / V."},
    ),
    "market.bid": EventType(
        "A microgrid's orders, as `[price_per_kwh, kwh]` steps, best first.",
        _SITE | {"buy": "Energy to receive.", "sell": "Energy to send."},
    ),
    "market.cleared": EventType(
        "The period's auction.",
        {
            "outcome": "`traded`, `no_match`, `price_not_positive` or `fault`.",
            "threshold_per_kwh": "The threshold, fixed before any bid was read.",
            "awards": "Each winner's `bought_kwh`, `sold_kwh` and `price_per_kwh`.",
            "routes": "For each route, `sent_kwh` by seller and `received_kwh` by buyer.",
        },
    ),
    "market.missed": EventType(
        "Under pacing, a controller had not bid within its grace, so it does not trade.", _SITE
    ),
    "market.fault": EventType(
        "The routing LP failed, so nothing is traded.", {"message": "What the solver said."}
    ),
    "controller.fault": EventType(
        "A controller failed, so `idle` holds until the next setpoints.",
        _SITE
        | {
            "stage": "`bid`, `decide` or `within_period`.",
            "cause": "`exception`, `bad_answer`, `solver` or `deadline`; for a program, also "
            "`timeout`, `exited`, `bad_line` or `version`; over Modbus, `watchdog` or `timeout`.",
            "message": "What went wrong.",
        },
    ),
    "control.decided": EventType(
        "What a controller saw and asked for: at the period's start, or when a late answer or its "
        "deadline comes. Lists run over the buses, bus 1 first.",
        _SITE
        | {
            "seen": "Prices, loads, levels, outages, and each bus's fuel and expectations.",
            "award": "Its trade.",
            "setpoints": "Its requests; null for a bus without a budget.",
            "notes": "Its own values. `lyapunov` gives its `queues` and their `store_prices`.",
        },
    ),
    "control.revised": EventType(
        "Within a period, a controller replaces its setpoints, or a fault does.",
        _SITE
        | {
            "setpoints": "As in `control.decided`. Budgets and lorries are for the whole period.",
            "notes": "Its own values.",
        },
    ),
    "setpoints.lost": EventType("The period's setpoints never arrived.", _SITE | _BLAME),
    "setpoints.late": EventType(
        "Setpoints arrive after the minute in which the plant was sampled.",
        _SITE
        | {"late_minutes": "How long after.", "applied": "False if newer ones came first."}
        | _BLAME,
    ),
    "setpoint.limited": EventType(
        "The first minute of a period in which a request is not met, for each device and cause.",
        _BUS
        | {
            "device": "The device, or `bus`, `renewables` or `line`.",
            "setpoint": "The request's name, which gives the unit.",
            "requested": "What was asked; for a bus, what it would still take.",
            "delivered": "What flows.",
            "cause": "`rating`, `full`, `empty`, `absent`, `outage`, `heat_balance`, "
            "`import_limit`, `export_limit`, `no_hydrogen`, `reserve`, `seller_short`, "
            "`minimum_load`, `starting`, `queue`, `no_charger`, `import_guard`, `needed`, "
            "`buyer_full` or `price`.",
        }
        | _BLAME,
        ("bus", "disruption"),
    ),
    "trip.departed": EventType(
        "A bus leaves on a trip.",
        _BUS
        | _TRIP
        | _COURSE
        | _LEVEL
        | _FOR_ENERGY
        | {
            "late_minutes": "After its scheduled minute.",
            "cause": "If late: `no_bus`, `no_fuel` or `no_charge`.",
            "previous_trip": "If late: the trip that this bus made before.",
        }
        | _BLAME,
        ("cause", "previous_trip", "disruption", *_LEVEL, *_FOR_ENERGY),
    ),
    "trip.arrived": EventType(
        "A trip is completed.",
        _BUS
        | _TRIP
        | {"minutes": "How long it took.", "disruption": "The disruption that slowed it most."}
        | _USED
        | _LEVEL,
        ("disruption", *_USED, *_LEVEL),
    ),
    "trip.cancelled": EventType(
        "A trip does not run, or is lost under way; then the bus is named.",
        _BUS
        | _TRIP
        | {
            "cause": "`cancellation`, `no_bus`, `no_fuel`, `no_charge`, `out_of_range`, "
            "`breakdown`, `out_of_fuel` or `out_of_charge`.",
            "previous_trip": "On a duty: the last of its trips that left.",
        }
        | _BLAME
        | _USED
        | _LEVEL
        | _FOR_ENERGY,
        ("bus", "previous_trip", *_USED, *_LEVEL, *_FOR_ENERGY),
    ),
    "bus.filled": EventType(
        "A stretch of filling ends. None crosses the end of a period.",
        _BUS
        | _SPELL
        | {
            "tank_kg": "From the site tank.",
            "purchased_kg": "Purchased.",
            "emergency": "Whether any of it was an emergency fill.",
        }
        | _FUEL,
    ),
    "bus.generated": EventType(
        "A stretch of generating ends. None crosses the end of a period.",
        _BUS | _SPELL | {"kwh": "Fed to the microgrid."} | _FUEL,
    ),
    "bus.emergency_fill": EventType(
        "No bus has the fuel for a trip, so one is sent to fill.",
        _BUS | _TRIP | _FUEL | {"needed_kg": "What it must hold to leave."},
    ),
    "bus.departed_empty": EventType(
        "A bus leaves out of service.", _BUS | _COURSE | _LEVEL, (*_LEVEL,)
    ),
    "bus.arrived_empty": EventType("An empty run ends.", _BUS | _USED | _LEVEL, (*_USED, *_LEVEL)),
    "bus.charged": EventType(
        "A battery bus's charging, as it leaves or the period ends.",
        _BUS
        | _SESSION
        | {"kwh": "Drawn from the microgrid.", "emergency": "Whether any of it was urgent."}
        | _CHARGE,
    ),
    "bus.discharged": EventType(
        "Its feeding back, likewise.", _BUS | _SESSION | {"kwh": "Fed to the microgrid."} | _CHARGE
    ),
    "bus.emergency_charge": EventType(
        "No bus has the charge for a trip, so one is charged ahead of the others.",
        _BUS | _TRIP | _CHARGE | {"needed_kwh": "What it must hold to leave."},
    ),
    "hydrogen.ordered": EventType(
        "A lorry is ordered.",
        _ORDER
        | {
            "kg": "What it carries.",
            "price_per_kg": "That of this minute.",
            "due": "The minute in which it is to come.",
            "by": "`controller` or `local_controls`.",
        },
    ),
    "hydrogen.late": EventType(
        "A lorry is held up.", _ORDER | {"due": "The minute in which it was to come."} | _BLAME
    ),
    "hydrogen.delivered": EventType(
        "A lorry unloads, and is paid.",
        _ORDER
        | {
            "kg": "Into the site tank.",
            "returned_kg": "What did not fit.",
            "price_per_kg": "That of its order.",
            "fee": "On top of the hydrogen.",
            "late_minutes": "After it was due.",
        }
        | _BLAME,
    ),
    "fleet.weather": EventType(
        "The temperature changes what driving burns.",
        _SITE | {"factor": "Multiplies the fuel per km from now on."},
    ),
    "device.changed": EventType(
        "A device's own series takes a value: at the start, and at each change.",
        _SITE | {"series": "The device and its key.", "value": "From now on."},
    ),
    "bus.broke_down": EventType("A bus goes out for repair.", _BUS | _BLAME),
    "bus.repaired": EventType("A bus is back.", _BUS | _BLAME),
    "load.unserved": EventType(
        "A stretch of unserved load ends. None crosses the end of a period.",
        _SITE
        | _SPELL
        | {
            "carrier": "`electricity` or `heat`.",
            "kwh": "Not served.",
            "cause": "`grid_outage`, `import_limit`, `boiler_outage` or `heat_capacity`; "
            "with no grid, `chp_heat` or `own_capacity`.",
        }
        | _BLAME,
    ),
    "disruption.started": EventType(
        "A disruption begins. Without a microgrid, it hits all of them.",
        _DISRUPTION
        | {"minutes": "How long it lasts from now."}
        | dict.fromkeys(_SETTINGS, "As in the scenario.")
        | {"record": "The file and the line of the trip record that it comes from."},
        ("microgrid", *_SETTINGS, "record"),
    ),
    "disruption.ended": EventType("A disruption ends.", _DISRUPTION, ("microgrid",)),
    "period.settled": EventType(
        "What was delivered and paid in the period that ends now.",
        _SITE
        | {
            "start": "The period's first minute.",
            "minutes": "Its length.",
            "bill": "A line for each stretch of steady prices: its minutes, prices and amounts.",
            "bus_fuel_kg": "In each fuel-cell bus at the end.",
            "bus_battery_kwh": "In each battery bus at the end.",
            "month_peak_kw": "With `demand_charge_per_kw`: by month, the highest quarter-hour.",
            "metered": "With a tariff: `[minutes, kW]` for each stretch of steady import.",
            "tariff_bill": "With a tariff: what the period adds to each month's bill, by part.",
        }
        | FIGURES,
        ("month_peak_kw", "metered", "tariff_bill", "bus_battery_kwh"),
    ),
    "run.finished": EventType(
        "The last line, unless the process was killed or the disk was full.",
        {"status": "As in `summary.json`."},
    ),
}

_NOT_FLOAT: dict[type, str] = {
    str: "time event microgrid trip name timezone currency kind outcome message stage cause device "
    "setpoint origin destination previous_trip carrier series fault status route by record",
    int: "t bus disruption format seed minutes control_minutes start late_minutes extra_minutes "
    "headway_minutes began ended order due",
    bool: "applied emergency for_energy bad_weather",
    object: "market microgrids parameters buy sell awards routes seen award setpoints notes bill "
    "bus_fuel_kg bus_battery_kwh month_peak_kw metered tariff_bill",
}
# A field has the same type in every event. `object` stands for a list or a table.
FIELD_TYPES = {
    field: next((kind for kind, names in _NOT_FLOAT.items() if field in names.split()), float)
    for fields in (COMMON, *(event.fields for event in EVENTS.values()))
    for field in fields
}
