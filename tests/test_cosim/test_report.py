import json
import re
import shutil
from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import cosim
from cosim.analysis.report import frame, notable, timeline, write_report
from cosim.analysis.report.charts import BLACK, GREY, colours_for
from cosim.analysis.report.studies import study_page
from cosim.runs.folder import locked
from plant.devices import DEVICES
from tests.support import PAPER, ROOT, Always, case, cli, fleet, play, scratch, write
from tests.support.depots import LORRIES, battery_depot, lorry_depot, outage

BATTERY = {"capacity_kwh": 100, "power_kw": 50, "initial_share": 0.5}


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def visit(browser):
    """Opens a folder's report, far from the run's zone. It must not complain or fetch."""
    context = browser.new_context(timezone_id="Pacific/Auckland", offline=True)
    context.set_default_timeout(90_000)  # a busy machine draws slowly
    complaints = []
    context.on("console", lambda message: complaints.append(message.text))
    context.on("weberror", lambda error: complaints.append(error.error))
    context.on("request", lambda r: r.url.startswith("http") and complaints.append(r.url))

    def opened(folder, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(write_report(folder)[0].as_uri())
        return page

    yield opened
    context.close()
    assert complaints == []


@pytest.fixture(scope="module")
def snow():
    return play(ROOT / "scenarios" / "snowy_morning.toml")


@pytest.fixture(scope="module")
def campaign():
    return cosim.stress(PAPER, 3, ["lyapunov", "idle"], out=scratch(), workers=1)


def moved(folder):
    return shutil.copytree(folder, scratch() / "moved")


def traces(page, panel):
    found = page.evaluate(f"JSON.stringify($('#{panel} .plot').data)")
    return {trace["name"]: trace for trace in json.loads(found)}


def area(trace):
    return sum(y * minutes / 60 for y, minutes in zip(trace["y"], trace["width"], strict=True))


def windows(page):
    ranges = "plots => plots.map(plot => plot.layout.xaxis.range)"
    return {tuple(pair) for pair in page.eval_on_selector_all(".js-plotly-plot", ranges)}


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def text_of(folder):
    return write_report(folder)[0].read_text(encoding="utf-8")


def data_in(text):
    return json.loads(re.search(r'id="run">(.*?)</script>', text)[1])


def refusal(folder, output=None):
    with pytest.raises(cosim.InputError) as caught:
        write_report(folder, output)
    return str(caught.value)


def test_the_charts_agree_with_the_summary_and_the_controls_work(snow, visit):
    page, system = visit(snow.folder), snow.system
    assert page.inner_text(".tile .value") == f"{system['cost']:,.2f}"
    assert page.locator("#over-time .ytitle").count() == 8  # all but the disruptions' rows
    assert page.locator("#over-time .xtitle").count() == 9
    power, heat, buses = (traces(page, name) for name in ("electricity", "heat", "buses"))
    for trace, expected_kwh in (
        (power["Grid"], system["grid_import_kwh"]),
        (power["Market"], system["bought_kwh"]),
        (power["Electrolyzer"], -system["electrolyzer_kwh"]),
        (heat["Boiler"], system["boiler_kwh"]),
    ):
        assert area(trace) == pytest.approx(expected_kwh, rel=1e-4)
    for panel, load in ((power, "electricity_load_kwh"), (heat, "heat_load_kwh")):
        net_kwh = sum(area(trace) for name, trace in panel.items() if name != "Load")
        assert net_kwh == pytest.approx(system[load], rel=1e-4)
    levels = traces(page, "stores")["Battery"]["y"]
    assert (levels[0], levels[-1]) == (3 * 150, pytest.approx(system["battery_end_kwh"], abs=0.1))
    assert len(buses["Late trip"]["x"]) == system["trips_late"]
    assert len(buses["Cancelled"]["x"]) == system["trips_cancelled"]
    assert (buses["Broken"]["base"], buses["Broken"]["x"]) == ([7 * 60 + 35], [180])
    assert area(traces(page, "fleet")["Broken"]) == pytest.approx(3)
    prices = [price for price in traces(page, "prices")["Trade"]["y"] if price is not None]
    cleared = snow.events("market.cleared", "threshold_per_kwh", outcome="traded")
    assert prices == pytest.approx([price for (price,) in cleared], rel=1e-3)
    assert page.locator("#over-time .shapelayer path").count() == 9

    page.click("#zoom-in")
    assert windows(page) == {(360, 1080)}
    page.click("#later")
    assert windows(page) == {(720, 1440)}
    page.locator("#heat .nsewdrag").scroll_into_view_if_needed()
    box = page.locator("#heat .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 40, steps=3)
    page.mouse.up()
    page.wait_for_selector("#window:not(:has-text('2015-01-10'))")
    assert [*windows(page)] == [pytest.approx((900, 1080), abs=2)]
    page.click("#whole")
    page.select_option("#group", label="mg3")
    imported_kwh = area(traces(page, "electricity")["Grid"])
    assert imported_kwh == pytest.approx(snow.totals["mg3"]["grid_import_kwh"], rel=1e-4)
    page.select_option("#device", "CHP")
    delivered_kwh = area(traces(page, "requests")["Delivered"])
    assert delivered_kwh == pytest.approx(snow.totals["mg3"]["chp_kwh"], rel=1e-4)
    page.click("#heat .legend >> text=Boiler")
    assert traces(page, "heat")["Boiler"]["visible"] is False
    page.fill("#search", "CANCELLED mg2")
    assert page.locator("#events tbody tr").count() == snow.totals["mg2"]["trips_cancelled"]
    page.click("#events tbody button")
    assert windows(page) == {(455 - 180, 455 + 180)}


def test_names_stay_text_and_times_follow_the_runs_clock_on_a_phone(visit):
    names = ["<script>", "</script><b>&amp;"]
    site = {"battery": BATTERY, "fleet": fleet(line={"first": "01:00"})}
    tables = case(
        hours=5,
        start="2020-10-25T00:00:00",
        simulation={"timezone": "Europe/Berlin"},
        name="<i>title</i>",
        microgrids=dict.fromkeys(names, site),
        disruptions=[
            {"kind": "breakdown", "microgrid": names[1], "bus": 1, "at": "01:30", "minutes": 120}
        ],
    )
    page = visit(play(tables, lambda *_: Always(battery_kw=40)).folder, width=375)
    assert page.inner_text("h1") == "<i>title</i>"
    assert page.locator("#group option").all_text_contents()[1:] == names
    assert page.locator("#buses .ytick").first.text_content().startswith("<sc")
    assert page.locator("main b, main i").count() == 0
    assert fits(page)
    # The clocks go back at 03:00, so two hours after 01:30 it is 02:30 for the second time.
    page.fill("#search", "back in service")
    assert page.inner_text("#events tbody button").endswith("02:30 +01:00")
    ticks = [text[:5] for text in page.locator("#stores .xtick").all_text_contents()]
    assert ticks == ["00:00", "01:00", "02:00", "02:00", "03:00", "04:00"]
    # Each battery has room for 50 kWh: 40 in the first hour, and 10 in the second.
    requests = traces(page, "requests")
    assert requests["Requested"]["y"][1:-1] == [80] * 5
    assert requests["Delivered"]["y"] == [80, 20, 0, 0, 0]
    page.hover("#disruptions .point", force=True)
    assert names[1] in page.locator("#disruptions .hovertext").text_content()


def test_a_long_run_is_merged_until_it_is_zoomed(visit):
    site = {"electricity_load_kw": 10, "fleet": fleet(8, line={})}
    page = visit(play(case(site, hours=24 * 45)).folder, width=375)
    assert "means over 12 h" in page.inner_text("#window")  # a phone shows up to 125 steps
    assert area(traces(page, "electricity")["Grid"]) == pytest.approx(10 * 24 * 45)
    assert [trace["type"] for trace in traces(page, "buses").values()] == ["heatmap"]
    page.evaluate("show(0, 1440)")
    assert set(traces(page, "buses")["Driving"]["x"]) == {60}


def test_a_campaign_shows_every_seed_and_replays_from_where_it_now_is(campaign, visit):
    folder = moved(campaign.folder)
    page = visit(folder, width=375)
    boxes = page.locator(".js-plotly-plot").nth(1).evaluate("plot => plot.data")
    for box, name in zip(boxes, ("lyapunov", "idle"), strict=True):
        costs = campaign.runs.query(f"controller == '{name}'")["cost"]
        assert box["x"] == pytest.approx(sorted(costs), abs=1e-4)
    assert page.locator(".js-plotly-plot").nth(1).locator(".point").count() == 6
    seed = campaign.summary["groups"][0]["worst_seeds"][0]["seed"]
    replay = f"cosim {folder}/scenario.toml --controller lyapunov --seed {seed} "
    assert page.inner_text(".commands td:last-child").startswith(replay)
    assert fits(page)


def test_what_is_reduced_is_said_and_the_totals_stay_whole(monkeypatch):
    monkeypatch.setattr(frame, "_MOST_CELLS", 48)
    monkeypatch.setattr(timeline, "_MOST_ROWS", 6)
    monkeypatch.setattr(notable, "_MOST_OF_A_KIND", 2)
    site = {"electricity_load_kw": 10, "fleet": fleet(line={})}
    played = play(case(hours=12, microgrids={f"mg{n}": site for n in range(20)}))
    text = text_of(played.folder)
    assert "merged into steps of 3 h" in text  # 12 groups leave 4 bins
    assert "first 11 of 20 microgrids" in text
    assert "first 4 of 40 buses" in text  # two rows are for trips without a bus
    assert f"first 2 of {played.system['trips_cancelled']} events" in text
    assert data_in(text)["groups"][-1]["series"]["grid_import_kwh"] == [9 * 10 * 3] * 4


def test_the_timeline_gives_up_whole_buses_to_stay_small(snow, monkeypatch):
    whole = data_in(text_of(snow.folder))["rows"]
    monkeypatch.setattr(timeline, "_MOST_SPANS", 100)
    rows = data_in(text_of(snow.folder))["rows"]
    assert 0 < sum(len(row["spans"]) // 3 for row in rows) <= 100
    assert rows == whole[: len(rows)]


def test_a_bus_that_breaks_down_as_it_arrives_is_shown_broken():
    breakdown = {"kind": "breakdown", "bus": 1, "at": "07:00", "minutes": 30}
    site = {"fleet": fleet(line={"last": "06:00"})}
    played = play(case(site, hours=8, disruptions=[breakdown | {"microgrid": "mg"}]))
    spans = data_in(text_of(played.folder))["rows"][0]["spans"]
    driving, broken = map(timeline.KINDS.index, ("driving", "broken"))
    assert (spans[-5:-3], spans[-3:]) == ([60, driving], [60, 30, broken])


def test_a_line_without_buses_has_a_row_of_cancelled_trips():
    played = play(case({"fleet": fleet(0, line={"last": "06:00"})}, hours=8))
    (row,) = data_in(text_of(played.folder))["rows"]
    assert (row["bus"], row["spans"][2::3]) == (0, [timeline.KINDS.index("cancelled")] * 2)


def test_a_run_cut_short_is_reported_up_to_its_last_whole_period(snow):
    folder = moved(snow.folder)
    lines = (folder / "events.jsonl").read_bytes().splitlines(keepends=True)
    settled = [n for n, line in enumerate(lines) if b'"period.settled"' in line]
    cut = settled[3 * 8 + 1]  # one microgrid has settled the ninth hour
    (folder / "events.jsonl").write_bytes(b"".join(lines[:cut]) + lines[cut][:50])
    (folder / "summary.json").write_text('{"format": 1, "status": "running"}')
    done = cli("report", folder)
    assert "was killed. The report covers 8 h of 24 h" in done.stderr
    text = (folder / "report.html").read_text(encoding="utf-8")
    assert f"line {cut + 1} is half written" in text
    cost = sum(event["cost"] for event in snow.events("period.settled") if event["t"] <= 480)
    assert f'"value">{cost:,.2f}<' in text
    with locked(folder):
        assert "is still going" in text_of(folder)
    (folder / "events.jsonl").write_bytes(lines[0])
    assert "covers 0 h of 24 h" in text_of(folder)


def test_a_folder_that_cannot_be_reported_says_why(snow, campaign):
    assert "is not a run" in cli("report", write(case()).parent, expect=2).stderr
    run, study = moved(snow.folder), moved(campaign.folder)
    with (run / "events.jsonl").open("a") as log:
        log.write('{"t": 1440, "time": "", "event": "trip.departed"}\n')
    assert f"line {len(snow.log) + 1}: has a missing or wrong field" in refusal(run)
    for folder, change, words in (
        (run, {"format": 99}, "Upgrade cosim"),
        (study, {"format": 99}, "Upgrade cosim"),
        (study, {"status": "interrupted"}, "did not finish"),
        (study, {"study": "worst"}, "worst.toml"),
        (study, {"study": "other"}, "no report for"),
        (study, {"groups": None}, "damaged"),
    ):
        (folder / "summary.json").write_text(json.dumps(campaign.summary | change))
        assert words in refusal(folder)


def test_the_output_never_replaces_the_runs_own_files(snow):
    folder, elsewhere = moved(snow.folder), scratch()
    (elsewhere / "link.html").symlink_to(folder / "events.jsonl")
    for output in (folder / "summary.json", folder / "inputs" / "a.html", elsewhere / "link.html"):
        assert "own files" in refusal(folder, output)
    assert "is not a report" in refusal(folder, snow.folder / "periods.csv")
    assert "is not a file" in refusal(folder, elsewhere)
    assert "does not exist" in refusal(folder, elsewhere / "no" / "page.html")
    write_report(folder, elsewhere / "page.html")
    assert {path.name for path in elsewhere.iterdir()} == {"link.html", "page.html"}


def test_a_battery_depot_shows_each_charge_and_the_draw_against_the_limit(visit):
    """Bus 1 takes 60 of the 80 kW and bus 2 the rest: 54 and 18 kWh on top of 20, of 200."""
    page = visit(play(battery_depot(import_kw=80)).folder)
    (charge,) = traces(page, "charge").values()
    assert sum(row[0] for row in charge["z"]) == 37 + 19
    draw = traces(page, "draw")
    assert set(draw["Import limit"]["y"]) == {80}
    assert draw["Chargers"]["y"][0] == draw["Peak import"]["y"][0] == 80
    assert "Charging" in traces(page, "buses")
    assert traces(page, "electricity")["Battery buses, charging"]["y"][0] == -80


def test_lorries_and_service_figures_appear_only_where_they_apply(snow):
    text = text_of(play(lorry_depot(outage("hydrogen_supply", 220))).folder)
    assert {"Lorry late", "Delivery"} <= {event["kind"] for event in data_in(text)["events"]}
    assert all(label in text for label in ("Hydrogen delivered (kg)", "Trips lost to energy"))
    text = text_of(snow.folder)
    assert data_in(text)["charge"] == data_in(text)["depots"] == []
    assert "Hydrogen delivered (kg)" not in text


def lab(colour):
    """CIE 1976, in which a distance of 2 is just noticeable."""
    rgb = np.array([*bytes.fromhex(colour[1:])]) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    to_xyz = [[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]]
    x, y, z = np.cbrt(to_xyz @ linear)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def look_alike(named_colours):
    pairs = combinations(sorted({*named_colours}), 2)
    return [(a, b) for (a, x), (b, y) in pairs if a != b and np.linalg.norm(lab(x) - lab(y)) < 20]


def with_everything():
    """The paper's microgrids, of which one gains a heat pump, lorries and battery buses."""
    electric = {"buses": 2, "battery_kwh": 200, "kwh_per_km": 1, "charge_kw": 60}
    changes = {"heat_pump": {"power_kw": 30, "cop": 3}, "hydrogen_supply": LORRIES}
    changes |= {"fleet.types.electric": electric}
    scenario = ROOT / "scenarios" / "snowy_morning.toml"
    return cosim.load(scenario, {f"microgrids.mg1.{key}": one for key, one in changes.items()})


def test_on_a_runs_time_axis_a_colour_means_one_thing(visit):
    played = play(with_everything())
    assert played.log[0]["microgrids"]["mg1"].keys() >= DEVICES.keys()
    page = visit(played.folder)
    page.select_option("#group", label="mg1")
    legends = """[...document.querySelectorAll('#over-time .js-plotly-plot')].flatMap((plot) =>
        plot.data.map((t) => [t.legendgroup ?? t.name, t.colour ?? (t.marker ?? t.line).color]))"""
    same = {"Grid import": "Grid", "Trade": "Market", "Chargers": "Battery buses"}
    same["Charge, from empty (white) to full"] = "Battery buses"
    shown = {(same.get(name, name), colour) for name, colour in page.evaluate(legends)}
    names = [name for name, _ in shown]
    assert {kind.label for kind in DEVICES.values()} <= {*names}
    assert {"Driving", "Charging", "Filling", "Battery buses", "Fuel-cell buses"} <= {*names}
    assert len(names) == len({*names})
    assert look_alike(shown) == []
    # Also those that this day does not show.
    assert (
        look_alike(map(tuple, page.evaluate("Object.entries({...COLOURS, ...DEVICE_COLOURS})")))
        == []
    )


def test_a_study_has_a_colour_for_each_of_many_names():
    assert len({*colours_for(map(str, range(200))).values(), BLACK, GREY}) == 202
    assert look_alike([*colours_for("abcdefghi").items(), ("bound", BLACK), ("rest", GREY)]) == []


def test_a_controller_keeps_its_colour_through_a_campaigns_charts():
    tables = case({"battery": BATTERY})
    vary = {"microgrids.mg.battery.power_kw": [10, 20]}
    study = cosim.stress(write(tables), 2, ["idle", "rule"], vary=vary, out=scratch(), workers=0)
    colours = defaultdict(set)
    for section in study_page(study.folder).sections:
        for figure in getattr(section, "figures", {}).values():
            for trace in figure["data"]:
                name = trace.get("name") or figure["layout"]["yaxis"]["ticktext"][trace["y0"]]
                colours[name.split()[0]].add(trace["marker"]["color"])
    (idle,), (rule,) = colours.values()
    assert idle != rule
