"""Seeded scenarios of every shape, and a controller that asks for anything at all."""

import random

import cosim
from plant.disruptions.conditions import devices_at
from plant.inputs import SCALABLE
from tests.support import scratch, write

_SOURCES_FOR_BUSES = ("dispenser", "hydrogen_supply", "charger")


def wild_setpoints(seed, site, minute):
    rng = random.Random(f"{seed}/{site.name}/{minute}")

    def amount(most):
        return rng.choice([0.0, 0.0, rng.uniform(0, most), rng.uniform(-most, most), 1e7])

    return cosim.Setpoints(
        battery_kw=amount(120) * rng.choice([1, -1]),
        heat_tank_kw=amount(120) * rng.choice([1, -1]),
        electrolyzer_kw=amount(300),
        chp_kw=amount(100),
        renewable_limit_kw=rng.choice([None, None, amount(200)]),
        buses={
            number: cosim.BusBudget(amount(3), amount(3), amount(60))
            for number in range(1, len(site.vehicles) + 1)
            if rng.random() < 0.7
        },
        heat_pump_kw=amount(40),
        charging_kw={
            number: amount(150) * rng.choice([1, 1, -1])
            for number in range(len(site.vehicles) + 1, site.bus_count + 1)
            if rng.random() < 0.6
        },
        order_deliveries=rng.choice([None, None, 0, 1, 2]) if site.hydrogen_supply else None,
        import_limit_kw=rng.choice([None, None, amount(200), rng.uniform(0, 300)]),
    )


class Wild(cosim.Controller):
    def __init__(self, seed):
        self.seed = seed

    def bid(self, seen):
        rng = random.Random(f"{self.seed}/bid/{seen.site.name}/{seen.minute}")
        kwh = rng.uniform(0, 300) * seen.site.period_hours
        return cosim.Bid(buy=[(9, kwh)]) if rng.random() < 0.5 else cosim.Bid(sell=[(-9, kwh)])

    def decide(self, seen, award):
        return wild_setpoints(self.seed, seen.site, seen.minute)


def scenario(seed):
    rng = random.Random(seed)
    size = rng.uniform

    def series(low, high):
        values = [rng.choice([0, size(low, high), size(low, high)]) for _ in range(5)]
        return {"values": values, "step_minutes": rng.choice([7, 15, 60, 90])}

    def start():
        return rng.choice([0, 1, size(0, 1)])

    def site():
        first = rng.randrange(3, 8)
        devices = {
            "grid": {"import_kw": rng.choice([0, size(0, 200)]), "export_kw": size(0, 100)},
            "battery": {"capacity_kwh": size(0, 99), "power_kw": size(0, 99)},
            "heat_tank": {"capacity_kwh": size(0, 99), "power_kw": size(0, 99)},
            "hydrogen_tank": {"capacity_kg": size(0, 6), "flow_kg_per_hour": size(1, 30)},
            "electrolyzer": {"power_kw": size(0, 300), "compressor_kwh_per_kg": 2},
            "chp": {"power_kw": size(0, 99), "heat_efficiency": rng.choice([0, size(0.2, 0.6)])},
            "boiler": {"power_kw": size(0, 99), "efficiency": size(0.7, 1)},
            "fleet": {
                "buses": rng.randrange(7),
                "tank_kg": size(4, 9),
                "reserve_kg": size(0, 1),
                "kg_per_km": size(0.03, 0.2),
                "fill_kg_per_minute": size(0.05, 2),
                "generation_kw": rng.choice([0, 45, size(0, 90)]),
                "max_wait_minutes": rng.choice([0, 5, 20, 70]),
                "line": {
                    "first": f"{first:02d}:{rng.randrange(60):02d}",
                    "last": f"{rng.choice([first + 2, 22, 1]):02d}:00",
                    "headway_minutes": rng.randrange(10, 50),
                    "distance_km": size(1, 12),
                    "trip_minutes": rng.choice([30, [5, 20], [40, 60]]),
                },
            },
        }
        for store in ("battery", "heat_tank", "hydrogen_tank", "fleet"):
            devices[store]["initial_share"] = start()
        return {
            "electricity_load_kw": series(0, 200),
            "heat_load_kw": series(0, 100),
            "renewables_kw": series(0, 300),
            **{name: keys for name, keys in devices.items() if rng.random() < 0.75},
        }

    sites = {f"mg{number}": site() for number in range(rng.randint(1, 3))}
    pairs = {"mg0": {"mg1": 0.1}} if len(sites) == 3 and rng.random() < 0.3 else {}
    return {
        "simulation": {
            "start": f"2021-03-{rng.choice([27, 28])}T{rng.choice([0, 4, 6, 23]):02d}:13:00",
            "timezone": "Europe/Berlin",
            "hours": rng.choice([3, 6, 9]),
            "control_minutes": rng.choice([5, 15, 60, 60]),
            "seed": seed,
        },
        "prices": {
            "electricity_per_kwh": series(-0.05, 0.3) | {"offset": 0.01},
            "export_share": size(0, 1),
            "gas_per_kwh": series(0.01, 0.08),
            "hydrogen_per_kg": series(1, 9),
            "published_hours": rng.choice([0, 12]),
        },
        "market": {"loss": rng.choice([0, 0.05]), "pair_loss": pairs},
        "microgrids": sites,
    }


