"""The paper's controller, on cases worked by hand."""

import pytest
from pytest import approx

import cosim
from controllers.lp.errors import SolveError
from controllers.lp.program import Program
from tests.support import PAPER, case, play, write


def two_prices(power_kw=75):
    battery = {"capacity_kwh": 300, "power_kw": power_kw, "initial_share": 0.1}
    prices = {"electricity_per_kwh": {"values": [0.02, 0.04]}}
    return case({"battery": battery, "electricity_load_kw": 100}, hours=2, prices=prices)


@pytest.mark.parametrize("power_kw", [75, 150])
def test_battery_charges_then_discharges(power_kw):
    scenario = cosim.load(write(two_prices(power_kw)), controller="lyapunov")
    played = play(scenario)
    ((parameters,),) = played.events("controller.started", "parameters")
    assert (parameters["v"], parameters["offsets"]["battery_kwh"]) == approx((3750, 225))
    assert parameters["g_over_v"] == approx(75**2 / 2 / 3750)
    assert [s["battery_kw"] for (s,) in played.events("control.decided", "setpoints")] == [75, -75]
    assert played.system["cost"] == approx(4.5)
    assert any("quarter" in warning for warning in scenario.warnings) == (power_kw == 150)


def test_chp_serves_both_loads():
    site = {"electricity_load_kw": 70, "heat_load_kw": 70, "chp": {"power_kw": 200}}
    site["boiler"] = {"power_kw": 640}
    system = play(case(site, prices={"electricity_per_kwh": 0.05}), "lyapunov").system
    assert (system["gas_kwh"], system["cost"]) == approx((200, 3))


def test_two_microgrids_trade():
    sites = {"a": {"renewables_kw": 100}, "b": {"electricity_load_kw": 50}}
    tables = case(microgrids=sites, prices={"export_per_kwh": 0.02}, market={"loss": 0.02})
    played = play(tables, "lyapunov")
    assert played.events("market.cleared", "threshold_per_kwh") == [(approx(0.06),)]
    assert (played.system["sold_kwh"], played.system["bought_kwh"]) == approx((50 / 0.98, 50))
    assert [played.totals[name]["cost"] for name in "ab"] == approx([-4.0408, 3], abs=1e-4)
    assert played.system["market_balance"] == approx(-0.0612, abs=1e-4)


def test_a_negative_price_stops_trade_and_curtails():
    sites = {"a": {"renewables_kw": 100}, "b": {"electricity_load_kw": 50}}
    system = play(case(microgrids=sites, prices={"electricity_per_kwh": -0.1}), "lyapunov").system
    assert (system["sold_kwh"], system["curtailed_kwh"], system["cost"]) == approx((0, 100, -5))


def test_the_hydrogen_tank_sets_v_in_the_papers_system():
    # (300 - 75 - 75) m³ over 0.10 a m³; a bus adds 45 kWh and 15 km an hour to its offset.
    parameters = play(PAPER).events("controller.started")[0]["parameters"]
    assert parameters["v"] == approx(1500, rel=1e-5)
    assert parameters["offsets"]["hydrogen_tank_m3"] == approx(225)
    assert parameters["offsets"]["heat_tank_kwh"] == approx(1500 * 0.015 / 0.8 + 225, rel=1e-5)
    assert parameters["bus_offsets_m3"][0] == approx(150 + 45 / 19.444 / 0.0899 + 7.5)


def test_a_price_spike_is_warned_of_and_can_be_capped():
    tables = two_prices() | {"controller": {"kind": "lyapunov"}}
    spiky = {"simulation.hours": 48, "prices.electricity_per_kwh.values": [0.04] * 47 + [4]}
    assert "price_ceiling_per_kwh" in cosim.load(write(tables), spiky).warnings[0]
    capped = cosim.load(write(tables), spiky | {"controller.price_ceiling_per_kwh": 0.04})
    assert not capped.warnings
    assert play(capped).events("controller.started")[0]["parameters"]["v"] == approx(3750)


def test_a_failed_solve_is_a_fault_and_the_period_runs_idle(monkeypatch):
    def fail(_):
        raise SolveError("no optimum")

    monkeypatch.setattr(Program, "solve", fail)
    played = play(two_prices(), "lyapunov")
    assert played.events("controller.fault", "t", "cause") == [(0, "solver"), (60, "solver")]
    assert (played.system["controller_faults"], played.system["cost"]) == (2, approx(6))
