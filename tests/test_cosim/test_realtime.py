"""Pacing and latency. Nothing here asserts how fast this machine is."""

import asyncio
import json
import sqlite3
import sys
import threading
import time
from contextlib import closing

import pytest
from pytest import approx

import cosim
from cosim.cli.live import picture
from cosim.loop.simulation import Simulation
from cosim.running import RunOptions
from cosim.running import play as play_into
from cosim.scenario.choosing import with_controller
from tests.support import PAPER, Always, Played, case, cli, play, scratch, write

SITE = {"battery": {"capacity_kwh": 1000, "power_kw": 60}}


def test_a_prompt_controller_gives_the_same_log_and_falling_behind_is_only_reported():
    out, patient = scratch(), "controller.grace_seconds=60"
    done = cli(PAPER, "--set", patient, "--realtime", 1e9, "--out", out)
    assert Played(out).log == play(PAPER).log
    assert json.loads((out / "timings.json").read_text())["lag_s"]["worst"] > 0
    assert "clock: Three microgrids" in done.stderr


def test_the_run_waits_for_the_clock():
    folder = play(case(SITE), realtime=7200).folder
    assert json.loads((folder / "timings.json").read_text())["run_s"] >= 0.5


@pytest.mark.parametrize(
    ("control", "kwh", "fault_minutes"),
    [
        ({"latency_minutes": 15}, 105, []),
        ({"latency_minutes": 15, "deadline_minutes": 15}, 105, []),
        ({"latency_minutes": 16, "deadline_minutes": 15}, 0, [15, 75]),
        ({"latency_minutes": 60}, 0, [60, 120]),
    ],
)
def test_latency(control, kwh, fault_minutes):
    played = play(case(SITE, hours=2, controller=control), Always(battery_kw=60))
    assert played.system["battery_charge_kwh"] == approx(kwh)
    assert [t for (t,) in played.events("controller.fault", "t", cause="deadline")] == fault_minutes
    assert "The bill" in cli("explain", played.folder, "--at", 61).stdout


class Held(cosim.Controller):
    """In the second period it thinks until it is let go."""

    def __init__(self):
        self.go = threading.Event()

    def decide(self, seen, award):
        if seen.minute == 60:
            self.go.wait(60)
        return cosim.Setpoints(battery_kw=60 if seen.minute else 30)


def held_until(minute, **control):
    held, tables = Held(), case(SITE, hours=2, controller=control | {"grace_seconds": 0})

    def watch(simulation, *_):
        if simulation.env.now == minute:
            held.go.set()

    options = RunOptions(out=scratch(), realtime=2400)
    return Played(play_into(with_controller(write(tables), held), options, watch))


def second_period_kwh(played):
    return played.events("period.settled")[1]["battery_charge_kwh"]


def test_the_plant_moves_on_and_late_setpoints_count_from_their_arrival():
    played = held_until(63)
    *_, (arrived, late_minutes) = played.events("setpoints.late", "t", "late_minutes")
    assert 63 < arrived == 60 + late_minutes
    assert second_period_kwh(played) == approx(late_minutes / 2 + (60 - late_minutes))


def test_a_missed_deadline_is_a_fault_and_its_answer_is_never_used():
    played = held_until(95, deadline_minutes=30)
    assert played.events("controller.fault", "t", "cause") == [(90, "deadline")]
    assert second_period_kwh(played) == approx(15)


def test_the_live_picture():
    with closing(Simulation(with_controller(PAPER, "idle"))) as simulation:
        next(minute for minute in simulation.periods() if minute == 7 * 60)
        event = {"time": "2015-01-09T07:00:00+01:00", "event": "market.fault", "message": "\x1b[2J"}
        lines = picture(simulation, [json.dumps(event)])
    assert "2015-01-09 07:00, minute 420 of 1,440" in lines[0]
    assert lines[4].split()[2:5] == ["50%"] * 3
    assert lines[-1].endswith(r"\x1b[2J")


class KeepsToItsThread(cosim.Controller):
    def start(self, site):
        self.database = sqlite3.connect(":memory:")

    def decide(self, seen, award):
        return cosim.Setpoints(battery_kw=self.database.execute("select 60").fetchone()[0])


def test_a_controller_lives_on_one_thread():
    played = play(case(SITE, controller={"grace_seconds": 60}), KeepsToItsThread, realtime=1e9)
    assert played.system["battery_charge_kwh"] == 60


class FailsSlowly(Always):
    def bid(self, seen):
        time.sleep(0.4)
        raise asyncio.CancelledError

    def close(self):
        sys.exit(3)


def test_a_bid_that_fails_late_is_still_a_fault():
    played = play(case(SITE, controller={"grace_seconds": 0}), FailsSlowly, realtime=2400)
    assert played.events("market.missed", "t") == [(0,)]
    assert played.events("controller.fault", "stage") == [("bid",)]
    assert played.run.summary["status"] == "complete"