def disrupted(seed):
    return with_disruptions(scenario(seed), seed)


def with_disruptions(tables, seed):
    """Disruptions of every kind, overlapping freely, and hazards."""
    rng = random.Random(f"disruptions/{seed}")
    loaded = cosim.load(write(tables))
    tables["disruptions"] = []
    for _ in range(rng.randint(3, 12)):
        site = rng.choice([spec.site for spec in loaded.microgrids.values()])
        kinds = [
            {"kind": "outage", "device": rng.choice(devices_at(site))},
            {"kind": "outage", "device": rng.choice(["grid", "line"])},
            {"kind": "scale", "series": rng.choice(SCALABLE), "factor": rng.uniform(0, 3)},
            {"kind": "signal", "fault": rng.choice(["lost", "stale"])},
            {"kind": "signal", "fault": "late", "extra_minutes": rng.randrange(100)},
        ]
        if site.bus_count:
            kinds += [
                {"kind": "delay", "extra_minutes": rng.randrange(90)},
                {"kind": "cancellation"},
                {"kind": "detour", "extra_km": rng.uniform(0, 40)},
                {"kind": "extra_service", "headway_minutes": rng.randrange(5, 40)},
                {"kind": "breakdown", "bus": rng.randint(1, site.bus_count)},
                {"kind": "consumption", "factor": rng.uniform(0.5, 6)},
            ]
        if site.battery_vehicles:
            kinds += [{"kind": "outage", "device": "charger"}] * 3
        if site.hydrogen_supply:
            kinds += [
                {"kind": "late_delivery", "extra_minutes": rng.randrange(120)},
                {"kind": "outage", "device": "hydrogen_supply"},
            ] * 2
        at = loaded.clock.time(rng.randrange(-30, loaded.minutes)).isoformat()
        whom = rng.choice([{}, {"microgrid": site.name}])
        window = {"at": at, "minutes": rng.choice([1, 60, rng.randint(1, 240)])}
        tables["disruptions"].append(rng.choice(kinds) | whom | window)
    return tables | ({"hazards": {"intensity": 10}} if rng.random() < 0.3 else {})


def equipped(seed):
    """With real equipment and tariffs, over the end of a month."""
    tables = (disrupted if seed % 2 else scenario)(seed)
    if not seed % 2:
        tables["simulation"]["start"] = "2021-03-31T22:13:00"
    return with_equipment(tables, seed)


