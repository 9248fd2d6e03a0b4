"""A case for each kind of disruption, each derived by hand."""

import pytest
from pytest import approx

import cosim
from tests.support import Always, case, fleet, play, problems, write

HOURLY = {"first": "00:00", "last": "02:00", "headway_minutes": 60, "trip_minutes": 50}
BATTERY = {"capacity_kwh": 1000, "power_kw": 60}


def disrupted(site, *disruptions, hours=3, **tables):
    return case(site, hours=hours, disruptions=[*disruptions], **tables)


def during(at, minutes, kind, **keys):
    return {"kind": kind, "at": at, "minutes": minutes, **keys}


def buses(**keys):
    """Two buses that swap ends at 00:00, 01:00 and 02:00."""
    return {"fleet": fleet(line=HOURLY, **keys)}


def test_a_delay_on_the_papers_line():
    site = {"fleet": fleet(10, {}, initial_share=1)}
    played = play(disrupted(site, during("08:00", 120, "delay", extra_minutes=50), hours=24))
    assert played.system["trips_completed"] == 98
    late = [e for e in played.events("trip.departed") if e["late_minutes"]]
    assert [(e["late_minutes"], e["cause"], e["disruption"]) for e in late] == [
        (10, "no_bus", 1)
    ] * 10
    assert played.system["delay_minutes"] == 100


def test_cancelled_trips_burn_nothing():
    played = play(disrupted(buses(), during("01:00", 1, "cancellation")))
    assert (
        played.events("trip.cancelled", "t", "cause", "disruption") == [(60, "cancellation", 1)] * 2
    )
    assert played.system["hydrogen_driven_kg"] == approx(4)


def test_a_detour_lowers_the_fuel_margin():
    played = play(disrupted(buses(), during("00:00", 61, "detour", extra_km=5)))
    assert played.system["hydrogen_driven_kg"] == approx(2 * (1.5 + 1.5 + 1))
    assert played.system["lowest_fuel_margin_kg"] == approx(10 - 4 - 1)


def test_extra_trips_are_unannounced_and_take_the_buses():
    controller = Always()
    extra = during("00:55", 1, "extra_service", headway_minutes=10)
    played = play(disrupted(buses(), extra), controller)
    # The extra trips hold both buses until 01:45, past the 20 minutes that 01:00 may wait.
    assert played.events("trip.cancelled", "t", "cause", "disruption") == [(80, "no_bus", 1)] * 2
    assert (played.system["trips_scheduled"], played.system["trips_completed"]) == (8, 6)
    assert controller.seen[0].buses[0].expected_connected_minutes == 10


def test_a_broken_bus_loses_its_trip_and_returns():
    played = play(disrupted(buses(), during("00:25", 40, "breakdown", bus=1)))
    first = played.events("trip.cancelled", "t", "bus", "cause", "burnt_kg", "disruption")[0]
    assert first == (25, 1, "breakdown", approx(0.5), 1)
    assert played.events("bus.repaired", "t") == [(65,)]
    # Both buses are now at A, so the 01:00 from B finds none.
    assert played.events("trip.cancelled", "t", "cause", "disruption")[1] == (80, "no_bus", 1)


def test_consumption_counts_by_the_minute():
    played = play(disrupted(buses(), during("00:40", 30, "consumption", factor=2)))
    assert played.system["hydrogen_driven_kg"] == approx(6 + 2 * (10 + 10) / 50)


def test_a_bus_that_runs_dry_loses_its_trip():
    cold = during("00:10", 60, "consumption", factor=9)
    played = play(disrupted(buses(initial_share=0.1), cold, hours=1))
    # 1.8 kg are left at minute 10, and now burn at 0.18 kg a minute.
    assert played.events("trip.cancelled", "t", "cause") == [(20, "out_of_fuel")] * 2


def test_a_blackout_calls_on_the_battery_and_the_buses():
    battery = {"capacity_kwh": 20, "power_kw": 60}
    site = {"electricity_load_kw": 150, "battery": battery, "fleet": fleet(1)}
    played = play(disrupted(site, during("00:10", 30, "outage", device="grid"), hours=1))
    # Of 75 kWh the battery gives its 10, and the bus 60 kW for half an hour.
    assert played.system["bus_generation_kwh"] == approx(30)
    assert played.events("load.unserved", "kwh", "cause", "disruption") == [
        (approx(35), "grid_outage", 1)
    ]
    assert played.system["grid_import_kwh"] == approx(75)


