"""Losses, minimum loads, queues, weather and tariffs, each by hand."""

import pytest
from pytest import approx

import cosim
from tests.support import Always, case, fleet, play, problems

TANK = {"capacity_kg": 100, "flow_kg_per_hour": 100}


@pytest.mark.parametrize(("power_kw", "end_kwh"), [(20, 50 + 18), (-18, 50 - 20)])
def test_battery_efficiency(power_kw, end_kwh):
    battery = {"capacity_kwh": 100, "power_kw": 50, "round_trip_efficiency": 0.81}
    system = play(case({"battery": battery}), Always(battery_kw=power_kw)).system
    assert (system["battery_end_kwh"], system["battery_loss_kwh"]) == approx((end_kwh, 2))


@pytest.mark.parametrize("minutes", [5, 60])
def test_standing_loss_does_not_depend_on_the_period(minutes):
    site = {"hydrogen_tank": TANK | {"loss_per_day": 0.1}}
    played = play(case(site, hours=48, simulation={"control_minutes": minutes}))
    assert played.system["hydrogen_tank_end_kg"] == approx(50 * 0.81, rel=1e-12)


def test_a_start_carries_across_periods_and_too_little_is_nothing():
    stack = {"power_kw": 100, "minimum_load_share": 0.3, "start_minutes": 22}
    tables = case(
        {"electrolyzer": stack, "hydrogen_tank": TANK}, simulation={"control_minutes": 15}
    )
    controller = Always(electrolyzer_kw=60)
    assert play(tables, controller).system["electrolyzer_kwh"] == approx(38)
    assert [seen.electrolyzer_start_minutes for seen in controller.seen] == [22, 7, 0, 0]
    played = play(tables, Always(electrolyzer_kw=29))
    assert played.system["electrolyzer_kwh"] == 0
    assert set(played.events("setpoint.limited", "cause")) == {("minimum_load",)}


@pytest.mark.parametrize("kind", ["rule", "lyapunov", "adaptive", "mpc"])
def test_controllers_ask_for_no_less_than_the_minimum(kind):
    site = {"electricity_load_kw": 45, "heat_load_kw": 100, "boiler": {"power_kw": 200}}
    site["chp"] = {"power_kw": 100, "minimum_load_share": 0.5}
    assert play(case(site), kind).system["chp_kwh"] == approx(50)


def test_buses_queue_for_a_dispenser():
    asked = Always(buses=dict.fromkeys((1, 2, 3), cosim.BusBudget(purchase_kg=6)))
    played = play(case({"fleet": fleet(3, dispensers=2)}), asked)
    assert played.events("bus.filled", "bus", "t") == [(1, 3), (2, 3), (3, 6)]
    assert played.events("setpoint.limited", "bus", "cause") == [(3, "queue")]


def test_cold_and_vehicle_type_set_the_fuel():
    buses = fleet(1, {"first": "00:00", "last": "00:00"}, extra_fuel_per_c=0.02)
    buses["types"] = {"long": {"buses": 1, "kg_per_km": 0.2}}
    site = {"fleet": buses, "temperature_c": {"values": [-5, 20], "step_minutes": 30}}
    assert play(case(site)).events("trip.arrived", "burnt_kg") == [(approx(1.2),), (approx(2.4),)]
    assert "needs the microgrid's temperature_c" in problems(case({"fleet": buses}))


def test_fees_co2_and_each_months_quarter_hour_peak():
    load = {"values": [60, 60, 150] + [60] * 9 + [90] * 12, "step_minutes": 5}
    prices = {"network_fee_per_kwh": 0.05, "demand_charge_per_kw": 2, "grid_co2_kg_per_kwh": 0.4}
    tables = case(
        {"electricity_load_kw": load}, hours=2, start="2020-01-31T23:00:00", prices=prices
    )
    system, kwh = play(tables).system, 67.5 + 90
    assert system["demand_charge"] == approx(2 * (90 + 90))
    assert (system["network_fees"], system["co2_kg"]) == approx((0.05 * kwh, 0.4 * kwh))
    assert system["cost"] == approx(0.15 * kwh + 360)


