"""Studies whose processes, cluster or disk give out, and studies that are interrupted."""

import json
import os
import resource
import signal
import subprocess
import sys
import time

import dask
import psutil
import pytest
from distributed import Client, LocalCluster

import cosim
from tests.support import case, cli, scratch, write

pytestmark = pytest.mark.filterwarnings("ignore")
DAY = write(case(hours=2))
CONTROLLERS = """
import os, pathlib, time
import cosim

class Dies:
    def decide(self, seen, award):
        os._exit(1)

class Hangs:
    def decide(self, seen, award):
        pathlib.Path(__file__).with_name(f"{os.getpid()}.pid").touch()
        time.sleep(600)
"""


def own(name, folder):
    (folder / "own.py").write_text(CONTROLLERS)
    return f"{folder}/own.py:{name}"


def cluster_of(workers, **settings):
    quiet = {"dashboard_address": None, "host": "127.0.0.1", "silence_logs": 50}
    return LocalCluster(n_workers=workers, **quiet | settings)


def status(folder):
    return json.loads((folder / "summary.json").read_text())["status"]


def until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def assert_resumes(folder, runs):
    kept = (folder / "results.jsonl").read_bytes()
    resumed = cosim.stress(DAY, runs, out=folder, workers=0)
    assert resumed.runs.equals(cosim.stress(DAY, runs, out=scratch(), workers=0).runs)
    journal = (folder / "results.jsonl").read_bytes()
    assert journal.startswith(kept) and journal.count(b"\n") == 2 * runs
    assert not [*folder.glob(".summary*")]


def test_on_dask_only_the_run_that_kills_its_process_fails(tmp_path):
    with cluster_of(1, threads_per_worker=2) as cluster, Client(cluster) as client:
        (worker,) = client.run(os.getpid).values()
        both = [own("Dies", tmp_path), "idle"]
        result = cosim.stress(DAY, 1, both, out=scratch(), scheduler=cluster.scheduler_address)
        assert [group["failed"] for group in result.summary["groups"]] == [2, 0]
        assert [*client.run(os.getpid).values()] == [worker]
        until(lambda: not psutil.Process(worker).children())


def test_a_cluster_that_loses_its_last_worker_says_so_and_the_study_resumes(tmp_path, capsys):
    with cluster_of(1, threads_per_worker=1, processes=False, protocol="tcp://") as cluster:

        def dismiss(done, total, folder):
            if done == 3:
                cluster.sync(cluster.workers[0].close)

        with (
            dask.config.set({"distributed.scheduler.no-workers-timeout": "0.1s"}),
            pytest.raises(cosim.RunError, match=r"no workers for 0\.1 s.*--out"),
        ):
            cosim.stress(DAY, 50, out=tmp_path, scheduler=cluster.scheduler_address, watch=dismiss)
    assert capsys.readouterr().err.count("warning: the Dask cluster has no workers") == 1
    assert status(tmp_path) == "failed"
    assert_resumes(tmp_path, 50)


def test_a_cluster_that_never_had_workers_names_the_folder_to_resume(tmp_path):
    with (
        cluster_of(0) as cluster,
        dask.config.set({"distributed.scheduler.no-workers-timeout": "0.1s"}),
    ):
        address = cluster.scheduler_address
        shown = cli("stress", DAY, "--runs", 2, "--scheduler", address, "--out", tmp_path, expect=1)
    assert "stopped: after 0 of 4 runs" in shown.stderr and tmp_path.name in shown.stderr


def test_runs_that_dask_blames_for_a_worker_s_death_are_played_again():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        cluster_of(1, threads_per_worker=1) as cluster,
        Client(cluster) as client,
    ):
        (worker,) = client.run(os.getpid).values()

        def kill(done, total, folder):
            if done == 1:
                os.kill(worker, signal.SIGKILL)

        long, address = write(case(hours=100)), cluster.scheduler_address
        result = cosim.stress(long, 4, out=scratch(), scheduler=address, watch=kill)
    assert result.breaches() == []


def test_workers_that_cannot_start_blame_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", "false")
    with pytest.raises(cosim.RunError, match="as soon as they start"):
        cosim.stress(DAY, 2, out=tmp_path, workers=2)
    assert (tmp_path / "results.jsonl").read_bytes() == b""


def test_a_disk_without_room_for_one_more_byte_ends_a_study_as_disk_full(tmp_path):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill(done, total, folder):
        if done == 2:
            resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))

    try:
        with pytest.raises(cosim.RunError, match="Finished runs are kept"):
            cosim.stress(DAY, 3, out=tmp_path, workers=0, watch=fill)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert status(tmp_path) == "disk_full"
    assert_resumes(tmp_path, 3)


@pytest.mark.parametrize("moment", ["starting", "playing"])
def test_ctrl_c_prints_one_line_and_leaves_no_process(tmp_path, moment):
    out, hangs = tmp_path / "out", own("Hangs", tmp_path)
    arguments = "stress", DAY, "--controllers", hangs, "--workers", "2", "--out", out
    with subprocess.Popen(
        [sys.executable, "-m", "cosim", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as study:
        until(lambda: len(psutil.Process(study.pid).children()) == 2)
        workers = psutil.Process(study.pid).children()
        until(lambda: moment == "starting" or len([*tmp_path.glob("*.pid")]) == 2)
        for _ in range(2):  # a terminal signals the whole group
            os.killpg(study.pid, signal.SIGINT)
            time.sleep(0.002)
        (line,) = study.communicate(timeout=300)[0].splitlines()
    assert line.startswith("interrupted: after 0 of 200 runs")
    assert (study.returncode, status(out)) == (130, "interrupted")
    assert not any(worker.is_running() for worker in workers)
