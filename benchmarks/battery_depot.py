"""Battery depots: a night beside PyPSA, time against size, and a week of each feed that is given.

Feeds are given as FILE MONDAY ZONE BUSES.
"""

import json
import sys
from pathlib import Path
from statistics import fmean

import tomli_w
from measure import cosim, header, peer, row, scratch

KINDS = ("idle", "rule", "lyapunov", "adaptive", "mpc")
TIME_OF_USE = [0.12] * 6 + [0.16] * 10 + [0.34] * 5 + [0.16] * 2 + [0.12]
BUS = {"battery_kwh": 480, "kwh_per_km": 1.2, "reserve_kwh": 40, "initial_share": 0.7}
BUS |= {"charge_kw": 150, "charge_efficiency": 0.95}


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


def week_s(buses):
    """Nine in ten have a duty of 6 to 14 hours, at 20 km/h."""
    duties = [(300 + 7 * n % 240, 360 + 37 * n % 480) for n in range(buses * 9 // 10)]
    timetable = trips((leaves, leaves + minutes, minutes / 3) for leaves, minutes in duties)
    return cosim(depot("2025-05-05T00:00:00", "UTC", 168, TIME_OF_USE, buses, timetable)).seconds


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
header("Buses", "A week of `mpc`, s")
for count in (100, 1000):
    row(f"{count:,}", f"{week_s(count):.1f}")
header("Feed", "Buses", *(f"`{kind}`" for kind in KINDS), "`mpc`, s")
for place in range(1, len(sys.argv), 4):
    week(*sys.argv[place : place + 4])