def with_equipment(tables, seed):
    rng = random.Random(f"equipment/{seed}")
    size = rng.uniform
    tables["prices"] |= {
        "network_fee_per_kwh": {"values": [0.02, 0.05], "step_minutes": 45},
        "demand_charge_per_kw": rng.choice([0, size(0, 2)]),
        "grid_co2_kg_per_kwh": {"values": [0.2, 0.5], "step_minutes": 100},
    }
    for site in tables["microgrids"].values():
        if seed % 3:
            site["prices"] = {"feed_in_per_kwh": {"values": [0.35, 0.1, -0.02], "step_minutes": 35}}
        site["temperature_c"] = {"values": [size(-15, 35) for _ in range(3)], "step_minutes": 50}
        for store in ("battery", "heat_tank", "hydrogen_tank"):
            site.get(store, {}).update(loss_per_day=rng.choice([0, size(0, 0.9)]))
        site.get("battery", {}).update(round_trip_efficiency=size(0.6, 1))
        for machine in ("chp", "electrolyzer"):
            keys = {"minimum_load_share": size(0, 0.6), "start_minutes": rng.choice([0, 3, 25])}
            site.get(machine, {}).update(keys)
        large = {"buses": 2, "tank_kg": 12, "kg_per_km": 0.15, "generation_kwh_per_kg": 16}
        keys = {
            "dispensers": rng.randint(1, 2),
            "extra_fuel_per_c": 0.02,
            "types": {"large": large},
        }
        site.get("fleet", {}).update(keys)
        site.get("chp", {}).update(dump_heat=rng.random() < 0.4)
        if rng.random() < 0.6:
            cop = {"values": [size(1.5, 5) for _ in range(3)], "step_minutes": 40}
            site["heat_pump"] = {"power_kw": size(0, 120), "cop": cop}
    return tables


def trips_table(rng, first_minute):
    """Chains of trips among four stops. Most are blocks, and some need empty runs."""
    rows, stops = ["route,block,departure,arrival,from,to,km"], ["A", "B", "C", "Yard"]
    for chain in range(rng.randint(2, 5)):
        block = rng.choice(["", f"block{chain}", f"block{chain}"])
        minute, stop = first_minute + rng.randrange(150), stops[chain % 4]
        for number in range(rng.randint(2, 9)):
            to = "Yard" if chain == number == 0 else rng.choice(stops)
            arrives = minute + rng.choice([1, *range(8, 45)])
            times = (f"{m // 60:02d}:{m % 60:02d}" for m in (minute, arrives))
            km = f"{rng.uniform(2, 12):.2f}"
            rows.append(",".join([rng.choice("12"), block, *times, stop, to, km]))
            stop = rng.choice([to, to, to, rng.choice(stops)])
            minute = arrives + rng.choice([0, 3, 10, 25]) + (20 if stop != to else 0)
    path = scratch() / "trips.csv"
    path.write_text("\n".join(rows) + "\n")
    return path


def rostered(seed, refit=None):
    """One depot on a table of trips. Its tanks are small, and it may have too few buses."""
    tables, rng = scenario(seed), random.Random(f"roster/{seed}")
    size, site = rng.uniform, tables["microgrids"]["mg0"]
    start = f"2021-03-{rng.choice([27, 28])}T{rng.choice([0, 4, 23]):02d}:13:00"
    tables["simulation"] |= {"start": start, "hours": rng.choice([4, 6])}
    tables |= {"microgrids": {"mg0": site}, "market": {}}
    # The first trips leave after the run starts, or before: then it starts in mid-duty.
    first_minute = (int(start[11:13]) * 60 + rng.choice([-90, 0, 60])) % 1440
    site["fleet"] = {
        "buses": rng.randint(1, 8),
        "tank_kg": size(5, 9),
        "reserve_kg": size(0, 1),
        "kg_per_km": size(0.06, 0.13),
        "initial_share": rng.choice([0, 1, size(0, 1), size(0, 1)]),
        "fill_kg_per_minute": size(0.1, 2),
        "generation_kw": rng.choice([0, 45, size(0, 90)]),
        "max_wait_minutes": rng.choice([0, 5, 20, 20, 70]),
        "timetable": {
            "file": str(trips_table(rng, first_minute)),
            "depot": "Yard",
            "connected_stops": rng.sample(["A", "B"], rng.choice([0, 0, 1, 2])),
            "empty_km": size(1, 6),
        },
    }
    if rng.random() < 0.3:
        with_equipment(tables, seed)
        fleet = site["fleet"]  # even in the cold, a tank must last for any one trip
        fleet["kg_per_km"] = min(fleet["kg_per_km"], (fleet["tank_kg"] - fleet["reserve_kg"]) / 45)
    if refit:
        refit(tables, seed)
    if seed % 4:
        tables = with_disruptions(tables, seed)
        tables["disruptions"] += aimed_disruptions(tables, rng)
    return tables


