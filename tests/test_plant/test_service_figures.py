"""Punctuality, and what a lack of energy does to the service, by hand."""

import pytest

from tests.support import LINE, Always, case, play, scratch

BUS = {"battery_kwh": 100, "kwh_per_km": 1, "initial_share": 0, "charge_kw": 60}  # 1 a minute
FIGURES = "trips_late", "delay_minutes", "energy_delay_minutes", "trips_cancelled"


def figures(played):
    return tuple(played.system[name] for name in (*FIGURES, "trips_lost_to_energy"))


def block(*disruptions, km=8, simulation=(), **keys):
    """An empty bus charges for `km` + 2 minutes from 00:55, so it leaves `km` - 3 late."""
    path = scratch() / "trips.csv"
    path.write_text(
        "id,block,departure,arrival,from,to,km\n"
        f"a,x,01:00,01:30,depot,A,{km}\nb,x,01:32,02:00,A,B,1\nc,x,02:30,02:50,B,depot,1\n"
    )
    buses = {"buses": 1, **BUS, "timetable": {"file": str(path), "empty_km": 0.5}, **keys}
    tables = case({"fleet": buses}, hours=4, simulation=simulation, disruptions=[*disruptions])
    return play(tables, Always(charging_kw={1: 0}))


@pytest.mark.parametrize(
    ("km", "simulation", "share"), [(8, {}, 1), (9, {}, 2 / 3), (8, {"on_time_minutes": 0}, 1 / 3)]
)
def test_on_time_is_at_most_five_minutes_late(km, simulation, share):
    system = block(km=km, simulation=simulation).system
    assert (system["on_time_share"], system["trips_late"]) == (pytest.approx(share), 2)


def test_a_cancelled_trip_is_not_on_time_nor_lost_to_energy():
    played = block({"kind": "cancellation", "trip": "c"})
    assert played.system["on_time_share"] == pytest.approx(2 / 3)
    assert figures(played)[3:] == (1, 0)


def test_delay_that_is_handed_on_still_counts_and_names_the_earlier_trip():
    played = block()
    assert figures(played) == (2, 5 + 3, 5 + 3, 0, 0)
    assert played.events("trip.departed", "previous_trip")[1] == ("2020-01-01/a",)


def test_delay_from_traffic_does_not():
    played = block({"kind": "delay", "trip": "a", "extra_minutes": 9}, initial_share=1)
    assert figures(played) == (1, 7, 0, 0, 0)


def test_the_chain_ends_where_the_bus_is_on_time_again():
    slow = {"kind": "delay", "trip": "b", "extra_minutes": 34}
    assert figures(block(slow, km=4)) == (2, 1 + 4, 1, 0, 0)


def test_a_trip_that_lacks_the_bus_of_a_lost_trip_is_lost_to_energy_too():
    # The only bus is at A. Trips from B at 01:00 never had one; that at 02:00 would have had.
    line = LINE | {"first": "01:00", "last": "02:00", "headway_minutes": 60, "trip_minutes": 30}
    buses = {"buses": 1, **BUS, "line": line, "max_wait_minutes": 0}
    played = play(case({"fleet": buses}, hours=3), Always(charging_kw={1: 0}))
    lost = {
        trip[11:]: why
        for trip, *why in played.events("trip.cancelled", "trip", "cause", "for_energy")
    }
    assert lost["01:00/A"] == ["no_charge", True]
    assert lost["01:00/B"] == ["no_bus", None]
    assert lost["02:00/B"] == ["no_bus", True]


def test_a_late_bus_is_no_cause_for_a_trip_that_it_could_not_have_reached():
    line = LINE | {"first": "01:00", "last": "01:00", "trip_minutes": 30}
    played = play(
        case({"fleet": {"buses": 1, **BUS, "line": line}}, hours=2), Always(charging_kw={1: 0})
    )
    assert figures(played) == (1, 10, 10, 1, 0)
