"""One control period of one microgrid: what was seen, bid, asked for, delivered and paid."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from cosim.analysis.explain.auction import auction_story
from cosim.analysis.explain.blame import clock, disruption_text
from cosim.analysis.requests import over_the_period
from cosim.analysis.run import Event, Run
from cosim.analysis.selection import Selection, select
from cosim.analysis.sentences import pairs, sentence, value_text
from cosim.analysis.wording import tariff_part
from cosim.errors import InputError
from cosim.runs.devices import REQUESTS

_STORES = {
    "battery": ("battery_kwh", "kWh"),
    "heat_tank": ("heat_tank_kwh", "kWh"),
    "hydrogen_tank": ("hydrogen_tank_kg", "kg"),
}
_BILL = {
    "Grid import": ("grid_import_kwh", "kWh", "electricity_per_kwh", 1),
    "Grid export": ("grid_export_kwh", "kWh", "export_per_kwh", -1),
    "Feed-in": ("feed_in_kwh", "kWh", "feed_in_per_kwh", -1),
    "Gas": ("gas_kwh", "kWh", "gas_per_kwh", 1),
    "Hydrogen": ("hydrogen_purchased_kg", "kg", "hydrogen_per_kg", 1),
}
_DIFFERENCES = {
    *("setpoint.limited", "setpoints.lost", "setpoints.late", "market.missed", "controller.fault"),
    *("load.unserved", "bus.emergency_fill", "trip.cancelled"),
    *("bus.emergency_charge", "hydrogen.late"),
}


@dataclass(frozen=True)
class _Period:
    events: Mapping[str, list[Event]]  # by name: the microgrid's own, and the whole market's
    decided: Event
    settled: Event | None
    asked: Mapping[str, Any]


def explain_period(run: Run, minute: int, microgrid: str) -> list[str]:
    header = run.header
    length = header["control_minutes"]
    start = minute - minute % length
    period = _read(run, microgrid, start, start + length)
    if period is None:
        raise InputError(
            f"--at: the log holds no decision for that time. The run starts at {header['time']} "
            f"and is planned for {header['minutes'] / 60:g} h; its status is "
            f"{run.summary['status']}."
        )
    decided, settled, site = period.decided, period.settled, header["microgrids"][microgrid]
    ready = Selection(events={"controller.started"}, microgrid=microgrid, last_minute=0)
    kind = next((event["kind"] for _, event in select(run, ready)), "the controller")
    begins = datetime.fromisoformat(decided["time"]) - timedelta(minutes=decided["t"] - start)
    unsettled = ["The log ends before this period does."]
    sections = {
        "In force": _in_force(run, microgrid, start, start + length),
        "It saw": _seen(decided["seen"], site),
        "It recorded": _notes(decided["notes"]),
        "The market": auction_story(microgrid, header["market"]["kind"], period.events),
        "It revised its setpoints": (
            f"{clock(event)}  {sentence(event)}" for event in period.events["control.revised"]
        ),
        "Asked and delivered": _asked(period, site, length / 60),
        "What got in the way": _differences(period),
        f"The bill ({header['currency']})": _bill(decided, settled) if settled else unsettled,
    }
    lines = [f"{microgrid} under {kind}, {length} min from {begins.isoformat()}"]
    for title, section in sections.items():
        if body := [f"  {line}" for line in section]:
            lines += ["", title, *body]
    return lines


def _read(run: Run, microgrid: str, start: int, end: int) -> _Period | None:
    """Within a minute, the settlement of one period comes before the opening of the next."""
    events: dict[str, list[Event]] = defaultdict(list)
    opened = start == 0
    for _, event in select(run, Selection(first_minute=start, last_minute=end)):
        name, own = event["event"], event.get("microgrid") == microgrid
        if not opened and event["t"] == start:
            opened = own and name == "period.settled"
        elif own or name in ("market.bid", "market.cleared"):
            events[name].append(event)
            if name == "period.settled":
                break
    if start < 0 or not events["control.decided"]:
        return None
    decided, settled = events["control.decided"][0], next(iter(events["period.settled"]), None)
    answers = sorted([decided, *events["control.revised"]], key=lambda event: event["t"])
    return _Period(events, decided, settled, over_the_period(answers, end))


def _in_force(run: Run, microgrid: str, start: int, end: int) -> Iterator[str]:
    for _, event in select(run, Selection(events={"disruption.started"}, last_minute=end - 1)):
        if event.get("microgrid", microgrid) == microgrid and event["t"] + event["minutes"] > start:
            yield disruption_text(event)


def _seen(seen: Mapping[str, Any], site: Mapping[str, Any]) -> Iterator[str]:
    yield (
        "Prices: import {electricity_per_kwh:.4f}, export {export_per_kwh:.4f} and gas "
        "{gas_per_kwh:.4f} per kWh; hydrogen {hydrogen_per_kg:.3f} per kg.".format_map(seen)
    )
    if "feed_in_per_kwh" in seen:
        yield f"Feed-in, for renewables beyond the load: {seen['feed_in_per_kwh']:.4f} per kWh."
    surplus_kw = seen["renewables_kw"] - seen["electricity_load_kw"]
    yield (
        "Renewables {renewables_kw:.1f} kW and load {electricity_load_kw:.1f} kW: ".format_map(seen)
        + f"{abs(surplus_kw):.1f} kW {'short' if surplus_kw < 0 else 'to spare'}. "
        + f"Heat load {seen['heat_load_kw']:.1f} kW."
    )
    for store, (level, unit) in _STORES.items():
        if store in site:
            capacity = site[store][f"capacity_{unit.lower()}"]
            label = store.capitalize().replace("_", " ")
            yield f"{label}: {seen[level]:.1f} of {capacity:g} {unit}."
    if fuel_kg := seen["bus_fuel_kg"]:
        yield (
            f"Buses: {len(fuel_kg)}, with {min(fuel_kg):.1f} to {max(fuel_kg):.1f} kg each, "
            f"expected to burn {sum(seen['bus_driving_kg']):.1f} kg in all."
        )
    if charge_kwh := seen.get("bus_battery_kwh"):
        yield (
            f"Battery buses: {len(charge_kwh)}, with {min(charge_kwh):.1f} to "
            f"{max(charge_kwh):.1f} kWh each. Working chargers: {seen['working_chargers']}."
        )
    for lorry in seen.get("deliveries", ()):
        minutes = lorry["due_in_minutes"]
        due = f"due in {minutes} min" if minutes > 0 else f"{-minutes} min overdue"
        yield f"A lorry of {lorry['kg']:g} kg is {due}."
    if seen["outages"]:
        yield f"Out: {', '.join(seen['outages'])}."


def _notes(notes: Mapping[str, Any]) -> Iterator[str]:
    for name, value in notes.items():
        text = pairs(value.items()) if isinstance(value, dict) else value_text(value)
        meaning = " (what one more unit in each store is worth)" * (name == "store_prices")
        yield f"{name}{meaning}: {text}"


def _asked(period: _Period, site: Mapping[str, Any], hours: float) -> Iterator[str]:
    decided, settled = period.decided, period.settled
    asked, award = period.asked, decided["award"]
    got: Mapping[str, float] = settled or defaultdict(float)

    def budget(name: str) -> float | None:
        given = [amount for amount in asked.get(name, ()) if amount is not None]
        return sum(given) if given else None

    used_kw = (got["renewable_kwh"] - got["curtailed_kwh"]) / hours
    rows = [
        (name, f"{label}, kW", asked.get(f"{name}_kw"), (got[more] - got.get(less, 0)) / hours)
        for name, (label, more, less) in REQUESTS.items()
    ]
    charging_kw = (got["bus_charge_kwh"] - got["bus_discharge_kwh"]) / hours
    tanks = "fleet" if decided["seen"]["bus_fuel_kg"] else ""
    rows += [
        ("", "Renewables, at most, kW", asked["renewable_limit_kw"], used_kw),
        (tanks, "Tank to buses, kg", budget("tank_fill_kg"), got["hydrogen_dispensed_kg"]),
        (tanks, "Purchased for buses, kg", budget("purchase_kg"), got["hydrogen_purchased_kg"]),
        (tanks, "From buses, kWh", budget("generate_kwh"), got["bus_generation_kwh"]),
        ("", "Battery buses, kW", budget("charging_kw"), charging_kw),
        ("", "Lorries", asked.get("order_deliveries"), got["deliveries"]),
        ("", "Bought, kWh", award["bought_kwh"], got["bought_kwh"]),
        ("", "Sold, kWh", award["sold_kwh"], got["sold_kwh"]),
    ]
    if (guard_kw := asked.get("import_limit_kw")) is not None:
        rows.append(("grid", "Highest import, kW", guard_kw, got["peak_import_kw"]))
    yield f"{'':24}{'Asked':>10}{'Delivered':>11}"
    for device, label, request, delivery in rows:
        if device in site or request or delivery:
            wanted = "-" if request is None else f"{request:z.2f}"
            yield f"{label:24}{wanted:>10}{f'{delivery:z.2f}' if settled else '-':>11}"


def _differences(period: _Period) -> Iterator[str]:
    events = [event for name in sorted(_DIFFERENCES) for event in period.events[name]]
    events += [event for event in period.events["trip.departed"] if event["late_minutes"]]
    for event in sorted(events, key=lambda event: event["t"]):
        bus = f" (bus {event['bus']})" if "bus" in event else ""
        yield f"{clock(event)}  {event['event']}{bus}: {sentence(event)}"
    asked, got = period.asked, period.settled
    for name, figure in (
        ("tank_fill_kg", "hydrogen_dispensed_kg"),
        ("purchase_kg", "hydrogen_purchased_kg"),
        ("generate_kwh", "bus_generation_kwh"),
    ):
        if got and (unspent := sum(filter(None, asked[name])) - got[figure]) > 0.005:
            yield f"{unspent:.2f} of {name} went unspent: a bus spends only while it stands."


def _bill(decided: Event, settled: Event) -> Iterator[str]:
    def line(label: str, amount: float, unit: str, cost: float) -> str:
        return f"{label:12}{amount:>9.2f} {unit:3} at {abs(cost / amount):.4f}{cost:>z11.2f}"

    parts = [
        {**part, "grid_export_kwh": part["grid_export_kwh"] - part.get("feed_in_kwh", 0)}
        for part in settled["bill"]
    ]
    priced = 0.0
    for label, (figure, unit, price, sign) in _BILL.items():
        if (amount := sum(part.get(figure, 0) for part in parts)) > 1e-9:
            cost = sign * sum(part[figure] * part[price] for part in parts)
            priced += cost
            yield line(label, amount, unit, cost)
    for label, figure in (("Bought", "bought_kwh"), ("Sold", "sold_kwh")):
        if settled[figure] > 1e-9:
            yield line(label, settled[figure], "kWh", settled["trade_cost"])
    if settled["deliveries"]:
        label = f"Lorries, {settled['hydrogen_delivered_kg']:.2f} kg with fees"
        yield f"{label:35}{settled['delivery_cost']:>z11.2f}"
    for label, charge in _charges(settled, priced):
        yield f"{label:35}{charge:>z11.2f}"
    yield f"{'Total':35}{settled['cost']:>z11.2f}"
    if settled["energy_charge"]:
        yield f"{'Of it, energy by the tariff':35}{settled['energy_charge']:>z11.2f}"


def _charges(settled: Event, priced: float) -> Iterator[tuple[str, float]]:
    """What the bill holds beyond `priced`, the amounts at the price of each minute."""
    parts = [item for bill in settled.get("tariff_bill", {}).values() for item in bill.items()]
    parts = [(part, cost) for part, cost in parts if part != "energy"]
    beyond = settled["demand_charge"] + settled["fixed_charge"]
    tiers = settled["cost"] - priced - settled["trade_cost"] - settled["delivery_cost"] - beyond
    if settled["energy_charge"] and abs(tiers) >= 0.005:
        yield "Later tiers, against the first", tiers
    yield from ((tariff_part(part), cost) for part, cost in parts)
    if (plain := beyond - sum(cost for _, cost in parts)) > 1e-9:
        yield "Demand charge, for a new peak", plain
