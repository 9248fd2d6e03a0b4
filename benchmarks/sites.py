"""A family of ordinary four-week sites, drawn from years with the columns of `germany_2015.csv`.

The sites with even numbers are for choosing constants. Only the others are reported.
"""

import csv
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import tomli_w

TRIPS = Path(__file__).parents[1] / "scenarios" / "data"
TIME_OF_USE = [0.12] * 6 + [0.22] * 10 + [0.34] * 5 + [0.22] * 2 + [0.12]
HOURS, PAST_HOURS = 672, 336
# Each pair has a kind of price and its features. Their sizes, years and seasons differ.
PAIRS = [
    "flat solar",
    "flat demand noise",
    "flat solar export_limit heat",
    "time_of_use solar noise",
    "time_of_use demand solar noise",
    "time_of_use demand battery_buses",
    "time_of_use hydrogen_buses solar",
    "spot",
    "spot solar export_limit noise",
    "spot demand heat noise",
    "spot solar battery_buses",
    "spot demand solar hydrogen_buses heat",
]


def write_site(number, years, folder):
    """`years` lists (file, time zone). Returns the scenario's path, and what the site has."""
    random, features = np.random.default_rng(number), PAIRS[number // 2 % len(PAIRS)].split()
    file, zone = years[(number + number // 6) % len(years)]
    with Path(file).open(encoding="utf-8") as opened:
        hours = list(csv.DictReader(opened))
    days = (0, 60) if "heat" in features else (50, 230) if "solar" in features else (0, 320)
    first = PAST_HOURS + 24 * int(random.integers(*days))
    has_past = number % 4 < 2
    rows = hours[first - PAST_HOURS * has_past : first + HOURS]
    peak_kw = float(random.choice([150, 300, 600]))
    series = _write_series(folder / f"{number}.csv", rows, peak_kw, features, random)
    tables = {
        "simulation": {"start": hours[first]["time"], "timezone": zone, "hours": HOURS},
        "prices": _prices(features, series, random),
        "controller": {"kind": "mpc"},
        "microgrids": {"site": _devices(features, series, peak_kw, random)},
    }
    path = folder / f"{number}.toml"
    path.write_text(tomli_w.dumps(tables), "utf-8")
    return path, ", ".join(features).replace("_", " ")


def _write_series(path, rows, peak_kw, features, random):
    def column(name, noise=0.0):
        values = np.repeat([float(row[name]) for row in rows], 4)
        return values * np.exp(random.normal(0, noise * ("noise" in features), len(values)))

    columns = {
        "load": peak_kw * column(f"load_{random.choice([*'abc'])}", 0.12),
        "solar": peak_kw * random.uniform(1, 2.2) * column("solar", 0.15),
        "heat": peak_kw * column("heat"),
        "price": column("price_per_mwh") / 1000,
    }
    start = datetime.fromisoformat(rows[0]["time"])
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["time", *columns])
        for step, values in enumerate(zip(*columns.values(), strict=True)):
            table.writerow([(start + timedelta(minutes=15 * step)).isoformat(), *values])
    return {name: {"file": path.name, "column": name} for name in columns}


def _prices(features, series, random):
    prices = {"published_hours": 24, "gas_per_kwh": 0.05, "hydrogen_per_kg": 10}
    if "spot" in features:
        prices |= {"electricity_per_kwh": series["price"], "export_share": 0.9}
        prices |= {"published_hours": 12, "network_fee_per_kwh": float(random.choice([0.01, 0.04]))}
    else:
        by_clock = {"values": TIME_OF_USE, "by_clock": True}
        prices["electricity_per_kwh"] = 0.25 if "flat" in features else by_clock
        prices["export_per_kwh"] = float(random.choice([0.04, 0.08]))
    if "demand" in features:
        prices["demand_charge_per_kw"] = float(random.choice([8, 12, 18]))
    return prices


def _devices(features, series, peak_kw, random):
    power_kw = peak_kw * random.uniform(0.25, 0.6)
    battery = {"power_kw": power_kw, "capacity_kwh": power_kw * float(random.choice([2, 3, 4]))}
    site = {"electricity_load_kw": series["load"], "grid": {}}
    site["battery"] = battery | {"round_trip_efficiency": 0.88}
    if "solar" in features:
        site["renewables_kw"] = series["solar"]
    if "export_limit" in features:
        site["grid"]["export_kw"] = peak_kw * random.uniform(0.1, 0.3)
    if "heat" in features:
        chp = {"power_kw": peak_kw / 3, "electric_efficiency": 0.38, "heat_efficiency": 0.45}
        site["chp"] = chp | {"minimum_load_share": 0.5, "start_minutes": 10}
        site["heat_tank"] = {"capacity_kwh": 2 * peak_kw, "power_kw": peak_kw / 2}
        site["boiler"] = {"power_kw": 1.1 * peak_kw, "efficiency": 0.9}
        site |= {"heat_load_kw": series["heat"], "heat_pump": {"power_kw": peak_kw / 3, "cop": 3}}
    if "battery_buses" in features:
        bus = {"battery_kwh": 450, "kwh_per_km": 1.15, "reserve_kwh": 25, "charge_efficiency": 0.95}
        timetable = {"file": str(TRIPS / "town_trips.csv"), "empty_km": 4}
        site["fleet"] = bus | {"buses": 11, "initial_share": 0.8, "timetable": timetable}
    if "hydrogen_buses" in features:
        bus = {"tank_kg": 37.5, "kg_per_km": 0.08, "reserve_kg": 3, "initial_share": 0.8}
        timetable = {"file": str(TRIPS / "depot_trips.csv"), "depot": "Station"}
        site["fleet"] = bus | {"buses": 8, "timetable": timetable}
        stack = {"power_kw": random.uniform(300, 700), "kwh_per_kg": 55}
        site["electrolyzer"] = stack | {"minimum_load_share": 0.1, "start_minutes": 10}
        site["hydrogen_tank"] = {"capacity_kg": 300, "flow_kg_per_hour": 240}
    return site
