"""The command line and the run's folder."""

import csv
import json
import os
import resource
import shutil
import signal
import subprocess
import time

import pytest
from pytest import approx

import cosim
from tests.support import PAPER, Played, case, cli, cli_json, command, play, write

MONTHS = ["--set", "simulation.hours=4000"]


def test_same_seed_same_bytes_across_processes_and_from_the_saved_scenario(tmp_path):
    cli(PAPER, "--out", tmp_path / "a", env=os.environ | {"PYTHONHASHSEED": "1"})
    shutil.move(tmp_path / "a", moved := tmp_path / "moved")
    again = tmp_path / "b"
    cli(
        moved / "scenario.toml", "--out", again, "--trace", env=os.environ | {"PYTHONHASHSEED": "2"}
    )
    for name in ("events.jsonl", "periods.csv", "summary.json", "scenario.toml", "manifest.json"):
        assert (moved / name).read_bytes() == (again / name).read_bytes()
        assert str(PAPER.parent) not in (moved / name).read_text()
    assert len((again / "minutes.csv").read_text().splitlines()) == 1 + 3 * 1440


def test_init_check_and_run_beside_files_that_shadow_our_packages(tmp_path):
    for name in ("controllers.py", "plant.py"):
        (tmp_path / name).write_text("raise SystemError")
    cli("init", cwd=tmp_path)
    assert (tmp_path / "data" / "README.md").exists()
    assert "valid" in cli("check", "paper.toml", cwd=tmp_path).stdout
    assert not (tmp_path / "runs").exists()
    summary = cli_json("paper.toml", "--seed", 5, "--controller", "idle", cwd=tmp_path)
    assert (summary["status"], summary["seed"], summary["system"]["chp_kwh"]) == ("complete", 5, 0)
    assert summary == Played(tmp_path / "runs" / "paper-001").run.summary


def test_version_and_schema():
    assert cli("--version").stdout == f"cosim {cosim.__version__}\n"
    assert "simulation" in json.loads(cli("schema").stdout)["properties"]


def test_bad_input_writes_nothing(tmp_path):
    done = cli(PAPER, "--set", "simulation.hours=-1", "--json", expect=2, cwd=tmp_path)
    assert (done.stdout, list(tmp_path.iterdir())) == ("", [])


def test_a_run_is_replaced_only_by_force_and_other_files_never(tmp_path):
    path = write(case())
    cosim.run(path, out=tmp_path / "run", trace=True)
    with pytest.raises(cosim.InputError, match="--force"):
        cosim.run(path, out=tmp_path / "run")
    cosim.run(path, out=tmp_path / "run", force=True)
    assert not (tmp_path / "run" / "minutes.csv").exists()
    (tmp_path / "scenario.toml").write_text("mine")
    with pytest.raises(cosim.InputError, match="not from an earlier run"):
        cosim.run(path, out=tmp_path, force=True)


def start_long_run(folder):
    process = subprocess.Popen(
        command(PAPER, *MONTHS, "--out", folder),
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    log = folder / "events.jsonl"
    while process.poll() is None and not (log.exists() and log.stat().st_size > 100_000):
        time.sleep(0.01)
    return process


def test_ctrl_c_leaves_a_readable_log_and_says_so(tmp_path):
    process = start_long_run(tmp_path)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate()[1]
    played = Played(tmp_path)
    assert (process.returncode, played.run.summary["status"]) == (130, "interrupted")
    assert played.log[-1]["status"] == "interrupted"


def test_a_full_disk_leaves_a_readable_log_and_says_so(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (700_000, 700_000))

    done = cli(PAPER, *MONTHS, "--out", tmp_path, expect=1, preexec_fn=small_disk)
    assert "cannot write" in done.stderr
    played = Played(tmp_path)
    assert (played.run.summary["status"], played.run.notes) == ("disk_full", [])
    assert played.events("period.settled")


def test_frames_keep_their_times_through_a_clock_change():
    run = play(cosim.load(PAPER, ["simulation.start=2015-10-25", "simulation.hours=5"])).run
    times = run.periods.query("microgrid == 'mg1'")["time"]
    assert [time.hour for time in times] == [0, 1, 2, 2, 3] and times.is_unique
    settled = run.events.query("event == 'period.settled'")
    assert settled["cost"].sum() == approx(run.periods["cost"].sum())
    assert settled["cost"].sum() == approx(run.summary["system"]["cost"])


def test_names_stay_text(tmp_path):
    names = ['=cmd|"a",b', "[red]NA", "007"]
    path = write(case(microgrids={name: {} for name in names}, name="\x1b[2Jtitle"))
    printed = cli(path, "--out", tmp_path).stdout
    assert "[red]NA" in printed and "\x1b" not in printed
    with (tmp_path / "periods.csv").open() as file:
        assert next(csv.DictReader(file))["microgrid"] == "'" + names[0]
    assert list(cosim.open_run(tmp_path).periods["microgrid"]) == names
