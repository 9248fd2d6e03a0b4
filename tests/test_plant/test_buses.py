"""Timetables and dispatch, on cases worked by hand."""

import pytest
from pytest import approx

import cosim
from tests.support import PAPER, Always, case, fleet, play

BERLIN = {"timezone": "Europe/Berlin"}
ONCE = {"first": "00:10", "last": "00:10", "trip_minutes": 30}


def test_the_papers_day():
    system = play(PAPER).system
    assert system["trips_scheduled"] == system["trips_completed"] == 294
    assert system["trips_late"] == system["trips_cancelled"] == system["controller_faults"] == 0
    assert system["hydrogen_driven_kg"] == approx(132.153)
    assert system["unserved_electricity_kwh"] == system["unserved_heat_kwh"] == 0


@pytest.mark.parametrize(("day", "hours"), [("2015-03-29", 23), ("2015-10-25", 25)])
def test_timetables_follow_the_local_clock(day, hours):
    played = play(case({"fleet": fleet(10, {})}, start=day, hours=hours, simulation=BERLIN))
    departures = played.events("trip.departed", "t", "time")
    assert len(departures) == 98
    assert (departures[0][0], departures[0][1][11:16]) == ((hours - 18) * 60, "06:00")

    all_day = {"first": "00:00", "last": "23:40"}
    played = play(case({"fleet": fleet(10, all_day)}, start=day, hours=hours, simulation=BERLIN))
    assert len(set(played.events("trip.departed", "trip"))) == hours * 3 * 2


def test_a_run_inside_the_service_day():
    system = play(case({"fleet": fleet(10, {})}, start="2020-01-01T12:20", hours=2)).system
    # Six departures from each end; that of 13:20 arrives in the run's last instant.
    assert [system[f"trips_{k}"] for k in ("scheduled", "completed", "pending")] == [12, 8, 4]
    assert system["hydrogen_driven_kg"] == approx(8 + 2 * (2 / 3 + 1 / 3))


def test_an_idle_bus_buys_just_enough():
    played = play(case({"fleet": fleet(2, ONCE, initial_share=0)}))
    assert played.events("bus.filled", "t", "purchased_kg", bus=1) == [
        (1, approx(2)),
        (41, approx(1)),
    ]
    assert played.system["emergency_fills"] == played.system["trips_late"] == 0


@pytest.mark.parametrize(("max_wait", "late", "cancelled"), [(4, 1, 1), (3, 0, 2)])
def test_an_emergency_fill_takes_whole_minutes(max_wait, late, cancelled):
    # 2 kg at 0.6 kg a minute take 4 minutes, in which the site tank gives 0.1 kg a minute.
    buses = fleet(1, ONCE, initial_share=0, fill_kg_per_minute=0.6, max_wait_minutes=max_wait)
    site = {"fleet": buses, "hydrogen_tank": {"capacity_kg": 10, "flow_kg_per_hour": 6}}
    played = play(case(site), Always(buses={1: cosim.BusBudget()}))
    assert played.events("bus.filled", "t", "tank_kg", "purchased_kg") == [
        (14, approx(0.4), approx(1.6))
    ]
    assert (played.system["trips_late"], played.system["trips_cancelled"]) == (late, cancelled)
    assert played.system["emergency_fills"] == 1


def test_a_controller_sees_the_schedule_but_not_the_draw():
    watcher = Always()
    line = {"first": "00:30", "last": "00:30", "trip_minutes": [40, 60]}
    prices = {"electricity_per_kwh": {"values": [1, 2, 3, 4]}, "published_hours": 3}
    play(case({"fleet": fleet(3, line)}, hours=4, prices=prices), watcher)
    first, second = watcher.seen[:2]
    assert [bus.expected_connected_minutes for bus in first.buses] == [30, 30, 60]
    assert first.buses[0].expected_driving_kg == approx(30 / 50)
    assert [bus.arrives_in_minutes for bus in second.buses] == [20, 20, 0]
    ahead = [[p.electricity_per_kwh for p in seen.published_prices] for seen in watcher.seen]
    assert ahead == [[2, 3], [3, 4], [4], []]


def test_draws_do_not_depend_on_controller_or_neighbours():
    def times(*arguments, **options):
        played = play(cosim.load(PAPER, *arguments, **options))
        return sorted(played.events("trip.arrived", "trip", "minutes", microgrid="mg2"))

    usual = times()
    assert {minutes for _, minutes in usual} <= set(range(40, 61))
    assert times({"microgrids.mg1": False}, controller="idle") == usual
    assert times({"simulation.seed": 2}) != usual
