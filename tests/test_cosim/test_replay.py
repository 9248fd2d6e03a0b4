"""`replay` repeats a run from its log."""

import shutil
import time

import pytest

import cosim
from controllers.errors import FaultError
from controllers.rule import Rule
from cosim.analysis.audit import audit
from cosim.errors import InputError
from plant.interface import BusBudget, Setpoints
from tests.support import ROOT

SCENARIOS = ROOT / "scenarios"


def signals():
    lost = {"kind": "signal", "fault": "lost", "at": "01:00", "minutes": 70}
    late = {"kind": "signal", "fault": "late", "at": "03:00", "minutes": 70}
    return [lost, late | {"extra_minutes": 20}]


def load(name, controller=None, hours=8, **overrides):
    overrides = {"simulation.hours": hours, **overrides}
    return cosim.load(SCENARIOS / f"{name}.toml", overrides, controller=controller)


def replaying(scenario, folder, **overrides):
    return cosim.load(scenario, {"controller.run": str(folder), **overrides}, controller="replay")


def story(run):
    """The log without what only tells of the controller's thinking."""
    own = ("controller.started", "market.missed")
    return [e | {"notes": 0} for _, e in run.numbered_events() if e["event"] not in own]


def assert_repeats(scenario, run, out):
    again = cosim.run(replaying(scenario, run.folder), out=out)
    assert story(again) == story(run)
    assert again.summary["microgrids"] == run.summary["microgrids"]
    assert audit(again).breach is None
    return again


class Restless(Rule):
    def bid(self, seen):
        if seen.minute == 120:
            raise FaultError("timeout", "no bid")
        return super().bid(seen)

    def decide(self, seen, award):
        if seen.minute == 240:
            raise FaultError("timeout", "no answer")
        return super().decide(seen, award)

    def within_period(self, look):
        seen = look()
        if seen.minute % 97 == 0:
            raise FaultError("timeout", "gone")
        if seen.minute % 7:
            return None
        return Setpoints(
            battery_kw=seen.minute % 50 / 3,
            buses={bus.number: BusBudget(0.1, bus.fuel_kg / 70, 1 / 3) for bus in seen.buses[::2]},
            charging_kw={bus.number: bus.charge_kwh / 7 for bus in seen.battery_buses[::2]},
            order_deliveries=int(seen.minute < 30) if seen.site.hydrogen_supply else None,
        )


class Slow(Rule):
    def decide(self, seen, award):
        time.sleep({0: 0.02, 30: 0.12}.get(seen.minute, 0))
        return super().decide(seen, award)


@pytest.mark.parametrize("name", ["paper", "battery_depot", "late_lorries"])
@pytest.mark.parametrize("controller", ["lyapunov", "mpc", Restless])
def test_it_repeats_a_run(tmp_path, name, controller):
    hours = 16 if name == "paper" else 8
    scenario = load(name, hours=hours, disruptions=signals(), **{"controller.latency_minutes": 2})
    run = cosim.run(scenario, controller=controller, out=tmp_path / "first")
    assert {"setpoints.lost", "setpoints.late"} <= {event["event"] for event in story(run)}
    assert_repeats(scenario, run, tmp_path / "again")


def test_it_repeats_late_answers_and_missed_deadlines(tmp_path):
    scenario = load(
        "depot", hours=1, **{"controller.grace_seconds": 0, "simulation.control_minutes": 15}
    )
    run = cosim.run(scenario, controller=Slow, realtime=12_000, out=tmp_path / "first")
    assert any(e["t"] % 15 for e in story(run) if e["event"] == "control.decided") or any(
        e["event"] == "controller.fault" for e in story(run)
    )
    assert_repeats(scenario, run, tmp_path / "again")


def test_a_replay_needs_only_its_own_folder_and_can_be_replayed(tmp_path):
    scenario = load("paper", "lyapunov", hours=24)
    run = cosim.run(scenario, out=tmp_path / "first")
    assert any(e.get("outcome") == "traded" for e in story(run))
    again = assert_repeats(scenario, run, tmp_path / "again")
    shutil.rmtree(run.folder)
    assert story(cosim.run(again.folder / "scenario.toml", out=tmp_path / "saved")) == story(again)
    assert_repeats(scenario, again, tmp_path / "third")


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    return cosim.run(
        load("depot", hours=2), controller=Restless, out=tmp_path_factory.mktemp("r") / "first"
    )


def test_the_commands_stay_the_same_on_a_worse_day(tmp_path, recorded):
    shutil.copytree(recorded.folder, tmp_path / "first")
    (tmp_path / "worse.toml").write_text(
        'extends = "first/scenario.toml"\ncontroller = { kind = "replay", run = "first" }\n'
        'disruptions = [{ kind = "outage", device = "grid", at = "00:00", minutes = 120 }]'
    )
    worse = cosim.run(tmp_path / "worse.toml", out=tmp_path / "worse")
    asked = [[e["setpoints"] for e in story(run) if "setpoints" in e] for run in (recorded, worse)]
    assert asked[0] == asked[1]
    assert (
        worse.summary["system"]["grid_import_kwh"]
        == 0
        < recorded.summary["system"]["grid_import_kwh"]
    )


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"controller.run": "nowhere"}, "no such run"),
        ({"controller.run": str(SCENARIOS)}, "holds no events.jsonl"),
        ({"controller.microgrid": "other"}, "has no microgrid 'other'"),
        ({"simulation.hours": 3}, "lasts 2 h, not 3"),
        ({"simulation.control_minutes": 5}, "control period of .* min, not 5"),
        ({"microgrids.depot.battery": False}, "has a battery, but this microgrid has none"),
        ({"microgrids.depot.fleet": False}, "battery buses, not 0 and 0"),
    ],
)
def test_a_run_that_does_not_fit_is_refused(recorded, overrides, message):
    with pytest.raises(InputError, match=message):
        replaying(load("depot", hours=2), recorded.folder, **overrides)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda log: b"", "has not finished"),
        (lambda log: log[:-9], "has not finished"),
        (lambda log: log.replace(b'"complete"', b'"interrupted"'), "has not finished"),
        (lambda log: log.replace(b"\n", b"\n[\n", 1), "damaged at line 2"),
        (lambda log: log.partition(b"\n")[2], "damaged at line 1"),
        (lambda log: log.replace(b"control.decided", b"other", 1), "damaged at line"),
        (lambda log: log.replace(b'"chp_kw":', b'"chp_kw":"x","y":'), "damaged at line"),
    ],
)
def test_a_spoilt_log_is_refused(tmp_path, recorded, spoil, message):
    (tmp_path / "events.jsonl").write_bytes(spoil((recorded.folder / "events.jsonl").read_bytes()))
    with pytest.raises(InputError, match=message):
        replaying(load("depot", hours=2), tmp_path)
