import json
import shutil
import subprocess
import time

import pytest
from pytest import approx

import cosim
from tests.support import PAPER, Always, case, cli, command, fleet, play, scratch, write
from tests.support.depots import battery_depot, lorry_depot, outage


@pytest.fixture(scope="module")
def delayed():
    delay = {"kind": "delay", "at": "08:00", "minutes": 120, "extra_minutes": 50}
    return play(case({"fleet": fleet(10, {}, initial_share=1)}, hours=24, disruptions=[delay]))


def objects(*arguments):
    return [json.loads(line) for line in cli("log", *arguments, "--jsonl").stdout.splitlines()]


def test_filters(delayed):
    filters = "--event", "trip.*", "--bus", 1, "--from", "07:00", "--to", "2020-01-01T11:00"
    expected = [
        event
        for event in delayed.log
        if event["event"][:5] == "trip." and event["bus"] == 1 and 420 <= event["t"] <= 660
    ]
    assert objects(delayed.folder, *filters, "--microgrid", "mg") == expected != []
    lines = cli("log", delayed.folder, *filters).stdout.splitlines()
    assert len(lines) == len(expected)
    assert len({line.index("trip.") for line in lines}) == 1


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (("--event", "trip"), "'trip.*'?"),
        (("--microgrid", "mg1"), "'mg'?"),
        (("--bus", 11), "up to 10"),
        (("--from", "noon"), "--from"),
        (("--sql", "select nothing from events"), "nothing"),
    ],
)
def test_a_wrong_filter_says_so(delayed, arguments, hint):
    assert hint in cli("log", delayed.folder, *arguments, expect=2).stderr


def test_sql_on_a_moved_folder_with_half_a_last_line(delayed):
    folder = shutil.copytree(delayed.folder, scratch() / "it's [moved]")
    with (folder / "events.jsonl").open("a") as log:
        log.write('{"t": 1440, "late_minutes": 7')
    sql = (
        "select sum(late_minutes) as late, min(time) filter (late_minutes > 0) as first, "
        "(select sum(trips_completed) from periods) as trips from events"
    )
    assert objects(folder, "--sql", sql) == [
        {"late": 100, "first": "2020-01-01 09:50:00+00", "trips": 98}
    ]
    assert "half written" in cli("log", folder).stderr


def test_times_survive_a_clock_change():
    berlin = {"timezone": "Europe/Berlin"}
    played = play(case({}, hours=4, start="2020-10-25T01:00:00", simulation=berlin))
    times = played.run.periods["time"]
    assert [instant.hour for instant in times] == [1, 2, 2, 3]
    assert times.diff().dropna().dt.total_seconds().eq(3600).all()
    assert "occurs twice" in cli("explain", played.folder, "--at", "02:30", expect=2).stderr


def test_following_a_run_shows_all_of_it_and_a_closed_pipe_is_quiet():
    out = scratch() / "live"
    running = command(PAPER, "--set", "simulation.hours=200", "--out", out)
    with subprocess.Popen(running, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None and not (out / "events.jsonl").exists():
            time.sleep(0.01)
        followed = cli("log", out, "--follow", "--jsonl").stdout
    assert followed == (out / "events.jsonl").read_text()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command("log", out, "--jsonl"), **pipes) as reader:
        reader.stdout.readline()
        reader.stdout.close()
        assert (reader.stderr.read(), reader.wait()) == (b"", 0)


def test_a_late_trip_is_traced_to_its_disruption(delayed):
    story = cli("explain", delayed.folder, "--trip", "2020-01-01/09:40/A").stdout
    for part in ("09:50", "10 min late", "trip 2020-01-01/08:00/B", "after 110 min", "of 50 min"):
        assert part in story
    bus = delayed.events("trip.departed", trip="2020-01-01/09:40/A")[0]["bus"]
    assert story in cli("explain", delayed.folder, "--bus", bus).stdout


def test_a_period_is_explained_for_any_controller():
    tables = case(prices={"export_per_kwh": 0.02}, market={"loss": 0.02})
    battery = {"capacity_kwh": 100, "power_kw": 60, "initial_share": 0.63}
    tables["microgrids"] = {
        "a": {"renewables_kw": 100},
        "b": {"electricity_load_kw": 50, "battery": battery},
        "c": {},
    }
    controllers = {
        "a": Always(cosim.Bid(sell=[(0.02, 100)])),
        "b": Always(cosim.Bid(buy=[(0.1, 50)]), battery_kw=60, notes={"mood": "\x1b[2Jkeen"}),
        "c": Always(cosim.Bid(buy=[(0.03, 5)])),
    }
    folder = play(tables, controllers).folder
    story = cli("explain", folder, "--at", "00:59", "--microgrid", "b").stdout
    for part in ("50.0 kWh at 0.0600, from a", "00:37", "store is full", r"mood: \x1b[2Jkeen"):
        assert part in story
    assert float(story.split()[-1]) == approx(3 + 3.7)
    assert "below the threshold" in cli("explain", folder, "--at", "0", "--microgrid", "c").stdout


