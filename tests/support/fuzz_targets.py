"""For each reader: write one damaged input into a folder, and read it as a user would.

A target returns whether the input was accepted. Anything that it raises is a finding.
"""

import io
import json
import re
import shutil
import sys
import zipfile
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import cache

import tomli_w

import cosim
from cosim.analysis.audit import audit
from cosim.cli import main
from tests.support import case, fleet, generated, scratch, write
from tests.support.mutation import JSON, TOML, mutate_bytes, mutate_values
from tests.support.tariffs import EVERY_PART

MORNING = "2021-03-29T06:00:00"
# None of these holds `command`, `solver` or a module's name, so no mutant can start foreign code.
CONTROLLERS = (
    {"kind": "idle", "latency_minutes": 3, "deadline_minutes": 4},
    {"kind": "rule"},
    {"kind": "lyapunov", "v_scale": 1.0, "bus_fill_share": 0.2, "price_ceiling_per_kwh": 0.5},
    {"kind": "lyapunov", "v": 10.0, "gas_max_per_kwh": 0.1, "hydrogen_max_per_kg": 9.0},
    {"kind": "adaptive", "window_hours": 24.0, "margin_share": 0.3},
    {"kind": "mpc", "horizon_hours": 3, "window_hours": 24.0},
)
HAZARDS = {
    "intensity": 5.0,
    "scatter_mu": 0.04,
    "scatter_sigma": 0.2,
    "incidents_per_trip": 0.1,
    "incident_minutes": [12, 30, 302],
    "breakdowns_per_km": 0.001,
    "repair_minutes": [100, 245],
    "cancellations_per_trip": 0.01,
    "outage_share": {"grid": 0.05},
    "outage_minutes": {"grid": 30.0},
    "lost_signal_share": 0.05,
    "lost_signal_minutes": 20.0,
}
OFFER = {"cost": 250.0, "years": 15.0, "upkeep_share": 0.01, "least": 1.0, "most": 400.0}
SIZING = {
    "discount_rate": 0.05,
    "microgrids.mg.battery.capacity_kwh": OFFER,
    "defaults.renewables_kw.scale": OFFER,
    "microgrids": {"mg": {"fleet": {"dispensers": OFFER}}},
}
TRIPS = b"""id,route,departure,arrival,from,to,km,days
t1,1,06:10,06:40,A,B,12,Mon-Fri
t2,1,06:50,07:20,B,A,12,Mon-Fri
t3,2,06:15,25:00,A,A,30.5,Mon
"""
RECORDS = b"date,trip,route,planned start,planned end,actual start,actual end,status\n" + b"".join(
    b"%d.03.2021,t1,1,06:10,06:40,2021-03-%dT06:11+01:00,2021-03-%dT06:%d+01:00,\n"
    b"%d.03.2021,,1,06:50,07:20,06:52,07:%d,\n"
    b"%d.03.2021,t3,2,06:15,25:00,,,Canceled\n" % (day, day, day, day + 25, day, day + 9, day)
    for day in range(15, 30)
)
FEED = {
    "agency": b"agency_timezone\nEurope/Berlin\n",
    "routes": b"route_id,route_short_name,route_type\nr1,Red,3\n",
    "stops": b"stop_id,stop_name,stop_lat,stop_lon\nA,A,50,8\nB,B,50.1,8\n",
    "calendar": b"service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
    b"start_date,end_date\ns,1,1,1,1,1,0,0,20210101,20211231\n",
    "calendar_dates": b"service_id,date,exception_type\ns,20210330,2\n",
    "trips": b"route_id,service_id,trip_id,block_id,shape_id\nr1,s,t1,b,l\nr1,s,t2,,\n",
    "stop_times": b"trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    b"t1,06:10:00,06:10:00,A,1\nt1,06:40:00,06:40:00,B,2\n"
    b"t2,06:50:00,06:50:00,B,1\nt2,07:20:00,07:20:00,A,2\n",
    "frequencies": b"trip_id,start_time,end_time,headway_secs\nt2,06:50:00,07:30:00,1200\n",
    "shapes": b"shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\nl,50,8,1\nl,50.1,8,2\n",
}
SERIES = (
    "time,kw\n" + "".join(f"2021-03-29T{h:02}:00+02:00,{h}.5\n" for h in range(4, 12)),
    "Datum;Zeit;kw\n" + "".join(f"29.03.2021;{h:02}:00;{h},5\n" for h in range(4, 12)),
    "time\tkw\n" + "".join(f"{1616983200 + 3600 * h}\t{h}\n" for h in range(8)),
)
# It follows each damaged answer with a sound one, so that no request waits for its timeout.
PROGRAM = """
import sys
for id, _ in enumerate(sys.stdin):
    with open(f"answer-{id}", "rb") as file:
        damaged = file.read().replace(b"7777", b"%d" % id)
    sys.stdout.buffer.write(damaged + b'\\n{"id": %d}\\n' % id)
    sys.stdout.flush()
"""
ECHO = "import sys\nfor id, _ in enumerate(sys.stdin): print('{\"id\": %d}' % id, flush=True)"
MINE = """
import cosim
class Mine:
    def __init__(self, **options): pass
    def decide(self, seen, award): return cosim.Setpoints()
"""
ORDER = {"price_per_kwh": 0.09, "kwh": 20.0}
BUDGET = {"bus": 1, "tank_fill_kg": 1.0, "purchase_kg": 2.0, "generate_kwh": 5.0}
START = {"protocol": 1, "parameters": {"gain": [2.0]}, "bids": True}
BID = {"buy": [ORDER, ORDER], "sell": [ORDER | {"price_per_kwh": 0.095}]}
DECISION = {
    **dict.fromkeys(("battery_kw", "heat_tank_kw", "electrolyzer_kw", "chp_kw"), 10.0),
    "renewable_limit_kw": 50.0,
    "buses": [BUDGET, BUDGET | {"bus": 2}],
    "notes": {"queues": {"battery": 1.0}, "store_prices": {"battery": 0.1}, "why": "x"},
}


