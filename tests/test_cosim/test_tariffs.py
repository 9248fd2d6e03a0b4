"""A URDB rate, from its file to the bill, the bound and the audit."""

import json
import random
import shutil
from datetime import datetime, timedelta

import pytest
from pytest import approx

import cosim
from cosim.analysis.audit import audit
from cosim.readers.tariffs.urdb import read_tariff
from cosim.studies.bound import bound
from plant.interface import DemandCharge
from plant.tariffs.billing import Billing
from tests.support import cli, play, problems, public_data, scratch, write
from tests.support.tariffs import EVERY_PART, by_time, flat_demand, rated, tiers

LOAD = {"electricity_load_kw": 100}
BATTERY = {"battery": {"capacity_kwh": 200, "power_kw": 80}}
PARTS = ("energy_charge", "demand_charge", "fixed_charge")
MONTH_END = {"start": "2021-03-31T10:00:00", "hours": 38}  # a Wednesday and a Thursday


def load(*values, step_minutes=60):
    return {"electricity_load_kw": {"values": list(values), "step_minutes": step_minutes}}


def observations(tables):
    seen = []

    class Watcher:
        def decide(self, observation, award):
            seen.append(observation)
            return cosim.Setpoints()

    play(tables, Watcher())
    return seen


@pytest.fixture(scope="module")
def whole():
    site = load(*[100] * 14, *[10] * 24)
    prices = {"electricity_per_kwh": 0.01, "demand_charge_per_kw": 1}
    return play(rated(EVERY_PART, site, prices=prices, **MONTH_END))


def test_every_part_by_hand(whole):
    # March: 14 h of 100 kW, six of them dear; 900 kWh are in the second tier. April: 24 h of 10 kW.
    march = 800 * 0.1 + 600 * 0.3 + 900 * 0.05, 30 * 2 + 70 * 3 + 100 * 4
    april = 180 * 0.1 + 60 * 0.3, 30 * 2 + 50 * 3 + 10 * 4  # the ratchet holds it at 80 kW
    top_up = 300 - sum(april) - 2
    parts = march[0] + april[0], march[1] + april[1] + 110, 2 * 38 / 24 + top_up
    assert [whole.system[part] for part in PARTS] == approx(parts)
    assert whole.system["cost"] == approx(sum(parts) + 1640 * 0.01)
    assert bound(whole.folder / "scenario.toml")["adjusted_cost"] == approx(whole.system["cost"])


def test_the_parts_are_shown(whole):
    told = cli("explain", whole.folder, "--at", 37 * 60, "--microgrid", "mg").stdout
    assert ["Top-up", "to", "the", "minimum", "12.00"] in map(str.split, told.splitlines())
    cli("report", whole.folder)
    cells = ("2021-04", "36.00", "210.00", "40.00", "2.00", "12.00", "300.00")
    assert "".join(f"<td>{c}</td>" for c in cells) in (whole.folder / "report.html").read_text()


def test_windows_and_hours_go_by_the_clock():
    rate = by_time("demand", tiers(0), tiers(1)) | by_time("energy", tiers(0), tiers(1))
    # From 11:50: 600 kW until 12:05, of which five minutes lie in the window from 12:00.
    site = load(600, 0, 0, 0, step_minutes=15)
    system = play(rated(rate | {"demandwindow": 30}, site, start="2021-03-31T11:50:00")).system
    assert (system["energy_charge"], system["demand_charge"]) == approx((50, 100))


def test_a_short_day_pays_a_whole_daily_charge():
    rate = {"fixedchargefirstmeter": 7, "fixedchargeunits": "$/day"}
    when = {"start": "2021-03-28T00:00:00", "simulation": {"timezone": "Europe/Berlin"}}
    assert play(rated(rate, LOAD, hours=23, **when)).system["cost"] == approx(7)


def test_the_plain_demand_charge_is_a_flat_one():
    site = load(10, 90, 30, 70, 5, step_minutes=7)
    plain = rated({"mincharge": 0}, site, prices={"demand_charge_per_kw": 3}, **MONTH_END)
    flat = rated(flat_demand(3), site, **MONTH_END)
    assert play(plain).system["cost"] == approx(play(flat).system["cost"])


def test_what_a_controller_sees():
    seen = observations(rated(EVERY_PART, LOAD, **MONTH_END))
    early, late = seen[1], seen[6]  # 11:00 with 100 kWh so far, and 16:00 with 600
    assert early.prices == early.mean_prices == (0.1, 0, 0.015, 5)
    assert late.prices.electricity_per_kwh == late.mean_prices.electricity_per_kwh == approx(0.35)
    ahead = [0.35, *[0.15] * 6, *[0.1] * 12, *[0.3] * 6, *[0.1] * 6]
    assert [prices.electricity_per_kwh for prices in late.published_prices] == approx(ahead)
    flat, afternoons = late.demand_charges
    assert late.site.demand_charge_count == 2
    assert (flat.per_kw, flat.paid_kw, flat.minutes_left) == approx((3 + 0.8 * 3, 100, 480))
    days = [(1440 * day - 240, min(1440 * day + 120, 10080)) for day in (1, 2, 5, 6, 7)]
    windows = ((0, 120), *days)
    assert afternoons == DemandCharge(per_kw=4, paid_kw=100, minutes_left=120, windows=windows)
    flat, afternoons = seen[9].demand_charges  # 19:00: the next afternoon is April's
    assert (afternoons.paid_kw, afternoons.minutes_left) == (0, 360)
    assert seen[14].demand_charges[0].paid_kw == approx(80)


