"""Kills, full disks and rival writers. COSIM_FUZZ=20 tries twenty times as many moments."""

import itertools
import json
import os
import random
import shutil
import signal

import pytest

import cosim
from cosim.analysis.audit import audit
from tests.support import case, cli, fleet, scratch, write
from tests.support.doomed import ended, started, wait_for_size

TIMES = int(os.environ.get("COSIM_FUZZ", "1"))
SITE = {"electricity_load_kw": {"values": [*range(40)]}, "fleet": fleet(6, {})}
DAY = write(case(SITE, hours=4, start="2020-01-01T06:00:00", hazards={"intensity": 5}))
ENDLESS = (DAY, "--set", "simulation.hours=100000", "--set", "hazards=false")
RESULTS = ("events.jsonl", "periods.csv", "summary.json", "scenario.toml", "scripted.toml")
TABLES = ("runs.csv", "undisrupted.csv", "summary.json")


def moments(count, low, high):
    rng = random.Random(high)
    return [rng.randrange(low, high) for _ in range(count * TIMES)]


def stress(folder, runs=3, workers=0):
    return "stress", DAY, "--runs", runs, "--workers", workers, "--out", folder


def contents(folder, names):
    """Those that exist. A study's summary names its own folder."""
    paths = (folder / name for name in names)
    return {p.name: p.read_bytes().replace(bytes(folder), b"") for p in paths if p.exists()}


def status(folder):
    path = folder / "summary.json"
    return json.loads(path.read_text())["status"] if path.exists() else None


def journal(folder):
    """Its whole lines."""
    content = contents(folder, ["results.jsonl"]).get("results.jsonl", b"")
    return content[: content.rfind(b"\n") + 1]


@pytest.fixture(scope="module")
def whole_run():
    return cosim.run(DAY, out=scratch()).folder


@pytest.fixture(scope="module")
def whole_study():
    cli(*stress(folder := scratch()))
    return folder


def assert_reads_as_killed(folder):
    assert cosim.open_run(folder).summary["status"] == "killed"
    whole_lines = (folder / "events.jsonl").read_bytes().count(b"\n")
    shown = cli("log", folder)
    assert len(shown.stdout.splitlines()) >= whole_lines > 0 and "killed" in shown.stderr
    assert "killed" in cli("audit", folder).stderr
    assert "The run was killed" in cli("report", folder).stderr


def assert_resumes(folder, whole_study):
    """To the same tables, playing only what had not finished."""
    kept = journal(folder)
    cli(*stress(folder))
    assert contents(folder, TABLES) == contents(whole_study, TABLES)
    assert journal(folder).startswith(kept) and journal(folder).count(b"\n") == 6


@pytest.mark.parametrize("size", moments(2, 5_000, 200_000))
def test_a_killed_run_is_readable_and_says_so(tmp_path, size):
    with started(*ENDLESS, "--out", tmp_path) as process:
        wait_for_size(process, tmp_path / "events.jsonl", size)
    assert process.exitcode == -signal.SIGKILL
    assert_reads_as_killed(tmp_path)


@pytest.mark.parametrize("size", moments(2, 7_000, 14_000))
def test_a_run_killed_within_a_write_keeps_all_before_it(tmp_path, whole_run, size):
    assert ended(DAY, "--out", tmp_path, killed_at_byte=size)[0] == -signal.SIGXFSZ
    log = (tmp_path / "events.jsonl").read_bytes()
    assert log == (whole_run / "events.jsonl").read_bytes()[:size]
    assert_reads_as_killed(tmp_path)


def test_a_forced_run_killed_at_any_step_never_mixes_two_runs(whole_run):
    earlier = cosim.run(DAY, out=scratch(), seed=9).folder
    old, new = contents(earlier, RESULTS), contents(whole_run, RESULTS)
    for step in itertools.count():
        folder = shutil.copytree(earlier, scratch() / "run")
        code, errors = ended(DAY, "--out", folder, "--force", killed_at_step=(folder, step))
        left = contents(folder, RESULTS)
        assert status(folder) != "complete" or left in (old, new), step
        if code != -signal.SIGKILL:
            break
        if left.keys() & {"summary.json", "events.jsonl"}:
            assert audit(cosim.open_run(folder)).breach is None, step
        cosim.run(DAY, out=folder, force=True)
        assert contents(folder, RESULTS) == new, step
    assert (code, left) == (0, new) and step > 20, errors


