"""What worked with release 0.1.0 still does. The expected values are that release's own."""

import json
from pathlib import Path

import pandas as pd
import pytest

import cosim
from tests.support import cli, released
from tests.support.released import FOLDERS, RELEASED, answer, folder_keys, keys

PROMISED = json.loads((RELEASED / "promised.json").read_text())


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    released.copy_to(tmp_path)
    monkeypatch.chdir(tmp_path)


def lost(old, new, path=""):
    """The keys that the old tree has and the new one lacks."""
    return [
        one
        for key, inner in old.items()
        for one in (lost(inner, new[key], f"{path}/{key}") if key in new else [f"{path}/{key}"])
    ]


def assert_same_figures(old, new):
    """Rounding may change the last digits."""
    assert {name: new[name] for name in old} == pytest.approx(old, rel=1e-12, abs=1e-9)


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


@pytest.mark.parametrize("name", released.EXAMPLES)
def test_an_example_gives_the_same_figures(name):
    assert_same_figures(PROMISED["examples"][name], released.example(name))


@pytest.mark.parametrize("kind", released.CONTROLLERS)
def test_a_controller_gives_the_same_figures(kind):
    assert_same_figures(PROMISED["controllers"][kind], released.controlled(kind))


def test_a_program_is_told_as_much_and_obeyed_as_before():
    old, new = PROMISED["protocol"], released.protocol()
    assert not lost(old["keys"], new["keys"])
    assert_same_figures(old["totals"], new["totals"])


def test_a_trained_policy_meets_the_same_vectors():
    old = PROMISED["gym"]
    assert released.gym() == old | {"values": pytest.approx(old["values"])}


def test_every_call_still_binds():
    names, broken = released.public_names(), []
    for name, old in PROMISED["names"].items():
        new = names.get(name)
        if new is None or not _accepts(new, old):
            broken.append((name, old, new))
    assert not broken


def _accepts(new, old):
    """Old parameters keep their places and defaults, and new ones may be left out."""
    placed = [[one.partition("=")[0] for one in side if "POSITIONAL" in one] for side in (old, new)]
    bare = [one.partition("=")[0] for one in new]
    return (
        placed[1][: len(placed[0])] == placed[0]
        and all(one in new or one in bare for one in old)
        and all("=" in one or one in old for one in new)
    )


def test_tuples_unpack_as_before():
    assert PROMISED["tuples"].items() <= released.tuples().items()


def test_every_flag_is_there_with_its_default():
    flags = released.flags()
    for command, old in PROMISED["flags"].items():
        assert {flag: flags[command].get(flag) for flag in old} == old, command


@pytest.mark.parametrize("command", released.OTHER_COMMANDS)
def test_a_command_prints_every_key(command):
    assert not lost(PROMISED["printed"][command], keys(answer(command)))


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_is_written_over_or_resumed_with_every_key(name):
    printed = answer(f"{FOLDERS[name]} --out {name}" + " --force" * (name == "run"))
    assert not lost(PROMISED["printed"][name], keys(printed))
    assert not lost(folder_keys(RELEASED / name), folder_keys(name))


def test_an_interrupted_study_ends_as_an_unbroken_one_did():
    assert summary("interrupted")["status"] == "interrupted"
    answer(f"{FOLDERS['stress']} --out interrupted")
    for table in ("runs.csv", "undisrupted.csv"):
        old, new = (pd.read_csv(Path(folder, table)) for folder in ("stress", "interrupted"))
        pd.testing.assert_frame_equal(new[old.columns], old, check_dtype=False, rtol=1e-12)


@pytest.mark.parametrize("name", ["run", "stress", "compare"])
def test_a_folder_gets_its_report(name):
    cli("report", Path(name).resolve())
    assert "Two small sites" in Path(name, "report.html").read_text(encoding="utf-8")


def test_a_run_is_read():
    run = cosim.open_run("run")
    assert run.periods["cost"].sum() == pytest.approx(summary("run")["system"]["cost"])
    folder = Path("run").resolve()
    assert len(cli("log", folder, "--jsonl").stdout.splitlines()) == len(run.events)
    assert "t1" in cli("log", folder, "--microgrid", "b").stdout
    assert "07:00" in cli("explain", folder, "--at", "07:00", "--microgrid", "a").stdout


@pytest.mark.parametrize("how", ["", "--controller replay --set controller.run=run"])
def test_a_run_is_played_again_from_its_folder(how):
    again = answer(f"run/scenario.toml {how} --out again --strict")
    assert_same_figures(summary("run")["system"], again["system"])


def test_the_worst_case_does_the_same_harm():
    old = summary("worst")
    assert old["disruptions"]
    assert_same_figures({old["metric"]: old["worst"]}, answer("worst/worst.toml")["system"])
