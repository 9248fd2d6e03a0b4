"""`rule`, `adaptive` and `mpc`, and what holds for every controller."""

import numpy as np
import pytest
from pytest import approx

import cosim
from controllers.planning.curve import Point, marginal_bid
from controllers.planning.relays import Runner, relays
from tests.support import PAPER, case, fleet, play

OURS = ["rule", "adaptive", "mpc"]


@pytest.mark.parametrize("kind", OURS)
def test_the_chp_serves_both_loads(kind):
    site = {"electricity_load_kw": 70, "heat_load_kw": 70}
    site |= {"chp": {"power_kw": 200}, "boiler": {"power_kw": 200}}
    assert play(case(site, prices={"electricity_per_kwh": 0.05}), kind).system["cost"] == approx(3)


@pytest.mark.parametrize("minutes", [15, 60])
def test_mpc_buys_ahead_of_a_published_price(minutes):
    battery = {"capacity_kwh": 75, "power_kw": 75, "initial_share": 0}
    prices = {"electricity_per_kwh": {"values": [0.04, 0.02, 0.09, 0.03]}, "published_hours": 12}
    site, timing = {"electricity_load_kw": 100, "battery": battery}, {"control_minutes": minutes}
    played = play(case(site, hours=4, prices=prices, simulation=timing), "mpc")
    assert played.run.periods.query("t < 180")["cost"].sum() == approx(4 + 175 * 0.02 + 25 * 0.09)


@pytest.mark.parametrize("kind", OURS)
@pytest.mark.parametrize(("price", "generates"), [(0.24, False), (0.26, True)])
def test_hydrogen_is_burnt_only_above_its_cost(kind, price, generates):
    """At 5 a kg and 20 kWh a kg it costs 0.25 a kWh, however full the tanks are."""
    site = {"electricity_load_kw": 200, "fleet": fleet(initial_share=0.95)}
    played = play(case(site, hours=6, prices={"electricity_per_kwh": price}), kind)
    assert (played.system["bus_generation_kwh"] > 0) == generates


def test_one_spike_leaves_adaptive_as_it_was():
    def later_cost(peak):
        day = [0.02] * 12 + [0.06] * 12
        prices = {"electricity_per_kwh": {"values": day * 2 + [*day[:-1], peak] + day * 3}}
        site = {"electricity_load_kw": 100, "battery": {"capacity_kwh": 300, "power_kw": 75}}
        played = play(case(site, hours=144, prices=prices), "adaptive")
        levels = played.run.periods["battery_end_kwh"][96:]
        assert (levels.min(), levels.max()) == approx((0, 300))
        return played.run.periods["cost"][96:].sum()

    assert later_cost(50) == approx(later_cost(0.06))


def test_the_bid_is_the_marginal_curve():
    """It can save 8 a kWh on the first 10 bought and 5 on the next 20, or make 30 more at 9."""
    plans = [Point(-30, 270), Point(0, 0), Point(10, -80), Point(30, -180)]

    def plan_at(price):
        return min(plans, key=lambda plan: plan.cost + price * plan.net_kwh)

    bid = marginal_bid(plan_at, (10, plan_at(10)), (2, plan_at(2)))
    assert np.array(bid.buy) == approx(np.array([(8, 10), (5, 20)]), rel=1e-4)
    assert np.array(bid.sell) == approx(np.array([(9, 30)]), rel=1e-4)


def test_a_bus_hands_over_as_the_next_connects():
    first, second = relays([Runner(0, 40, 60, 1), Runner(30, 60, 60, 2), Runner(0, 20, 60, 3)])
    assert (first.minutes, first.kwh, second.minutes) == ({1: 30, 2: 30}, 60, {3: 20})


@pytest.mark.parametrize("market", ["threshold", "multiunit", "uniform"])
def test_different_controllers_share_a_market(market):
    kinds = {"mg1": "adaptive", "mg2": "lyapunov", "mg3": "mpc"}
    system = play(cosim.load(PAPER, {"market.kind": market}), kinds).system
    assert system["bought_kwh"] > 0
    assert system["controller_faults"] == system["trips_cancelled"] == 0


@pytest.mark.parametrize("kind", [*OURS, "lyapunov"])
def test_no_controller_peeks(kind):
    def log(later):
        def series(level, changes_at):
            values = [
                level * (1 + hour % 5) * (later if hour >= changes_at else 1) for hour in range(40)
            ]
            return {"values": values}

        overrides = {
            "simulation.hours": 40,
            "market.kind": "uniform",
            "prices.electricity_per_kwh": series(0.02, 20 + 12),
            "prices.gas_per_kwh": series(0.01, 20 + 12),
            "microgrids.mg1.renewables_kw": series(90, 20),
            "microgrids.mg3.electricity_load_kw": series(70, 20),
            "defaults.heat_load_kw": series(20, 20),
            "disruptions": [
                {"kind": "delay", "at": "20:00", "minutes": 99, "extra_minutes": 9 * later}
            ],
        }
        if kind == "lyapunov":
            overrides |= {"controller.electricity_max_per_kwh": 1, "controller.gas_max_per_kwh": 1}
        return play(cosim.load(PAPER, overrides, controller=kind)).log

    one, other = log(1), log(3)
    assert next(a["t"] for a, b in zip(one, other, strict=False) if a != b) == 20 * 60


@pytest.mark.parametrize("kind", OURS)
def test_without_a_boiler_the_chp_gives_the_heat_at_any_price(kind):
    site = {"heat_load_kw": 70, "chp": {"power_kw": 200}}
    system = play(case(site, prices={"electricity_per_kwh": 0.001}), kind).system
    assert system["unserved_heat_kwh"] == 0


@pytest.mark.parametrize("kind", ["adaptive", "mpc"])
def test_a_daily_shortage_behind_a_weak_grid_is_learnt(kind):
    site = {"electricity_load_kw": {"values": [50] * 17 + [150] * 3 + [50] * 4}}
    site |= {"grid": {"import_kw": 100}, "battery": {"capacity_kwh": 300, "power_kw": 75}}
    periods = play(case(site, hours=240), kind).run.periods
    assert periods["unserved_electricity_kwh"][72:].sum() == approx(0)
