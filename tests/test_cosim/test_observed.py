"""What a controller is told of its period, of the past and of what is to come."""

import json
import sys
from dataclasses import astuple, fields
from datetime import datetime, timedelta

import jsonschema
import pytest
from pytest import approx

import cosim
from controllers.external.schema import protocol_schema
from cosim import History
from tests.support import Always, case, play, problems, scratch, write

QUARTERS = {"values": [0.1, 0.2, 0.3, 0.6, 1, 1, 1, 1], "step_minutes": 15}


def seen_in(tables):
    controller = Always()
    play(tables, lambda: controller)
    return controller.seen


def recorded(values, hours_before, minutes=60, **keys):
    """A series from a file that begins so long before the run. `None` leaves a row out."""
    first, path = datetime(2020, 1, 1) - timedelta(hours=hours_before), scratch() / "f.csv"
    rows = (
        f"{first + timedelta(minutes=minutes * row):%Y-%m-%dT%H:%M}Z,{value}\n"
        for row, value in enumerate(values)
        if value is not None
    )
    path.write_text("time,value\n" + "".join(rows))
    return {"file": str(path), "column": "value", **keys}


def loaded(site=None, **prices):
    return cosim.load(write(case(site, prices=prices)))


def history(site=None, **prices):
    return loaded(site, **prices).microgrids["mg"].site.history


@pytest.mark.parametrize(("hours", "means"), [(0, None), (0.9, None), (1, [0.3, 1])])
def test_a_period_has_mean_prices_if_all_of_it_is_published(hours, means):
    seen = seen_in(
        case(hours=2, prices={"electricity_per_kwh": QUARTERS, "published_hours": hours})
    )
    assert [one.mean_prices is None for one in seen] == [not means] * 2
    assert [one.period_prices.electricity_per_kwh for one in seen] == approx(means or [0.1, 1])


def test_mean_prices_are_scaled_as_the_present_ones_are():
    """Halved, and with the fee, import costs 0.15, 0.2, 0.25 and 0.4, which caps the export."""
    prices = {"electricity_per_kwh": QUARTERS, "network_fee_per_kwh": 0.1, "published_hours": 2}
    halved = {"kind": "scale", "series": "electricity_per_kwh", "factor": 0.5}
    halved |= {"at": "00:00", "minutes": 10}
    tables = case(hours=2, prices=prices | {"export_per_kwh": 0.2}, disruptions=[halved])
    first, second = seen_in(tables)
    assert first.mean_prices[:2] == approx((0.25, 0.75 / 4))
    assert first.published_prices[0][0] == second.mean_prices[0] == approx(1.1)


def test_the_last_period_has_means_and_peaks_and_freezes_with_the_signal():
    site = {
        "electricity_load_kw": {"values": [10, 50, 20, 0, 7, 7], "step_minutes": 30},
        "renewables_kw": {"values": [0, 0, 90, 6, 6, 6], "step_minutes": 20},
        "heat_load_kw": 4,
        "grid": {"export_kw": 0},
    }
    stale = {"kind": "signal", "fault": "stale", "at": "02:30", "minutes": 60}
    seen = seen_in(case(site, hours=4, disruptions=[stale]))
    assert seen[0].last_period is None
    assert astuple(seen[1].last_period) == approx((30, 50, 4, 30, 90))
    assert astuple(seen[2].last_period) == approx((10, 20, 4, 6, 6))
    assert seen[3].last_period == seen[2].last_period


def test_history_is_scaled_summed_and_whole_hours():
    load = recorded([99, 1, 3, 8, 2, 50, 40], 2.5, minutes=30, scale=10)
    past = history({"electricity_load_kw": [load, 5], "heat_load_kw": 3})
    assert past == History(electricity_load_kw=(25, 55), electricity_load_peak_kw=(35, 85))


def test_history_reaches_back_four_weeks_at_most():
    values = [hour % 7 for hour in range(701)]
    assert history({"renewables_kw": recorded(values, 700)}).renewables_kw == (*values[28:700],)


def test_past_prices_have_their_fee_and_their_cap():
    energy = recorded([0.2, -0.1, 0.3], 2)
    past = history(electricity_per_kwh=energy, network_fee_per_kwh=0.05, export_share=0.5)
    assert past.electricity_per_kwh == approx((0.25, -0.05))
    assert past.export_per_kwh == approx((0.1, -0.1))
    assert history(export_per_kwh=energy) == History(export_per_kwh=(0.1, -0.1))
    assert history(electricity_per_kwh=energy, export_per_kwh=0.01).export_per_kwh == ()


