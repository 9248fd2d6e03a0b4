"""A user's class, named in a scenario or on the command line."""

import dataclasses

import pytest
from pytest import approx

import cosim
from tests.support import Always, Played, case, cli, cli_json, fleet, play, problems, scratch, write

SITE = {"battery": {"capacity_kwh": 1000, "power_kw": 60}, "fleet": fleet(1)}
MINE = """
import cosim
open(__file__ + ".ran", "w").close()

class Mine:
    def __init__(self, kw=10, fails_at=None):
        self.kw, self.fails_at = kw, fails_at

    def decide(self, seen, award):
        if seen.minute == self.fails_at:
            raise KeyError("oops")
        return cosim.Setpoints(battery_kw=self.kw, notes={"kw": self.kw})
"""


def mine(source=MINE, name="my.py", **options):
    folder = scratch()
    (folder / name).write_text(source)
    return write(case(SITE, hours=3, controller={"kind": f"{name}:Mine", **options}), folder)


def test_options_arrive_notes_are_logged_and_the_folder_repeats_the_run():
    path = mine(name="random.py", kw=20)
    cli("check", path)
    assert not (path.parent / "random.py.ran").exists()
    played = play(path)
    assert played.system["battery_charge_kwh"] == approx(60)
    assert played.events("control.decided", "notes") == [({"kw": 20},)] * 3
    (path.parent / "random.py").unlink()
    assert play(played.folder / "scenario.toml").log == played.log
    assert played.events("controller.started", "kind") == [("random.py:Mine",)]


def test_a_module_in_the_working_folder_and_every_study():
    path = mine()
    folder, sets = path.parent, ("--set", "controller.kw=5", "--workers", 1)
    (folder / "pack").mkdir()
    (folder / "pack" / "own.py").write_text(MINE)
    rows = cli_json("compare", path, "--controllers", "my.py:Mine,pack.own:Mine", *sets, cwd=folder)
    assert [row["battery_charge_kwh"] for row in rows["rows"]] == [15, 15]
    assert cli_json("worst", path, "--budget", 2, "--workers", 0)["controller"] == "my.py:Mine"


def test_an_exception_is_one_fault_and_strict_stops_there():
    path, out = mine(fails_at=60), scratch()
    warning = cli(path, "--out", out).stderr
    assert "1 controller fault;" in warning
    assert 'raise KeyError("oops")' in warning
    assert Played(out).system["battery_charge_kwh"] == approx(20)
    assert "oops" in cli(path, "--out", out, "--force", "--strict", expect=1).stderr
    assert Played(out).run.summary["status"] == "failed"


@pytest.mark.parametrize(
    "answers",
    [
        {"battery_kw": float("nan")},
        {"chp_kw": "10"},
        {"buses": {2: cosim.BusBudget(purchase_kg=1)}},
        {"notes": {"thing": object()}},
        {"bid": cosim.Bid(buy=[(float("inf"), 1)]), "battery_kw": 10},
    ],
)
def test_a_bad_answer_is_one_fault_a_period(answers):
    played = play(case(SITE, hours=2), Always(**answers))
    assert played.events("controller.fault", "cause") == [("bad_answer",)] * 2
    assert played.system["battery_charge_kwh"] == 0


def test_a_large_request_is_limited_and_the_observation_is_frozen():
    controller = Always(battery_kw=1e300)
    system = play(case(SITE), controller).system
    assert (system["controller_faults"], system["battery_charge_kwh"]) == (0, 60)
    (seen,) = controller.seen
    for thing, name in (
        (seen, "battery_kwh"),
        (seen.site.battery, "power_kw"),
        (seen.buses[0], "fuel_kg"),
    ):
        with pytest.raises((dataclasses.FrozenInstanceError, AttributeError)):
            setattr(thing, name, 0)


@pytest.mark.parametrize(
    ("source", "options", "hint"),
    [
        ("class Mine(:", {}, "my.py, line 1"),
        (MINE.replace("Mine", "Mime"), {}, "Did you mean 'Mime'?"),
        ("import not_installed", {}, "not_installed"),
        ("class Mine: pass", {}, "no method decide"),
        (MINE, {"kv": 1}, "'kv'"),
    ],
)
def test_a_class_that_cannot_start_is_bad_input(source, options, hint):
    out = scratch() / "out"
    assert hint in cli(mine(source, **options), "--out", out, expect=2).stderr
    assert not out.exists()


def test_a_kind_that_names_nothing():
    assert "no module 'nowhere'" in problems(case(controller={"kind": "nowhere.x:Y"}))
    assert "my.py:Mine" in problems(case(controller={"kind": "my.py"}))


@pytest.mark.parametrize("study", [("stress", "--runs", 1), ("compare",), ("worst", "--budget", 1)])
def test_a_study_shows_the_first_fault(study):
    assert 'raise KeyError("oops")' in cli(*study, mine(fails_at=0), "--workers", 0).stderr
