import json
import os
import subprocess
import sys
import time

import jsonschema
import pytest

import cosim
from tests.support import PAPER, ROOT, case, cli, command, fleet, play, problems, scratch, write

SITE = {"battery": {"capacity_kwh": 1000, "power_kw": 60}, "fleet": fleet(1)}
PROGRAM = """
import json, os, subprocess, sys, time
for line in sys.stdin:
    request = json.loads(line)
    answer = {"bids": False}
    if request["type"] == "decide":
        hour = request["observation"]["minute"] // 60
        answer = {"battery_kw": 10 * (hour + 1)}
        if hour == 1:
            MISCHIEF
    print(json.dumps({"id": request["id"]} | answer), flush=True)
"""


def program(source, hours=4, **options):
    folder = scratch()
    (folder / "program.py").write_text(source)
    control = {"kind": "external", "command": [sys.executable, "program.py"], **options}
    return write(case(SITE, hours=hours, controller=control), folder)


def charged(played):
    return [round(kwh) for (kwh,) in played.events("period.settled", "battery_charge_kwh")]


class NightCharger(cosim.Controller):
    def decide(self, seen, award):
        return cosim.Setpoints(battery_kw=75 if seen.time.hour < 6 else -25)


def test_the_example_equals_the_same_logic_in_process():
    folder = scratch()
    cli("init", "external", folder)
    played = play(folder / "external.toml")
    assert played.system == play(PAPER, NightCharger).system
    assert (played.folder / "stderr" / "2-mg2.log").read_text() == "ready for mg2\n"


def test_real_traffic_follows_the_published_schema():
    echo = """
import json, sys
for line in sys.stdin:
    request = json.loads(line)
    answer = {"id": request["id"]} | {
        "start": {"protocol": 1, "parameters": {"gain": 2}},
        "bid": {"buy": {"price_per_kwh": 1, "kwh": 2}, "sell": []},
        "decide": {"buses": [{"bus": 1, "purchase_kg": 2}], "renewable_limit_kw": None},
    }[request["type"]]
    print(line.strip(), json.dumps(answer), sep="\\n", file=sys.stderr)
    print(json.dumps(answer), flush=True)
"""
    played = play(program(echo, hours=1))
    assert played.events("market.bid", "buy") == [([[1, 2]],)]
    assert played.system["hydrogen_purchased_kg"] == 2
    schema = json.loads(cli("schema", "--protocol").stdout)
    assert schema == json.loads((ROOT / "docs" / "protocol.schema.json").read_text())
    lines = (played.folder / "stderr" / "1-mg.log").read_text().splitlines()
    assert len(lines) == 6
    for line in lines:
        jsonschema.validate(json.loads(line), schema)
    assert not jsonschema.Draft202012Validator(schema).is_valid({"id": 1, "battery": 5})


@pytest.mark.parametrize(
    ("mischief", "causes", "kwh"),
    [
        ("time.sleep(1.4)", ["timeout"], [10, 0, 30, 40]),
        ("continue", ["timeout"], [10, 0, 30, 40]),
        ("print('hello', flush=True)", ["bad_line"], [10, 0, 30, 40]),
        ("answer = {'battery': 1}", ["bad_answer"], [10, 0, 30, 40]),
        ("answer = {'protocol': 2}", ["version"], [10, 0, 30, 40]),
        ("sys.exit(3)", ["exited"] * 3, [10, 0, 0, 0]),
    ],
)
def test_misbehaviour_names_its_cause_and_no_late_answer_is_used(mischief, causes, kwh):
    played = play(program(PROGRAM.replace("MISCHIEF", mischief), timeout_seconds=1))
    assert [cause for (cause,) in played.events("controller.fault", "cause")] == causes
    assert charged(played) == kwh


def test_a_program_that_never_reads_cannot_hold_up_the_run():
    path = program("import time; time.sleep(600)", 12, timeout_seconds=0.05, start_seconds=0.05)
    assert play(path).events("controller.fault", "cause") == [("timeout",)] * 12


def gone(pid):
    for _ in range(100):
        state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True)
        if state.stdout.strip()[:1] in ("", "Z"):
            return True
        time.sleep(0.05)
    return False


@pytest.mark.skipif(os.name != "posix", reason="process groups are POSIX")
@pytest.mark.parametrize("killed", [False, True])
def test_no_child_or_grandchild_outlives_the_run(killed):
    mischief = (
        "sleeper = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(99)']); "
        "print(os.getpid(), sleeper.pid, file=open('pids', 'w'), flush=True); time.sleep(99)"
    )
    path = program(PROGRAM.replace("MISCHIEF", mischief), 2, timeout_seconds=99 if killed else 0.5)
    pids = path.parent / "pids"
    with subprocess.Popen(command(path), cwd=path.parent, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None and not (killed and pids.exists() and pids.read_text()):
            time.sleep(0.05)
        run.kill()
    assert [gone(pid) for pid in pids.read_text().split()] == [True, True]


def test_a_command_is_a_list_that_names_a_program():
    assert "no shell" in problems(case(controller={"kind": "external", "command": "a | b"}))
    assert "'./none'" in problems(case(controller={"kind": "external", "command": ["./none"]}))


def test_a_banner_is_skipped():
    played = play(program("print('MATLAB', flush=True)" + PROGRAM.replace("MISCHIEF", "pass")))
    assert charged(played) == [10, 20, 30, 40]
