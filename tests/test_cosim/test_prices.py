"""Day-ahead publication, prices for one microgrid, and feed-in tariffs."""

import pytest
from pyomo.core import Objective
from pytest import approx

import cosim
from controllers.lp.devices import device_limits
from controllers.lp.feed_in import planned_feed_in
from controllers.lp.period import site_model
from controllers.lp.program import Program
from cosim.analysis.audit import audit
from tests.support import Always, case, cli, play, problems, write

FEED_IN = {"electricity_per_kwh": 0.07, "feed_in_per_kwh": 0.15, "export_per_kwh": 0.02}
FULL = {"capacity_kwh": 50, "power_kw": 50, "initial_share": 1}


def test_tomorrow_is_published_by_the_local_clock():
    """The 28th has 23 hours, and the run ends at 04:00 on the 30th."""
    prices = {"electricity_per_kwh": {"values": [*range(1, 64)]}, "published_at": "13:00"}
    timing = {"start": "2021-03-27T12:00:00", "simulation": {"timezone": "Europe/Berlin"}}
    play(case(hours=63, prices=prices, **timing), controller := Always())
    known = [(one.mean_prices, *one.published_prices) for one in controller.seen]
    assert [len(known[hour]) for hour in (0, 1, 23, 24, 48)] == [12, 11 + 23, 12, 11 + 24, 15]
    assert [one.electricity_per_kwh for one in known[24]] == [*range(25, 60)]


def test_published_hours_count_where_they_reach_further():
    prices = {"published_at": "13:00", "published_hours": 30}
    play(case(hours=72, prices=prices), controller := Always())
    assert [len(controller.seen[hour].published_prices) for hour in (12, 13)] == [29, 34]


@pytest.mark.parametrize("value", ["25:00", "noon", 13])
def test_publication_needs_a_time_of_day(value):
    assert "prices.published_at" in problems(case(prices={"published_at": value}))


def two_sites(own, market="none", **keys):
    tables = case(market={"kind": market}, **keys)
    sites = {"a": {"electricity_load_kw": 10}, "b": {"electricity_load_kw": 10, "prices": own}}
    return tables | {"microgrids": sites}


def test_a_microgrid_has_its_own_prices_on_top_of_the_shared_ones():
    own = {"electricity_per_kwh": 0.3, "demand_charge_per_kw": 2}
    tables = two_sites(own, prices={"network_fee_per_kwh": 0.05}, controller={"kind": "lyapunov"})
    totals = play(tables).totals
    assert (totals["a"]["cost"], totals["b"]["cost"]) == approx((1.5, 3.5 + 20))
    assert cosim.bound(write(tables))["adjusted_cost"] == approx(25)
    specs = cosim.load(write(tables)).microgrids.values()
    assert [s.controller.options["electricity_max_per_kwh"] for s in specs] == approx([0.15, 0.35])


def test_only_different_import_prices_rule_out_a_market():
    assert 'market.kind = "none"' in problems(two_sites({"network_fee_per_kwh": 0.01}, "uniform"))
    same = {"electricity_per_kwh": {"values": [0.1, 0.1]}, "gas_per_kwh": 9}
    assert play(two_sites(same, "uniform")).system["cost"] == approx(2)


def test_errors_in_prices_are_found_where_they_are_written():
    assert "microgrids.b.prices.gas: unknown key" in problems(two_sites({"gas": 1}))
    assert "differs between 'a' and 'b'" in problems(two_sites({"currency": "USD"}))
    shared = problems(two_sites({"gas_per_kwh": 1}, prices={"hydrogen_per_kg": "x"}))
    assert shared.count("hydrogen_per_kg") == 1


def test_a_microgrid_can_do_without_a_shared_price():
    tables = two_sites({"feed_in_per_kwh": False}, prices=FEED_IN, defaults={"renewables_kw": 110})
    totals = play(tables).totals
    assert (totals["a"]["cost"], totals["b"]["cost"]) == approx((-15, -2))


