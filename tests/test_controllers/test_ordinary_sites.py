"""Peaks, prices finer than a period, first days, export limits and forecasts."""

import pytest
from pytest import approx

from tests.support import case, play

PLANNERS = ["adaptive", "mpc"]
MONDAY = "2026-01-19T00:00:00"


def quarters(*values):
    return {"values": [*values], "step_minutes": 15}


def battery(kwh, kw, share):
    return {"battery": {"capacity_kwh": kwh, "power_kw": kw, "initial_share": share}}


def played(kind, site, hours, **prices):
    system = play(
        case(site, hours=hours, start=MONDAY, prices={"published_hours": 24} | prices), kind
    ).system
    assert system["controller_faults"] == 0
    return system


@pytest.mark.parametrize("kind", ["rule", *PLANNERS])
def test_a_low_first_quarter_does_not_ratchet_the_peak_up(kind):
    site = {"electricity_load_kw": quarters(95, 100, 100, 100)} | battery(400, 100, 0.5)
    prices = {"electricity_per_kwh": {"values": [0.08] * 6 + [0.1] * 18}}
    assert played(kind, site, 96, demand_charge_per_kw=15, **prices)["demand_charge"] <= 1500


@pytest.mark.parametrize("kind", PLANNERS)
def test_a_full_battery_is_kept_for_the_first_peak(kind):
    """2,600 kWh a day, spread evenly."""
    site = {"electricity_load_kw": {"values": [100] * 17 + [200] * 2 + [100] * 5}}
    system = played(kind, site | battery(200, 100, 1), 96, demand_charge_per_kw=15)
    assert system["demand_charge"] == approx(15 * 2600 / 24)


@pytest.mark.parametrize("kind", PLANNERS)
def test_a_period_is_priced_by_its_mean(kind):
    """Hours cost 0.25 and 0.125 in turn, and their first quarters point the other way."""
    prices = quarters(0.1, 0.3, 0.3, 0.3, 0.2, 0.1, 0.1, 0.1)
    site = {"electricity_load_kw": 100} | battery(100, 100, 0)
    assert played(kind, site, 13, electricity_per_kwh=prices)["cost"] == approx(25 + 6 * 25)


@pytest.mark.parametrize("kind", ["rule", "lyapunov", *PLANNERS])
def test_a_negative_quarter_does_not_curtail_the_hour(kind):
    prices = {"electricity_per_kwh": quarters(-0.001, 0.08, 0.08, 0.08), "export_share": 1}
    assert played(kind, {"renewables_kw": 100}, 4, **prices)["cost"] == approx(-23.9)


@pytest.mark.parametrize("kind", ["rule", *PLANNERS])
def test_nothing_is_bought_for_the_battery_at_a_flat_price(kind):
    site = {"electricity_load_kw": 10, "renewables_kw": {"values": [0] * 10 + [60] * 4 + [0] * 10}}
    prices = {"electricity_per_kwh": 0.3, "export_per_kwh": 0.08}
    assert played(kind, site | battery(200, 50, 0.5), 72, **prices)["cost"] == approx(0, abs=1e-6)


@pytest.mark.parametrize("kind", PLANNERS)
def test_what_the_export_limit_clips_leaves_at_night(kind):
    day = [0] * 7 + [50] * 4 + [100] * 4 + [50] * 2 + [0] * 7
    site = {"grid": {"export_kw": 50}, "renewables_kw": {"values": day}} | battery(200, 50, 0)
    prices = {"electricity_per_kwh": 0.3, "export_per_kwh": 0.1}
    assert played(kind, site, 72, **prices)["cost"] == approx(-3 * 700 * 0.1)


@pytest.mark.parametrize("kind", ["rule", *PLANNERS])
def test_a_surplus_is_not_stored_where_feed_in_pays_more(kind):
    site = {"electricity_load_kw": 10, "renewables_kw": {"values": [110, 110, 0, 0]}}
    prices = {"electricity_per_kwh": 0.07, "feed_in_per_kwh": 0.15}
    cost = played(kind, site | battery(200, 50, 0), 8, **prices)["cost"]
    assert cost == approx(-400 * 0.15 + 40 * 0.07)


@pytest.mark.parametrize("kind", PLANNERS)
def test_the_battery_follows_an_uneven_load(kind):
    """From the second hour on, it neither imports nor exports."""
    site = {"electricity_load_kw": quarters(20, 60, 40, 80), "renewables_kw": 50}
    prices = {"electricity_per_kwh": 0.3, "export_per_kwh": 0.05, "published_hours": 24}
    periods = play(case(site | battery(200, 50, 0.5), hours=8, prices=prices), kind).run.periods
    assert periods[["grid_import_kwh", "grid_export_kwh"]][1:].sum().sum() == approx(0, abs=1e-9)


def test_mpc_uses_the_forecast_that_it_is_given():
    """Only the forecast tells it to store 100 kWh at 0.1, for a load that begins at 0.3."""
    load = {"values": [0, 0, 100, 0]}
    site = {"electricity_load_kw": load, "electricity_load_forecast_kw": load} | battery(100, 50, 0)
    site["battery"]["power_kw"] = 100
    prices = {"electricity_per_kwh": {"values": [0.1, 0.2, 0.3, 0.2]}}
    assert played("mpc", site, 3, **prices)["cost"] == approx(10)


@pytest.mark.parametrize("kind", PLANNERS)
def test_a_plan_knows_that_a_cold_chp_takes_time(kind):
    """It gives 75 kWh in its first hour, so the battery must give the other 25."""
    chp = {"power_kw": 100, "start_minutes": 15, "dump_heat": True}
    site = {"electricity_load_kw": 100, "chp": chp} | battery(100, 100, 0.5)
    system = played(kind, site, 1, gas_per_kwh=0.001)
    assert system["chp_kwh"] == approx(75)
    assert system["battery_discharge_kwh"] >= 25 - 1e-6
