"""Trip records: read, matched to a run, drawn by seed, and fitted."""

import gzip
import math
import random
import shutil
import tomllib
from datetime import datetime, timedelta

import pytest

import cosim
from tests.support import case, cli, cli_json, fleet, play, problems, public_data, scratch, write

TRIPS = """id,route,departure,arrival,from,to,km,days
t1,1,06:00,06:30,A,B,10,Mon-Fri
t2,1,06:35,07:05,B,A,10,Mon-Fri
t3,1,08:00,08:30,A,B,10,Mon-Fri
t4,2,09:00,09:30,B,A,10,Mon-Fri
t5,2,09:00,09:30,A,B,10,Mon-Fri
t6,1,23:50,24:20,A,B,10,Mon-Fri
t7,1,24:40,25:10,B,A,10,Mon-Fri
s1,1,10:00,10:30,A,A,10,Sat Sun
"""
HEAD = (
    "service_date,trip_id_performed,trip_id_scheduled,route_id,schedule_trip_start,"
    "schedule_trip_end,actual_trip_start,actual_trip_end,schedule_relationship,trip_type\n"
)
DAY = """2025-03-04,t2,t1,1,06:00,06:30,06:04,06:54,Scheduled,In service
2025-03-04,t2,t1,1,06:00,06:30,06:04,06:54,Scheduled,In service
2025-03-04,x,,1,06:35,07:05,06:55,07:20,,
2025-03-04,t3,,1,08:00,08:30,,,Canceled,
2025-03-04,t4,,2,09:00,09:30,09:00,,,
2025-03-04,y,,2,09:00,09:30,09:00,09:50,,
2025-03-04,t6,,1,23:50,00:20,23:50,00:27,,
2025-03-04,z,,1,00:40,01:10,00:40,01:13,,
2025-03-04,a,,1,,,12:00,12:30,Added,
2025-03-04,d,,1,05:00,05:20,05:00,05:30,,Deadhead
2025-03-04,u,,9,13:00,13:30,13:00,13:40,,
2025-03-04,t5,,2,09:00,09:30,soon,09:40,,
2025-03-04,b,,2,14:00,14:30,14:00,13:40,,
2025-03-09,t1,,1,06:00,06:30,06:00,06:40,,
"""


def depot(records, hours=26, start="2025-03-11T00:00:00", **keys):
    folder = scratch()
    (folder / "trips.csv").write_text(TRIPS)
    (folder / "my days.csv").write_bytes(records.encode() if type(records) is str else records)
    site = {"fleet": fleet(2, timetable={"file": "trips.csv"})}
    recorded = [{"kind": "recorded", "file": "my days.csv", **keys}]
    return write(case(site, hours=hours, start=start, disruptions=recorded), folder)


def effects(path, seed=0):
    loaded = cosim.load(path, {"simulation.seed": seed})
    return {one.trip: one.extra_minutes for one in loaded.disruptions}


def test_every_row_has_its_effect_or_is_counted():
    path = depot(HEAD + DAY, date="2025-03-04")
    # t1 ran 50 min of 30, and its late start is ignored. t2 was quick. t3 is cancelled.
    expected = {"t1": 20, "t3": None, "t6": 7, "t7": 3}
    assert effects(path) == {f"2025-03-11/{trip}": late for trip, late in expected.items()}
    (tally,) = cli_json("check", path)["recorded"]
    reasons = "doubled blank_times ambiguous added deadhead not_in_timetable unreadable"
    reasons += " impossible_times outside_run"
    assert tally["without_effect"] == dict.fromkeys(reasons.split(), 1)
    done = cli("check", path)
    assert "6 of 14 rows matched" in done.stdout
    assert "1 doubled (line 3)" in done.stderr


def test_a_run_names_the_record_and_its_folder_replays_it():
    path = depot(HEAD + DAY, date="2025-03-04")
    played = play(path)
    shutil.rmtree(path.parent)
    assert played.system["trips_cancelled"] == 1
    story = cli("explain", played.folder, "--trip", "2025-03-11/t3").stdout
    assert "as recorded in my_days.csv, line 5" in story
    assert play(played.folder / "scenario.toml").log == played.log


