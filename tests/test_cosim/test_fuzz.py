"""Damaged input gives a result or a clear error. COSIM_FUZZ=100 tries a hundred times as many."""

import json
import os
import subprocess
import sys

import pytest

from controllers.external import child
from tests.support import ROOT, case, cli, fleet, play, problems
from tests.support.tariffs import by_time, rated

TIMES = int(os.environ.get("COSIM_FUZZ", "1"))
INPUTS = {"scenario": 40, "extremes": 2, "controller": 5, "series": 25, "trips": 15, "gtfs": 15}
INPUTS |= {"records": 8, "tariff": 12, "log": 10, "study": 4, "protocol": 3}
INPUTS |= {"replay": 8, "sizing": 8}


def test_every_reader_gives_a_result_or_a_clear_error(tmp_path):
    ranges = [f"{reader}=0:{count * TIMES}" for reader, count in INPUTS.items()]
    done = subprocess.run(
        [sys.executable, "-m", "tests.support.fuzzer", *ranges, "--keep", tmp_path],
        capture_output=True,
        text=True,
        cwd=ROOT,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # its threads would count against the cap
    )
    assert done.returncode == 0, done.stderr
    counts = json.loads(done.stdout)
    assert not any("findings" in count for count in counts.values()), done.stderr
    # A base that is itself refused, or damage that does nothing, would test nothing.
    assert all(count.get("accepted") for count in counts.values()), counts
    assert all(counts[name].get("refused") for name in ("scenario", "series", "gtfs", "log"))


def test_a_disruption_of_a_trip_where_there_is_no_microgrid():
    delay = {"kind": "delay", "trip": "t1", "extra_minutes": 5}
    (problem,) = problems(case(microgrids={}, disruptions=[delay])).splitlines()
    assert "microgrids" in problem


def test_an_endless_key_is_cut_short():
    problem = problems(case({"x" * 100_000: 1}))
    assert f"microgrids.mg.'{'x' * 56}...: unknown key" in problem


def test_a_period_has_at_most_fifty_tiers():
    tiers = [{"rate": 0.1, "max": kwh} for kwh in range(1, 52)]
    assert "1 to 50 tiers, not of 51" in problems(rated(by_time("energy", tiers), {}))


def test_endless_mistakes_end_the_check(monkeypatch):
    monkeypatch.setattr("cosim.limits.ERRORS", 3)
    *named, last = problems(case({f"x{number}": 1 for number in range(9)})).splitlines()
    assert len(named) == 3 and last.endswith("the rest was not checked.")


def damaged_run(event, old, new):
    """With the last such event changed."""
    folder = play(case({"fleet": fleet(2, {})}, start="2020-01-01T06:30:00")).folder
    lines = (folder / "events.jsonl").read_text().splitlines(keepends=True)
    place = max(place for place, line in enumerate(lines) if f'"{event}"' in line)
    assert old in lines[place]
    lines[place] = lines[place].replace(old, new, 1)
    (folder / "events.jsonl").write_text("".join(lines))
    return folder


@pytest.mark.parametrize(
    ("old", "new"), [('"buses":2', '"buses":200000'), ('"minutes":60', '"minutes":60000000')]
)
def test_impossible_sizes_in_a_log_are_refused_before_memory_is_taken(old, new):
    folder = damaged_run("run.started", old, new)
    for name, code in (("report", 2), ("audit", 1), ("log", 2)):
        assert "line 1: no run has such" in cli(name, folder, expect=code).stderr


@pytest.mark.parametrize("wrong", ["null", "[" * 1010 + "]" * 1010], ids=["null", "nested"])
def test_a_wrong_field_in_a_trip_that_never_ends_is_reported_as_damage(wrong):
    folder = damaged_run("trip.departed", '"mg"', wrong)
    assert "the log is damaged" in cli("report", folder, expect=2).stderr
    assert "(trip.departed 2020-01-01T06:40" in cli("audit", folder, expect=1).stderr


def test_a_complete_run_without_its_log_fails_the_audit_plainly():
    run = play(case()).run
    (run.folder / "events.jsonl").unlink()
    breach = f"breach: {run.log_name}: cannot be read"
    assert cli("audit", run.folder, expect=1).stderr.startswith(breach)


def test_a_flood_on_standard_error_keeps_its_last_words(monkeypatch):
    monkeypatch.setattr(child, "LONGEST_LINE", 10)
    flood = "import os; os.write(2, b'x' * 5000 + b'last words')"
    program = child.Child([sys.executable, "-ISc", flood], None)
    assert program.exit_code(300) == 0
    program.close()
    assert program.take_errors() == b"\n[cosim left out 5,000 bytes]\nlast words"