@pytest.mark.parametrize("tool", [["log"], ["audit"], ["explain", "--at", "0"]])
def test_what_is_no_run_of_ours_gets_a_clear_message(tool):
    folder = scratch()
    assert "is not a run" in cli(*tool, folder, expect=2).stderr
    (folder / "summary.json").write_text('{"format": 99, "status": "complete"}')
    assert "Upgrade cosim" in cli(*tool, folder, expect=2).stderr


def first_loss(played):
    (trip,) = played.events("trip.cancelled", "trip")[0]
    return cli("explain", played.folder, "--trip", trip).stdout


@pytest.mark.parametrize(
    ("depot", "setpoints", "reason"),
    [
        (battery_depot(outage("grid", 300)), {}, "Disruption 1: an outage of the grid"),
        (battery_depot(import_kw=5), {}, "the grid can give no more"),
        (battery_depot(outage("charger", 300), chargers=1), {}, "no working charger is free"),
        (battery_depot(), {"charging_kw": {1: 2, 2: 2}}, "less than full power, 2.0 kW"),
    ],
)
def test_a_lost_trip_is_traced_to_what_blocked_the_charging(depot, setpoints, reason):
    story = first_loss(play(depot, Always(**setpoints)))
    assert "no bus had the charge to leave" in story
    assert reason in story
    assert ("the controller asked" in story) == bool(setpoints)


def test_a_lost_trip_is_traced_to_revised_setpoints():
    class Throttling(Always):
        def within_period(self, look):
            return cosim.Setpoints(charging_kw={1: 0, 2: 0}) if look().minute % 60 == 2 else None

    story = first_loss(play(battery_depot(), Throttling()))
    assert "less than full power, 2.0 kW" in story  # 60 kW for 2 minutes of 60


def test_a_lost_trip_is_traced_to_its_late_lorry():
    played = play(lorry_depot(outage("hydrogen_supply", 220)))
    assert (
        "Lorry 1 was ordered at 2020-01-01 00:00 and due at 2020-01-01 02:30, but disruption 1 "
        "held it up. It came at 2020-01-01 03:40."
    ) in first_loss(played)
    log = cli("log", played.folder, "--event", "hydrogen.*").stdout
    assert "unloads 25.0 kg at 8.00, plus a fee of 200.00; 5.0 kg did not fit; 70 min late" in log
    period = cli("explain", played.folder, "--at", "03:00").stdout
    assert "A lorry of 30 kg is 30 min overdue" in period
    assert "Lorries, 25.00 kg with fees             400.00" in period


def test_a_bus_that_starts_too_empty_says_so():
    """40 kWh are missing, which take 40 minutes."""
    line = {"first": "00:00", "last": "01:00", "headway_minutes": 60}
    line |= {"distance_km": 50, "trip_minutes": 60}
    keys = {"charge_efficiency": 1, "max_wait_minutes": 120, "line": line}
    played = play(battery_depot(**keys))
    assert (
        "40.0 kWh in 40 min, to 60.0 kWh, urgently" in cli("log", played.folder, "--bus", 1).stdout
    )
    story = cli("explain", played.folder, "--bus", 1).stdout
    assert "put first in line to charge: it had 20.0 kWh and needed 60.0 kWh" in story
    assert "No limit or outage held back bus 1's charging" in story


def test_the_summary_shows_only_the_figures_that_apply():
    shown = cli("run", write(battery_depot(outage("grid", 300)))).stdout
    assert all(label in shown for label in ("Into battery buses", "lost to energy", "On time"))
    assert not any(label in shown for label in ("fuel margin", "Lorries"))
    shown = cli("run", write(case())).stdout
    assert not any(label in shown for label in ("battery buses", "energy", "On time"))


def test_a_knock_on_delay_is_followed_to_the_lack_of_charge():
    """The first trips lack 10 kWh, which take 10 minutes. The next ones wait for their buses."""
    line = {"first": "00:00", "last": "02:00", "headway_minutes": 60}
    line |= {"distance_km": 20, "trip_minutes": 60}
    tables = battery_depot(charge_efficiency=1, line=line, max_wait_minutes=40)
    played = play(tables)
    knocked_on = played.events("trip.departed", "trip", "previous_trip")
    trip, before = next(pair for pair in knocked_on if pair[1])
    story = cli("explain", played.folder, "--trip", trip).stdout
    assert f"to finish trip {before}:" in story
    assert "10 min late, because no bus had the charge to leave" in story