def test_records_keep_their_own_dates_and_must_match_something():
    assert effects(depot(HEAD + DAY, start="2025-03-04T00:00:00"))["2025-03-04/t1"] == 20
    assert "none of its 14 rows matches" in problems(depot(HEAD + DAY))
    assert "It holds 2025-03-04 to 2025-03-09" in problems(depot(HEAD + DAY, date="2025-03-05"))
    assert "has no column actual_trip_end" in problems(depot("trip,actual start\nt1,06:00\n"))


def test_a_row_without_its_date_is_not_played_on_just_any_day():
    records = days_of("2025-03-11,t1,06:00,06:31", ",t3,08:00,08:32")
    assert effects(depot(records)) == {"2025-03-11/t1": 1}


def test_rows_that_disagree_have_no_effect():
    rows = DAY.replace("06:54", "06:58", 1)
    assert "2025-03-11/t1" not in effects(depot(HEAD + rows, date="2025-03-04"))


@pytest.mark.parametrize(
    "table",
    [
        "Report\n\nTrip;Actual departure;Actual arrival\nt7;12.03.2025 00:40;12.03.2025 01:19\n",
        "line,sched_dep,act_dep,act_arr\n1,2025-03-12T01:40+01:00,12:41 AM,1:20 AM\n",
        "trip,actual start,actual end\nt7,45728.027778,45728.054861\n",  # 40 and 79 of 1,440
        gzip.compress(b"date\ttrip\tactual_start\tactual_end\n20250311\tt7\t24:40\t25:19\n"),
    ],
    ids=["spreadsheet", "offset", "serial", "packed"],
)
def test_other_tables_past_midnight(table):
    order = {"date_order": "dmy"}
    assert effects(depot(table, **order)) == {"2025-03-11/t7": 9}


def days_of(*rows):
    return "date,trip,actual_start,actual_end\n" + "\n".join(rows)


def test_whole_days_are_drawn_among_those_that_fit():
    records = days_of(
        *("2025-03-03,t1,06:00,06:31", "2025-03-03,t3,08:00,08:32"),
        *("2025-03-04,t1,06:00,06:33", "2025-03-04,t3,08:00,08:34"),
        "2025-03-08,s1,10:00,10:35",
    )
    path = depot(records, hours=72, start="2025-03-13T03:00:00", date="random")
    drawn = {tuple(effects(path, seed).items()) for seed in range(30)}
    trips = [f"2025-03-{one}" for one in ("13/t1", "13/t3", "14/t1", "14/t3", "15/s1")]
    days = ((1, 2), (3, 4))
    assert drawn == {tuple(zip(trips, (*a, *b, 5), strict=True)) for a in days for b in days}


def test_stress_draws_recorded_days_in_place_of_hazards():
    path = depot(HEAD + "2025-03-03,t1,,1,,,06:00,06:30,,\n2025-03-04,t3,,1,,,,,Canceled,\n", 12)
    path.write_text("hazards = false\n" + path.read_text().replace("my days", "none"))
    plain = cosim.load(path, {"disruptions": False})
    records = path.with_name("my days.csv")
    study = cosim.stress(plain, 8, recorded=records, workers=0, out=scratch())
    assert set(study.runs["trips_cancelled"]) == {0, 1}
    (group,) = study.summary["groups"]
    change = group["figures"]["trips_cancelled"]["from_undisrupted"]["mean"]
    assert change == study.runs["trips_cancelled"].mean()
    seed = group["worst_seeds"][0]["seed"]
    again = play(cosim.load(study.folder / "scenario.toml", {"simulation.seed": seed}))
    assert again.system["trips_cancelled"] == 1
    assert play(again.folder / "scripted.toml").system == again.system


