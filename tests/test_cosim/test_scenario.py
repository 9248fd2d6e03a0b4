"""Reading scenarios, and what bad ones are told."""

import math
import pickle
import tomllib

import jsonschema
import pytest
from pytest import approx

import cosim
from cosim.scenario.json_schema import scenario_schema
from tests.support import PAPER, ROOT, case, fleet, play, problems, public_data, write


def test_all_errors_come_at_once_each_with_its_key_and_a_fix():
    text = problems(
        PAPER,
        {
            "simulation.timezone": "Europe/Berln",
            "defaults.battery.capcity_kwh": 1,
            "defaults.boiler.power_kw": -5,
            "microgrids.mg2.heat_tank.power_kw": math.inf,
            "defaults.chp.heat_efficiency": 0.7,
            "controller.kind": "lyapunow",
            "market.kind": "treshold",
            "microgrids.mg1.renewables_kw.column": "wnd",
            "defaults.fleet.line.distance_km": 600,
        },
    )
    expected = [
        "simulation.timezone: 'Europe/Berln' is not a time zone. Did you mean 'Europe/Berlin'?",
        "defaults.battery.capcity_kwh: unknown key. Did you mean 'capacity_kwh'?",
        "defaults.boiler.power_kw: must be at least 0, not -5.",
        "microgrids.mg2.heat_tank.power_kw: must be a finite number",
        "defaults.chp: electric_efficiency 0.35 and heat_efficiency 0.7 add up to more than 1",
        "controller.kind: 'lyapunow' is not a controller. Did you mean 'lyapunov'?",
        "Did you mean 'threshold'?",
        "Did you mean 'wind'?",
        "defaults.fleet.line.distance_km: a trip burns 26.97 kg",
    ]
    assert [part for part in expected if part not in text] == []
    assert len(text.splitlines()) == len(expected)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("simulation.start=2015-12-31T12:00:00", "but the run needs"),
        ("simulation.start=2015-03-29T02:30:00", "does not exist"),
        ("simulation.start=2015-10-25T02:30:00", "occurs twice"),
        ("simulation.hours=1e9", "at most 200,000"),
        ("simulation.hours=1.5", "whole number of 60-minute"),
        ("simulation.control_minutes=7", "5, 15, 60"),
        ("defaults.fleet.buses=1000000000", "at most 10,000"),
        ("defaults.fleet.buses=true", "a whole number, not true"),
        ('defaults.battery.power_kw="75"', "without quotes"),
        ("defaults.battery=3", "must be a table"),
        ("defaults.heat_load_kw=-1", "cannot be negative"),
        ("defaults.heat_load_kw=nan", "must be finite"),
        ("defaults.heat_load_kw=[1,2]", "a list is summed"),
        ("defaults.fleet.line.first=6", "not a time of day"),
        ("defaults.fleet.line.trip_minutes=[60,40]", "as 50 or [40, 60]"),
        ("market.pair_loss.mg1.mg9=0.1", "not a microgrid"),
        ("controller.solver=nonesuch", "no working solver"),
        ("controller.vv=1", "Did you mean 'v'?"),
        ("format=2", "Upgrade cosim"),
        ("hours", "KEY=VALUE"),
    ],
)
def test_bad_values(override, message):
    assert message in problems(PAPER, [override])


def test_a_missing_price_and_a_loop_of_extends(tmp_path):
    tables = case({"boiler": {"power_kw": 1}}) | {"prices": {"electricity_per_kwh": 1}}
    assert "prices.gas_per_kwh: is required" in problems(tables)
    (tmp_path / "a.toml").write_text('extends = "b.toml"')
    (tmp_path / "b.toml").write_text('extends = "a.toml"')
    assert "a loop" in problems(tmp_path / "a.toml")


def test_warnings():
    assert cosim.load(PAPER).warnings == ()
    (few,) = cosim.load(write(case({"fleet": fleet(5, {})}, hours=24))).warnings
    assert "needs up to 6 buses but the fleet has 5" in few
    (capped,) = cosim.load(PAPER, {"prices.export_per_kwh": 1}).warnings
    assert "capped" in capped


def test_extends_overrides_key_by_key_and_finds_files_beside_their_scenario():
    tables = {
        "extends": str(PAPER),
        "prices": {"electricity_per_kwh": {"values": [0.1]}},
        "defaults": {"chp": False},
        "microgrids": {"mg1": {"battery": {"power_kw": 10}}, "mg2": {"battery": False}},
    }
    sites = {name: spec.site for name, spec in cosim.load(write(tables)).microgrids.items()}
    assert (sites["mg1"].battery.power_kw, sites["mg1"].battery.capacity_kwh) == (10, 300)
    assert sites["mg2"].battery is sites["mg3"].chp is None


def test_series_repeat_scale_and_add_up():
    load = [10, {"values": [1, 2], "step_minutes": 30, "scale": 10, "offset": 5}]
    system = play(case({"electricity_load_kw": load}, hours=3)).system
    assert system["electricity_load_kwh"] == approx(3 * 30)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_saved_on_windows(tmp_path, encoding):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "new.csv").write_text("time,p\n2020-01-01T00:00Z,2\n2020-01-01T01:00Z,3\n")
    text = (
        '[simulation]\nstart = "2020-01-01 00:00"\nhours = 2\n[prices]\n'
        'electricity_per_kwh = { file = "data\\new.csv", column = "p" }\n'
        "[microgrids.mg]\nelectricity_load_kw = 1\n"
    )
    (tmp_path / "w.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert play(tmp_path / "w.toml").system["cost"] == approx(5)


def test_the_schema_takes_the_examples_and_refuses_a_misspelling():
    validator = jsonschema.Draft202012Validator(scenario_schema())
    validator.check_schema(validator.schema)
    for path in (ROOT / "scenarios").glob("*.toml"):
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        tables.get("simulation", {}).pop("start", None)  # JSON has no dates
        validator.validate(tables)
    assert not validator.is_valid({"defaults": {"battery": {"capcity_kwh": 1}}})


def test_a_scenario_can_be_sent_to_another_process():
    scenario = pickle.loads(pickle.dumps(cosim.load(PAPER)))
    assert play(scenario).system == play(PAPER).system


def test_a_year_with_negative_prices_runs_clean():
    year = public_data("years", "germany_2024.csv")
    path = write({})
    path.write_text(
        PAPER.read_text("utf-8").replace("data/germany_2015.csv", year.as_posix()), "utf-8"
    )
    system = play(cosim.load(path, ["simulation.start=2024-05-11", "simulation.hours=48"])).system
    assert system["controller_faults"] == system["trips_cancelled"] == 0
    assert system["curtailed_kwh"] > 0