def test_a_forced_campaign_killed_at_any_step_resumes(whole_study):
    for step in itertools.count():
        folder = shutil.copytree(whole_study, scratch() / "study")
        (folder / "summary.json").write_bytes(
            contents(whole_study, TABLES)["summary.json"]  # without the name of the original
        )
        code, errors = ended(*stress(folder), "--force", killed_at_step=(folder, step))
        if status(folder) == "complete":
            assert contents(folder, TABLES) == contents(whole_study, TABLES), step
        if code != -signal.SIGKILL:
            break
        assert_resumes(folder, whole_study)
    assert code == 0 and step > 15, errors


@pytest.mark.parametrize("size", moments(2, 1_500, 6_000))
def test_a_campaign_killed_within_a_write_resumes(tmp_path, whole_study, size):
    assert ended(*stress(tmp_path), killed_at_byte=size)[0] == -signal.SIGXFSZ
    assert journal(tmp_path) and "did not finish" in cli("report", tmp_path, expect=2).stderr
    assert_resumes(tmp_path, whole_study)


@pytest.mark.parametrize("size", moments(1, 2_000, 9_000))
def test_a_campaign_keeps_out_rivals_and_resumes_after_a_kill(tmp_path, whole_study, size):
    with started(*stress(tmp_path, runs=50_000, workers=1)) as process:
        wait_for_size(process, tmp_path / "results.jsonl", size)
        for rival in (stress(tmp_path), (DAY, "--out", tmp_path)):
            assert "another run is writing" in cli(*rival, "--force", expect=2).stderr
        assert "still going" in cli("report", tmp_path, expect=2).stderr
    assert (process.exitcode, status(tmp_path)) == (-signal.SIGKILL, "running")
    kept = journal(tmp_path)
    cli(*stress(tmp_path))
    assert contents(tmp_path, TABLES) == contents(whole_study, TABLES)
    assert journal(tmp_path).startswith(kept)
    assert journal(tmp_path).count(b"\n") == max(6, kept.count(b"\n"))


@pytest.mark.parametrize("size", moments(2, 1_500, 6_000))
def test_a_campaign_on_a_full_disk_says_so_and_resumes(tmp_path, whole_study, size):
    code, errors = ended(*stress(tmp_path), full_at_byte=size)
    assert (code, status(tmp_path)) == (1, "disk_full") and "Finished runs are kept" in errors
    assert (tmp_path / "results.jsonl").read_bytes() == journal(tmp_path) != b""
    assert_resumes(tmp_path, whole_study)


def test_a_full_disk_does_not_cut_the_scenario_of_a_finished_campaign(tmp_path, whole_study):
    folder = shutil.copytree(whole_study, tmp_path / "study")
    saved = (folder / "scenario.toml").read_bytes()
    assert ended(*stress(folder), full_at_byte=len(saved) - 50)[0] == 1
    assert (folder / "scenario.toml").read_bytes() == saved
    assert_resumes(folder, whole_study)


def test_a_report_on_a_full_disk_leaves_the_one_before(tmp_path, whole_run):
    (page := tmp_path / "page.html").write_text("before")
    code, errors = ended("report", whole_run, "--output", page, full_at_byte=100_000)
    assert code == 2 and "page.html: cannot be written" in errors
    assert ([*tmp_path.iterdir()], page.read_text()) == ([page], "before")


def test_a_changed_figure_in_the_journal_is_played_again(tmp_path, whole_study):
    folder = shutil.copytree(whole_study, tmp_path / "study")
    (folder / "results.jsonl").write_bytes(journal(folder).replace(b'"cost":', b'"cost":9', 1))
    cli(*stress(folder))
    assert contents(folder, TABLES) == contents(whole_study, TABLES)
    assert journal(folder).count(b"\n") == 7


def test_a_run_and_a_study_never_replace_each_other(tmp_path, whole_run, whole_study):
    shutil.copy(whole_run / "manifest.json", tmp_path)  # all that an early kill leaves
    for folder, rival in (
        (whole_study, (DAY, "--out", whole_study)),
        (whole_run, stress(whole_run)),
        (tmp_path, stress(tmp_path)),
    ):
        before = contents(folder, RESULTS + TABLES)
        assert "not from an earlier run" in cli(*rival, "--force", expect=2).stderr
        assert contents(folder, RESULTS + TABLES) == before


def test_a_run_keeps_out_of_a_study_that_was_killed_at_once(tmp_path):
    (tmp_path / "study.json").write_text("{}")
    assert "study.json" in cli(write(case()), "--out", tmp_path, "--force", expect=2).stderr
