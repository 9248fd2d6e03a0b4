import pytest
from pytest import approx

import cosim
from cosim.analysis.report.studies import study_page
from cosim.studies.bound import serves_the_same
from tests.support import PAPER, case, cli, cli_json, fleet, generated, play, scratch, write

KINDS = ["idle", "rule", "lyapunov", "adaptive", "mpc"]


def least(tables):
    return cosim.bound(write(tables))


def test_a_battery_by_hand_with_prices_finer_than_the_period():
    battery = {"capacity_kwh": 300, "power_kw": 80, "initial_share": 0.1}
    prices = {"electricity_per_kwh": {"values": [0.02, 0.04], "step_minutes": 30}}
    path = write(case({"electricity_load_kw": 100, "battery": battery}, prices=prices))
    assert cli_json("bound", path)["adjusted_cost"] == approx(90 * 0.02 + 10 * 0.04)


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, -(100 - 50 / 0.98) * 0.02),
        ({"market": {"kind": "none"}}, 5 - 2),
        ({"prices": {"electricity_per_kwh": -0.1}}, -5),
        ({"disruptions": [{"kind": "outage", "device": "line", "at": "00:00", "minutes": 60}]}, 3),
    ],
)
def test_trade_by_hand(changes, cost):
    tables = case(prices={"export_per_kwh": 0.02}, market={"loss": 0.02}) | changes
    tables["microgrids"] = {"a": {"renewables_kw": 100}, "b": {"electricity_load_kw": 50}}
    assert least(tables)["adjusted_cost"] == approx(cost)


def test_buses_generate_only_while_they_stand():
    line = {"first": "00:00", "last": "00:00", "trip_minutes": 30}
    delay = {"kind": "delay", "at": "00:00", "minutes": 1, "extra_minutes": 10}
    site = {"electricity_load_kw": 100, "fleet": fleet(2, line)}
    found = least(case(site, prices={"electricity_per_kwh": 1}, disruptions=[delay]))
    assert found["adjusted_cost"] == approx(60 * 1 + (2 + 40 / 20) * 5)


def test_what_cannot_be_served_is_reported_and_not_priced():
    found = least(case({"electricity_load_kw": 100, "grid": {"import_kw": 60}}))
    assert (found["adjusted_cost"], found["unserved_electricity_kwh"]) == approx((6, 40))


@pytest.mark.parametrize("seed", range(200, 240))
def test_no_controller_beats_it(seed):
    tables = (generated.disrupted if seed % 2 else generated.scenario)(seed)
    tables = generated.equipped(seed) if seed >= 220 else tables
    tables["market"]["kind"] = ["threshold", "multiunit", "uniform"][seed % 3]
    for site in tables["microgrids"].values():  # so that most runs serve everything
        site.update(grid={}, boiler={"power_kw": 999})
        site.get("fleet", {}).update(tank_kg=30, initial_share=0.8)
    found, compared = least(tables), 0
    for controller in (*KINDS, generated.Wild(seed)):
        system = play(tables, controller).system
        assert system["controller_faults"] == 0
        if serves_the_same(system, found):
            assert system["adjusted_cost"] >= found["adjusted_cost"] - 1e-5
            compared += 1
    assert compared or seed % 2


def test_compare_varies_a_size_beside_its_bound():
    battery = {"capacity_kwh": 300, "power_kw": 75, "initial_share": 0.1}
    prices = {"electricity_per_kwh": {"values": [0.02, 0.04]}}
    path = write(case({"electricity_load_kw": 100, "battery": battery}, hours=2, prices=prices))
    out, key = scratch(), "microgrids.mg.battery.power_kw"
    common = "compare", path, "--controllers", "idle,lyapunov", "--workers", 0
    rows = cli_json(*common, "--vary", f"{key}=50,75", "--out", out)["rows"]
    figures = ("controller", key, "cost", "bound", "above_bound_percent", "saving_taken_percent")
    assert [[row[name] for name in figures] for row in rows] == [
        ["idle", 50, 6, approx(5), approx(20), approx(0)],
        ["idle", 75, 6, approx(4.5), approx(100 / 3), approx(0)],
        ["lyapunov", 50, approx(5), approx(5), approx(0, abs=1e-9), approx(100)],
        ["lyapunov", 75, approx(4.5), approx(4.5), approx(0, abs=1e-9), approx(100)],
    ]
    assert len((out / "compare.csv").read_text().splitlines()) == 5
    assert "lyapunov, 75" in (out / "report.html").read_text(encoding="utf-8")
    assert "'power_kw'?" in cli(*common, "--vary", f"{key}h=1,2", expect=2).stderr


