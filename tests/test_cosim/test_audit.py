"""A sound log passes; every way of spoiling it is caught."""

import json
import shutil

import pytest

import cosim
from cosim.analysis.audit import audit
from cosim.runs.columns import FIGURES
from tests.support import ROOT, cli, play, scratch


@pytest.fixture(scope="module")
def sound():
    outage = {"kind": "outage", "device": "grid", "at": "09:10", "minutes": 300}
    spike = {"kind": "scale", "series": "electricity_load_kw", "factor": 3}
    scenario = cosim.load(ROOT / "scenarios" / "snowy_morning.toml", {"simulation.hours": 16})
    listed = [
        *scenario.document.tables["disruptions"],
        outage,
        spike | {"at": "10:00", "minutes": 90},
    ]
    return play(cosim.load(scenario, {"disruptions": listed}))


def spoilt(sound, change):
    """`change` edits the events. The table goes, so that only the log can give it away."""
    folder = shutil.copytree(sound.folder, scratch() / "moved")
    (folder / "periods.csv").unlink()
    events = json.loads(json.dumps(sound.log))
    change(events)
    (folder / "events.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    return folder


def verdict(folder):
    return audit(cosim.open_run(folder))


def place(sound, name, nth=0):
    return [index for index, event in enumerate(sound.log) if event["event"] == name][nth]


def test_a_log_that_is_only_rewritten_passes(sound):
    assert "No breach" in cli("audit", spoilt(sound, lambda events: None)).stdout


def test_a_changed_cost_is_named_with_its_line(sound):
    index = place(sound, "period.settled", 20)
    folder = spoilt(sound, lambda events: events[index].update(cost=events[index]["cost"] + 0.001))
    complaint = cli("audit", folder, expect=1).stderr
    assert f"line {index + 1} (period.settled mg3" in complaint
    assert "cost is" in complaint


@pytest.mark.parametrize(
    "name",
    [
        *("run.started", "bus.filled", "bus.generated", "trip.departed", "trip.arrived"),
        *("trip.cancelled", "load.unserved", "market.cleared", "control.decided"),
        *("period.settled", "disruption.started", "disruption.ended", "bus.broke_down"),
        "run.finished",
    ],
)
def test_a_dropped_or_repeated_line(sound, name):
    index = place(sound, name)
    assert verdict(spoilt(sound, lambda events: events.pop(index))).breach
    repeated = spoilt(sound, lambda events: events.insert(index, events[index]))
    assert verdict(repeated).line == index + 2


def test_any_changed_figure_of_a_period(sound):
    index = place(sound, "period.settled", 29)
    for figure in FIGURES.keys() - {"peak_import_kw"}:
        folder = spoilt(sound, lambda e, figure=figure: e[index].update({figure: 1e4}))
        assert verdict(folder).breach, figure


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("bus.filled", {"purchased_kg": 1}),
        ("bus.filled", {"minutes": 61}),
        ("bus.filled", {"bus": 11}),
        ("trip.arrived", {"minutes": 5}),
        ("trip.arrived", {"trip": "another"}),
        ("trip.arrived", {"fuel_kg": "full"}),
        ("trip.departed", {"time": "2015-01-09T06:00:00+02:00"}),
        ("trip.departed", {"microgrid": "mg9"}),
        ("market.cleared", {"awards": {"mg1": {"bought_kwh": 1, "sold_kwh": 0}}}),
        ("market.bid", {"event": "market.bribe"}),
    ],
)
def test_a_changed_field(sound, name, change):
    index = place(sound, name)
    assert verdict(spoilt(sound, lambda events: events[index].update(change))).line == index + 1


def test_a_changed_summary_or_table(sound):
    for name, old, new in (
        ("summary.json", '"trips_late": ', '"trips_late": 1'),
        ("summary.json", '"adjusted_cost": ', '"adjusted_cost": 1'),
        ("periods.csv", "\n60,", "\n61,"),
    ):
        path = shutil.copytree(sound.folder, scratch() / "copy") / name
        path.write_text(path.read_text().replace(old, new, 1))
        assert name in verdict(path.parent).breach


def test_an_interrupted_run_is_checked_as_far_as_it_goes(sound):
    folder = shutil.copytree(sound.folder, scratch() / "cut")
    log = folder / "events.jsonl"
    log.write_bytes(log.read_bytes()[:100_000])
    assert "said to be complete" in verdict(folder).breach
    (folder / "summary.json").write_text('{"format": 1, "status": "running"}')
    notes = cli("audit", folder).stderr
    assert "half written" in notes
    assert "killed" in notes
