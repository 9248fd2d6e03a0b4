"""Battery buses and lorries, through the protocol, Gymnasium, the studies and the examples."""

import json
import sys
import tomllib

import jsonschema
import pytest
from gymnasium.utils.env_checker import check_env
from pytest import approx

import cosim
from controllers.external.schema import protocol_schema
from cosim.gym import ACTIONS, OBSERVATIONS, MicrogridEnv
from tests.support import LINE, case, cli, cli_json, fleet, play, scratch, write

ELECTRIC = {"buses": 1, "battery_kwh": 300, "kwh_per_km": 1, "charge_kw": 100, "discharge_kw": 40}
SITE = {
    "fleet": fleet(1, types={"electric": ELECTRIC}),
    "hydrogen_tank": {"capacity_kg": 400, "flow_kg_per_hour": 60, "initial_share": 0},
    "hydrogen_supply": {"delivery_kg": 100, "lead_hours": 1.5},
}
PROGRAM = """
import json, sys
for line in sys.stdin:
    request = json.loads(line)
    answer = {"id": request["id"]} | (json.loads(sys.argv[1]) if "award" in request else {})
    print(line.strip(), json.dumps(answer), sep="\\n", file=sys.stderr)
    print(json.dumps(answer), flush=True)
"""


def answering(site, **answer):
    control = {"kind": "external", "command": [sys.executable, "-c", PROGRAM, json.dumps(answer)]}
    return play(case(site, hours=2, controller=control))


@pytest.mark.parametrize("charging", [[{"bus": 2, "kw": 30}], {"bus": 2, "kw": 30}, {"2": 30}])
def test_a_program_charges_and_orders(charging):
    played = answering(SITE, charging_kw=charging, order_deliveries=2)
    assert played.system["bus_charge_kwh"] == approx(60)
    assert played.system["hydrogen_delivered_kg"] == 200
    lines = [*map(json.loads, (played.folder / "stderr" / "1-mg.log").read_text().splitlines())]
    validator = jsonschema.Draft202012Validator(protocol_schema())
    for line in lines:
        validator.validate(line)
    site, seen = lines[0]["site"], lines[-2]["observation"]
    assert site["battery_vehicles"][0]["charge_kw"] == site["hydrogen_supply"]["delivery_kg"] == 100
    assert seen["deliveries"] == [{"kg": 100, "due_in_minutes": 30, "price_per_kg": 5}] * 2
    (bus,) = seen["battery_buses"]
    assert (bus["number"], bus["charge_kwh"]) == (2, approx(180))
    assert bus["stays"][0]["begins_in_minutes"] == 0


@pytest.mark.parametrize("nothing", [[], {}])
def test_asking_for_nothing_is_harmless_on_any_site(nothing):
    played = answering({}, charging_kw=nothing, order_deliveries=0)
    assert played.events("controller.fault") == played.events("setpoint.limited") == []


@pytest.mark.parametrize("charging", [[{"bus": 2}], {"1": 30}, {"2": "30"}, [30]])
def test_a_bad_charging_power_is_a_fault(charging):
    faults = answering(SITE, charging_kw=charging).events("controller.fault", "cause")
    assert faults == [("bad_answer",)] * 2


def test_gymnasiums_vectors_grow_only_where_they_must():
    old = MicrogridEnv(write(case({"fleet": fleet(1)})))
    assert (old.observation_space.shape, old.action_space.shape) == ((37,), (8,))
    env = MicrogridEnv(write(case(SITE, hours=3)), hazards=False)
    check_env(env, skip_render_check=True)
    assert env.action_names == (*ACTIONS, "charge", "order")
    assert env.observation_names[: len(OBSERVATIONS)] == OBSERVATIONS
    env.reset(seed=0)
    seen = dict(zip(env.observation_names, env.step([0] * 8 + [0.3, 1])[0], strict=True))
    assert seen["mean_charge_share"] == approx(180 / 300)
    assert (seen["on_order_kg"], seen["lorry_due_in_hours"]) == (100, 0.5)
    totals = env.step([0] * 8 + [-0.5, 0])[-1]["totals"]
    assert (totals["bus_discharge_kwh"], totals["hydrogen_delivered_kg"]) == (approx(20), 100)
    with pytest.raises(ValueError, match=r"10 finite numbers.*charge, order"):
        env.step([0] * 8)


def worst(tables, *arguments):
    out = scratch()
    summary = cli_json("worst", write(tables), "--workers", 0, "--out", out, *arguments)
    assert play(out / "worst.toml").system[summary["metric"]] == summary["worst"]
    return summary, tomllib.loads((out / "worst.toml").read_text())["disruptions"]


def test_worst_makes_a_lorry_late():
    aim = "--metric", "hydrogen_tank_end_kg", "--kinds", "late_delivery", "--budget", 16
    summary, (late,) = worst(case(SITE, hours=3), *aim)
    assert (summary["usual"], summary["worst"], late["kind"]) == (100, 0, "late_delivery")
    refusal = cli("worst", write(case()), "--kinds", "late_delivery", expect=2)
    assert "no lorries" in refusal.stderr


def test_worst_breaks_battery_buses():
    buses = ELECTRIC | {"buses": 2, "line": LINE | {"headway_minutes": 120}}
    tables = case({"fleet": buses}, hours=2, start="2020-01-01T06:00:00")
    summary, _ = worst(tables, "--budget", 24, "--kinds", "breakdown,late_delivery")
    assert (summary["usual"], summary["worst"]) == (0, 2)
    assert summary["envelope"]["kinds"] == ["breakdown"]


def test_stress_reports_and_gates_on_service():
    buses = ELECTRIC | {"buses": 2, "initial_share": 0, "line": LINE}
    site = {"fleet": buses, "grid": False}
    path = write(case(site, start="2020-01-01T06:00:00", hazards={"intensity": 0}))
    result = cosim.stress(path, runs=2, workers=0, out=scratch())
    assert result.summary["groups"][0]["figures"]["on_time_share"]["mean"] == 0
    assert len(result.breaches("p95(on_time_share) >= 0.9", "trips_lost_to_energy == 0")) == 2
    assert result.breaches("energy_delay_minutes == 0") == []


@pytest.mark.parametrize("name", ["battery_depot", "delivered_hydrogen"])
def test_an_example_loses_no_trip_undisrupted(name):
    folder = scratch()
    cli("init", name, folder)
    scenario = cosim.load(folder / f"{name}.toml", {"hazards": False}, controller="idle")
    assert scenario.warnings == ()
    assert cosim.run(scenario, out=scratch()).summary["system"]["trips_cancelled"] == 0