def test_the_reproduction_plays_the_papers_cases():
    summary = cli_json("reproduce", "--days", 1, "--workers", 0, "--out", folder := scratch())
    half = summary["table"][1]
    assert half["published"]["saved_by_trading"]["percent"] == approx(15.92, abs=0.005)
    alone = play(cosim.load(PAPER, {"market.kind": "none"})).system
    assert half["cost"]["example_day"]["no_trading"] == alone["cost"]
    sweep = summary["sweep"]
    assert [row["v"] * row["g_over_v"] for row in sweep] == approx(
        [sweep[0]["v"] * sweep[0]["g_over_v"]] * 7
    )
    assert min(row["above_bound_percent"] for row in sweep) > 0

    assert "Trade on the example day" in (folder / "report.html").read_text(encoding="utf-8")
    sections = {section.title: section for section in study_page(folder).sections}

    def lines(title, chart):
        traces = sections[f"{title} on the example day"].figures[chart]["data"]
        return {trace["name"]: trace["y"] for trace in traces}

    assert lines("Cost", "All microgrids")["No trading"][-1] == approx(alone["cost"])
    full = play(cosim.load(PAPER)).totals["mg3"]
    trade, battery, hydrogen = (lines(title, "mg3") for title in ("Trade", "Battery", "Hydrogen"))
    assert sum(trade["Full"]) == approx(full["bought_kwh"] - full["sold_kwh"])
    assert (battery["Full"][0], battery["Full"][24]) == approx((150, full["battery_end_kwh"]))
    assert hydrogen["Full"][24] == approx(full["hydrogen_tank_end_kg"])
    assert {*trade["No trading"], *hydrogen["No hydrogen"]} == {0}
    (folder / "example_day.csv").unlink()  # as in an older folder
    assert "run `cosim reproduce` again" in cli("report", folder).stderr


def test_the_bound_gives_no_warning_that_is_lyapunovs():
    site = {"battery": {"capacity_kwh": 100, "power_kw": 100}}
    path = write(case(site, controller={"kind": "lyapunov"}))
    assert "lyapunov" in cli("check", path).stderr
    assert cli("bound", path).stderr == ""


def lossy(loss_per_day, prices, initial_share):
    battery = {"capacity_kwh": 300, "power_kw": 100, "initial_share": initial_share}
    site = {"electricity_load_kw": 100, "battery": battery | {"loss_per_day": loss_per_day}}
    return case(site, hours=len(prices), prices={"electricity_per_kwh": {"values": prices}})


@pytest.mark.parametrize("prices", [[0.1] * 6, [0.1, 0.3, 0.3, 0.1, 0.2, 0.4]])
def test_a_standing_loss_never_gives_energy_and_no_controller_loses_less(prices):
    tables = lossy(0.5, prices, 0.0)
    found = least(tables)["adjusted_cost"]
    assert found >= least(lossy(0.0, prices, 0.0))["adjusted_cost"] - 1e-9
    for controller in ("idle", "rule", "mpc"):
        assert play(tables, controller).system["adjusted_cost"] >= found - 1e-9


def test_a_store_that_cannot_move_loses_what_standing_does():
    outage = {"kind": "outage", "device": "battery", "at": "00:00", "minutes": 1440}
    found = least(lossy(0.5, [0.1] * 24, 1.0) | {"disruptions": [outage]})
    assert found["adjusted_cost"] == approx((2400 + 150) * 0.1)


def test_an_interrupt_ends_the_work():
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cosim.bound(PAPER, alive=interrupt)


@pytest.mark.parametrize(("import_kw", "unserved_kwh"), [(200, 0), (60, 40 * 48)])
def test_a_run_solved_in_stretches_has_the_same_bound(monkeypatch, import_kw, unserved_kwh):
    tables = lossy(0.0, [0.3, 0.1, 0.1] * 16, 0.0)
    tables["microgrids"]["mg"]["grid"] = {"import_kw": import_kw}
    whole = least(tables)
    monkeypatch.setattr("cosim.studies.optimum.program._STRETCH_COLUMNS", 20)
    assert least(tables) == approx(whole)
    assert whole["unserved_electricity_kwh"] == approx(unserved_kwh)
