"""Buses on duties from a depot: by hand, under generated disruptions, and on real feeds."""

import pytest
from pytest import approx

import cosim
from tests.support import (
    ROOT,
    Always,
    case,
    cli,
    fleet,
    generated,
    play,
    problems,
    public_data,
    scratch,
)

DEPOT = ROOT / "scenarios" / "depot.toml"
# The depot is 5 km and 10 minutes from each stop, and so are the stops from each other.
TRIPS = """id,route,block,departure,arrival,from,to,km
a,1,x,01:00,01:30,A,B,10
b,1,x,02:00,02:30,B,A,10
c,2,x,02:40,03:10,A,B,10
after the run,3,y,22:00,22:30,Yard,A,5
"""


def duty(*disruptions, start="2020-01-01T00:00:00", timetable=(), **keys):
    path = scratch() / "trips.csv"
    path.write_text(TRIPS)
    buses = fleet(timetable={"file": str(path), "depot": "Yard", **dict(timetable)}, **keys)
    return case({"fleet": buses}, hours=5, start=start, disruptions=[*disruptions])


def departures(played):
    return [
        (t, bus, trip[11:]) for t, bus, trip in played.events("trip.departed", "t", "bus", "trip")
    ]


def test_one_bus_runs_the_block_and_fills_only_at_the_depot():
    played = play(duty(), Always(buses={1: cosim.BusBudget(purchase_kg=1)}))
    assert departures(played) == [(60, 1, "a"), (120, 1, "b"), (160, 1, "c")]
    assert played.events("bus.departed_empty", "t", "destination") == [(45, "A"), (190, "depot")]
    assert played.system["hydrogen_driven_kg"] == approx(4)
    assert played.events("bus.filled", "t") == [(1,), (201,), (241,)]


def test_a_connected_stop():
    tables = duty(timetable={"connected_stops": ["B"]})
    played = play(tables, Always(buses={1: cosim.BusBudget(purchase_kg=1)}))
    assert (91,) in played.events("bus.filled", "t")


def test_a_spare_takes_over_from_a_broken_bus():
    played = play(duty({"kind": "breakdown", "trip": "a", "at": "01:10", "minutes": 200}))
    assert played.events("trip.cancelled", "t", "cause") == [(70, "breakdown")]
    assert departures(played) == [(60, 1, "a"), (120, 2, "b"), (160, 2, "c")]


def test_a_late_bus_skips_what_it_cannot_reach():
    played = play(duty({"kind": "delay", "trip": "a", "extra_minutes": 65}, buses=1))
    # It reaches B at 02:35, too late for b, and runs empty to A for c.
    assert played.events("trip.cancelled", "t", "cause", "disruption") == [(140, "no_bus", 1)]
    assert played.events("trip.departed", "t", "late_minutes", "disruption")[1] == (165, 5, 1)
    story = cli("explain", played.folder, "--trip", "2020-01-01/b").stdout
    assert "last left on trip 2020-01-01/a" in story
    assert "after 95 min" in story


def test_a_spare_covers_for_a_bus_that_is_too_late():
    played = play(duty({"kind": "delay", "trip": "a", "extra_minutes": 65}))
    assert departures(played) == [(60, 1, "a"), (120, 2, "b"), (160, 2, "c")]


def test_a_bus_that_starts_the_run_short_of_fuel_is_relieved_in_time():
    played = play(duty(start="2020-01-01T01:58:00", initial_share=0.1))
    assert departures(played) == [(2, 1, "b"), (42, 2, "c")]


def test_disruptions_name_a_route():
    window = {"at": "00:00", "minutes": 300}
    played = play(duty({"kind": "cancellation", "route": "2", **window}))
    assert [trip for *_, trip in departures(played)] == ["a", "b"]
    extra = {
        "kind": "extra_service",
        "route": "2",
        "at": "01:40",
        "minutes": 1,
        "headway_minutes": 9,
    }
    assert play(duty(extra)).events("trip.departed", "t", "bus")[1] == (100, 2)
    assert "is not a route" in problems(duty({"kind": "cancellation", "route": "7", **window}))


def test_a_run_may_begin_within_a_duty():
    played = play(duty(start="2020-01-01T01:58:00"))
    assert departures(played) == [(2, 1, "b"), (42, 1, "c")]


def test_a_duty_too_long_for_a_tank_changes_buses():
    system = play(duty(tank_kg=4.3, initial_share=1)).system
    assert (system["trips_completed"], system["trips_late"]) == (3, 0)
    assert system["hydrogen_driven_kg"] == approx(3 + 2)
    assert "km" in problems(duty(tank_kg=2.5))


@pytest.mark.parametrize("seed", range(12))
def test_every_trip_ends_once_whatever_happens(seed):
    trouble = [
        {"kind": "consumption", "at": f"{6 + seed}:00", "minutes": 300, "factor": 1 + seed / 2},
        {"kind": "detour", "at": "09:00", "minutes": 90, "extra_km": 30 * seed},
        {"kind": "extra_service", "at": "07:00", "minutes": 90, "headway_minutes": 25},
        {"kind": "breakdown", "at": "10:33", "minutes": 90, "bus": 1 + seed % 8},
    ]
    changes = {"simulation.hours": 28, "simulation.seed": seed, "hazards.intensity": 20}
    changes["microgrids.depot.fleet.timetable.connected_stops"] = ["Station"] * (seed % 2)
    scenario = cosim.load(DEPOT, changes | {"disruptions": trouble})
    played = play(scenario, generated.Wild(seed) if seed % 3 else "adaptive")
    ends = played.events("trip.arrived", "trip") + played.events("trip.cancelled", "trip")
    under_way, system = set(played.events("trip.departed", "trip")) - set(ends), played.system
    assert system["trips_scheduled"] == len(set(ends)) + len(under_way) > 70
    assert system["controller_faults"] == 0


@pytest.mark.parametrize("kind", ["idle", "rule", "lyapunov", "adaptive", "mpc"])
def test_the_example_runs_on_time_and_above_its_bound(kind):
    scenario = cosim.load(DEPOT, {"simulation.hours": 72})
    system, least = play(scenario, kind).system, cosim.bound(scenario)
    assert system["trips_late"] == system["trips_cancelled"] == system["controller_faults"] == 0
    assert system["adjusted_cost"] > least["adjusted_cost"]


@pytest.mark.parametrize("kind", ["lyapunov", "adaptive", "mpc"])
@pytest.mark.parametrize(
    ("feed", "monday", "zone", "buses"),
    [
        ("cairns_2014.zip", "2014-06-02", "Australia/Brisbane", 70),
        ("redding_raba_2025.zip", "2025-05-05", "America/Los_Angeles", 22),
    ],
)
def test_a_week_of_a_real_feed(feed, monday, zone, buses, kind):
    vehicle = {"tank_kg": 37.5, "kg_per_km": 0.085, "reserve_kg": 2, "dispensers": 6}
    site = {
        "fleet": fleet(buses, timetable={"gtfs": str(public_data("gtfs", feed))}, **vehicle),
        "hydrogen_tank": {"capacity_kg": 500, "flow_kg_per_hour": 300},
        "electrolyzer": {"power_kw": 2000},
    }
    prices = {"electricity_per_kwh": {"values": [0.05] * 6 + [0.2] * 12 + [0.4] * 3 + [0.1] * 3}}
    tables = case(site, hours=168, start=monday, simulation={"timezone": zone}, prices=prices)
    system = play(tables, kind).system
    assert system["trips_completed"] > 900
    assert system["trips_cancelled"] == system["trips_late"] == system["controller_faults"] == 0
