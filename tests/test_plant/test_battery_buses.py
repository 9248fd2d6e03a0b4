"""Battery buses, by hand."""

import pytest
from pytest import approx

import cosim
from tests.support import LINE, Always, case, fleet, play, problems, scratch, write

BUS = {
    "battery_kwh": 300,
    "kwh_per_km": 1.25,
    "reserve_kwh": 30,
    "initial_share": 0.4,
    "charge_kw": 100,
    "charge_efficiency": 0.9,
}
PLAIN = {"battery_kwh": 100, "kwh_per_km": 1, "initial_share": 0, "charge_kw": 60}  # 1 a minute
ONE_TRIP = LINE | {"first": "01:00", "last": "01:00", "trip_minutes": 30}


def timetable(*rows, **keys):
    """Each row is `id,block,departure,arrival,km`, from the depot and back to it."""
    path = scratch() / "trips.csv"
    lines = ["id,block,departure,arrival,km,from,to", *(f"{row},depot,depot" for row in rows)]
    path.write_text("\n".join(lines))
    return {"file": str(path), **keys}


def depot(buses, *disruptions, hours=1, **site):
    return case({"fleet": buses, **site}, hours=hours, disruptions=[*disruptions])


def outage(device, at="00:00", minutes=600):
    return {"kind": "outage", "device": device, "at": at, "minutes": minutes}


def example(*disruptions):
    buses = {"buses": 1, **BUS, "chargers": 1, "timetable": timetable("a,,06:00,10:00,160")}
    price = {"values": [0.3, 0.1, 0.3, 0.3], "step_minutes": 120}
    tables = depot(buses, *disruptions, hours=8)
    return tables | {"prices": {"electricity_per_kwh": price, "published_hours": 24}}


def charges(played):
    return played.events("period.settled")[-1]["bus_battery_kwh"]


def causes(played):
    return set(played.events("setpoint.limited", "bus", "cause", device="bus"))


def test_an_unmanaged_bus_charges_at_once():
    played = play(example())
    system = played.system
    assert (system["cost"], system["adjusted_cost"]) == approx((60, 40))
    assert played.events("bus.charged", "began", "ended", "kwh") == [
        (0, 60, approx(100)),
        (60, 120, approx(100)),
    ]
    figures = "bus_charge_kwh", "bus_discharge_kwh", "bus_driven_kwh", "fleet_end_kwh"
    assert [system[name] for name in figures] == approx([200, 0, 100, 200])


def test_the_best_plan_charges_in_the_cheap_hours():
    system = play(example(), "mpc").system
    assert (system["cost"], system["adjusted_cost"]) == approx((20, 0), abs=1e-6)
    assert cosim.bound(write(example()))["adjusted_cost"] == approx(0, abs=1e-6)


def test_the_least_bill_that_makes_the_trip():
    class Frugal(cosim.Controller):
        def decide(self, seen, award):
            return cosim.Setpoints(charging_kw={1: 55 / 0.9 * (120 <= seen.minute < 240)})

    system = play(example(), Frugal()).system
    assert system["cost"] == approx(12.22, abs=0.005)
    assert (system["on_time_share"], system["trips_late"], system["emergency_fills"]) == (1, 0, 0)


def test_with_the_grid_out_the_trip_is_cancelled():
    played = play(example(outage("grid", minutes=420)))
    (blackout,) = played.events("disruption.started")
    lost = played.events("trip.cancelled", "cause", "disruption")
    assert lost == [("no_charge", blackout["disruption"])]
    assert played.events("period.settled")[6]["fleet_end_kwh"] == approx(120)
    assert (played.system["trips_lost_to_energy"], played.system["on_time_share"]) == (1, 0)


def test_cold_and_consumption_multiply_the_use():
    buses = {"buses": 1, **PLAIN, "initial_share": 1, "line": ONE_TRIP, "extra_fuel_per_c": 0.02}
    heavy = {"kind": "consumption", "factor": 1.5, "at": "00:00", "minutes": 600}
    tables = depot(buses | {"comfort_c": [10, 20]}, heavy, hours=2, temperature_c=0)
    assert play(tables).system["bus_driven_kwh"] == approx(10 * 1.2 * 1.5)


def test_above_the_taper_the_gap_to_a_limit_shrinks_geometrically():
    # Above 50 kWh it gains 1 - 0.018 (level - 50) a minute, which would be 0 at 50 + 1 / 0.018.
    played = play(depot({"buses": 1, **PLAIN, "initial_share": 0.3, "taper_share": 0.5}))
    assert charges(played) == approx([50 + (1 - 0.982**40) / 0.018])


