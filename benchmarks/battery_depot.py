"""Battery depots: nights beside PyPSA and acnportal, time against size, and each given feed.

Feeds are given as FILE MONDAY ZONE BUSES.
"""

import json
import sys
import time
import tomllib
from pathlib import Path
from statistics import fmean

import tomli_w
from measure import cosim, header, peer, row, scratch

from cosim import load, run, stress

KINDS = ("idle", "rule", "lyapunov", "adaptive", "mpc")
TIME_OF_USE = [0.12] * 6 + [0.16] * 10 + [0.34] * 5 + [0.16] * 2 + [0.12]
BUS = {"battery_kwh": 480, "kwh_per_km": 1.2, "reserve_kwh": 40, "initial_share": 0.7}
BUS |= {"charge_kw": 150, "charge_efficiency": 0.95}
FUEL_CELL_BUS = {"tank_kg": 37.5, "kg_per_km": 0.08, "reserve_kg": 3, "initial_share": 0.7}


def depot(start, zone, hours, prices, buses, timetable, *, kw_a_bus=30, bus=BUS, per_kw=5):
    """Unmanaged, the chargers would draw five times what the connection gives."""
    site = {"electricity_load_kw": buses, "grid": {"import_kw": kw_a_bus * buses}}
    site["fleet"] = bus | {"buses": buses, "timetable": timetable}
    tariff = {"electricity_per_kwh": {"values": prices}, "demand_charge_per_kw": per_kw}
    tables = {
        "simulation": {"start": start, "timezone": zone, "hours": hours},
        "prices": tariff | {"published_hours": 36},
        "controller": {"kind": "mpc"},
        "microgrids": {"depot": site},
    }
    path = scratch() / "depot.toml"
    path.write_text(tomli_w.dumps(tables), "utf-8")
    return path


def trips(duties):
    """A round trip from the depot for each (departure, arrival, km), in minutes of the day."""
    path = scratch() / "trips.csv"
    lines = [
        f"{leaves // 60}:{leaves % 60:02},{back // 60}:{back % 60:02},depot,depot,{km},{block}"
        for block, (leaves, back, km) in enumerate(duties)
    ]
    path.write_text("\n".join(["departure,arrival,from,to,km,block", *lines]), "utf-8")
    return {"file": str(path)}


def compared(path, kinds):
    out = scratch()
    cosim("compare", path, "--controllers", ",".join(kinds), "--workers", 0, "--out", out)
    return json.loads((out / "summary.json").read_text())["rows"]


