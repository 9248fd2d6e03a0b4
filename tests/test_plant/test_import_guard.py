"""`Setpoints.import_limit_kw`, by hand."""

import pytest
from pytest import approx

from tests.support import Always, case, cli, play
from tests.test_plant.test_battery_buses import PLAIN, timetable

BATTERY = {"capacity_kwh": 200, "power_kw": 40, "initial_share": 0.5}


def buses(*rows, **keys):
    """Empty buses that draw up to 60 kW, one for each trip. Each is due five minutes before it."""
    return {"buses": len(rows), **PLAIN, "reserve_kwh": 0, "timetable": timetable(*rows), **keys}


def unheld(played):
    return played.events("setpoint.limited", "t", "requested", "delivered", device="grid")


@pytest.mark.parametrize(
    ("limit_kw", "electrolyzer", "battery", "chargers", "imported"),
    [
        (None, 30, 20, 60, 210),
        (200, 20, 20, 60, 200),
        (170, 0, 10, 60, 170),
        (130, 0, 0, 30, 130),
        (100, 0, -10, 10, 100),
        (50, 0, -40, 10, 70),
        (-5, 0, -40, 10, 70),
    ],
)
def test_who_gives_way_in_turn(limit_kw, electrolyzer, battery, chargers, imported):
    """The load is 100 kW. The bus needs 40 kWh in four hours, so it keeps 10 kW."""
    site = {
        "electricity_load_kw": 100,
        "battery": BATTERY,
        "electrolyzer": {"power_kw": 30},
        "hydrogen_tank": {"capacity_kg": 99, "flow_kg_per_hour": 9, "initial_share": 0},
        "fleet": buses("a,,04:05,05:00,40"),
    }
    asked = Always(battery_kw=20, electrolyzer_kw=30, import_limit_kw=limit_kw)
    played = play(case(site, hours=5), asked)
    got = played.events("period.settled")[0]
    flows = got["electrolyzer_kwh"], got["battery_end_kwh"] - 100, got["bus_charge_kwh"]
    assert flows == approx((electrolyzer, battery, chargers), abs=1e-6)
    assert (got["grid_import_kwh"], got["peak_import_kw"]) == approx((imported, imported))
    assert got["unserved_electricity_kwh"] == 0
    first_hour = [event for event in unheld(played) if event[0] < 60]
    assert first_hour == ([(0, max(limit_kw, 0), approx(70))] if imported == 70 else [])


def test_it_follows_the_load_by_the_minute_until_the_battery_is_empty():
    """From minute 20 the battery gives 30 kW, and its 10 kWh last until minute 40."""
    site = {"electricity_load_kw": {"values": [50, 110, 110], "step_minutes": 20}}
    site["battery"] = BATTERY | {"initial_share": 0.05}
    played = play(case(site), Always(import_limit_kw=80))
    assert played.system["grid_import_kwh"] == approx((50 + 80 + 110) / 3)
    assert unheld(played) == [(40, 80, 110)]
    story = cli("explain", played.folder, "--at", "00:30").stdout
    assert "Highest import, kW 80.00 110.00" in " ".join(story.split())
    assert "import limit is being held" in story


def test_it_ends_with_its_setpoints():
    class FirstHour(Always):
        def decide(self, seen, award):
            self._setpoints = {} if seen.minute else {"import_limit_kw": 80}
            return super().decide(seen, award)

    played = play(case({"electricity_load_kw": 100, "battery": BATTERY}, hours=2), FirstHour())
    assert played.events("period.settled", "peak_import_kw") == [(80,), (100,)]


def test_each_bus_keeps_its_own_rate_and_the_least_slack_gets_the_rest():
    fleet = buses("a,,02:05,03:00,60", "b,,04:05,05:00,40")
    played = play(case({"fleet": fleet}, hours=5), Always(import_limit_kw=45))
    assert played.events("period.settled")[0]["bus_battery_kwh"] == approx([35, 10])


@pytest.mark.parametrize(
    "keys", [{}, {"taper_share": 0.3}, {"charge_efficiency": 0.8}, {"chargers": 1}]
)
def test_a_limit_of_zero_makes_no_bus_late(keys):
    fleet = buses("a,,03:00,03:30,70", "b,,03:00,03:30,60", **keys)
    played = play(case({"fleet": fleet}, hours=4), Always(import_limit_kw=0))
    assert (played.system["trips_completed"], played.system["trips_late"]) == (2, 0)
    assert played.system["bus_charge_kwh"] < 133 / keys.get("charge_efficiency", 1)


def test_it_does_not_raise_a_charger_above_its_setpoint():
    played = play(
        case({"fleet": buses("a,,02:05,03:00,60")}, hours=3),
        Always(import_limit_kw=0, charging_kw={1: 5}),
    )
    assert played.events("period.settled")[0]["bus_charge_kwh"] == approx(5)
