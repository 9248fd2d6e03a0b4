"""`cosim size`, on sites whose best sizes can be worked out by hand."""

import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pytest import approx

import cosim
from cosim.analysis import sizing as words
from cosim.scenario.choosing import with_controller
from cosim.scenario.sizing import annuity_share, read_sizing
from cosim.studies.sizing.robust import make_robust
from cosim.studies.sizing.search import Search, Trial
from cosim.studies.statistics import Requirement
from tests.support import Always, case, cli, fleet, scratch, write

SOLAR = "microgrids.mg.renewables_kw.scale"
AFTERNOON = {"values": [0, 1], "step_minutes": 720}
MORNING = {"values": [1, 0], "step_minutes": 720}
CALM = {"intensity": 0.0}


def sunny(offer=(), site=(), key=SOLAR, **tables):
    """10 kW of load at 0.10. Up to that, a kW of solar saves 438 a year, and costs 200."""
    site = {"electricity_load_kw": 10, "renewables_kw": AFTERNOON} | dict(site)
    return case(site, hours=24, sizing={key: {"cost": 2000, "years": 10} | dict(offer)}, **tables)


def size(tables, **options):
    return cosim.size(write(tables), out=scratch(), workers=0, **options)


def test_solar_covers_the_load_and_no_more():
    result = size(sunny(prices={"grid_co2_kg_per_kwh": 0.5}))
    summary = result.summary
    assert result.sizes == {SOLAR: approx(10)}
    assert result.annual_cost == result.simulated_annual_cost == approx(2000 + 4380)
    assert summary["nothing"]["annual_cost"] == approx(8760)
    assert (summary["investment"], summary["payback_years"]) == approx((20_000, 20_000 / 4380))
    assert (summary["annual_co2_kg"], summary["nothing"]["annual_co2_kg"]) == approx((21900, 43800))
    assert "seasons" in summary["warnings"][0]


def test_interest_upkeep_and_limits():
    share = 1 / (1 / 1.1 + 1 / 1.21)  # two payments that are worth 1 today
    assert annuity_share(0.1, 2) == approx(share)
    tables = sunny({"cost": 500, "years": 2, "upkeep_share": 0.02, "most": 4})
    tables["sizing"]["discount_rate"] = 0.1
    result = size(tables, simulate=False)
    assert result.annual_cost == approx(4 * (500 * share + 10) + 8760 - 4 * 438)
    assert result.simulated_annual_cost is None and result.summary["runs_played"] == 0
    assert size(sunny({"cost": 9000, "least": 2}), simulate=False).sizes == {SOLAR: 2}


def test_a_controller_that_leaves_the_battery_alone_pays_for_it_in_vain():
    battery = {"capacity_kwh": 1, "power_kw": 1, "initial_share": 0}
    offers = {
        "microgrids.mg.battery.capacity_kwh": {"cost": 400, "years": 10},
        "microgrids.mg.battery.power_kw": {"cost": 120, "years": 10},
    }
    prices = {"electricity_per_kwh": {"values": [0.1, 0.3], "step_minutes": 720}}
    site = {"electricity_load_kw": 10, "battery": battery}
    result = size(case(site, hours=24, prices=prices, sizing=offers))
    assert [*result.sizes.values()] == approx([120, 10])
    assert result.annual_cost == approx(4920 + 365 * 24)
    assert result.simulated_annual_cost == approx(4920 + 365 * 48)
    assert result.summary["payback_years"] is None


def test_a_store_that_pays_only_by_ending_full_is_told_of():
    """Each kWh is bought at 0.10 and valued at the mean, 0.20, on each of 365 days."""
    key = "microgrids.mg.battery.capacity_kwh"
    site = {"battery": {"capacity_kwh": 1, "power_kw": 10, "initial_share": 0}}
    prices = {"electricity_per_kwh": {"values": [0.3, 0.1], "step_minutes": 720}}
    offers, controller = {key: {"cost": 10, "years": 1}}, Always(battery_kw=10)
    scenario = cosim.load(write(case(site, hours=24, prices=prices, sizing=offers)))
    result = cosim.size(with_controller(scenario, controller), out=scratch(), workers=0)
    assert result.sizes == {key: approx(120)}
    assert "counts 8,760 a year as gained" in words.caveats(result.summary)[0]


def test_a_tank_holds_a_lorrys_load_unless_told_otherwise():
    key, tank = "microgrids.mg.hydrogen_tank.capacity_kg", {"capacity_kg": 9, "flow_kg_per_hour": 9}
    supply = {"delivery_kg": 300, "lead_hours": 24, "reorder_kg": 5}
    site = {"hydrogen_tank": tank, "hydrogen_supply": supply}
    for limits, kg in (({}, 300), ({"least": 0}, 0), ({"most": 200}, 200)):
        assert size(sunny(limits, site, key), simulate=False).sizes == {key: kg}


