"""The heat pump, by hand."""

import pytest
from pytest import approx

import cosim
from tests.support import Always, case, cli, play, problems, write

PUMP = {"power_kw": 90, "cop": 3}
BOILER = {"power_kw": 200, "efficiency": 0.9}


def two_hours(**site):
    prices = {"electricity_per_kwh": {"values": [0.1, 0.3]}, "gas_per_kwh": 0.05}
    return case({"heat_load_kw": 90, "heat_pump": PUMP} | site, hours=2, prices=prices)


@pytest.mark.parametrize("kind", ["idle", "rule", "lyapunov", "adaptive", "mpc"])
def test_alone_it_follows_the_heat_load(kind):
    system = play(two_hours(), kind).system
    assert (system["cost"], system["heat_pump_kwh"], system["heat_pump_heat_kwh"]) == approx(
        (12, 60, 180)
    )


@pytest.mark.parametrize("kind", ["rule", "lyapunov", "adaptive", "mpc"])
def test_the_best_is_the_pump_and_then_the_boiler(kind):
    assert play(two_hours(boiler=BOILER), kind).system["cost"] == approx(8)


def test_the_bound_follows_the_cop():
    assert cosim.bound(write(two_hours(boiler=BOILER)))["adjusted_cost"] == approx(8)
    tables = two_hours(heat_pump=PUMP | {"cop": {"values": [2, 4.5], "step_minutes": 30}})
    cost = (45 + 20) / 2 * (0.1 + 0.3)
    assert (cosim.bound(write(tables))["adjusted_cost"], play(tables).system["cost"]) == approx(
        (cost, cost)
    )


def test_the_boiler_adjusts_then_the_pump_then_the_tank():
    site = {"boiler": BOILER | {"power_kw": 20}, "heat_tank": {"capacity_kwh": 400, "power_kw": 50}}
    system = play(two_hours(heat_load_kw=120, **site)).system
    given = system["boiler_kwh"], system["heat_pump_heat_kwh"], system["heat_tank_discharge_kwh"]
    assert given == approx((40, 180, 20))


def test_past_the_import_limit_it_gives_way_before_the_load():
    site = {
        "electricity_load_kw": 10,
        "grid": {"import_kw": 20},
        "boiler": BOILER | {"power_kw": 25},
    }
    played = play(two_hours(**site), Always(heat_pump_kw=30))
    system = played.system
    assert (system["unserved_electricity_kwh"], system["heat_pump_kwh"]) == approx((0, 20))
    assert (system["boiler_kwh"], system["unserved_heat_kwh"]) == approx((50, 70))
    assert set(played.events("setpoint.limited", "device", "cause")) == {
        ("heat_pump", "import_limit")
    }
    assert (
        "Heat pump, kW                30.00      10.00"
        in cli("explain", played.folder, "--at", "0").stdout
    )


def test_an_outage_is_blamed():
    outage = {"kind": "outage", "device": "heat_pump", "at": "00:00", "minutes": 30}
    played = play(two_hours() | {"disruptions": [outage]})
    assert played.events("load.unserved", "kwh", "disruption") == [(approx(45), 1)]


def test_a_cop_is_required_and_plausible():
    assert "heat_pump.cop: is required" in problems(two_hours(heat_pump={"power_kw": 9}))
    assert "must be from 0.1 to 20, not 300" in problems(two_hours(heat_pump=PUMP | {"cop": 300}))