def night(reserve_kwh):
    """Eight buses, from 20:00 to 09:00."""
    prices, bus = (
        TIME_OF_USE[20:] + TIME_OF_USE[:9],
        BUS | {"initial_share": 0.2, "reserve_kwh": reserve_kwh},
    )
    duties = [(5 + number // 2, 300 - 35 * number) for number in range(8)]
    timetable = trips((60 * hour, 9 * 60, km) for hour, km in duties)
    keys = {"kw_a_bus": 40, "bus": bus, "per_kw": 0.5}
    (mpc,) = compared(
        depot("2025-05-05T20:00:00", "UTC", 13, prices, 8, timetable, **keys), ["mpc"]
    )
    given = {"prices": prices, "load_kw": 8, "import_kw": 320, "demand_charge_per_kw": 0.5}
    given |= {"bus": bus, "duties": [(hour + 4, km) for hour, km in duties]}
    driven_kwh = sum(km * bus["kwh_per_km"] for _, km in duties)
    optimum = peer("pypsa", "night", json.dumps(given)) + fmean(prices) * driven_kwh
    row(
        f"A reserve of {reserve_kwh} kWh",
        *(f"{cost:.2f}" for cost in (mpc["bound"], optimum, mpc["adjusted_cost"])),
    )


def charging(kw_a_bus, buses=20):
    """From 20:00. Buses leave between 05:00 and 08:00, on duties of nearly a whole battery."""
    bus = BUS | {"initial_share": 0.2, "reserve_kwh": 0, "charge_efficiency": 1, "taper_share": 1}
    leaving = [300 + 180 * number // buses for number in range(buses)]
    km = 0.94 * bus["battery_kwh"] / bus["kwh_per_km"]
    timetable = trips((minute, 14 * 60, km) for minute in leaving)
    path = depot(
        "2025-05-05T20:00:00", "UTC", 12, TIME_OF_USE, buses, timetable, kw_a_bus=kw_a_bus, bus=bus
    )
    started = time.process_time()
    ours = run(load(path, {"microgrids.depot.electricity_load_kw": 0}), "idle", out=scratch())
    seconds = time.process_time() - started
    given = {"bus": bus, "import_kw": kw_a_bus * buses, "departures": [m + 240 for m in leaving]}
    their_kwh, their_s = peer("acnportal", "charging", json.dumps(given))
    totals = ours.summary["system"]
    row(
        f"{kw_a_bus * buses:,} kW",
        *(f"{totals['grid_import_kwh']:,.0f}", f"{totals['trips_late']:.0f}", f"{seconds:.1f}"),
        *(f"{their_kwh:,.0f}", f"{their_s:.1f}"),
    )


def week_s(buses):
    """Nine in ten have a duty of 6 to 14 hours, at 20 km/h."""
    duties = [(300 + 7 * n % 240, 360 + 37 * n % 480) for n in range(buses * 9 // 10)]
    timetable = trips((leaves, leaves + minutes, minutes / 3) for leaves, minutes in duties)
    return cosim(depot("2025-05-05T00:00:00", "UTC", 168, TIME_OF_USE, buses, timetable)).seconds


def days_a_minute(feed, monday, zone, buses, runs=5):
    """Of `stress` with `rule`, by CPU time, once the feed is read. Each seed plays two days."""
    timetable, buses = {"gtfs": str(Path(feed).resolve())}, int(buses)
    path = depot(f"{monday}T00:00:00", zone, 24, TIME_OF_USE, buses, timetable)
    site = {
        "grid": {"import_kw": 60 * buses},
        "electrolyzer": {"power_kw": 45 * buses, "kwh_per_kg": 55},
        "hydrogen_tank": {"capacity_kg": 25 * buses, "flow_kg_per_hour": 10 * buses},
        "fleet": FUEL_CELL_BUS | {"buses": buses, "dispensers": 8, "timetable": timetable},
    }
    tables = tomllib.loads(path.read_text("utf-8"))
    tables["microgrids"]["depot"] |= site
    tables["prices"]["hydrogen_per_kg"] = 10
    fuel_cells = path.with_name("fuel_cells.toml")
    fuel_cells.write_text(tomli_w.dumps(tables), "utf-8")
    cells = []
    for scenario in map(load, (path, fuel_cells)):
        started = time.process_time()
        stress(scenario, runs, "rule", workers=0, out=scratch())
        cells.append(f"{2 * runs * 60 / (time.process_time() - started):.0f}")
    row(Path(feed).stem, str(buses), *cells)


def week(feed, monday, zone, buses):
    timetable = {"gtfs": str(Path(feed).resolve())}
    path = depot(f"{monday}T00:00:00", zone, 168, TIME_OF_USE, int(buses), timetable)
    cells = (
        f"{one['saving_taken_percent'] or 0:.0f} %; {one['trips_cancelled']:.0f} lost"
        for one in compared(path, KINDS)
    )
    row(Path(feed).stem, buses, *cells, f"{cosim(path).seconds:.0f}")


header("A night, `adjusted_cost`", "The bound", "PyPSA, bus by bus", "`mpc`")
night(0)
night(40)
header("Limit", "`idle`, kWh", "Trips late", "CPU seconds", "acnportal, kWh", "CPU seconds")
charging(34)
charging(30)
header("Buses", "A week of `mpc`, s")
for count in (100, 1000):
    row(f"{count:,}", f"{week_s(count):.1f}")
feeds = [sys.argv[place : place + 4] for place in range(1, len(sys.argv), 4)]
header("Feed", "Buses", *(f"`{kind}`" for kind in KINDS), "`mpc`, s")
for given in feeds:
    week(*given)
header("Days a minute", "Buses", "Battery", "Fuel cell")
for given in feeds:
    days_a_minute(*given)