def test_an_inherited_list_is_sized_entry_by_entry_for_each_microgrid():
    offers = {
        "defaults.renewables_kw.2.scale": {"cost": 2000, "years": 10},
        "microgrids.a.renewables_kw.1.scale": {"cost": 9000, "years": 10},
    }
    tables = case(hours=24, sizing=offers, market={"kind": "none"})
    tables["defaults"] = {"renewables_kw": [MORNING, AFTERNOON], "grid": {"export_kw": 0}}
    tables["microgrids"] = {"a": {"electricity_load_kw": 10}, "b c": {"electricity_load_kw": 10}}
    result = size(tables)
    assert result.sizes == {
        "microgrids.a.renewables_kw.2.scale": approx(10),
        "microgrids.'b c'.renewables_kw.2.scale": approx(10),
        "microgrids.a.renewables_kw.1.scale": 0,
    }
    assert result.simulated_annual_cost == approx(2 * 6380 - 438)  # b keeps its 1 kW of mornings


def test_a_year_has_twelve_monthly_charges_however_the_run_meets_the_months(tmp_path):
    """Six hours of January at 10 kW, and 18 of a February of 29 days at 20 kW."""
    rate = {"fixedchargefirstmeter": 50, "energyratestructure": [[{"rate": 0.0}]]}
    (tmp_path / "rate.json").write_text(json.dumps(rate))
    prices = {"demand_charge_per_kw": 3, "tariff": str(tmp_path / "rate.json")}
    load = {"values": [10, 20, 20, 20], "step_minutes": 360, "by_clock": False}
    site = {"electricity_load_kw": load}
    result = size(sunny({"most": 0}, site, start="2020-01-31T18:00:00", prices=prices))
    january, february = 6 / 31, 18 / 29
    mean_peak_kw = (10 * january + 20 * february) / (january + february)
    assert result.annual_cost == approx(365 * 42 + 12 * (50 + 3 * mean_peak_kw))
    assert result.simulated_annual_cost == approx(result.annual_cost)


def test_the_cost_of_a_km_and_of_a_kg():
    """Each trip burns 1 kg at 5 in 10 km. Two end in the run, which is all that the buses do."""
    line = {"first": "06:00", "last": "06:00"}
    offers = {"microgrids.mg.fleet.buses": {"cost": 7300, "years": 10}}
    tables = case({"fleet": fleet(2, line, initial_share=0.05)}, hours=24, sizing=offers)
    summary = size(tables).summary
    assert summary["sizes"] == {"microgrids.mg.fleet.buses": 2}
    assert summary["cost_per_kg"] == approx(5)
    assert summary["cost_per_km"] == approx(0.5 + 2 * 730 / (365 * 20))


def test_the_command_and_its_sized_scenario(tmp_path):
    (tmp_path / "sun.csv").write_text("time,share\n2020-01-01T00:00Z,0\n2020-01-01T12:00Z,1\n")
    site = {"renewables_kw": {"file": "sun.csv", "column": "share"}}
    tables = sunny({"cost": 1}, site | {"battery": {"capacity_kwh": 5, "power_kw": 5}})
    tables["sizing"]["microgrids.mg.battery.capacity_kwh"] = {"cost": 9000, "years": 1}
    dearer = f"sizing.{SOLAR}.cost=2000"
    out, path = tmp_path / "out", write(tables, tmp_path)
    summary = json.loads(cli("size", path, "--set", dearer, "--out", out, "--json").stdout)
    assert summary["sizes"] == {SOLAR: approx(10), "microgrids.mg.battery.capacity_kwh": 0}
    assert (summary["annual_cost"], summary["simulated_annual_cost"]) == approx((6380, 6380))
    assert "6,380" in (out / "report.html").read_text(encoding="utf-8")
    (tmp_path / "sun.csv").unlink()
    moved = shutil.move(out, tmp_path / "moved")
    run = cosim.run(f"{moved}/sized.toml", out=scratch())
    assert run.summary["system"]["cost"] == approx(12)


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        (sunny(prices={"export_share": 1.0}), f"{SOLAR}': can grow without end.*`most`"),
        (sunny({"cost": -1}), f"{SOLAR}'.cost: must be at least 0"),
        (sunny({"years": 0}), "years: must be at least"),
        (sunny({"yeers": 1}), "yeers: unknown key.*years"),
        (sunny({"least": 5, "most": 4}), "most: is below the least"),
        (sunny(key="microgrids.mg.battery.capacity"), "unknown key.*battery.capacity_kwh"),
        (sunny(key="microgrids.mgg.battery.power_kw"), "no microgrid.*mg"),
        (sunny(key="microgrids.mg.chp.power_kw"), "has no chp. Add one"),
        (sunny(key="battery.power_kw"), "whole key"),
        (sunny(site={"renewables_kw": 5}), "no renewables_kw with a scale"),
        (sunny(site={"renewables_kw": [MORNING]}), "renewables_kw.1.scale"),
        (sunny(site={"renewables_kw": MORNING | {"offset": 1}}), "has an offset"),
        (sunny({"most": 2.5}, {"fleet": fleet()}, "microgrids.mg.fleet.buses"), "whole number"),
        (sunny({}, {"fleet": fleet()}, "microgrids.mg.fleet.chargers"), "uses chargers"),
        (case(sizing={"discount_rate": 5}), "discount_rate: must be at most 1"),
        (case(sizing={"discount": 0.05}), "unknown key.*discount_rate"),
        (case(sizing={SOLAR: 5}), "must be a table"),
        (case(), "names nothing to size"),
    ],
)
def test_mistakes_are_named_and_a_run_ignores_them(tables, said):
    cosim.load(write(tables))
    with pytest.raises(cosim.InputError, match=said):
        size(tables)