@pytest.mark.parametrize("scarce", [{"chargers": 1}, {"grid": {"import_kw": 60}}])
def test_the_least_slack_goes_first(scarce):
    # The long trip leaves later, but must begin to charge by 00:25, and the short one by 01:15.
    trips = timetable("short,x,01:30,03:00,10", "long,y,02:00,03:00,90")
    buses, site = {"buses": 2, **PLAIN, "timetable": trips}, {}
    (buses if "chargers" in scarce else site).update(scarce)
    played = play(depot(buses, hours=3, **site))
    first_hour = played.events("period.settled")[0]["bus_battery_kwh"]
    assert sorted(first_hour) == approx([5, 55])  # after 50 minutes they take turns
    assert (played.system["trips_late"], played.system["trips_completed"]) == (0, 2)


def test_each_outage_takes_one_charger():
    broken = outage("charger"), outage("charger", "00:30")
    played = play(depot({"buses": 3, **PLAIN, "chargers": 2}, *broken), seer := Always())
    assert charges(played) == approx([30, 0, 0])
    assert causes(played) == {(1, "no_charger"), (2, "no_charger"), (3, "no_charger")}
    assert seer.seen[0].working_chargers == 1


def test_a_setpoint_holds_for_a_bus_that_arrives_later():
    buses = {"buses": 1, **PLAIN, "initial_share": 0.5, "timetable": timetable("a,,00:00,00:40,20")}
    assert charges(play(depot(buses), Always(charging_kw={1: 30}))) == approx([50 - 20 + 10])


def test_it_feeds_back_down_to_its_reserve():
    tables = depot({"buses": 1, **BUS, "discharge_kw": 50}, hours=2)
    played = play(tables, Always(charging_kw={1: -80}))
    assert (played.system["bus_discharge_kwh"], *charges(played)) == approx((90 * 0.9, 30))
    assert causes(played) == {(1, "rating"), (1, "reserve")}


def test_feeding_back_stops_at_the_export_limit():
    tables = depot({"buses": 2, **BUS, "discharge_kw": 50}, grid={"export_kw": 27})
    played = play(tables, Always(charging_kw={1: -40, 2: -20}))
    assert charges(played) == approx([120 - 18 / 0.9, 120 - 9 / 0.9])


def test_hydrogen_buses_come_first_and_keep_the_old_lists():
    buses = {"buses": 1, **BUS, "types": {"gas": {"buses": 2, "tank_kg": 20, "kg_per_km": 0.1}}}
    played = play(depot(buses), seer := Always())
    (seen,) = seer.seen
    assert [bus.number for bus in seen.buses] == [1, 2]
    assert [(bus.number, bus.charge_kwh) for bus in seen.battery_buses] == [(3, 120)]
    assert len(seen.site.vehicles) == 2
    assert played.events("period.settled")[0]["bus_fuel_kg"] == [8, 8]


def test_a_short_bus_is_charged_only_once_its_trip_is_due():
    played = play(
        depot({"buses": 1, **PLAIN, "line": ONE_TRIP}, hours=2), Always(charging_kw={1: 0})
    )
    assert played.events("bus.charged", "began", "ended", "emergency") == [(60, 70, True)]
    assert played.events("trip.departed", "late_minutes", "cause") == [(10, "no_charge")]


def test_an_emergency_charge_ends_with_the_trip_that_it_was_for():
    buses = {"buses": 1, **PLAIN, "line": ONE_TRIP, "max_wait_minutes": 4}
    played = play(depot(buses, hours=2), Always(charging_kw={1: 0}))
    assert charges(played) == approx([4])
    assert ("no_charge",) in played.events("trip.cancelled", "cause")


def test_on_a_line_the_bus_that_is_ready_soonest_is_rescued():
    slow = {"buses": 2, **PLAIN, "charge_kw": 6}
    buses = {"types": {"slow": slow, "quick": {"buses": 2, **PLAIN}}, "line": ONE_TRIP}
    played = play(depot(buses, hours=2), Always(charging_kw=dict.fromkeys(range(1, 5), 0)))
    assert played.events("trip.departed", "t", "bus") == [(70, 3), (70, 4)]


def test_a_battery_bus_stands_in_where_hydrogen_has_run_out():
    buses = fleet(line=ONE_TRIP, initial_share=0, types={"battery": {"buses": 2, **PLAIN}})
    played = play(depot(buses, hours=2, hydrogen_supply=False), Always(charging_kw={3: 0, 4: 0}))
    assert played.events("trip.departed", "t", "bus") == [(70, 3), (70, 4)]


def test_a_bus_waits_for_a_tapering_charge_that_is_in_time():
    # From 80 kWh at 00:55 it needs 90. It gains (1 - 0.955 ** n) / 0.045, so n is 13.
    buses = {"buses": 1, **PLAIN, "initial_share": 0.8, "taper_share": 0.8, "reserve_kwh": 20}
    buses |= {"max_wait_minutes": 10, "timetable": timetable("a,,01:00,01:30,70")}
    played = play(depot(buses, hours=2), Always(charging_kw={1: 0}))
    assert played.events("trip.departed", "t", "charge_kwh") == [(68, approx(90))]