def test_mpc_shaves_the_peak_when_there_is_a_demand_charge():
    site = {"electricity_load_kw": {"values": [100] * 18 + [200] * 2 + [100] * 4}}
    site["battery"] = {"capacity_kwh": 200, "power_kw": 100, "round_trip_efficiency": 0.9}
    cheap_nights = {
        "electricity_per_kwh": {"values": [0.08] * 2 + [0.1] * 22},
        "published_hours": 24,
    }

    def peak_kw(charge):
        prices = cheap_nights | {"demand_charge_per_kw": charge}
        periods = play(
            case(site, hours=96, start="2020-01-30T00:00:00", prices=prices), "mpc"
        ).run.periods
        return periods["peak_import_kw"][48:].max()

    assert peak_kw(0) == approx(200)
    assert peak_kw(15) < 140


def blackout(at, minutes, **site):
    site = {
        "electricity_load_kw": 30,
        "heat_load_kw": 200,
        "boiler": {"power_kw": 300},
        "chp": {"power_kw": 100, "minimum_load_share": 0.5},
        "battery": {"capacity_kwh": 200, "power_kw": 100, "initial_share": 0},
    } | site
    outage = {"kind": "outage", "device": "grid", "at": at, "minutes": minutes}
    prices = {"electricity_per_kwh": 0.05, "gas_per_kwh": 0.08}
    return case(site, hours=6, prices=prices, disruptions=[outage])


@pytest.mark.parametrize("kind", ["idle", "rule", "lyapunov", "adaptive", "mpc"])
@pytest.mark.parametrize(("at", "grid"), [("00:00", {}), ("01:05", {"import_kw": 30})])
def test_in_a_blackout_the_battery_absorbs_the_chps_minimum(kind, at, grid):
    assert play(blackout(at, 360, grid=grid), kind).system["unserved_electricity_kwh"] == 0


def test_a_chp_raised_to_its_minimum_starts_once():
    chp = {"power_kw": 100, "minimum_load_share": 0.5, "start_minutes": 6}
    system = play(blackout("00:00", 360, chp=chp)).system
    assert system["unserved_electricity_kwh"] == approx(3)
    assert (system["chp_kwh"], system["battery_end_kwh"]) == approx((50 * 5.9, 20 * 5.9))


def test_renewables_make_room_for_the_chps_minimum():
    system = play(
        blackout("00:00", 360, battery=False, electricity_load_kw=60, renewables_kw=40)
    ).system
    assert (system["unserved_electricity_kwh"], system["curtailed_kwh"]) == approx((0, 180))


def test_rule_does_not_pay_to_export():
    prices = {"electricity_per_kwh": -0.05, "network_fee_per_kwh": 0.15, "export_share": 1.0}
    site = {"renewables_kw": 100, "electricity_load_kw": 40}
    system = play(case(site, hours=4, prices=prices), "rule").system
    assert (system["cost"], system["curtailed_kwh"]) == approx((0, 240))


def island(**chp):
    site = {"grid": False, "electricity_load_kw": 50, "chp": {"power_kw": 100, **chp}}
    return case(site, hours=4, prices={"electricity_per_kwh": 0.2, "gas_per_kwh": 0.05})


@pytest.mark.parametrize("kind", ["idle", "rule", "lyapunov", "adaptive", "mpc"])
def test_an_engine_with_a_cooler_needs_no_heat_load(kind):
    system = play(island(dump_heat=True), kind).system
    found = system["unserved_electricity_kwh"], system["cost"], system["heat_dumped_kwh"]
    assert found == approx((0, 200 / 0.35 * 0.05, 200))


def test_unserved_load_on_an_island_names_its_true_cause():
    assert set(play(island()).events("load.unserved", "cause")) == {("chp_heat",)}
    small = island(dump_heat=True, power_kw=20)
    assert set(play(small).events("load.unserved", "cause")) == {("own_capacity",)}