def generated(days, trips, *, day_sigma=0.0, incidents=0.0, early=True):
    """mu 0.08, sigma 0.12, 3 % cancelled; an incident's median is 25 min, its 90th centile 50."""
    rng, rows, levels = random.Random(1), [], []
    for day in range(days):
        levels.append(rng.gauss(0, day_sigma))
        for trip in range(trips):
            start = datetime(2025, 1, 1, 6) + timedelta(days=day, minutes=trip % 900)
            minutes = rng.randrange(20, 60)
            actual = minutes * rng.lognormvariate(0.08 + levels[-1], 0.12)
            actual = actual if early else max(round(actual), minutes)
            if rng.random() < incidents:
                actual += rng.lognormvariate(math.log(25), math.log(2) / 1.2816)
            times = (start + timedelta(minutes=m) for m in (0, minutes, 0, actual))
            status = "Canceled" if rng.random() < 0.03 else "Scheduled"
            rows.append(f"{start.date()},{trip},,1,{','.join(map(str, times))},{status},\n")
    (path := scratch() / "records.csv").write_text(HEAD + "".join(rows))
    return path, levels


@pytest.mark.parametrize("early", [True, False])
def test_fit_recovers_known_parameters(early):
    fit = cli_json("fit", generated(1, 4000, incidents=0.05, early=early)[0])
    assert fit["hazards"] == {  # within about three standard errors
        "scatter_mu": pytest.approx(0.08, abs=0.007),
        "scatter_sigma": pytest.approx(0.12, abs=0.006),
        "incidents_per_trip": pytest.approx(0.05, abs=0.012),
        "incident_minutes": pytest.approx([25, 50], rel=0.18),
        "cancellations_per_trip": pytest.approx(0.03, abs=0.008),
    }
    assert {"day_sigma", "breakdowns_per_km"} <= fit["cannot_tell"].keys()


def test_fit_finds_the_days_level_and_prints_a_table_that_pastes():
    path, levels = generated(40, 50, day_sigma=0.06)
    hazards = cosim.load(write(case(**tomllib.loads(cli("fit", path).stdout)))).hazards
    drawn = math.sqrt(sum(x * x for x in levels) / 40 - (sum(levels) / 40) ** 2)
    assert hazards.day_sigma == pytest.approx(drawn, abs=0.009)
    assert hazards.scatter_sigma == pytest.approx(0.12, abs=0.006)
    assert hazards.incidents_per_trip < 0.004
    assert "a fit needs 20" in cli("fit", generated(1, 10)[0], expect=2).stderr


def test_real_records():
    boston = cli_json("fit", public_data("delays", "mbta_2024-08-11_trips.csv"))
    assert (boston["rows"], boston["timed"]) == (5989, 4818)
    assert "cancellations_per_trip" in boston["cannot_tell"]
    feed = {"gtfs": str(public_data("delays", "wmata_2026-02-16_gtfs.zip"))}
    file = str(public_data("delays", "wmata_2026-02-16_trips_performed.csv"))
    tables = case({"fleet": fleet(80, timetable=feed)}, hours=24, start="2026-02-16T00:00:00")
    tables["simulation"]["timezone"] = "America/New_York"
    tables["disruptions"] = [{"kind": "recorded", "file": file}]
    (tally,) = cli_json("check", write(tables))["recorded"]
    assert (tally["matched"], tally["without_effect"]) == (132, {"blank_times": 132 - 64})


def test_a_study_of_recorded_days_is_called_so():
    path = depot(HEAD + "2025-03-04,t3,,1,,,,,Canceled,\n", 12)
    flags = "--recorded", path.with_name("my days.csv"), "--runs", 2, "--workers", 0, "--details"
    flags += "--set", "disruptions=false", "--controllers", "idle,rule", "--require", "cost < -1"
    done = cli("stress", path, *flags, "--out", folder := scratch(), expect=1)
    assert "rule less idle, recorded days" in done.stdout
    assert "idle on recorded days breaks" in done.stdout + done.stderr
    cli("report", folder)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "On recorded days" in page
    assert "intensity 0" not in done.stdout + done.stderr + page.partition("<footer")[0]
