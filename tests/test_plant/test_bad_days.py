"""Trouble that comes together: a day's own level, bunched incidents and bad weather."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
from pytest import approx

import cosim
from tests.support import PAPER, case, cli, fleet, play, problems, write

DAYS = 400
LORRIES = PAPER.with_name("late_lorries.toml")
# Seed 3 of that example, as drawn before days had levels or weather: all but the later delays.
RELEASED = [
    (1, "delay", 330, 1, 1),
    (2, "delay", 340, 1, 9),
    (3, "delay", 360, 1, 18),
    (69, "outage", 868, 674, None),
    (358, "cancellation", 4695, 1, None),
    (457, "outage", 5451, 81, None),
    (699, "signal", 8580, 22, None),
    (744, "outage", 9494, 545, None),
]


def drawn(**hazards):
    tables = case({"fleet": fleet(10, {})}, hours=24 * DAYS, hazards=hazards)
    return cosim.load(write(tables)).disruptions


def delays_by_day(disruptions):
    days = [[] for _ in range(DAYS)]
    for d in disruptions:
        days[d.start // 1440] += [d.extra_minutes] * (d.kind == "delay")
    return days


def test_without_the_keys_the_draws_are_the_released_ones():
    scenario = cosim.load(LORRIES, {"simulation.seed": 3, "hazards.bad_weather_share": 0})
    kept = [d for d in scenario.disruptions if d.kind != "delay" or d.id < 4]
    assert [(d.id, d.kind, d.start, d.minutes, d.extra_minutes) for d in kept] == RELEASED


def test_a_days_level_is_shared_by_its_trips():
    days = delays_by_day(drawn(scatter_mu=1, scatter_sigma=0, day_sigma=0.1, incidents_per_trip=0))
    assert {len(set(day)) for day in days} == {1}
    levels = np.log([1 + day[0] / 60 for day in days])
    assert (levels.mean(), levels.std()) == approx((1, 0.1), abs=4 * 0.1 / math.sqrt(DAYS))


def test_incidents_bunch_and_keep_their_mean():
    rates = {"scatter_mu": 0, "scatter_sigma": 0, "incidents_per_trip": 0.15}
    counts = np.array([*map(len, delays_by_day(drawn(**rates, incident_dispersion=6)))])
    assert counts.mean() == approx(14.7, abs=4 * math.sqrt(6 * 14.7 / DAYS))
    assert counts.var() / counts.mean() == approx(6, rel=0.3)


def test_bad_weather_raises_everything_on_the_same_days_and_redraws_nothing():
    rates = {"scatter_mu": 0, "scatter_sigma": 0, "outage_minutes": {"dispenser": 30}}
    fair, mixed = drawn(**rates), drawn(**rates, bad_weather_share=0.25)
    bad = {d.start // 1440 for d in mixed if d.kind == "consumption"}
    assert len(bad) == approx(DAYS / 4, abs=4 * math.sqrt(DAYS * 3 / 16))
    assert {d.start // 1440 for d in mixed if d.series == "heat_load_kw"} == bad
    before, after = (
        Counter(replace(d, id=0, bad_weather=None) for d in ds) for ds in (fair, mixed)
    )
    assert before <= after
    assert {d.start // 1440 for d in after - before} == bad
    assert all(
        delays.count(6) >= 98 for day, delays in enumerate(delays_by_day(mixed)) if day in bad
    )
    outages = sum(d.device == "dispenser" and d.start // 1440 in bad for d in mixed)
    expected = 3 * -math.log(0.97) * 1440 / 30 * len(bad)
    assert outages == approx(expected, abs=4 * math.sqrt(expected))


def test_bad_weather_lasts_a_local_day_even_when_the_clock_changes():
    settings = {"simulation.start": "2025-03-29T12:00:00", "simulation.timezone": "Europe/Berlin"}
    tables = case({"fleet": fleet(10, {})}, hours=48, hazards={"bad_weather_share": 1})
    days = [d for d in cosim.load(write(tables), settings).disruptions if d.kind == "consumption"]
    assert [(d.start, d.minutes) for d in days] == [(0, 720), (720, 1380), (2100, 1440)]


def test_a_bad_weather_day_replays_and_is_explained():
    run = play(cosim.load(PAPER, {"hazards": {"bad_weather_share": 1, "day_sigma": 0.05}}), "idle")
    assert play(run.folder / "scripted.toml", "idle").log == run.log
    trip = run.events("trip.departed")[0]["trip"]
    assert "It was a bad-weather day." in cli("explain", run.folder, "--trip", trip).stdout
    period = cli("explain", run.folder, "--at", "09:00", "--microgrid", "mg1").stdout
    assert "on a bad-weather day" in period


def test_bad_weather_counts_towards_the_limit_on_outages():
    flood = {"bad_weather_share": 0.1, "bad_weather_outage_factor": 100, "intensity": 50}
    assert "outages a day" in problems(case(hazards=flood))