def test_a_tariff_gives_no_other_price_away():
    moving = {"values": [0.01, 0.02, 0.04]}
    first, *_ = observations(rated(EVERY_PART, LOAD, hours=3, prices={"gas_per_kwh": moving}))
    assert [prices.gas_per_kwh for prices in first.published_prices] == [0.01, 0.01]
    spot = rated(EVERY_PART, LOAD, hours=3, prices={"electricity_per_kwh": moving})
    assert observations(spot)[0].published_prices == ()


def test_exports_and_price_spikes_leave_the_tariff_out():
    spike = {"kind": "scale", "series": "electricity_per_kwh", "factor": 3, "at": "00:00"}
    tables = rated(
        by_time("energy", tiers(0.5)),
        LOAD | {"renewables_kw": {"values": [0, 200]}},
        hours=2,
        prices={"electricity_per_kwh": 0.1, "export_share": 0.5},
        disruptions=[spike | {"minutes": 60}],
    )
    assert play(tables).system["cost"] == approx(100 * (0.3 + 0.5) - 100 * 0.05)


def test_a_run_folder_carries_the_rate():
    tables = rated(EVERY_PART, LOAD, hazards={})
    path = shutil.move(tables["prices"]["tariff"], folder := scratch())
    tables["prices"] = {"tariff": "rate.json"}
    first = play(cosim.load(write(tables, folder)))
    shutil.move(path, scratch())
    moved = shutil.copytree(first.folder, scratch() / "moved")
    for name in ("scenario.toml", "scripted.toml"):
        assert play(cosim.load(moved / name)).system == first.system


def test_a_tariff_for_one_microgrid():
    tables = rated(by_time("energy", tiers(0.1, 50, 0.3)), LOAD, market={"kind": "none"})
    tables["microgrids"]["other"] = LOAD | {"prices": {"electricity_per_kwh": 0.1}}
    tables["microgrids"]["mg"] = LOAD | {"prices": {"tariff": tables["prices"].pop("tariff")}}
    played = play(tables)
    assert [totals["cost"] for totals in played.totals.values()] == approx([5 + 15, 10])
    assert play(cosim.load(played.folder / "scenario.toml")).totals == played.totals
    assert "different import prices" in problems(tables | {"market": {}})


def test_spellings_and_warnings():
    def read(rate):
        return read_tariff(json.dumps(rate).encode(), "rate.json")

    older = {"FixedMonthlyCharge": "9", "demandRatchetPercentage": [0.5] * 12} | flat_demand(2)
    newer = {"fixedchargefirstmeter": 9, "lookbackpercent": 0.5} | flat_demand(2)
    assert read({"items": [older]}) == read(newer) == (read(newer)[0], [])
    for field, value in {
        "coincidentratestructure": [tiers(3)],
        "demandreactivepowercharge": 0.4,
        "annualmincharge": 100,
        "flatdemandunit": "kVA",
        "demandwindow": 45,
        "demandwindows": 30,
        "flatdemandstructure": [[{"rate": None, "adj": 2}]],
        "energyratestructure": [[{"rate": 0.1, "max": 200, "unit": "kWh/kW"}, {"rate": 0.2}]],
    }.items():
        (warning,) = read(newer | {field: value})[1]
        assert field in warning


@pytest.mark.parametrize(
    ("rate", "said"),
    [
        ("<html>", "is not JSON"),
        ({"items": []}, "holds no rate"),
        ({"name": "A rate"}, "has no charge"),
        ({"items": [EVERY_PART] * 2}, "holds 2 rates"),
        (EVERY_PART | {"energyratestructure": [tiers(1)]}, "schedule[0][12]: is 1, but"),
        (EVERY_PART | {"demandweekendschedule": [[0] * 23] * 12}, "24 hours, not of 23"),
        (flat_demand(1, 50, 2, 40, 3), "[0][1]: each tier needs a higher max"),
        (flat_demand("1,5"), "[0][0].rate: must be a number"),
        ('{"mincharge": NaN}', "mincharge: must be from"),
        ('{"mincharge": 1, "minCharge": 2}', "given twice"),
        (" " * 5_000_001, "5 MB"),
    ],
    ids=range(11),
)
def test_a_bad_rate(rate, said):
    problem = problems(rated(rate, LOAD))
    assert "prices.tariff" in problem and "rate.json" in problem and said in problem