def test_feed_in_pays_for_each_minutes_surplus_and_no_more():
    """The battery gives 30 kW. Of 90 kW exported, 60 are solar; then none of 10 kW is."""
    sun = {"values": [100, 20], "step_minutes": 30}
    site = {"renewables_kw": sun, "electricity_load_kw": 40, "battery": FULL}
    played = play(case(site, prices=FEED_IN), controller := Always(battery_kw=-30))
    assert played.system["feed_in_kwh"] == approx(30)
    assert played.system["cost"] == approx(-30 * 0.15 - 20 * 0.02)
    assert controller.seen[0].feed_in_per_kwh == 0.15
    story = " ".join(cli("explain", played.folder, "--at", "00:00").stdout.split())
    assert "Grid export 20.00 kWh at 0.0200 -0.40 Feed-in 30.00 kWh at 0.1500 -4.50" in story

    log = played.folder / "events.jsonl"
    log.write_text(log.read_text().replace('"feed_in_per_kwh":0.15', '"feed_in_per_kwh":0.16'))
    assert "cost" in str(audit(cosim.open_run(played.folder)).breach)


@pytest.mark.parametrize(
    ("setpoints", "fed_kwh"), [({"renewable_limit_kw": 50, "battery_kw": -50}, 10), ({}, 60)]
)
def test_curtailed_renewables_earn_no_feed_in(setpoints, fed_kwh):
    site = {"renewables_kw": 100, "electricity_load_kw": 40, "battery": FULL}
    assert play(case(site, prices=FEED_IN), Always(**setpoints)).system["feed_in_kwh"] == fed_kwh


@pytest.mark.parametrize(
    ("site", "prices", "cost"),
    [
        ({}, {}, -15),
        ({"grid": {"export_kw": 60}}, {}, -9),
        # A kWh in the battery is worth 0.07, and to store one forgoes 0.15.
        ({"battery": FULL | {"initial_share": 0}}, {}, -15),
        # The pump's 30 kW can only come out of the surplus.
        ({"heat_load_kw": 90, "heat_pump": {"power_kw": 90, "cop": 3}}, {}, -70 * 0.15),
        ({}, {"feed_in_per_kwh": 0.01}, -1),
        ({}, {"feed_in_per_kwh": -0.01}, 0),
    ],
)
def test_the_bound_with_feed_in_by_hand(site, prices, cost):
    tables = case({"renewables_kw": 100, **site}, prices=FEED_IN | prices)
    assert cosim.bound(write(tables))["adjusted_cost"] == approx(cost)


def test_a_plan_has_one_price_for_the_surplus_and_for_import():
    steps = [40, 40, 40], [100, 100, 30], 0.07, 0.02, [0.15, 0.01, 0.15]
    data = planned_feed_in(*steps)
    assert data["feed_in_max"] == [60, 60, 0]
    assert data["electricity_price"] == approx([0.15, 0.07, 0.07], abs=1e-5)
    assert data["export_price"] == approx([0.02, 0.01, 0.02])
    assert data["feed_in_extra"] == approx([0.13, 0, 0])
    at_full_draw = planned_feed_in(*steps, draw_kwh=120)
    assert at_full_draw["electricity_price"][0] == approx((0.15 + 0.07) / 2, abs=1e-5)
    assert at_full_draw["feed_in_extra"][0] == approx(0.09)


def test_the_bound_does_not_feed_in_while_it_imports_to_charge():
    """The battery takes the 100 kWh of solar and 100 from the grid, for the dear second hour."""
    site = {"renewables_kw": {"values": [100, 0]}, "electricity_load_kw": {"values": [0, 200]}}
    site["battery"] = {"capacity_kwh": 200, "power_kw": 200, "initial_share": 0}
    prices = FEED_IN | {"electricity_per_kwh": {"values": [0.07, 0.3]}}
    assert cosim.bound(write(case(site, hours=2, prices=prices)))["adjusted_cost"] == approx(7)


@pytest.mark.parametrize("draw_kwh", [0, 200])
def test_a_plan_that_must_draw_from_the_surplus_imports_nothing(draw_kwh):
    tables = case({"heat_pump": {"power_kw": 90, "cop": 3}}, prices=FEED_IN)
    site = cosim.load(write(tables)).microgrids["mg"].site

    def model():
        built = site_model(site, (), 1)
        built.objective = Objective(expr=built.costs)
        return built

    lp = Program(model, solver="glpk")
    given = {"renewables": 100.0, "heat_load": 90.0, "heat_pump_cop": 3.0, "penalty_per_kwh": 9.0}
    given |= device_limits(site, 1.0) | planned_feed_in([0], [100], 0.07, 0.02, 0.15, draw_kwh)
    for name, values in given.items():
        lp[name] = values
    lp.solve()
    assert (lp.first("imported"), lp.first("fed_in")) == approx((0, 70))
