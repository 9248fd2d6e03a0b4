"""What the planners learn of trouble, and what they hold against it."""

import pytest
from pytest import approx

from controllers.planning.trouble import Trouble
from tests.support import Always, case, play
from tests.test_controllers.test_depots import depot


def learnt(tables, *disruptions, margin_share=0.3):
    watcher, trouble = Always(), Trouble(margin_share)
    play(tables | {"disruptions": [*disruptions]}, watcher)
    for seen in watcher.seen:
        trouble.learn(seen)
    return trouble


def test_a_thirsty_day_widens_the_margin():
    tables = depot([("02:00", "07:00", 120)], initial_share=1)
    thirsty = {"kind": "consumption", "at": "00:00", "minutes": 480, "factor": 1.5}
    assert learnt(tables).margin.driving == approx(0.2)
    assert learnt(tables, thirsty).margin.driving == approx(1.2 * 0.5, rel=0.2)
    assert learnt(tables, thirsty, margin_share=0).margin == (0, 0, 0)


def test_a_late_return_and_an_outage_bring_charging_forward():
    tables = depot([("02:00", "04:30", 50)], initial_share=1)
    late = {"kind": "delay", "at": "02:00", "minutes": 1, "extra_minutes": 45}
    dark = {"kind": "outage", "device": "grid", "at": "05:00", "minutes": 180}
    assert learnt(tables).margin.minutes == 45
    assert learnt(tables, late).margin.minutes == approx(45 + 30 / 2, abs=0.1)
    assert learnt(tables, dark).margin.minutes == approx(45 + 3 * 30)


def test_mpc_does_not_count_on_an_outage_ending_with_the_period():
    """The CHP is worth running in a blackout at any price, and its spare power worth storing."""
    site = {
        "electricity_load_kw": {"values": [20, 100, 100]},
        "chp": {"power_kw": 60, "dump_heat": True},
    }
    site["electricity_load_forecast_kw"] = site["electricity_load_kw"]
    site["battery"] = {"capacity_kwh": 100, "power_kw": 50, "initial_share": 0.4}
    dark = {"kind": "outage", "device": "grid", "at": "00:00", "minutes": 180}
    tables = case(site, hours=3, prices={"gas_per_kwh": 0.2}, disruptions=[dark])
    assert play(tables, "mpc").system["unserved_electricity_kwh"] == approx(0, abs=1e-6)


@pytest.mark.parametrize("kind", ["adaptive", "mpc"])
def test_the_margin_gets_a_bus_through_a_thirsty_duty(kind):
    thirsty = {"kind": "consumption", "at": "06:00", "minutes": 120, "factor": 1.4}
    tables = depot([("06:00", "07:30", 120)], [0.4] * 7 + [0.05] * 17) | {"disruptions": [thirsty]}

    def lost(margin_share):
        tables["controller"] = {"kind": kind, "margin_share": margin_share}
        return play(tables).system["trips_lost_to_energy"]

    assert (lost(0), lost(0.3)) == (1, 0)