def _site(**service):
    return {
        "electricity_load_kw": 40.0,
        "heat_load_kw": 20.0,
        "renewables_kw": {"values": [90.0, 0.0], "step_minutes": 40},
        "battery": {"capacity_kwh": 100.0, "power_kw": 50.0},
        "heat_tank": {"capacity_kwh": 100.0, "power_kw": 50.0},
        "hydrogen_tank": {"capacity_kg": 10.0, "flow_kg_per_hour": 5.0},
        "electrolyzer": {"power_kw": 50.0},
        "chp": {"power_kw": 30.0},
        "boiler": {"power_kw": 30.0},
        "fleet": fleet(2, **service or {"line": {"trip_minutes": 25}}),
    }


def _morning(site, **tables):
    simulation = {"timezone": "Europe/Berlin"}
    return case(site, hours=2, start=MORNING, simulation=simulation, **tables)


def _two_sites(**tables):
    other = {"electricity_load_kw": {"values": [0, 90], "step_minutes": 60}, "renewables_kw": 40}
    return _morning(None, microgrids={"mg": _site(), "other": other}, **tables)


def _command(*arguments):
    """The exit code. A refusal must come with its reason."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    try:
        with redirect_stdout(out), redirect_stderr(err):
            main([*map(str, arguments)])
    except SystemExit as exited:
        said = err.buffer.getvalue()
        assert not exited.code or b"error: " in said or b"breach: " in said, said
        return exited.code


def _audited(run):
    assert run.summary["status"] == "complete"
    assert (breach := audit(run).breach) is None, breach
    causes = {e["cause"]: e for _, e in run.numbered_events() if e["event"] == "controller.fault"}
    assert "exception" not in causes, causes["exception"]["message"]
    return True


def _load_and_play(path):
    try:
        loaded = cosim.load(path)
        if loaded.minutes > 180:
            loaded = cosim.load(path, {"simulation.hours": 2})
        buses = sum(len(spec.site.vehicles) for spec in loaded.microgrids.values())
        # Thousands of buses are valid, and rightly take longer than the cap allows.
        return buses > 500 or _audited(cosim.run(loaded, out=path.parent / "run"))
    except cosim.InputError as error:
        assert all(error.problems) and max(map(len, error.problems)) < 20_000
        assert not re.search(r"cannot start: \w+Error", str(error)), error
        return False


def _sound_scenario(rng, folder):
    if rng.random() < 0.3:
        timetable = {"file": "trips.csv", "depot": "A", "empty_km": 5.0}
        load = {"file": "load.csv", "column": "kw", "scale": 2.0, "fill": "linear", "unit": "kW"}
        tables = _morning(_site(timetable=timetable) | {"electricity_load_kw": [load, 5.0]})
        tables["disruptions"] = [
            {"kind": "delay", "trip": "t1", "extra_minutes": 20},
            {"kind": "detour", "route": "1", "at": "06:00", "minutes": 60, "extra_km": 4.0},
            {"kind": "breakdown", "trip": "t2", "at": "07:00", "minutes": 20},
            {"kind": "extra_service", "at": "06:00", "minutes": 30, "headway_minutes": 10},
        ]
        (folder / "trips.csv").write_bytes(TRIPS)
        (folder / "load.csv").write_text(SERIES[0])
    else:
        tables = generated.equipped(rng.randrange(10**6))
        tables["simulation"]["hours"] = 3
        tables["market"]["kind"] = rng.choice(["threshold", "multiunit", "uniform"])
    tables |= {"name": "A case", "format": 1, "controller": rng.choice(CONTROLLERS)}
    return tables | ({"hazards": HAZARDS} if rng.random() < 0.4 else {})


def _mutate_section(rng, tables):
    part = rng.choice([*tables, "microgrids", "microgrids"])
    rest = {key: value for key, value in tables.items() if key != part}
    return rest | mutate_values(rng, {part: tables.get(part, {})}, TOML)


def extremes(rng, folder):
    """Piles up the changes that still load, to reach the odd corners of what is valid."""
    tables = _sound_scenario(rng, folder)
    for _ in range(30):
        with suppress(cosim.InputError):
            if cosim.load(write(changed := _mutate_section(rng, tables), folder)).minutes <= 180:
                tables = changed
    return _load_and_play(write(tables, folder))


def scenario(rng, folder):
    tables = _sound_scenario(rng, folder)
    if rng.random() < 0.2:
        (folder / "case.toml").write_bytes(mutate_bytes(rng, tomli_w.dumps(tables).encode()))
    else:
        write(_mutate_section(rng, tables), folder)
    return _load_and_play(folder / "case.toml")


def controller(rng, folder):
    """The tables of a program and of a class. What they name is fixed after the damage."""
    (folder / "echo.py").write_text(ECHO)
    (folder / "mine.py").write_text(MINE)
    keys = {"latency_minutes": 2, "deadline_minutes": 9, "grace_seconds": 0.1}
    keys |= {"timeout_seconds": 60.0, "start_seconds": 60.0, "options": {"a": 1.0, "b": [1, "x"]}}
    program = {"kind": "external", "command": [sys.executable, "-IS", "echo.py"]}
    table = mutate_values(rng, keys, TOML) | rng.choice([program, {"kind": "mine.py:Mine"}])
    return _load_and_play(write(_morning(_site(), controller=table), folder))


def series(rng, folder):
    (folder / "load.csv").write_bytes(mutate_bytes(rng, rng.choice(SERIES).encode()))
    load = {"file": "load.csv", "column": "kw"} | rng.choice([{}, {"fill": "linear"}])
    return _load_and_play(write(_morning({"electricity_load_kw": load}), folder))


def trips(rng, folder):
    (folder / "trips.csv").write_bytes(mutate_bytes(rng, TRIPS))
    return _load_and_play(write(_morning(_site(timetable={"file": "trips.csv"})), folder))


def gtfs(rng, folder):
    path, damaged = folder / "feed.zip", rng.choice([*FEED, None])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in FEED.items():
            content = mutate_bytes(rng, content) if name == damaged else content
            archive.writestr(zipfile.ZipInfo(f"{name}.txt"), content, zipfile.ZIP_DEFLATED)
    if not damaged:
        path.write_bytes(mutate_bytes(rng, path.read_bytes()))
    return _load_and_play(write(_morning(_site(timetable={"gtfs": "feed.zip"})), folder))


def records(rng, folder):
    (folder / "trips.csv").write_bytes(TRIPS)
    (folder / "records.csv").write_bytes(mutate_bytes(rng, RECORDS))
    _command("fit", folder / "records.csv", "--json")
    day = rng.choice([{}, {"date": "2021-03-15"}, {"date": "random"}])
    recorded = [{"kind": "recorded", "file": "records.csv"} | day]
    tables = _morning(_site(timetable={"file": "trips.csv"}), disruptions=recorded)
    return _load_and_play(write(tables, folder))


def _mutate_json(rng, content):
    if rng.random() < 0.25:
        return mutate_bytes(rng, content)
    return json.dumps(mutate_values(rng, json.loads(content), JSON), separators=",:").encode()


def tariff(rng, folder):
    # The schedules hold nearly all the numbers, and would draw nearly all the damage.
    kept = {k: v for k, v in EVERY_PART.items() if "schedule" in k or rng.random() < 0.6}
    content = json.dumps({k: v for k, v in EVERY_PART.items() if k not in kept}).encode()
    if rng.random() < 0.3:
        content = _mutate_json(rng, json.dumps(EVERY_PART).encode())
    else:
        content = json.dumps(kept)[:-1].encode() + b"," + _mutate_json(rng, content)[1:]
    (folder / "rate.json").write_bytes(content)
    tables = _morning(_site(), prices={"tariff": "rate.json"}, controller={"kind": "rule"})
    return _load_and_play(write(tables, folder))


def _mutate_file(rng, path):
    content = path.read_bytes()
    if rng.random() < 0.03:
        path.unlink()
    elif path.suffix == ".json":
        path.write_bytes(_mutate_json(rng, content))
    elif path.suffix == ".jsonl" and rng.random() < 0.85:
        lines = content.splitlines()
        kinds = [json.loads(line).get("event") for line in lines]
        kind = rng.choice([kinds[0], kinds[0], *dict.fromkeys(kinds)])  # rare ones get their turn
        place = rng.choice([place for place, one in enumerate(kinds) if one == kind])
        lines[place] = _mutate_json(rng, lines[place])
        path.write_bytes(b"\n".join(lines) + b"\n")
    else:
        path.write_bytes(mutate_bytes(rng, content))


@cache
def _sound_run():
    window = {"at": "06:10", "minutes": 30, "microgrid": "mg"}
    disruptions = [
        window | {"kind": "delay", "extra_minutes": 25},
        window | {"kind": "breakdown", "bus": 1},
        window | {"kind": "consumption", "factor": 9},
        window | {"kind": "signal", "fault": "late", "extra_minutes": 5},
        window | {"kind": "outage", "device": "grid", "at": "06:40"},
    ]
    tables = _two_sites(disruptions=disruptions, controller={"kind": "lyapunov"})
    return cosim.run(write(tables), out=scratch()).folder


def log(rng, folder):
    run = shutil.copytree(_sound_run(), folder / "run")
    _mutate_file(rng, run / rng.choice(["events.jsonl"] * 6 + ["summary.json", "periods.csv"]))
    for arguments in (
        ["log"],
        ["log", "--bus", 1, "--from", "06:20", "--jsonl"],
        ["explain", "--at", rng.choice(["06:00", "07:00"]), "--microgrid", "mg"],
        ["explain", *rng.choice([("--bus", 1), ("--bus", 2), ("--trip", "2021-03-29/06:20/A")])],
        ["report"],
        *[["log", "--sql", "from events, periods limit 3"]] * (rng.random() < 0.1),
    ):
        _command(arguments[0], run, *arguments[1:])
    return _command("audit", run, "--json") == 0


def replay(rng, folder):
    run = shutil.copytree(_sound_run(), folder / "old")
    _mutate_file(rng, run / "events.jsonl")
    return _load_and_play(write(_two_sites(controller={"kind": "replay", "run": "old"}), folder))


def sizing(rng, folder):
    path = write(_morning(_site(), sizing=mutate_values(rng, SIZING, TOML)), folder)
    if valid := _command("check", path) == 0:
        _command("size", path, "--no-simulate", "--workers", 0, "--out", folder / "study")
    return valid


def _stress(path, folder):
    return _command("stress", path, "--runs", 2, "--workers", 0, "--out", folder)


@cache
def _sound_study():
    path, folder = write(_morning({"fleet": fleet(2, {})})), scratch()
    assert _stress(path, folder) == 0
    return path, folder


def study(rng, folder):
    path, sound = _sound_study()
    copy = shutil.copytree(sound, folder / "study")
    name = rng.choice(["results.jsonl", "results.jsonl", "summary.json", "runs.csv", "study.json"])
    _mutate_file(rng, copy / name)
    _command("report", copy)
    if resumed := _stress(path, copy) == 0:
        assert (copy / "runs.csv").read_bytes() == (sound / "runs.csv").read_bytes()
    assert resumed or name == "study.json"
    return resumed


def protocol(rng, folder):
    """One run, with 17 answers."""
    for number, answer in enumerate([START, *[BID, DECISION] * 8]):
        content = _mutate_json(rng, json.dumps({"id": 7777} | answer).encode())
        (folder / f"answer-{number}").write_bytes(content)
    (folder / "program.py").write_text(PROGRAM)
    tables = _two_sites(controller={"kind": "rule"})
    tables["simulation"]["control_minutes"] = 15
    command = [sys.executable, "-IS", "program.py"]
    control = {"kind": "external", "command": command, "timeout_seconds": 60}
    tables["microgrids"]["mg"]["controller"] = control
    if played := _load_and_play(write(tables, folder)):
        run, at = folder / "run", rng.choice([0, 30, 60, 90])
        assert _command("log", run) == 0, "log"
        assert _command("explain", run, "--at", at, "--microgrid", "mg") == 0, "explain"
        assert _command("report", run) == 0, "report"
    return played


TARGETS = {
    one.__name__: one
    for one in (
        *(scenario, extremes, controller, series, trips, gtfs),
        *(records, tariff, log, replay, sizing, study, protocol),
    )
}
