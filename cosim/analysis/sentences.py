"""Each event of the log in a line of plain words."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from cosim.analysis.run import Event
from cosim.runs.devices import REQUESTS
from cosim.runs.events import COMMON

CAUSES = {
    "no_bus": "no bus was at the stop",
    "no_fuel": "no bus had the fuel to leave",
    "no_charge": "no bus had the charge to leave",
    "out_of_range": "no bus has the range for it",
    "cancellation": "it was called off",
    "breakdown": "its bus broke down",
    "out_of_fuel": "its bus ran dry",
    "out_of_charge": "its bus's battery ran flat",
    "rating": "that is past its rating",
    "full": "the store is full",
    "empty": "the store is empty",
    "absent": "there is no such device",
    "outage": "there is an outage",
    "heat_balance": "the heat must balance",
    "import_limit": "the grid can give no more",
    "import_guard": "the controller's import limit is being held",
    "needed": "the rest is load, or charge for a departure",
    "export_limit": "the grid can take no more",
    "no_hydrogen": "the site tank has none to give",
    "reserve": "the bus is down to its reserve",
    "minimum_load": "that is below its minimum load",
    "starting": "it is starting up",
    "queue": "every dispenser is taken",
    "no_charger": "no working charger is free",
    "seller_short": "a seller fell short",
    "buyer_full": "a buyer could take no more",
    "price": "the price fell to zero or below",
    "grid_outage": "the grid is down",
    "chp_heat": "the CHP's heat has nowhere to go; see chp.dump_heat",
    "own_capacity": "the site's own sources can give no more",
    "boiler_outage": "the boiler is out",
    "heat_capacity": "the heat sources can give no more",
}
OUTCOMES = {
    "traded": "traded",
    "no_match": "no bid met an ask",
    "price_not_positive": "closed, since electricity costs nothing or less",
    "fault": "closed, since routing failed",
}
_DISRUPTIONS = {
    "delay": "a delay of {extra_minutes} min",
    "cancellation": "a cancellation",
    "detour": "a detour of {extra_km} km",
    "extra_service": "extra trips every {headway_minutes} min",
    "breakdown": "a breakdown",
    "consumption": "fuel use at {factor} times the usual",
    "outage": "an outage of the {device}",
    "scale": "{series} at {factor} times the usual",
    "late_delivery": "lorries {extra_minutes} min late",
    "signal lost": "lost setpoints",
    "signal late": "setpoints {extra_minutes} min late",
    "signal stale": "frozen sensors",
}
_RATES = [f"{device}_kw" for device in REQUESTS]
_BUDGETS = ("tank_fill_kg", "purchase_kg", "generate_kwh", "charging_kw")


def because(event: Event) -> str:
    return f"{CAUSES.get(event['cause']) or event['cause']}{_blamed(event)}"


def _blamed(event: Event) -> str:
    return f" (disruption {event['disruption']})" if event.get("disruption") else ""


def describe_disruption(fields: Mapping[str, Any]) -> str:
    """From the fields of its `disruption.started` event."""
    kind = " ".join(fields[key] for key in ("kind", "fault") if key in fields)
    words = defaultdict(str, fields, device=fields.get("device", "").replace("_", " "))
    text = _DISRUPTIONS.get(kind, "a disruption").format_map(words)
    for key, link in (("bus", "of"), ("trip", "on"), ("route", "on")):
        if key in fields:
            text += f" {link} {key} {fields[key]}"
    text += f" in {fields['microgrid']}" if "microgrid" in fields else " everywhere"
    text += f", as recorded in {fields['record']}" if "record" in fields else ""
    text += f" for {fields['minutes']} min" if lasts(fields) else ""
    return text + (", on a bad-weather day" if fields.get("bad_weather") else "")


def lasts(fields: Mapping[str, Any]) -> bool:
    """Whether a disruption covers a stretch of time, rather than one trip."""
    return "trip" not in fields or fields["kind"] == "breakdown"


def orders(bid: Event) -> str:
    sides = (
        f"{side} " + ", ".join(f"{kwh:.1f} kWh at {price:.4f}" for price, kwh in bid[side])
        for side in ("buy", "sell")
        if bid[side]
    )
    return "; ".join(sides)


def trade(award: Mapping[str, float]) -> str:
    verb, kwh = (
        ("buys", award["bought_kwh"]) if award["bought_kwh"] else ("sells", award["sold_kwh"])
    )
    return f"{verb} {kwh:.1f} kWh at {award['price_per_kwh']:.4f}"


def value_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:z.6g}"
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    return f"({pairs(value.items())})" if isinstance(value, dict) else str(value)


def pairs(items: Iterable[tuple[str, Any]]) -> str:
    return ", ".join(f"{name} {value_text(value)}" for name, value in items)


def _cleared(event: Event) -> str:
    awards = ", ".join(f"{name} {trade(award)}" for name, award in event["awards"].items())
    return f"threshold {event['threshold_per_kwh']:.4f}; {awards or OUTCOMES[event['outcome']]}"


def _requests(event: Event) -> str:
    asked = event["setpoints"]
    parts = [f"{name} {asked[name]:.1f}" for name in _RATES if asked.get(name)]
    parts += [
        f"{name} {sum(filter(None, asked[name])):.2f}"
        for name in _BUDGETS
        if any(asked.get(name, ()))
    ]
    limits = ("renewable_limit_kw", "import_limit_kw")
    parts += [f"{name} {asked[name]:.1f}" for name in limits if asked.get(name) is not None]
    if lorries := asked.get("order_deliveries"):
        parts.append(f"order_deliveries {lorries}")
    return ", ".join(parts) or "nothing"


def _decided(event: Event) -> str:
    return f"at a price of {event['seen']['electricity_per_kwh']:.4f}, asks for {_requests(event)}"


def level_text(event: Event) -> str:
    return f"{event['fuel_kg']:.2f} kg" if "fuel_kg" in event else f"{event['charge_kwh']:.1f} kWh"


def _departed(event: Event) -> str:
    text = "{trip}, {origin} to {destination}, with ".format_map(event) + level_text(event)
    if not (late := event["late_minutes"]):
        return text
    before = event["cause"] == "no_bus" and event.get("previous_trip")
    after = f", after trip {before}" if before else ""
    return f"{text}; {late} min late{after}: {because(event)}"


def _delivered(event: Event) -> str:
    text = "lorry {order} unloads {kg:.1f} kg at {price_per_kg:.2f}, plus a fee of {fee:.2f}"
    text += "; {returned_kg:.1f} kg did not fit" if event["returned_kg"] else ""
    text += "; {late_minutes} min late" if event["late_minutes"] else ""
    return text.format_map(event) + _blamed(event)


_SENTENCES: dict[str, str | Callable[[Event], str]] = {
    "run.started": "{name}, seed {seed}, for {minutes} min",
    "controller.started": lambda e: f"{e['kind']} {pairs(e['parameters'].items())}",
    "market.bid": orders,
    "market.cleared": _cleared,
    "market.fault": "{message}",
    "controller.fault": "{cause} in {stage}: {message}",
    "control.decided": _decided,
    "control.revised": lambda e: f"from now on, asks for {_requests(e)}",
    "setpoint.limited": lambda e: (
        f"{e['setpoint']} {e['requested']:.4g} asked, {e['delivered']:.4g} delivered: {because(e)}"
    ),
    "trip.departed": _departed,
    "trip.arrived": lambda e: f"{e['trip']}, after {e['minutes']} min, with {level_text(e)}",
    "trip.cancelled": lambda e: f"{e['trip']}: {because(e)}",
    "bus.filled": "{tank_kg:.2f} kg from the tank and {purchased_kg:.2f} kg purchased "
    "in {minutes} min, to {fuel_kg:.2f} kg",
    "bus.generated": "{kwh:.1f} kWh in {minutes} min, down to {fuel_kg:.2f} kg",
    "bus.emergency_fill": "has {fuel_kg:.2f} kg and needs {needed_kg:.2f} kg for {trip}",
    "bus.departed_empty": lambda e: f"{e['origin']} to {e['destination']}, with {level_text(e)}",
    "bus.arrived_empty": lambda e: f"with {level_text(e)}",
    "bus.charged": lambda e: (
        f"{e['kwh']:.1f} kWh in {e['minutes']} min, to {level_text(e)}"
        + (", urgently" if e["emergency"] else "")
    ),
    "bus.discharged": "{kwh:.1f} kWh fed back in {minutes} min, down to {charge_kwh:.1f} kWh",
    "bus.emergency_charge": "has {charge_kwh:.1f} kWh and needs {needed_kwh:.1f} kWh for {trip}",
    "hydrogen.ordered": lambda e: (
        f"lorry {e['order']}, {e['kg']:g} kg at {e['price_per_kg']:.2f}, due in "
        f"{e['due'] - e['t']} min, by the {e['by'].replace('_', ' ')}"
    ),
    "hydrogen.late": lambda e: f"lorry {e['order']} is held up{_blamed(e)}",
    "hydrogen.delivered": _delivered,
    "fleet.weather": "driving takes {factor:.3g} times the usual",
    "device.changed": "{series} is {value:.4g}",
    "bus.broke_down": lambda e: f"out for repair{_blamed(e)}",
    "bus.repaired": lambda e: f"back in service{_blamed(e)}",
    "setpoints.lost": lambda e: f"the period's setpoints never arrived{_blamed(e)}",
    "setpoints.late": lambda e: (
        f"arrived {e['late_minutes']} min late{', after newer ones' * (not e['applied'])}"
        + _blamed(e)
    ),
    "load.unserved": lambda e: (
        f"{e['kwh']:.1f} kWh of {e['carrier']} in {e['minutes']} min: {because(e)}"
    ),
    "disruption.started": lambda e: f"{e['disruption']}: {describe_disruption(e)}",
    "disruption.ended": "{disruption}: {kind}",
    "period.settled": "cost {cost:z.2f}; kWh imported {grid_import_kwh:.1f}, exported "
    "{grid_export_kwh:.1f}, bought {bought_kwh:.1f}, sold {sold_kwh:.1f}",
}
_SHOWN_APART = {*COMMON, "microgrid", "bus"}


def sentence(event: Event) -> str:
    """An event without a sentence, or without the fields for it, is shown field by field."""
    try:
        wording = _SENTENCES[event["event"]]
        return wording.format_map(event) if isinstance(wording, str) else wording(event)
    except (LookupError, TypeError, ValueError, AttributeError):
        return pairs(item for item in event.items() if item[0] not in _SHOWN_APART)