def test_repeating_values_have_no_past():
    assert history({"renewables_kw": [recorded([3, 2, 4], 2), {"values": [1]}]}) == History()


@pytest.mark.parametrize(
    ("values", "keys", "past"),
    [
        ([5, 6, None, 3, 2, 7, 1], {}, (3, 2)),
        ([5, 6, -1, 3, 2, 7, 1], {}, (3, 2)),
        ([5, 6, 4, 3, None, 7, 1], {}, ()),
        ([5, 6, None, 3, 2, 7, 1], {"fill": "linear"}, (5, 6, 4.5, 3, 2)),
        ([5, 6, 4, 3, None, 7, 1], {"fill": "previous"}, (5, 6, 4, 3, 3)),
        ([5, 6, 4, 3, None, 7, 1], {"fill": "linear"}, ()),  # it would tell of the 7
    ],
)
def test_history_stops_quietly_at_a_gap_or_a_bad_value(values, keys, past):
    scenario = loaded({"renewables_kw": recorded(values, 5, **keys)})
    assert scenario.microgrids["mg"].site.history.renewables_kw == past
    assert not scenario.warnings


def test_forecasts_are_means_for_two_days_or_to_the_end():
    site = {"renewables_forecast_kw": {"values": [1, 3, 10, 10], "step_minutes": 30}}
    seen = seen_in(case(site | {"heat_load_forecast_kw": 4}, hours=50))
    assert seen[1].forecasts == {"renewables_kw": (10, 2) * 24, "heat_load_kw": (4,) * 48}
    assert seen[48].forecasts["renewables_kw"] == (2, 10)
    assert "cannot be negative" in problems(case({"electricity_load_forecast_kw": -1}))


def test_a_program_is_told_the_same_and_can_set_the_guard():
    echo = """
import json, sys
for line in sys.stdin:
    print(line.strip(), file=sys.stderr)
    request = json.loads(line)
    answer = {"start": {"bids": False}, "decide": {"import_limit_kw": 4}}[request["type"]]
    print(json.dumps({"id": request["id"]} | answer), flush=True)
"""
    site = {"electricity_load_kw": recorded([3, 5, 7], 1), "renewables_forecast_kw": 2}
    site["battery"] = {"capacity_kwh": 10, "power_kw": 10, "initial_share": 1}
    prices = {"published_hours": 1, "feed_in_per_kwh": 0.2, "demand_charge_per_kw": 9}
    program = {"kind": "external", "command": [sys.executable, "-c", echo]}
    played = play(case(site, hours=2, prices=prices, controller=program))
    assert played.system["peak_import_kw"] == 4
    lines = (played.folder / "stderr" / "1-mg.log").read_text().splitlines()
    start, first, second = requests = [*map(json.loads, lines)]
    assert all(map(jsonschema.Draft202012Validator(protocol_schema()).is_valid, requests))
    assert start["site"]["history"]["electricity_load_kw"] == [3]
    assert start["site"]["has_feed_in"]
    assert first["observation"]["last_period"] is None
    seen = second["observation"]
    assert seen.keys() == {field.name for field in fields(cosim.Observation)} - {"site"}
    assert seen["last_period"]["electricity_load_peak_kw"] == 5
    assert (seen["mean_prices"]["electricity_per_kwh"], seen["feed_in_per_kwh"]) == (0.1, 0.2)
    assert seen["forecasts"] == {"renewables_kw": [2]}
    assert seen["demand_charges"][0]["paid_kw"] == approx(4)


@pytest.mark.parametrize(
    ("key", "published", "learnt_at"),
    [
        *((name, {}, 30) for name in ("electricity_load_kw", "heat_load_kw", "renewables_kw")),
        ("electricity_per_kwh", {}, 30),
        ("electricity_per_kwh", {"published_hours": 3}, 27),
        ("electricity_per_kwh", {"published_at": "13:00"}, 13),
        ("feed_in_per_kwh", {"published_hours": 3}, 30),
    ],
)
def test_no_observation_tells_of_what_is_not_yet_known(key, published, learnt_at):
    """Two files differ from 29:30 on."""

    def seen(later):
        series = {key: recorded([0.1, 0.3] * 34 + [0.1] + [later] * 5, 5, minutes=30)}
        site, prices = ({}, series) if key.endswith("kwh") else (series, {})
        return seen_in(case(site, hours=32, prices=prices | published))

    differs = [one != other for one, other in zip(seen(0.2), seen(0.4), strict=True)]
    assert differs.index(True) == learnt_at
