"""The built-in controllers with battery buses, and with hydrogen that comes by lorry."""

import pytest
from pytest import approx

import cosim
from cosim.studies.bound import serves_the_same
from tests.support import ROOT, case, play, scratch, write

KINDS = ["idle", "rule", "lyapunov", "adaptive", "mpc"]
BUS = {"battery_kwh": 300, "kwh_per_km": 1.25, "reserve_kwh": 30, "initial_share": 0.4}
BUS |= {"charge_kw": 100, "charge_efficiency": 0.9}
NIGHT = [0.3, 0.3, 0.1, 0.1, 0.3, 0.3, 0.3, 0.3]


def depot(duties, prices=NIGHT, hours=8, site=(), tariff=(), **bus):
    """A bus for each of the duties, which are (departure, arrival, km)."""
    path = scratch() / "trips.csv"
    rows = [f"{a},{b},depot,depot,{km},{block}" for block, (a, b, km) in enumerate(duties)]
    path.write_text("\n".join(["departure,arrival,from,to,km,block", *rows]))
    buses = {"buses": len(duties), **BUS, "timetable": {"file": str(path)}, **bus}
    prices = {"electricity_per_kwh": {"values": prices}, "published_hours": 36, **dict(tariff)}
    return case({"fleet": buses, **dict(site)}, hours=hours, prices=prices)


def test_mpc_and_the_bound_charge_in_the_cheap_hours():
    tables = depot([("06:00", "10:00", 160)])
    system = play(tables, "mpc").system
    assert (system["cost"], system["adjusted_cost"]) == approx((20, 0), abs=1e-3)
    assert cosim.bound(write(tables))["adjusted_cost"] == approx(0, abs=1e-6)


def test_rule_spreads_the_charge_over_the_stay():
    """It fills the 180 kWh of room, at 0.9, by half an hour before it pulls out at 05:55."""
    drawn = play(depot([("06:00", "10:00", 160)]), "rule").run.periods["bus_charge_kwh"]
    assert list(drawn[:5]) == approx([200 / (325 / 60)] * 5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("limit", [{"site": {"grid": {"import_kw": 100}}}, {"chargers": 1}])
def test_the_early_bus_is_not_stranded_for_a_price(kind, limit):
    """Pooled, the 240 kWh in the two would do for the first trip, and all else could wait."""
    duties = [("02:00", "09:00", 160), ("07:00", "09:00", 160)]
    system = play(depot(duties, [0.5] * 3 + [0.1] * 5, **limit), kind).system
    assert (system["trips_cancelled"], system["delay_minutes"]) == (0, 0)


@pytest.mark.parametrize("kind", ["adaptive", "mpc"])
@pytest.mark.parametrize(("dear", "feeds"), [(0.12, False), (0.3, True)])
def test_buses_feed_back_only_where_it_pays_after_losses(kind, dear, feeds):
    """A kWh that is fed back costs 0.1 / 0.81 to replace."""
    prices, site = [0.1] * 4 + [dear] * 2 + [0.1] * 18, {"electricity_load_kw": 100}
    tables = depot([("22:00", "23:00", 20)], prices, 12, site, discharge_kw=50, initial_share=0.9)
    assert (play(tables, kind).system["bus_discharge_kwh"] > 1e-6) == feeds


def test_mpc_flattens_a_night_under_a_demand_charge():
    """Four buses lack 110 kWh each, or 180 with their margin, which has them done by 05:10."""
    tables = depot([("06:00", "10:00", 160)] * 4, [0.2], tariff={"demand_charge_per_kw": 10})
    system = play(tables, "mpc").system
    assert 440 / 0.9 / 6 <= system["demand_charge"] / 10 <= 720 / 0.9 / (310 / 60)
    assert system["delay_minutes"] == 0


@pytest.mark.parametrize("example", ["battery_depot", "delivered_hydrogen"])
def test_no_controller_loses_a_trip_or_beats_the_bound(example):
    scenario = cosim.load(ROOT / "scenarios" / f"{example}.toml", {"simulation.hours": 72})
    least = cosim.bound(scenario)
    for kind in KINDS:
        system = play(scenario, kind).system
        assert serves_the_same(system, least), kind
        assert system["adjusted_cost"] >= least["adjusted_cost"]
        assert system["controller_faults"] == 0


def test_planners_ride_out_a_lorry_that_is_a_day_late():
    late = {"kind": "late_delivery", "at": "00:00", "minutes": 4000, "extra_minutes": 1440}
    path = ROOT / "scenarios" / "delivered_hydrogen.toml"
    scenario = cosim.load(path, {"simulation.hours": 96, "disruptions": [late]})
    lost = {kind: play(scenario, kind).system["trips_lost_to_energy"] for kind in ("idle", "mpc")}
    assert lost["mpc"] < lost["idle"]