def aimed_disruptions(tables, rng):
    """Those that name a trip or a route, or that take fuel away while a trip is due."""
    loaded, aimed = cosim.load(write(tables)), []
    site = loaded.microgrids["mg0"].site
    trips = list(site.fleet.timetable.trips(0, loaded.minutes))
    sources = [name for name in devices_at(site) if name in _SOURCES_FOR_BUSES]
    for trip in rng.sample(trips, min(len(trips), 5)):
        name = {"trip": rng.choice([trip.id, trip.id.partition("/")[2]])}
        at = loaded.clock.time(trip.departs + rng.randint(0, trip.minutes)).isoformat()
        window = {"at": at, "minutes": rng.randint(1, 120)}
        whom = rng.choice([name, window | {"route": trip.route}])
        kinds = [
            whom | {"kind": "delay", "extra_minutes": rng.randrange(90)},
            whom | {"kind": "detour", "extra_km": rng.uniform(0, 40)},
            whom | {"kind": "cancellation"},
            window | name | {"kind": "breakdown"},
            window | {"kind": "extra_service", "route": trip.route, "headway_minutes": 25},
            window | {"kind": "outage", "device": rng.choice(sources)},
        ]
        aimed.append(rng.choice(kinds))
    return aimed


def scarce(seed):
    """Lines whose energy can run out."""
    tables = scenario(seed)
    if seed % 3 == 0:
        with_equipment(tables, seed)
    with_scarce_energy(tables, seed)
    return with_disruptions(tables, seed) if seed % 4 else tables


def with_scarce_energy(tables, seed):
    """Battery buses behind few chargers and a small connection, and hydrogen by lorry or none."""
    rng = random.Random(f"scarce/{seed}")
    size = rng.uniform

    def battery_bus():
        return {
            "battery_kwh": size(60, 110),
            "kwh_per_km": size(0.6, 1.1),
            "reserve_kwh": size(0, 10),
            "charge_kw": rng.choice([150, size(20, 300)]),
            "charge_efficiency": rng.choice([1, size(0.8, 1)]),
            "discharge_kw": rng.choice([0, size(0, 200), size(0, 200)]),
            "taper_share": rng.choice([1, 0.8, size(0, 1)]),
        }

    for site in tables["microgrids"].values():
        if rng.random() < 0.6:
            site["grid"] = {"import_kw": size(50, 400), "export_kw": size(0, 100)}
        if rng.random() < 0.6:
            site.setdefault("hydrogen_tank", {"capacity_kg": size(2, 12), "flow_kg_per_hour": 40})
            lorries = {
                "delivery_kg": size(0.5, 6),
                "lead_hours": rng.choice([0, 1, size(0, 2)]),
                "fee": size(0, 20),
                "reorder_kg": size(0, 5),
            }
            site["hydrogen_supply"] = rng.choice([False, lorries, lorries, lorries])
        if (fleet := site.get("fleet")) and rng.random() < 0.85:
            types = fleet.setdefault("types", {})
            if rng.random() < 0.4:
                fleet["buses"] = 0
                types.clear()
            for name in range(rng.randint(1, 2)):
                types[f"battery{name}"] = {"buses": rng.randint(1, 4), **battery_bus()}
            fleet.update(rng.choice([{}, {"chargers": 1}, {"chargers": 2}]))
