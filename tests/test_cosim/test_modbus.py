"""A microgrid over Modbus TCP, driven by mbpoll, by frames made by hand and by the example."""

import json
import math
import re
import shutil
import signal
import socket
import struct
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

import cosim
from controllers.modbus import registers
from cosim.loop.simulation import Simulation
from cosim.running import RunOptions
from cosim.running import play as play_into
from plant.disruptions.conditions import OUTAGES
from tests.support import Played, case, cli, command, fleet, play, problems, scratch, write

SITE = {
    "electricity_load_kw": 40,
    "battery": {"capacity_kwh": 200, "power_kw": 60, "initial_share": 0},
}
LORRIES = {
    "hydrogen_tank": {"capacity_kg": 1000, "flow_kg_per_hour": 100, "initial_share": 0.5},
    "hydrogen_supply": {"delivery_kg": 100, "lead_hours": 1},
    "fleet": fleet(),
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def served(site=SITE, hours=2, **options):
    return case(site, hours=hours, controller={"kind": "modbus", "port": free_port(), **options})


def map_of(tables, *flags):
    return json.loads(cli("schema", "--modbus", write(tables), *flags).stdout)


def until(happened):
    deadline = time.monotonic() + 30
    while not happened():
        assert time.monotonic() < deadline
        time.sleep(0.005)


class Client:
    """Frames made by hand. It connects for each request, and so vanishes after each."""

    def __init__(self, tables):
        self.address = "127.0.0.1", tables["controller"]["port"]
        self.at = {one["name"]: one["address"] for one in map_of(tables)}

    def listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(self.address) == 0

    def send(self, pdu, unit=1):
        with socket.create_connection(self.address, 30) as wire:
            wire.sendall(struct.pack(">HHHB", 7, 0, len(pdu) + 1, unit) + pdu)
            return wire.recv(300)[7:]

    def read(self, name, function=4):
        answer = self.send(struct.pack(">BHH", function, self.at[name], 2))
        return struct.unpack(">f", answer[2:])[0]

    def write(self, name, *values, unit=1):
        count = len(values)
        pdu = struct.pack(f">BHHB{count}f", 16, self.at[name], 2 * count, 4 * count, *values)
        return self.send(pdu, unit)

    def step(self, period, **values):
        until(lambda: self.read("period") == period)
        for name, value in (values | {"handshake": period}).items():
            assert self.write(name, value)[0] == 16


@contextmanager
def stepped(tables):
    client = Client(tables)
    with ThreadPoolExecutor() as pool:
        run = pool.submit(play, tables)
        until(lambda: run.done() or client.listening())
        yield client, run


def scripted(tables, script, realtime=1e9):
    """`script(client, minute)` acts on the plant's thread, so no wall clock decides anything."""
    client, done = Client(tables), set()

    def watch(simulation, *_):
        minute = int(simulation.env.now)
        if minute % 60 and minute not in done:
            done.add(minute)
            script(client, minute)

    scenario = cosim.load(write(tables), {"controller.grace_seconds": 30})
    return Played(play_into(scenario, RunOptions(out=scratch(), realtime=realtime), watch))


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
def test_mbpoll_steps_a_run():
    tables = served()

    def mbpoll(table, name, *values):
        flags = f"-1 -0 -B -o 10 -p {client.address[1]} -t {table}:float -r {client.at[name]}"
        line = ["mbpoll", *flags.split(), "127.0.0.1", "--", *map(str, values)]
        done = subprocess.run(line, capture_output=True, text=True, check=True)
        return [float(value) for value in re.findall(r"\]:\s+(\S+)", done.stdout)]

    with stepped(tables) as (client, run):
        assert mbpoll(3, "prices.electricity_per_kwh") == [0.1]
        mbpoll(4, "battery_kw", 30)
        mbpoll(4, "handshake", 1)
        until(lambda: mbpoll(3, "period") == [2])
        seen = [mbpoll(3, name)[0] for name in ("minute", "time.hour", "battery_kwh", "grid_kw")]
        assert seen == [60, 1, 30, 70]
        mbpoll(4, "handshake", 2, -12.5)
    assert run.result().system["grid_import_kwh"] == pytest.approx(70 + 27.5)
    assert run.result().system["controller_faults"] == 0


def test_what_is_refused_changes_nothing():
    with stepped(served(hours=1)) as (client, run):
        client.write("battery_kw", 30)
        for bad in (math.nan, math.inf):
            assert client.write("battery_kw", 5, bad) == b"\x90\x03"
        assert client.write("battery_kw", 5, unit=2) == b"\x90\x0b"
        assert client.write("battery_kw", 5, 5, 5, 5) == b"\x90\x02"  # past the end
        assert client.send(struct.pack(">BHH", 6, 2, 1)) == b"\x86\x02"
        assert client.send(struct.pack(">BHHBf", 16, 3, 2, 4, 5)) == b"\x90\x02"
        for address, count in ((1, 2), (0, 1), (60_000, 2)):
            assert client.send(struct.pack(">BHH", 4, address, count)) == b"\x84\x02"
        assert client.send(struct.pack(">BHH", 1, 0, 1)) == b"\x81\x01"
        client.write("handshake", 2)  # not this period's
        with socket.create_connection(client.address) as second:
            second.sendall(b"hello, is this the printer?\n")
            assert (client.read("period"), client.read("battery_kw", 3)) == (1, 30)
            client.step(1)
            assert run.result().system["battery_charge_kwh"] == pytest.approx(30)


def test_a_paced_write_counts_from_the_next_minute_and_each_lapse_is_one_fault():
    seen = {}

    def script(client, minute):
        seen[minute] = client.read("minute"), client.read("battery_kwh")
        if minute in (9, 69):
            client.write("battery_kw", 60)
        client.write("battery_kw", math.nan)

    played = scripted(served(watchdog_minutes=20), script)
    assert played.events("controller.fault", "t", "cause") == [
        (30, "watchdog"),
        (90, "watchdog"),
    ]
    for minute in (10, 11, 25, 59, 75):  # a kWh a minute, from 10 to 30 and from 70 to 90
        charged = min(minute - 10, 20) + max(minute - 70, 0)
        assert seen[minute] == pytest.approx((minute, charged))
    assert played.system["battery_charge_kwh"] == pytest.approx(40)
    again = case(SITE, hours=2, controller={"kind": "replay", "run": str(played.folder)})
    assert play(again).system == played.system


def test_a_cyclic_writer_orders_once_and_spends_a_budget_once_a_period():
    def script(client, minute):
        client.write("order_deliveries", 0 if minute in (20, 80) else 1)
        client.write("buses.1.tank_fill_kg", 2)
        client.write("import_limit_kw", 500 + minute)
        assert client.write("order_deliveries", 1.5) == b"\x90\x03"

    played = scripted(served(LORRIES), script)
    assert played.events("hydrogen.ordered", "t") == [(2,), (22,), (82,)]
    assert played.system["fleet_end_kg"] == pytest.approx(2 * 10 + 2 * 2)


def test_each_step_can_order_and_unset():
    with stepped(served(LORRIES, hours=3)) as (client, run):
        client.step(1, order_deliveries=1, import_limit_kw=0)
        client.step(2, order_deliveries=1, import_limit_kw=-1)
        client.step(3)
    asked = [event["setpoints"] for event in run.result().events("control.decided")]
    assert [one["order_deliveries"] for one in asked] == [1, 1, 0]
    assert [one.get("import_limit_kw") for one in asked] == [0, None, None]


def test_a_stepped_run_without_a_client_is_idle_after_one_fault():
    tables = served(SITE | LORRIES, hours=24, connect_seconds=0.01, handshake_seconds=3600)
    played = play(tables)
    assert played.events("controller.fault", "t", "cause") == [(0, "timeout")]
    assert played.system["cost"] == play(tables, "idle").system["cost"]


def test_a_stepped_run_waits_again_once_the_client_is_back():
    tables = served(hours=4, connect_seconds=0.01)
    client = Client(tables)
    with closing(Simulation(cosim.load(write(tables)))) as simulation, ThreadPoolExecutor() as pool:
        for minute in simulation.periods():
            if minute == 120:
                client.write("battery_kw", 10)
                pool.submit(lambda: [client.step(3), client.step(4, battery_kw=20)])
    totals = simulation.totals()["system"]
    assert (totals["controller_faults"], totals["battery_charge_kwh"]) == pytest.approx((1, 30))


def test_the_map_follows_the_site():
    rows = map_of(served(SITE | LORRIES))
    named = {one["name"]: one for one in rows}
    assert len(named) == len(rows)
    for table in ("input", "holding"):
        addresses = [one["address"] for one in rows if one["table"] == table]
        assert addresses == [*range(0, 2 * len(addresses), 2)]
    units = {"battery_kwh": "kWh", "buses.2.fuel_kg": "kg", "buses.2.leaves_in_minutes": "min"}
    assert {name: named[name]["unit"] for name in units} == units
    assert not {"chp_kw", "heat_tank_kwh", "buses.3.fuel_kg"} & named.keys()
    site = cosim.load(write(served(SITE | LORRIES))).microgrids["mg"].site
    assert registers.setpoints_from(site, registers.holdings(site)) == cosim.Setpoints()
    others = OUTAGES.keys() - registers.DEVICES.keys() - {"charger"}  # it has no battery bus
    assert {f"outages.{name}" for name in others} <= named.keys()


def test_bad_input(monkeypatch):
    two = served() | {"microgrids": {"a": SITE, "b": {}}}
    assert "its own controller.port" in problems(two)
    two["microgrids"]["b"] = {"controller": {"port": 1}}
    assert "--microgrid" in cli("schema", "--modbus", write(two), expect=2).stderr
    assert "battery_kw" not in [one["name"] for one in map_of(two, "--microgrid", "b")]
    assert "65,536" in problems(served({"fleet": fleet(4200)}))
    assert "no authentication" in cli("check", write(served(host="192.0.2.1"))).stderr
    assert "authentication" not in cli("check", write(served())).stderr
    assert "many runs" in cli("stress", write(served()), expect=2).stderr
    out = scratch() / "run"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        path = write(served(port=taken.getsockname()[1]))
        assert "in use" in cli(path, "--out", out, expect=2).stderr
    monkeypatch.setitem(sys.modules, "controllers.modbus.server", None)
    assert ".[modbus]" in cli(path, "--out", out, expect=2).stderr
    assert not out.exists()


def test_it_says_what_it_waits_for_and_can_be_interrupted():
    tables = served()
    line = command(write(tables), "--out", scratch())
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as run:
        said = run.stderr.readline()
        run.send_signal(signal.SIGTERM)  # handled as Ctrl-C is, which a background job ignores
        assert run.wait(30) == 130
    assert f"127.0.0.1:{tables['controller']['port']}" in said
    assert "handshake" in said


def test_the_example_client_drives_its_example():
    folder, port = scratch(), free_port()
    cli("init", "modbus", folder)
    (folder / "map.json").write_text(cli("schema", "--modbus", folder / "modbus.toml").stdout)
    scenario = cosim.load(folder / "modbus.toml", {"controller.port": port, "simulation.hours": 3})
    line = [sys.executable, "modbus_client.py", "map.json", str(port)]
    with subprocess.Popen(line, cwd=folder) as client:
        played = play(scenario)
    assert (client.returncode, played.system["controller_faults"]) == (0, 0)
    for event in played.events("control.decided"):
        asked = event["setpoints"]  # power is cheap at night
        assert (asked["import_limit_kw"], asked["charging_kw"]) == (330, [150] * 10)
