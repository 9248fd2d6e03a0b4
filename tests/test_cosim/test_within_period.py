"""Setpoints that change within a control period."""

from pathlib import Path

import pytest

import cosim
from controllers.errors import FaultError
from controllers.rule import Rule
from cosim.analysis.audit import audit
from cosim.analysis.explain.period import explain_period
from plant.interface import BusBudget, Setpoints
from plant.link import Link

SCENARIOS = Path(__file__).parents[2] / "scenarios"
HEAD = """
[simulation]
start = 2025-01-06T00:00:00
hours = 1
control_minutes = 15
[prices]
electricity_per_kwh = 0.2
gas_per_kwh = 0.05
hydrogen_per_kg = 8
[microgrids.site]
electricity_load_kw = 100
battery = { capacity_kwh = 1000, power_kw = 100, round_trip_efficiency = 1 }
"""


class Script:
    def __init__(self, at):
        self.at, self.seen = at, {}

    def answer(self, seen):
        self.seen[seen.minute] = seen
        if isinstance(answer := self.at.get(seen.minute), Exception):
            raise answer
        return answer

    def decide(self, seen, award):
        return self.answer(seen) or Setpoints()

    def within_period(self, look):
        return self.answer(look())


class Looking(Rule):
    def within_period(self, look):
        assert look() == look()


def events(run, name):
    return [event for _, event in run.numbered_events() if event["event"] == name]


def play(tmp_path, script, overrides=None):
    (tmp_path / "site.toml").write_text(HEAD)
    scenario = cosim.load(tmp_path / "site.toml", overrides)
    run = cosim.run(scenario, controller=script, out=tmp_path / "run")
    assert audit(run).breach is None
    return run


@pytest.mark.parametrize("name", ["paper", "battery_depot", "late_lorries"])
def test_looking_changes_no_byte(tmp_path, name):
    overrides = {"simulation.hours": 9, "prices.demand_charge_per_kw": 5}
    scenario = cosim.load(SCENARIOS / f"{name}.toml", overrides, controller="rule")
    logs = []
    for kind in (Rule, Looking):
        run = cosim.run(scenario, controller=kind, out=tmp_path / kind.__name__)
        logs.append((run.folder / "events.jsonl").read_bytes())
    assert logs[1].replace(b'"Looking"', b'"Rule"') == logs[0]


@pytest.mark.parametrize("name", ["depot", "battery_depot"])
def test_a_look_shows_what_settling_would(tmp_path, monkeypatch, name):
    def levels(seen):
        stores = [seen.battery_kwh, seen.heat_tank_kwh, seen.hydrogen_tank_kg, seen.month_peak_kw]
        return stores + [b.fuel_kg for b in seen.buses] + [b.charge_kwh for b in seen.battery_buses]

    pairs, look = [], Link.look

    def compared(link):
        if (seen := look(link)).minute % 11 == 0:
            pairs.append((levels(seen), levels(link.observe())))
        return seen

    class Glancing(Rule):
        def within_period(self, look):
            look()

    monkeypatch.setattr(Link, "look", compared)
    overrides = {"simulation.hours": 9, "prices.demand_charge_per_kw": 5}
    cosim.run(
        cosim.load(SCENARIOS / f"{name}.toml", overrides), controller=Glancing, out=tmp_path / "run"
    )
    assert len(pairs) > 30
    assert all(looked == settled for looked, settled in pairs)


def test_explain_gives_the_revisions_and_their_mean(tmp_path):
    run = play(tmp_path, Script({5: Setpoints(battery_kw=60)}))
    lines = [" ".join(line.split()) for line in explain_period(run, 0, "site")]
    assert any(line.endswith("00:05 from now on, asks for battery_kw 60.0") for line in lines)
    assert "Into the battery, kW 40.00 40.00" in lines  # 60 kW for 10 of 15 minutes


@pytest.mark.parametrize("latency", [0, 2])
def test_a_revision_holds_until_the_next_setpoints(tmp_path, latency):
    script = Script({5: Setpoints(battery_kw=60)})
    run = play(tmp_path, script, {"controller.latency_minutes": latency})
    level = {
        minute: seen.battery_kwh - script.seen[0].battery_kwh
        for minute, seen in script.seen.items()
    }
    assert list(level) == list(range(60))
    assert level[9] == pytest.approx(4 - latency)  # a kWh a minute
    assert level[59] == pytest.approx(10)
    assert [(e["t"], e["setpoints"]["battery_kw"]) for e in events(run, "control.revised")] == [
        (5, 60)
    ]


@pytest.mark.parametrize(
    ("answer", "cause"), [(FaultError("timeout", "gone"), "timeout"), (3, "bad_answer")]
)
def test_idle_takes_over_in_the_minute_of_a_fault(tmp_path, answer, cause):
    script = Script({0: Setpoints(battery_kw=60), 7: answer})
    run = play(tmp_path, script, {"controller.latency_minutes": 2})
    assert script.seen[59].battery_kwh - script.seen[0].battery_kwh == pytest.approx(5)
    (fault,) = events(run, "controller.fault")
    assert (fault["t"], fault["stage"], fault["cause"]) == (7, "within_period", cause)


def test_lorries_count_for_the_whole_period(tmp_path):
    counts = {0: 1, 1: 1, 2: 0, 3: 1, 4: 2}
    script = Script({minute: Setpoints(order_deliveries=n) for minute, n in counts.items()})
    scenario = cosim.load(SCENARIOS / "late_lorries.toml", {"simulation.hours": 1})
    run = cosim.run(scenario, controller=script, out=tmp_path / "run")
    assert [e["t"] for e in events(run, "hydrogen.ordered") if e["by"] == "controller"] == [0, 4]


def test_budgets_count_for_the_whole_period(tmp_path):
    def buying(kg):
        return Setpoints(buses={1: BusBudget(purchase_kg=kg)})

    script = Script({0: buying(0.2), 3: buying(0.2), 5: buying(0.1), 7: buying(0.3)})
    scenario = cosim.load(SCENARIOS / "depot.toml", {"simulation.hours": 1})
    cosim.run(scenario, controller=script, out=tmp_path / "run")
    fuel_kg = [script.seen[minute].buses[0].fuel_kg for minute in (0, 3, 7, 14)]
    assert [kg - fuel_kg[0] for kg in fuel_kg] == pytest.approx([0, 0.2, 0.2, 0.3])
