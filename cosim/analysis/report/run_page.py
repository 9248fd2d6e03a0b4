"""A run's page, from one pass over its log."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import datetime

from cosim.analysis.report.bill import Bill
from cosim.analysis.report.charge import Charge
from cosim.analysis.report.frame import clock_of, frame_of
from cosim.analysis.report.notable import Notable
from cosim.analysis.report.page import Page, Table, Tile, duration
from cosim.analysis.report.series import Series
from cosim.analysis.report.timeline import Timeline
from cosim.analysis.run import MALFORMED, DamagedLogError, Event, Run
from cosim.analysis.wording import number
from cosim.errors import InputError
from cosim.runs.columns import RUN_FORMAT, label_of

_Handler = Callable[[Event], None]
_STATES = {
    "running": "is still going",
    "interrupted": "was interrupted",
    "killed": "was killed",
    "disk_full": "stopped on a full disk",
}
_BY_MICROGRID = {
    "cost": 2,
    **dict.fromkeys(("electricity_load_kwh", "renewable_kwh", "grid_import_kwh"), 0),
    **dict.fromkeys(("bought_kwh", "sold_kwh", "trips_late", "trips_cancelled"), 0),
    "unserved_electricity_kwh": 1,
}


def run_page(run: Run) -> Page:
    header = run.header
    try:
        if header["format"] > RUN_FORMAT:
            raise InputError(f"{run.log_name}: has a newer format. Upgrade cosim.")
        frame, clock, currency = frame_of(header), clock_of(header), header["currency"]
        series, timeline, notable = Series(frame), Timeline(frame, header), Notable(frame)
        charge, bill = Charge(frame, header), Bill()
        title, subtitle = header["name"], _subtitle(header, timeline.buses)
    except InputError:
        raise
    except MALFORMED as error:
        raise _damaged(run, 1) from error
    _read(run, series.handlers, timeline.handlers, charge.handlers, notable.handlers, bill.handlers)
    timeline.close(series.minutes)
    totals = series.totals()
    system = {key: sum(group[key] for group in totals) for key in totals[0]}
    rows = [
        [name, *(number(group[key], digits) for key, digits in _BY_MICROGRID.items())]
        for name, group in zip(frame.groups, totals, strict=True)
    ]
    labels = ["Microgrid", *(label_of(key, currency) for key in _BY_MICROGRID)]
    events, reductions = notable.data()
    return Page(
        title=title,
        subtitle=subtitle,
        tiles=_tiles(system, _adjusted_cost(run, series.minutes), currency),
        sections=[Table("Totals by microgrid", labels, rows), *bill.tables(currency)],
        warnings=[*_state(run, series.minutes), *run.notes],
        reductions=[*frame.reductions(), *timeline.reductions(), *charge.reductions(), *reductions],
        template="run.html" if series.minutes else "page.html",
        data={"minutes": series.minutes, "bin_minutes": frame.bin_minutes}
        | {"clock": clock, "currency": currency}
        | series.data(timeline.bus_minutes())
        | timeline.data()
        | charge.data()
        | events,
    )


def _read(run: Run, *readers: Mapping[str, _Handler]) -> None:
    handlers: dict[str, list[_Handler]] = defaultdict(list)
    for reader in readers:
        for name, handler in reader.items():
            handlers[name].append(handler)
    for line_number, line in run.numbered_lines():
        event = run.parse(line_number, line)
        try:
            for handler in handlers[event["event"]]:
                handler(event)
        except MALFORMED as error:
            raise _damaged(run, line_number) from error


def _damaged(run: Run, line_number: int) -> DamagedLogError:
    return DamagedLogError(
        f"{run.log_name}, line {line_number}: has a missing or wrong field; the log is damaged. "
        "Run its scenario.toml again."
    )


def _subtitle(header: Event, buses: int) -> str:
    count, start = len(header["microgrids"]), datetime.fromisoformat(header["time"])
    return (
        f"{duration(header['minutes'])} from {start:%Y-%m-%d %H:%M}"
        f" · {count:,} microgrid{'s' * (count != 1)} · {buses:,} bus{'es' * (buses != 1)}"
        f" · seed {header['seed']}"
    )


def _state(run: Run, minutes: int) -> list[str]:
    status, planned = str(run.summary["status"]), run.header["minutes"]
    if status == "complete" and minutes >= planned:
        return []
    state = "has a log that ends early" if status == "complete" else _STATES.get(status, "failed")
    return [f"The run {state}. The report covers {duration(minutes)} of {duration(planned)}."]


def _adjusted_cost(run: Run, minutes: int) -> float | None:
    """Only the summary has it, and that lags behind the log of a run that has not ended."""
    try:
        current = round(run.summary["hours"] * 60) == minutes
        return float(run.summary["system"]["adjusted_cost"]) if current else None
    except MALFORMED:
        return None


def _tiles(total: Mapping[str, float], adjusted_cost: float | None, currency: str) -> list[Tile]:
    def tile(key: str, detail: str, digits: int = 0, *, bad: bool = False) -> Tile:
        value = number(total[key], digits)
        return Tile(label_of(key, currency), value, detail, bad and value != number(0, digits))

    def of(key: str, digits: int = 0) -> str:
        return number(total[key], digits)

    adjusted = "" if adjusted_cost is None else f"{number(adjusted_cost, 2)} adjusted for stores"
    fed_in = f", {of('feed_in_kwh')} at feed-in" if total["feed_in_kwh"] else ""
    tiles = [
        tile("cost", adjusted, 2),
        tile("grid_import_kwh", f"{of('grid_export_kwh')} kWh exported{fed_in}"),
        tile("renewable_kwh", f"{of('curtailed_kwh')} kWh curtailed"),
        tile("unserved_electricity_kwh", f"of {of('electricity_load_kwh')} kWh", 1, bad=True),
    ]
    if total["trips_scheduled"]:
        tiles += [
            tile("trips_completed", f"of {of('trips_scheduled')} scheduled"),
            tile("trips_late", f"by {of('delay_minutes')} min together", bad=True),
            tile(
                "trips_cancelled", f"{of('emergency_fills')} emergency fills and charges", bad=True
            ),
        ]
    if (total["hydrogen_driven_kg"] and not total["deliveries"]) or total["hydrogen_produced_kg"]:
        purchased = f"{of('hydrogen_purchased_kg', 1)} kg purchased"
        tiles.append(tile("hydrogen_produced_kg", purchased, 1))
    if total["deliveries"]:
        lorries = f"lorries: {of('deliveries')}, for {of('delivery_cost', 2)} {currency}"
        tiles.append(tile("hydrogen_delivered_kg", lorries, 1))
    if total["bus_charge_kwh"] or total["bus_driven_kwh"]:
        driven = f"{of('bus_driven_kwh')} kWh driven, {of('bus_discharge_kwh')} fed back"
        tiles.append(tile("bus_charge_kwh", driven))
    if total["trips_not_on_time"]:
        trips = total["trips_on_time"] + total["trips_not_on_time"]
        share = f"{total['trips_on_time'] / trips:.1%}".replace("%", " %")
        tiles.append(Tile("On time", share, f"of {number(trips)} that left or were cancelled"))
    if total["trips_lost_to_energy"] or total["energy_delay_minutes"]:
        delay = f"and {of('energy_delay_minutes')} min of delay"
        tiles.append(tile("trips_lost_to_energy", delay, bad=True))
    if total["unserved_heat_kwh"] >= 0.05:
        tiles.append(tile("unserved_heat_kwh", f"of {of('heat_load_kwh')} kWh", 1, bad=True))
    if total["controller_faults"]:
        tiles.append(tile("controller_faults", "periods ran on idle", bad=True))
    return tiles
