"""Drawn rates against the stated ones, within four standard errors."""

import math
from collections import Counter
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

import cosim
from tests.support import PAPER, case, fleet, play, problems, write

DAYS = 1500
TRIPS = 98 * DAYS


def drawn(**hazards):
    tables = case({"fleet": fleet(10, {})}, hours=24 * DAYS, hazards=hazards)
    return cosim.load(write(tables)).disruptions


def about(count):
    return approx(count, abs=4 * math.sqrt(count))


@pytest.mark.parametrize("intensity", [1, 3])
def test_rates_and_lengths(intensity):
    disruptions = drawn(scatter_mu=0, scatter_sigma=0, intensity=intensity)
    counts = Counter(d.kind for d in disruptions)
    assert counts["delay"] == about(0.01 * TRIPS * intensity)
    assert counts["cancellation"] == about(0.002 * TRIPS * intensity)
    assert counts["breakdown"] == about(1.15e-4 * 10 * TRIPS * intensity)
    incidents = [d.extra_minutes for d in disruptions if d.kind == "delay"]
    assert np.percentile(incidents, [50, 90]) == approx([12, 30], rel=0.2)
    repairs = [d.minutes for d in disruptions if d.kind == "breakdown"]
    assert np.percentile(repairs, [50, 90]) == approx([100, 245], rel=0.3)
    outages = [d.minutes for d in disruptions if d.device == "dispenser"]
    assert len(outages) == about(0.03 * intensity * DAYS * 1440 / 240)
    assert np.mean(outages) == approx(240, rel=4 / math.sqrt(len(outages)))
    assert counts["signal"] == about(0.005 * intensity * DAYS * 1440 / 60)


def test_scatter_is_the_late_half_of_the_lognormal():
    late = np.array([d.extra_minutes for d in drawn(incidents_per_trip=0) if d.kind == "delay"])
    for minutes in (1, 10, 25):
        share = 1 - NormalDist(0.044, 0.158).cdf(math.log(1 + (minutes - 0.5) / 60))
        assert (late >= minutes).sum() == about(share * TRIPS)


def test_no_intensity_draws_nothing():
    assert drawn(intensity=0) == ()


def test_a_random_run_replays_as_a_script_and_is_the_same_for_every_controller():
    scenario = cosim.load(PAPER, {"hazards.intensity": 4})
    random = play(scenario)
    assert random.system["trips_cancelled"] > 0
    assert play(random.folder / "scripted.toml").log == random.log
    started = play(scenario, "idle").events("disruption.started")
    assert started == random.events("disruption.started")


def test_a_flood_of_outages_is_refused():
    flood = {"lost_signal_share": 0.9, "lost_signal_minutes": 1}
    assert "outages a day; the limit is 1,000" in problems(case(hazards=flood))
