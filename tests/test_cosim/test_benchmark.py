import csv
import hashlib
import json
import shlex
from statistics import fmean

import pytest

import cosim
from cosim import cli
from cosim.analysis.scoreboard import findings, scoreboard
from cosim.examples import example_names
from cosim.studies import benchmark, workers
from cosim.studies.jobs import Outcome
from cosim.studies.scores import scores

CARELESS = """
import cosim

class Careless(cosim.Controller):
    def decide(self, seen, award):
        kw = 1000 if seen.time.hour == 2 else 0
        charging_kw = {bus.number: kw for bus in seen.battery_buses}
        return cosim.Setpoints(charging_kw=charging_kw, order_deliveries=0)
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.py").write_text(CARELESS)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            cli.main(shlex.split(line))
        return stop.value.code, *capsys.readouterr()

    return run


def test_a_careless_controller_loses_trips_that_a_good_one_keeps(command, monkeypatch):
    monkeypatch.setattr(benchmark, "BUILT_IN", ("rule",))  # the others take long
    cases = ["battery", "delivered", "mixed"]
    result = cosim.benchmark("my.py:Careless", cases, runs=1, workers=0)
    rows = {(row["case"], row["controller"]): row for row in result.rows}
    for case in cases:
        careless, good = rows[case, "my.py:Careless"], rows[case, "rule"]
        assert careless["trips_lost_to_energy"] > 20 + 5 * good["trips_lost_to_energy"]
        assert careless["serves_less"]
        assert careless["above_bound_percent"] is None
        assert good["above_bound_percent"] > 0
    thrifty = rows["delivered", "my.py:Careless"]  # it buys no fuel, so it undercuts the bound
    assert thrifty["adjusted_cost"] < thrifty["bound"]
    (shown,) = (
        r for r in scoreboard(result.summary)[1] if r[:2] == ["delivered", "my.py:Careless"]
    )
    assert (shown[2], shown[3][0]) == ("serves less", "*")
    assert all("more trips a run" in finding for finding in findings(result.summary))


def test_the_command_scores_reports_replays_and_resumes(command, tmp_path, monkeypatch):
    line = "benchmark --cases paper --runs 2 --workers 0 --out b"
    code, text, _ = command(f"{line} --controllers mpc")
    assert (code, "not the standard" in text) == (0, True)
    played, play = [], workers.play_job
    monkeypatch.setattr(workers, "play_job", lambda v, job: played.append(job) or play(v, job))
    code, text, _ = command(f"{line} --controllers my.py:Careless --json")
    assert [job.variant for job in played] == ["my.py:Careless on paper"] * 3
    rows = json.loads(text)["rows"]
    assert [row["controller"] for row in rows] == ["my.py:Careless", *benchmark.BUILT_IN]
    assert "my.py:Careless" in (tmp_path / "b" / "report.html").read_text(encoding="utf-8")
    runs = [*csv.DictReader((tmp_path / "b" / "runs.csv").read_text().splitlines())]
    own = {int(r["seed"]): float(r["adjusted_cost"]) for r in runs if r["controller"] == "mpc"}
    assert rows[-1]["adjusted_cost"] == pytest.approx(fmean(own.values()))
    _, text, _ = command(rows[-1]["replay"].removeprefix("cosim ") + " --json")
    assert json.loads(text)["system"]["adjusted_cost"] == own[rows[-1]["worst_seed"]]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--cases batery", "battery"),
        ("--runs 0", "from 1 to"),
        ("--cases paper --controllers my.py:Carless", "Careless"),
        ("--cases paper --controllers my.py:Careless,my.py:Careless", "twice"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(command, tmp_path, flags, complaint):
    code, _, errors = command(f"benchmark {flags} --out b")
    assert (code, complaint in errors, (tmp_path / "b").exists()) == (2, True, False)


def outcome(cost, lost=0, unserved=0):
    zeros = ("energy_delay_minutes", "controller_faults", "decision_ms", "unserved_heat_kwh")
    totals = {"adjusted_cost": cost, "trips_lost_to_energy": lost}
    return Outcome(dict.fromkeys(zeros, 0) | totals | {"unserved_electricity_kwh": unserved})


def test_the_leader_is_the_cheapest_of_those_that_serve_best():
    failed = Outcome({}, "it broke")
    played = {
        "strands": [outcome(1), outcome(1, lost=4), outcome(1)],
        "sheds": [outcome(2), outcome(2), outcome(2, unserved=40)],
        "nearly": [outcome(5), outcome(5, lost=1), outcome(7)],
        "safe": [outcome(8), outcome(8), outcome(10)],
        "fails": [outcome(0), outcome(0), failed],
    }
    scored = scores(played, failed)
    assert [one["serves_less"] for one in scored.values()] == [True, True, False, False, None]
    assert scored["safe"]["leader"] == "nearly"
    assert scored["safe"]["cost_above_leader"] == {"mean": 3, "low": 3, "high": 3}
    assert (scored["strands"]["worst_seed"], scored["sheds"]["worst_seed"]) == (1, 2)
    assert (scored["fails"]["adjusted_cost"], scored["fails"]["error"]) == (
        None,
        "Seed 2: it broke",
    )


def test_the_cases_stand_alone_and_never_change_within_a_version():
    files = sorted(path for path in benchmark.FOLDER.rglob("*") if path.suffix in (".toml", ".csv"))
    content = "".join(path.read_text(encoding="utf-8") for path in files)
    seal = hashlib.sha256(content.encode()).hexdigest()[:16]
    assert (benchmark.VERSION, benchmark.RUNS, seal) == (1, 10, "8b56e570fc33dba4")
    assert '"../' not in content
    assert set(benchmark.CASES) & set(example_names()) == {"paper"}
