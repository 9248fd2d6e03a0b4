"""A study reads and rosters its timetable once, however many runs it plays."""

from collections import Counter

import pytest

import cosim
from cosim.readers.timetables import loading
from cosim.studies.jobs import Job, pack, play_job
from tests.support import case, scratch, write

ONCE = {"read_trips_table": 1, "lay_out": 1}
GRID = "microgrids.mg.grid.import_kw"
SOLAR = "microgrids.mg.renewables_kw.scale"


def forget():
    """As a new process would have."""
    for cached in (loading._feed, loading._planner, loading.load_roster):
        cached.cache_clear()


@pytest.fixture
def calls(monkeypatch):
    counts = Counter()

    def counted(name, function):
        return lambda *arguments: counts.update([name]) or function(*arguments)

    for name in ONCE:
        monkeypatch.setattr(loading, name, counted(name, getattr(loading, name)))
    forget()
    return counts


def depot():
    trips = scratch() / "trips.csv"
    trips.write_text("departure,arrival,from,to,km\n0:30,1:30,depot,depot,20\n")
    fleet = {"buses": 2, "battery_kwh": 300, "kwh_per_km": 1, "charge_kw": 50}
    site = {
        "fleet": fleet | {"timetable": {"file": str(trips)}},
        "renewables_kw": {"values": [1]},
        "electricity_load_kw": 10,
    }
    sizing = {SOLAR: {"cost": 9000, "years": 1}}
    return cosim.load(write(case(site, hours=2, hazards={}, sizing=sizing)))


def test_stress_with_varied_keys(calls):
    study = cosim.stress(depot(), 3, vary={GRID: [100, 200]}, workers=0, out=scratch())
    assert [group["failed"] for group in study.summary["groups"]] == [0, 0]
    assert calls == ONCE


def test_sizing_to_a_requirement(calls):
    cosim.size(depot(), require="grid_import_kwh <= 10", runs=1, workers=0, out=scratch())
    assert calls == ONCE


@pytest.mark.parametrize(("sizes", "expected"), [((), {}), ((SOLAR,), ONCE)])
def test_a_worker_is_sent_the_roster_and_reads_only_to_change_sizes(calls, sizes, expected):
    packed = pack({"depot": depot()})
    forget()
    calls.clear()
    for seed in range(3):
        job = Job("depot", seed, sets=tuple((key, seed + 1.0) for key in sizes))
        assert not play_job(packed, job).error
    assert calls == expected