@pytest.mark.parametrize(
    ("import_kw", "expected"),
    [(160, (20, 40, 60, 0)), (120, (0, 20, 60, 0)), (70, (0, 0, 30, 0)), (30, (0, 0, 0, 10))],
)
def test_who_gives_way_at_the_import_limit(import_kw, expected):
    site = {
        "electricity_load_kw": 40,
        "grid": {"import_kw": import_kw},
        "electrolyzer": {"power_kw": 50},
        "hydrogen_tank": {"capacity_kg": 50, "flow_kg_per_hour": 10},
        "battery": {"capacity_kwh": 100, "power_kw": 40, "initial_share": 0},
    }
    played = play(depot({"buses": 1, **PLAIN}, **site), Always(electrolyzer_kw=50, battery_kw=40))
    figures = "electrolyzer", "battery_charge", "bus_charge", "unserved_electricity"
    assert [played.system[f"{name}_kwh"] for name in figures] == approx(expected)


def test_a_duty_is_cut_to_the_range():
    trips = timetable("a,x,01:00,02:00,60", "b,x,02:10,03:00,60")
    played = play(depot({"buses": 2, **PLAIN, "initial_share": 1, "timetable": trips}, hours=4))
    assert played.events("trip.departed", "t", "bus") == [(60, 1), (130, 2)]


def test_a_long_duty_goes_to_a_bus_that_can_make_it():
    trips = timetable("s,y,00:30,03:00,50", "a,x,01:00,02:00,80", "b,x,02:10,03:00,80")
    types = {"large": {"buses": 1, "battery_kwh": 200}, "small": {"buses": 1}}
    played = play(depot({**PLAIN, "initial_share": 1, "types": types, "timetable": trips}, hours=4))
    assert played.events("trip.departed", "t", "bus") == [(30, 2), (60, 1), (130, 1)]


def test_and_to_one_that_can_make_it_at_the_present_consumption():
    heavy = {"kind": "consumption", "factor": 1.5, "at": "00:00", "minutes": 600}
    types = {"small": {"buses": 1}, "large": {"buses": 1, "battery_kwh": 200}}
    buses = {**PLAIN, "initial_share": 1, "types": types}
    played = play(depot(buses | {"timetable": timetable("a,,01:00,02:00,80")}, heavy, hours=3))
    assert played.events("trip.arrived", "bus", "used_kwh") == [(2, approx(120))]


def test_either_kind_of_a_mixed_fleet_can_be_set_to_none():
    tables = depot(fleet(types={"battery": {"buses": 1, **BUS}}))
    for key, expected in (("buses", (0, 1)), ("types.battery.buses", (2, 0))):
        scenario = cosim.load(write(tables), {f"microgrids.mg.fleet.{key}": 0})
        site = scenario.microgrids["mg"].site
        assert (len(site.vehicles), len(site.battery_vehicles)) == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tank_kg": 20}, "fleet.battery_kwh: conflicts with tank_kg"),
        (
            {"types": {"both": {"buses": 1, "tank_kg": 20, "battery_kwh": 90}}},
            "types.both.battery_kwh: conflicts with tank_kg",
        ),
        ({"reserve_kg": 1}, "fleet.reserve_kg: is no key of a battery bus"),
        (
            {"types": {"gas": {"buses": 1, "tank_kg": 20, "kg_per_km": 0.1, "charge_kw": 9}}},
            "types.gas.charge_kw: is no key of a fuel-cell bus",
        ),
        ({"types": {"gas": {"buses": 1, "tank_kg": 20}}}, "kg_per_km: is required"),
        ({"reserve_kwh": 300}, "reserve_kwh: must be less than battery_kwh"),
        ({"charge_efficiency": 90}, "fleet.charge_efficiency: must be"),
        ({"taper_share": 80}, "fleet.taper_share: must be"),
        ({"charge_kw": 0}, "fleet.charge_kw: must be"),
        ({"discharge_kw": -50}, "fleet.discharge_kw: must be"),
        ({"chargers": 0}, "fleet.chargers: must be"),
        ({"line": LINE | {"distance_km": 220}}, "raise battery_kwh"),
    ],
)
def test_refusals(keys, message):
    assert message in problems(depot({"buses": 1, **BUS, **keys}))


def test_keys_for_the_other_kind_of_fleet_are_pointed_out():
    for buses, key in (
        (fleet(chargers=1), "chargers"),
        ({"buses": 1, **BUS, "dispensers": 1}, "dispensers"),
    ):
        assert f"{key}: has no effect" in " ".join(cosim.load(write(depot(buses))).warnings)
    assert "charger" in problems(depot(fleet(), outage("charger")))
