import os
import signal
import time

import numpy as np
import pytest
from pytest import approx

import cosim
from cosim.studies.statistics import mean_with_interval, tails
from tests.support import case, cli, cli_json, fleet, play, scratch, write

SMALL = case(
    {"electricity_load_kw": 50, "fleet": fleet(8, {})},
    hours=6,
    start="2020-01-01T06:00:00",
    hazards={"intensity": 5},
)


def stress(runs=6, controllers=None, tables=SMALL, **options):
    options = {"out": scratch(), "workers": 0} | options
    return cosim.stress(write(tables), runs, controllers, **options)


def table(result):
    return (result.folder / "runs.csv").read_text()


def test_statistics_of_the_numbers_1_to_100():
    values = np.arange(1.0, 101)
    assert tails("cost", values) == approx({"mean": 50.5, "p95": 95.05, "worst5": 98})
    assert tails("lowest_fuel_margin_kg", values)["worst5"] == 3
    interval = mean_with_interval(values)
    half = 1.96 * values.std() / 10
    assert (interval["low"], interval["high"]) == approx((50.5 - half, 50.5 + half), abs=0.5)


def test_the_table_is_sorted_and_the_same_for_any_number_of_workers():
    results = [stress(5, ["lyapunov", "idle"], workers=workers) for workers in (0, 1, 3)]
    assert len({table(result) for result in results}) == 1
    runs = results[0].runs
    assert [*zip(runs.controller, runs.seed, strict=True)] == [
        (name, seed) for name in ("idle", "lyapunov") for seed in range(5)
    ]
    alone = play(SMALL, "lyapunov", seed=3).system
    assert runs.iloc[8][list(alone)].to_dict() == approx(alone, rel=1e-12)
    (pair,) = results[0].summary["pairs"]
    cost = runs.groupby("controller").cost.mean()
    assert pair["figures"]["cost"]["mean"] == approx(cost["idle"] - cost["lyapunov"])


def test_the_gate_and_the_replay_of_the_worst_seed():
    path, out = write(SMALL), scratch()
    common = "stress", path, "--runs", 6, "--workers", 0, "--out", out
    summary = cli_json(*common, "--require", "trips_cancelled <= 99")
    worst = summary["groups"][0]["worst_seeds"][0]
    replayed = cli_json(*worst["replay"].split()[1:])["system"]
    assert replayed["trips_cancelled"] == worst["trips_cancelled"] > 0
    failed = cli(*common, "--require", "trips_cancelled == 0", expect=1)
    assert f"seed {worst['seed']} has" in failed.stderr
    assert (
        "Did you mean 'trips_late'" in cli(*common, "--require", "trip_late < 1", expect=2).stderr
    )
    with pytest.raises(AssertionError, match=r"idle at intensity 5 breaks mean\(cost\) < 0"):
        stress().require("mean(cost) < 0")


class DiesInAnOutage(cosim.Controller):
    def decide(self, seen, award):
        if seen.outages:
            os._exit(1)
        return cosim.Setpoints()


def test_a_run_that_kills_its_worker_sinks_no_other():
    rates = {"outage_share": {"dispenser": 0.2}, "outage_minutes": {"dispenser": 300}}
    tables = SMALL | {"hazards": rates}
    hit = [
        any(seen["outages"] for (seen,) in play(tables, seed=s).events("control.decided", "seen"))
        for s in range(3)
    ]
    assert 0 < sum(hit) < 3
    result = stress(3, DiesInAnOutage, tables, workers=2)
    assert result.runs.error.astype(bool).tolist() == hit
    assert "runs failed" in result.breaches()[0]


def test_a_campaign_resumes_unless_the_scenario_has_changed():
    out, reports = scratch(), []

    def interrupt(done, total, folder):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stress(out=out, watch=interrupt)
    assert '"interrupted"' in (out / "summary.json").read_text()
    with (out / "results.jsonl").open("a") as journal:
        journal.write('{"job": ["idle", 4')
    resumed = stress(out=out, watch=lambda done, *_: reports.append(done))
    assert reports[0] == 5
    assert table(resumed) == table(stress())
    with pytest.raises(cosim.InputError, match="the scenario has changed"):
        stress(tables=SMALL | {"hazards": {}}, out=out)


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_needs_no_shared_disk_and_survives_a_killed_worker():
    from distributed import Client, LocalCluster

    path = write(SMALL | {"prices": SMALL["prices"] | {"gas_per_kwh": {"file": "g.csv"}}})
    path.write_text(path.read_text().replace('file = "g.csv"', 'file = "g.csv"\ncolumn = "gas"'))
    (path.parent / "g.csv").write_text("time,gas\n2020-01-01T00:00Z,1\n2020-01-02T00:00Z,1\n")
    mine = "import cosim\nclass Mine:\n    def decide(self, *_): return cosim.Setpoints()"
    (path.parent / "my.py").write_text(mine)
    scenario = cosim.load(path, controller=f"{path.parent}/my.py:Mine")
    for name in ("g.csv", "my.py"):
        (path.parent / name).unlink()
    settings = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(n_workers=2, silence_logs=50, **settings) as cluster, Client(cluster) as dask:
        victims = [next(iter(dask.run(os.getpid).values()))]

        def kill(done, total, folder):
            if done >= 10 and victims:
                os.kill(victims.pop(), signal.SIGKILL)
                time.sleep(0.1)

        result = cosim.stress(
            scenario, 60, out=scratch(), scheduler=cluster.scheduler_address, watch=kill
        )
    assert not victims
    assert result.breaches("controller_faults == 0") == []
    assert table(result) == table(cosim.stress(scenario, 60, out=scratch(), workers=0))