def test_the_bound_shifts_load_out_of_a_rising_tier():
    # 200 kWh in each month's last or first two hours; the battery holds 100 at the start.
    rate = by_time("energy", tiers(0.1, 250, 1.0))
    site = load(100, 100, 200, 200) | {"battery": {"capacity_kwh": 200, "power_kw": 200}}
    site["battery"] |= {"initial_share": 0.0, "round_trip_efficiency": 1}
    least = bound(write(rated(rate, site, start="2021-03-31T22:00:00", hours=4)))
    assert least["adjusted_cost"] == approx(500 * 0.1 + 100 * 1.0)


@pytest.mark.parametrize("seed", range(6))
def test_no_controller_beats_the_bound(seed):
    rng = random.Random(seed)

    def steps(scale, size):
        return tiers(*(rng.uniform(0.2, 1) * unit for unit in (scale, size, scale)))

    rate = EVERY_PART | by_time("energy", steps(0.2, 900), steps(0.4, 900))
    rate |= {"flatdemandstructure": [steps(5, 150)], "demandwindow": rng.choice([5, 15, 60])}
    site = load(*(rng.uniform(0, 120) for _ in range(17)), step_minutes=rng.choice([20, 60]))
    site |= BATTERY | {"renewables_kw": {"values": [0, 0, 90]}}
    start = f"2021-03-31T14:{rng.choice(['00', '07'])}:00"
    prices = {"export_per_kwh": 0.03, "demand_charge_per_kw": seed % 2}
    scenario = cosim.load(write(rated(rate, site, start=start, hours=24, prices=prices)))
    least = bound(scenario)["adjusted_cost"]
    for kind in ("idle", "rule", "lyapunov", "adaptive", "mpc"):
        assert least <= play(scenario, kind).system["adjusted_cost"] + 1e-6


def shift(period, part, figure):
    """A change that keeps the period's own sums right."""
    period["tariff_bill"]["2021-04"][part] = period["tariff_bill"]["2021-04"].get(part, 0) + 1
    period[figure] += 1
    period["cost"] += 1


@pytest.mark.parametrize(
    "change",
    [
        lambda period: shift(period, "energy", "energy_charge"),
        lambda period: shift(period, "flat demand", "demand_charge"),
        lambda period: shift(period, "demand in period 1", "demand_charge"),
        lambda period: shift(period, "fixed", "fixed_charge"),
        lambda period: shift(period, "minimum", "fixed_charge"),
        lambda period: period.update(energy_charge=0),
        lambda period: period.update(metered=[[60, 11]]),
        lambda period: period.update(metered=[[30, 20], [30, 0]], peak_import_kw=20),
    ],
)
def test_the_audit_finds_a_changed_bill(whole, change):
    folder = shutil.copytree(whole.folder, scratch() / "moved")
    (folder / "periods.csv").unlink()
    events = json.loads(json.dumps(whole.log))
    line = next(n for n, e in enumerate(events) if e.get("start") == 28 * 60)
    change(events[line])
    (folder / "events.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    assert audit(cosim.open_run(folder)).line == line + 1


def year_of(shape):
    """The two loads that `expected.json` describes."""
    swing = [1, 1, 0.02, 0.25, 1, 1, 3, 1, 0.5, 0.02, 0.5, 1]
    for h in range(8760):
        kw = 400 + 300 * (h * 7 % 24) / 23 + 200 * (h // 24 % 7 < 5) + 10 * (h // 730 % 12)
        month = (datetime(2018, 1, 1) + timedelta(hours=h)).month
        yield kw * (swing[month - 1] if shape == "swing" else 1)


@pytest.mark.parametrize("shape", ["base", "swing"])
def test_real_rates_give_pysams_bills(shape):
    expected = json.loads(public_data("tariffs", "expected.json").read_text())["tariffs"]
    loads_kw = list(year_of(shape))
    for name, bills in expected.items():
        rate = public_data("tariffs", f"{name}.json").read_text()
        tables = rated(rate, LOAD, start="2018-01-01T00:00:00", hours=8760)
        spec = cosim.load(write(tables)).microgrids["mg"]
        billing, figures = Billing(spec.site, spec.inputs.tariff), dict.fromkeys(PARTS, 0.0)
        for kw in loads_kw:
            billing.add(kw, 60)
        billing.close(figures := figures | {"cost": 0.0})
        year = bills[shape]["annual"]
        demand, fixed = year["demand_flat"] + year["demand_tou"], year["fixed"]
        parts = year["energy"], demand, fixed + year["minimum_top_up"]
        assert [figures[part] for part in PARTS] == approx(parts, abs=0.02), name


def test_a_whole_run_on_a_real_rate():
    name = "nipsco_724_2019"  # its tiers fall
    expected = json.loads(public_data("tariffs", "expected.json").read_text())["tariffs"][name]
    rate = public_data("tariffs", f"{name}.json").read_text()
    tables = rated(rate, load(*year_of("swing")), start="2018-01-01T00:00:00", hours=24 * 90)
    cost = cosim.run(write(tables), out=scratch()).summary["system"]["cost"]
    assert cost == approx(sum(expected["swing"]["monthly_total"][:3]), abs=0.02)
