"""A study's plain finding, and a campaign over the values of a key."""

import shlex

import pytest
from pytest import approx

import cosim
from cosim.analysis.findings import stress_findings
from cosim.analysis.report.charts import colours_for
from cosim.analysis.report.trade_off import controller_of, trade_off
from tests.support import case, cli, cli_json, fleet, scratch, write

SMALL = case({"fleet": fleet(8, {})}, hours=4, start="2020-01-01T06:00:00", hazards={})
MARGIN = "controller.margin_share"


def findings(cost, trips, seeds=20):
    """Of `b` against `a`, from each difference's mean and interval."""
    changes = {"adjusted_cost": cost, "trips_cancelled": trips}
    groups = [
        {"controller": name, "intensity": 1}
        | {"figures": {key: {"mean": 100 + share * one[0]} for key, one in changes.items()}}
        for name, share in (("a", 0), ("b", 1))
    ]
    ends = ("mean", "low", "high")
    figures = {key: dict(zip(ends, one, strict=True)) for key, one in changes.items()}
    pair = {"controller": "b", "against": "a", "intensity": 1, "seeds": seeds, "figures": figures}
    return stress_findings({"groups": groups, "pairs": [pair], "runs": 20, "currency": "EUR"})


def test_the_finding_follows_the_paired_interval():
    assert findings((-5, -7, -3), (1, -1, 3)) == [
        "b is cheapest: 5.00 EUR below a (beyond chance).",
        "a loses fewest trips: 1.00 below b (may be chance).",
        "The cheapest loses more trips, and a lost trip burns nothing.",
    ]
    assert findings((5, 0, 9), (0, 0, 0)) == [
        "a is cheapest: 5.00 EUR below b (may be chance).",
        "All lose the same number of trips.",
    ]
    assert "too few seeds" in findings((5, 4, 6), (0, 0, 0), seeds=5)[0]


def test_an_option_is_varied_for_those_that_have_it_and_replays():
    path, out = write(SMALL), scratch()
    command = "stress", path, "--runs", 2, "--workers", 0, "--out", out
    command += "--controllers", "idle,adaptive", "--vary", f"{MARGIN}=0,0.9"
    summary = cli_json(*command)
    idle, none, wide = summary["groups"]
    assert [group["setting"] for group in (idle, none, wide)] == [{}, {MARGIN: 0}, {MARGIN: 0.9}]
    assert none["figures"]["cost"]["mean"] != approx(wide["figures"]["cost"]["mean"])
    worst = wide["worst_seeds"][0]
    assert cli_json(*shlex.split(worst["replay"])[1:])["system"]["cost"] == approx(worst["cost"])
    (chart,) = trade_off(summary, colours_for(map(controller_of, summary["groups"])))[
        0
    ].figures.values()
    assert [line["text"] for line in chart["data"]] == [[""], ["0", "0.9"]]
    assert chart["data"][1]["y"] == [g["figures"]["adjusted_cost"]["mean"] for g in (none, wide)]
    assert len(cli(*command).stdout.splitlines()) <= 16
    assert "Worst seed" in cli(*command, "--details").stdout


def test_a_comparison_also_leaves_out_the_options_of_other_kinds():
    options = {"bound": False, "out": scratch(), "workers": 0}
    result = cosim.compare(write(SMALL), ["idle", "adaptive"], {MARGIN: [0, 0.9]}, **options)
    assert [row[MARGIN] for row in result.summary["rows"]] == [None, 0, 0.9]


@pytest.mark.parametrize(
    ("key", "words"),
    [("controller.margin", "unknown key"), ("hazards.intensity", "Use --intensities")],
)
def test_what_cannot_be_varied_is_refused(key, words):
    with pytest.raises(cosim.InputError, match=words):
        cosim.stress(write(SMALL), 1, ["idle", "adaptive"], vary={key: [0, 1]}, out=scratch())