@pytest.mark.parametrize(
    ("device", "figure", "left"),
    [
        ("battery", "battery_charge_kwh", 40),
        ("electrolyzer", "electrolyzer_kwh", 40),
        ("chp", "chp_kwh", 40),
        ("boiler", "boiler_kwh", 20),
    ],
)
def test_a_device_that_is_out_does_nothing(device, figure, left):
    site = {
        "heat_load_kw": 90,
        "battery": BATTERY,
        "hydrogen_tank": {"capacity_kg": 50, "flow_kg_per_hour": 10},
        **{name: {"power_kw": 60} for name in ("electrolyzer", "chp", "boiler")},
    }
    asked = Always(battery_kw=60, electrolyzer_kw=60, chp_kw=60)
    played = play(disrupted(site, during("00:07", 20, "outage", device=device), hours=1), asked)
    assert played.system[figure] == approx(left)
    blamed = played.events("setpoint.limited", disruption=1) + played.events("load.unserved")
    assert {event["disruption"] for event in blamed} == {1}


@pytest.mark.parametrize("device", ["dispenser", "hydrogen_supply"])
def test_an_outage_cuts_a_fill_short(device):
    outage = during("00:03", 60, "outage", device=device)
    asked = Always(buses={1: cosim.BusBudget(purchase_kg=10)})
    played = play(disrupted({"fleet": fleet(1)}, outage, hours=1), asked)
    assert played.events("bus.filled", "t", "purchased_kg") == [(3, approx(6))]


def test_a_trade_is_settled_on_what_the_line_delivered():
    tables = disrupted({}, during("00:30", 15, "outage", device="line", microgrid="a"), hours=1)
    tables["microgrids"] = {"a": {"renewables_kw": 100}, "b": {"electricity_load_kw": 100}}
    traders = {"a": Always(cosim.Bid(sell=[(0, 100)])), "b": Always(cosim.Bid(buy=[(0.1, 100)]))}
    totals = play(tables, traders).totals
    assert totals["a"]["cost"] == approx(-75 * 0.05)
    assert totals["b"]["cost"] == approx(75 * 0.05 + 25 * 0.1)


def test_scaled_series_multiply_where_they_overlap():
    load = during("00:10", 30, "scale", series="electricity_load_kw", factor=2)
    price = during("00:30", 20, "scale", series="electricity_per_kwh", factor=3)
    played = play(disrupted({"electricity_load_kw": 60}, load, price, hours=1))
    assert played.system["cost"] == approx(0.1 * (10 + 20 * 2 + 10 * 6 + 10 * 3 + 10))


class ChargesInTheFirstHour(cosim.Controller):
    def decide(self, seen, award):
        budget = cosim.BusBudget(purchase_kg=2)
        return cosim.Setpoints(battery_kw=60 * (seen.minute == 0), buses={1: budget})


@pytest.mark.parametrize(
    ("fault", "charged_kwh", "purchased_kg"),
    [({"fault": "lost"}, 120, 4), ({"fault": "late", "extra_minutes": 25}, 85, 6)],
)
def test_the_plant_holds_rates_but_renews_no_budget(fault, charged_kwh, purchased_kg):
    site = {"battery": BATTERY, "fleet": fleet(1)}
    played = play(disrupted(site, during("01:00", 1, "signal", **fault)), ChargesInTheFirstHour)
    assert played.system["battery_charge_kwh"] == approx(charged_kwh)
    assert played.system["hydrogen_purchased_kg"] == approx(purchased_kg)


def test_stale_sensors_freeze_the_observation():
    controller = Always(battery_kw=60)
    play(disrupted({"battery": BATTERY}, during("00:30", 60, "signal", fault="stale")), controller)
    assert [seen.battery_kwh for seen in controller.seen] == approx([500, 530, 620])


def test_a_trip_under_way_at_the_end_is_pending():
    played = play(disrupted(buses(), during("02:00", 1, "delay", extra_minutes=11)))
    assert (played.system["trips_completed"], played.system["trips_pending"]) == (4, 2)


def test_what_names_nothing_real_is_an_error():
    text = problems(
        disrupted(
            buses(),
            during("00:00", 1, "breakdown", bus=3),
            during("00:00", 1, "outage", device="chp"),
            during("8 am", 1, "cancellation"),
            during("00:00", 1, "dealy"),
            during("00:00", 1, "cancellation", microgrid="mg9"),
            {"kind": "cancellation", "trip": "the first"},
        )
    )
    for part in ("1.bus", "no bus 3", "2.device", "3.at", "'delay'?", "5.microgrid", "6.trip"):
        assert part in text


def test_what_falls_outside_the_run_is_a_warning():
    (warning,) = cosim.load(write(disrupted(buses(), during("09:00", 5, "cancellation")))).warnings
    assert "disruptions.1.at: falls outside the run" in warning