def test_check_reads_the_offers():
    cli("check", write(sunny({"cost": 5000})))
    assert "cost: must be" in cli("check", write(sunny({"cost": -1})), expect=2).stderr
    offer = {"microgrids.mg.fleet.buses": {"cost": 1, "years": 1, "least": 10_001}}
    path = write(case({"fleet": fleet()}, sizing=offer))
    assert "least: must be at most 10,000" in cli("check", path, expect=2).stderr


def test_a_requirement_is_met_at_least_cost():
    """Solar costs 62 a year more than it saves. Importing 60 kWh less takes 5 kW."""
    tables = sunny({"cost": 5000}, hazards=CALM)
    result = size(tables, require="grid_import_kwh <= 180", runs=1)
    test, found = result.summary["test"], result.sizes[SOLAR]
    assert 5 <= found <= 5.11 and result.summary["optimum"]["sizes"] == {SOLAR: 0}
    assert test["safety_cost"] == approx(62 * found)
    assert result.annual_cost == approx(8760 + 62 * found)
    assert (test["confirmed"], test["fresh_seeds"], result.breaches) == (True, [1, 1], [])


def test_a_limit_that_binds_is_named():
    path = write(sunny({"cost": 5000, "most": 3}, hazards=CALM))
    flags = ("--require", "grid_import_kwh <= 180", "--runs", 1, "--workers", 0, "--out", scratch())
    assert f"what binds: {SOLAR} at its most, 3" in cli("size", path, *flags, expect=1).stderr


def test_buses_are_added_until_no_trip_is_lost():
    """Trips of an hour leave both ends every 20 minutes, so six are under way at once."""
    key = "microgrids.mg.fleet.buses"
    buses = fleet(4, {"first": "00:00", "last": "00:40"}, max_wait_minutes=0)
    tables = case({"fleet": buses}, hours=2, hazards=CALM, sizing={key: {"cost": 9, "years": 1}})
    result = size(tables, require="trips_cancelled == 0", runs=1)
    assert result.sizes == {key: 6}
    assert "trips_cancelled 2" in words.caveats(size(tables).summary)[0]


def parts(*costs):
    (part,) = read_sizing(cosim.load(write(sunny())))
    return [replace(part, microgrid=f"{n}", annuity=c, given=10) for n, c in enumerate(costs)]


def test_the_search_finds_sizes_that_help_only_together_and_drops_the_rest():
    def judge(tried):
        gaps = {s: max(30 - min(s[:2]), 0) for s in tried}
        return [Trial(s, sum(s), ("no",) * (g > 0), (g,), ()) for s, g in gaps.items()]

    search = Search(parts(1, 1, 1), (0, 0, 0))
    found = search.trim(judge, search.grow(judge, (0, 0, 0)))
    assert not found.breaches and found.sizes == approx((30, 30, 0), rel=0.025)


@pytest.mark.parametrize(("needs", "attempts"), [([5, 9, 9, 0], 2), ([5, 9, 20, 150], 3)])
def test_fresh_seeds_have_the_last_word(needs, attempts):
    def under_hazards(tried, seeds):
        calm = dict.fromkeys(cosim.runs.columns.TOTALS, 0) | {"monthly_demand": [0]}
        return [[calm | {"trips_late": max(needs[n] - s, 0)} for n in seeds] for (s,) in tried]

    scenario = cosim.load(write(sunny()))
    player = SimpleNamespace(scenario=scenario, parts=parts(1), under_hazards=under_hazards)
    (found,), test = make_robust(player, (0,), [Requirement.parse("trips_late == 0")], 1)
    assert (test["attempts"], test["fresh_seeds"]) == (attempts, [attempts] * 2)
    assert found >= max(needs[:attempts]) and test["met"]
    assert test["confirmed"] == (attempts == 2) == (not words.failures({"test": test}))
