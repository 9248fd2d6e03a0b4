"""Values that repeat, from the start of the run or by the local clock."""

import random

import numpy as np
import pytest
from pytest import approx

import cosim
from cosim import limits
from tests.support import case, play, problems, write

DAY_TARIFF = {"values": [0.1] * 6 + [0.3] * 16 + [0.1] * 2}
BERLIN = {"timezone": "Europe/Berlin"}


def priced(series, start, hours):
    prices = {"electricity_per_kwh": series}
    return case(start=start, hours=hours, simulation=BERLIN, prices=prices)


@pytest.mark.parametrize("start", ["2026-03-28T00:00", "2026-10-24T06:00", "2026-01-05T06:00"])
def test_a_day_tariff_follows_the_local_clock(start):
    tables = priced(DAY_TARIFF | {"by_clock": True}, start, 71)
    periods = play(tables).run.periods
    by_day = periods["time"].dt.hour.between(6, 21)
    assert [*periods["electricity_per_kwh"]] == [0.3 if day else 0.1 for day in by_day]
    assert cosim.load(write(tables)).warnings == ()


def test_a_week_begins_on_monday():
    week = {"values": [1, 2, 3, 4, 5, 6, 7], "step_minutes": 1440, "by_clock": True}
    periods = play(priced(week, "2026-03-25T12:00", 240)).run.periods
    assert [*periods["electricity_per_kwh"]] == [*periods["time"].dt.day_of_week + 1]


@pytest.mark.parametrize(
    ("start", "words"), [("2026-03-28T00:00", "on 2026-03-29"), ("2026-01-05T06:00", "at 06:00")]
)
def test_values_that_part_from_the_clock_keep_their_meaning_and_warn(start, words):
    tables = priced(DAY_TARIFF, start, 72)
    assert [*play(tables).run.periods["electricity_per_kwh"]] == DAY_TARIFF["values"] * 3
    (warning,) = cosim.load(write(tables)).warnings
    assert words in warning and "by_clock = true" in warning
    assert cosim.load(write(priced(DAY_TARIFF | {"by_clock": False}, start, 72))).warnings == ()


def test_by_clock_needs_a_day_or_a_week():
    tables = priced({"values": [1] * 23, "by_clock": True}, "2026-01-05T00:00", 24)
    assert "23 values of 60 min make 1,380 min" in problems(tables)


@pytest.mark.parametrize("seed", range(12))
def test_sums_of_cycles_equal_their_values_minute_by_minute(seed):
    rng = random.Random(seed)
    parts = [
        {
            "values": rng.choices([0, 1, 5], k=rng.randint(1, 5)),
            "step_minutes": rng.choice([1, 7, 45]),
        }
        for _ in range(rng.randint(1, 3))
    ]
    wanted = sum(np.resize(np.repeat(p["values"], p["step_minutes"]), 600) for p in parts)
    periods = play(case({"electricity_load_kw": parts}, hours=10)).run.periods
    assert [*periods["electricity_load_kwh"]] == approx(wanted.reshape(10, 60).mean(axis=1))


def test_a_long_run_holds_one_cycle():
    load = {"values": [1, 2, 3], "step_minutes": 1}
    tables = case({"electricity_load_kw": [load, load | {"step_minutes": 2}]}, hours=200_000)
    series = cosim.load(write(tables)).microgrids["mg"].inputs.series
    assert len(series["electricity_load_kw"].values) <= 6


def test_series_are_limited_in_total(monkeypatch):
    monkeypatch.setattr(limits, "STEPS_OF_ALL_SERIES", 100)
    tables = priced(DAY_TARIFF | {"by_clock": True}, "2026-03-01T00:00", 2400)
    assert "over 100 steps in all" in problems(tables)
