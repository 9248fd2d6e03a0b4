"""A sound log passes; every way of spoiling it is caught."""

import json
import shutil

import pytest

import cosim
from cosim.analysis.audit import audit
from cosim.runs.columns import FIGURES
from tests.support import ROOT, cli, play, scratch
from tests.support.depots import battery_depot, lorry_depot, outage


@pytest.fixture(scope="module")
def sound():
    blackout = {"kind": "outage", "device": "grid", "at": "09:10", "minutes": 300}
    spike = {"kind": "scale", "series": "electricity_load_kw", "factor": 3}
    scenario = cosim.load(ROOT / "scenarios" / "snowy_morning.toml", {"simulation.hours": 16})
    listed = [
        *scenario.document.tables["disruptions"],
        blackout,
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


class FeedsBackAtFirst(cosim.Controller):
    def decide(self, seen, award):
        first = not hasattr(self, "began")
        self.began = True
        return cosim.Setpoints(charging_kw={1: -6} if first else {})


@pytest.fixture(scope="module")
def depots():
    return {
        "battery": play(battery_depot(), FeedsBackAtFirst()),
        "dark": play(battery_depot(outage("grid", 200))),
        "lorry": play(lorry_depot(outage("hydrogen_supply", 220))),
    }


def test_a_lorry_that_comes_as_a_period_ends_counts_in_the_next():
    played = play(lorry_depot(outage("hydrogen_supply", 180)))
    assert played.events("period.settled", "start", deliveries=1)[0] == (180,)


@pytest.mark.parametrize(
    ("depot", "name", "change", "complaint"),
    [
        ("battery", "bus.charged", {"kwh": 59}, "the bus's charge is 74"),  # 20 + 60 * 0.9
        ("battery", "bus.charged", {"minutes": 59}, "the energy drawn is 60"),
        ("battery", "bus.charged", {"minutes": 61}, "minutes do not fit"),
        ("battery", "bus.charged", {"ended": 61}, "within its period"),
        ("battery", "bus.discharged", {"kwh": 5}, "the bus's charge"),
        ("battery", "bus.discharged", {"kwh": 18, "charge_kwh": 0}, "under its limit of 10"),
        ("battery", "bus.discharged", {"minutes": 10}, "the energy fed back"),
        ("battery", "trip.departed", {"charge_kwh": 199}, "the bus's charge"),
        ("battery", "trip.departed", {"km": 49}, "the charge used"),
        ("battery", "trip.departed", {"km": 199}, "the charge at departure"),
        ("battery", "period.settled", {"bus_battery_kwh": [20, 74]}, "the charge of bus 1"),
        ("battery", "period.settled", {"bus_charge_kwh": 61}, "bus_charge_kwh"),
        ("battery", "period.settled", {"grid_import_kwh": 0}, "the electricity supplied"),
        ("battery", "trip.departed", {"late_minutes": 6}, "trips_late"),
        ("dark", "trip.cancelled", {"cause": "cancellation"}, "trips_lost_to_energy"),
        ("lorry", "hydrogen.ordered", {"due": 149}, "the minute due"),
        ("lorry", "hydrogen.ordered", {"kg": 31}, "the lorry's load"),
        ("lorry", "hydrogen.ordered", {"price_per_kg": 10}, "the price of lorry 1"),
        ("lorry", "hydrogen.late", {"order": 2}, "no such lorry"),
        ("lorry", "hydrogen.delivered", {"price_per_kg": 11}, "the lorry's price"),
        ("lorry", "hydrogen.delivered", {"fee": 0}, "the lorry's fee"),
        ("lorry", "hydrogen.delivered", {"late_minutes": 0}, "late_minutes"),
        ("lorry", "hydrogen.delivered", {"kg": 20, "returned_kg": 10}, "took some back"),
        ("lorry", "hydrogen.delivered", {"kg": 30, "returned_kg": 0}, "over its limit of 25"),
    ],
)
def test_a_changed_field_of_a_depot(depots, depot, name, change, complaint):
    index = place(depots[depot], name)
    folder = spoilt(depots[depot], lambda events: events[index].update(change))
    assert complaint in verdict(folder).breach


@pytest.mark.parametrize(
    ("depot", "old", "new", "complaint"),
    [
        ("battery", '"chargers":2', '"chargers":1', "than there are chargers"),
        ("battery", '"taper_share":1.0', '"taper_share":0.0', "the energy drawn"),
        ("battery", '"charge_efficiency":0.9', '"charge_efficiency":1', "the bus's charge"),
        ("battery", '"on_time_minutes":5', '"on_time_minutes":-1', "trips_on_time"),
        ("battery", '"on_time_share": ', '"on_time_share": 1', "on_time_share"),
        ("battery", '"adjusted_cost": ', '"adjusted_cost": 1', "adjusted_cost"),
        ("lorry", '"reorder_kg":10', '"reorder_kg":-1', "the tank with its orders"),
    ],
)
def test_changed_limits_and_totals_of_a_depot(depots, depot, old, new, complaint):
    folder = shutil.copytree(depots[depot].folder, scratch() / "copy")
    for path in (folder / "events.jsonl", folder / "summary.json"):
        path.write_text(path.read_text().replace(old, new, 1))
    assert complaint in verdict(folder).breach


@pytest.mark.parametrize(
    ("depot", "name"),
    [
        *(("battery", "bus.charged"), ("battery", "bus.discharged")),
        ("dark", "bus.emergency_charge"),
        *(("lorry", f"hydrogen.{name}") for name in ("ordered", "late", "delivered")),
    ],
)
def test_a_dropped_line_of_a_depot(depots, depot, name):
    index = place(depots[depot], name)
    assert verdict(spoilt(depots[depot], lambda events: events.pop(index))).breach
