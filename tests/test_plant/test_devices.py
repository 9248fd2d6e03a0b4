"""The local controls, on cases worked by hand."""

from pytest import approx

import cosim
from tests.support import Always, case, fleet, play

BATTERY = {"capacity_kwh": 100, "power_kw": 60, "initial_share": 0.63}


def test_battery_is_full_at_minute_37():
    played = play(case({"battery": BATTERY}), Always(battery_kw=60))
    limited = played.events("setpoint.limited", "t", "device", "requested", "delivered", "cause")
    assert limited == [(37, "battery", 60, 0, "full")]
    assert played.system["grid_import_kwh"] == approx(37)
    assert played.system["adjusted_cost"] == approx(0)


def test_less_than_a_minutes_room_runs_at_a_reduced_rate():
    played = play(case({"battery": BATTERY | {"initial_share": 0.635}}), Always(battery_kw=60))
    assert played.events("setpoint.limited", "t", "delivered") == [(36, approx(30))]


def test_chp_backs_off_once_its_heat_has_nowhere_to_go():
    site = {"chp": {"power_kw": 60}, "heat_tank": {"capacity_kwh": 20, "power_kw": 100}}
    played = play(case(site), Always(chp_kw=60))
    assert played.system["chp_kwh"] == approx(10)
    assert played.events("setpoint.limited", "t", "cause", device="chp") == [(10, "heat_balance")]


def test_export_limit_stops_the_battery_before_it_curtails():
    site = {"renewables_kw": 100, "grid": {"export_kw": 70}, "battery": BATTERY}
    system = play(case(site), Always(battery_kw=-20)).system
    assert (system["curtailed_kwh"], system["battery_end_kwh"]) == approx((30, 63))


def test_import_limit_calls_on_the_battery_then_the_buses():
    # 100 kW short: the battery gives 60, and the bus 40 until its 1 kg above reserve goes.
    site = {
        "electricity_load_kw": 110,
        "grid": {"import_kw": 10},
        "battery": BATTERY,
        "fleet": fleet(1, initial_share=0.1),
    }
    played = play(case(site))
    assert played.events("bus.generated", "t", "kwh", "fuel_kg") == [(30, approx(20), approx(1))]
    assert played.events("load.unserved", "minutes", "kwh", "cause") == [
        (30, approx(20), "import_limit")
    ]


def test_buses_share_the_site_tank_and_do_not_purchase_instead():
    site = {"hydrogen_tank": {"capacity_kg": 40, "flow_kg_per_hour": 6}, "fleet": fleet()}
    budget = cosim.BusBudget(tank_fill_kg=5)
    played = play(case(site), Always(buses={1: budget, 2: budget}))
    assert played.events("bus.filled", "tank_kg", "purchased_kg") == [(approx(3), 0)] * 2


def test_a_bus_fills_before_it_generates():
    budget = cosim.BusBudget(purchase_kg=5, generate_kwh=10)
    played = play(case({"fleet": fleet(1)}), Always(buses={1: budget}))
    assert played.events("bus.filled", "t", "minutes") == [(3, 3)]
    assert played.events("bus.generated", "t", "minutes", "fuel_kg") == [(13, 10, approx(14.5))]


def test_series_finer_than_the_period_are_billed_as_they_come():
    load, price = ({"values": v, "step_minutes": 15} for v in ([40, 0, 80, 0], [1, 9, 2, 9]))
    system = play(case({"electricity_load_kw": load}, prices={"electricity_per_kwh": price})).system
    assert (system["cost"], system["peak_import_kw"]) == approx((10 * 1 + 20 * 2, 80))


def test_a_seller_that_falls_short_of_its_import_limit_cuts_its_buyer_too():
    sites = {
        "seller": {"renewables_kw": {"values": [50, 20], "step_minutes": 30}, "grid": False},
        "buyer": {"electricity_load_kw": 45},
    }
    controllers = {
        "seller": Always(cosim.Bid(sell=[(0, 50)])),
        "buyer": Always(cosim.Bid(buy=[(1, 45)])),
    }
    played = play(case(microgrids=sites, market={"loss": 0.1}), controllers)
    assert (played.system["sold_kwh"], played.system["bought_kwh"]) == approx((35, 31.5))
    assert played.totals["buyer"]["cost"] == approx(31.5 * 0.05 + 13.5 * 0.1)
