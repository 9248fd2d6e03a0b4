"""What a file's numbers mean: their unit, meter readings, codes and empty ends."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import cosim
from cosim.scenario.checker import Checker
from cosim.scenario.document import Document
from cosim.scenario.series import read_series
from cosim.scenario.series_forms import Span
from cosim.times import clock_from
from tests.support import case, cli, cli_json, scratch, write

START = datetime.fromisoformat("2025-01-15T00:00Z")
LOAD, PRICE, AIR = "electricity_load_kw", "electricity_per_kwh", "temperature_c"


def text_of(values, heading="x", step=60, above="", below=""):
    rows = (f"{START + timedelta(minutes=step * n)},{v}\n" for n, v in enumerate(values))
    return f"{above}time,{heading}\n{below}{''.join(rows)}"


def saved(text):
    path = scratch() / "f.csv"
    path.write_text(text, encoding="utf-8")
    return path


def used(text, key=LOAD, column="x", count=1, step=60, **keys):
    """The first values that a run gets, and its warnings."""
    checker = Checker(Document("s.toml", files={"f.csv": text.encode()}))
    span = Span(clock_from(START, "UTC"), count * step, step)
    series = read_series(checker, {"file": "f.csv", "column": column, **keys}, (key,), span)
    checker.raise_errors()
    return pytest.approx(series.at(np.arange(count) * step).tolist()), " ".join(checker.warnings)


def headed(heading, key, **keys):
    return used(text_of([50, 50], heading, 15), key, heading, step=15, **keys)


@pytest.mark.parametrize(
    ("key", "right", "headings"),
    [
        (LOAD, 200, "Consumption (kWh)|Import T1 kWh|energy_kwh|consumptionKwh|Bezug / kWh|KWH"),
        (LOAD, 200, "kWh/15min|1.8.0 kWh|Verbrauch in kWh|PV 5 MW [kWh]|P_kWh|load_2024_kwh"),
        (LOAD, 200, "Energy (kW·h)|kW-hr|Meter 2 kWh|Low cost consumption kWh"),
        (LOAD, 50 / 0.9, "Heat (MJ)"),
        (LOAD, 50 / 900_000, "Heating [J](TimeStep)"),
        ("gas_per_kwh", 50 / 293.07107, "Gas ($/MMBtu)"),
        (LOAD, 0.2, "Energy [Wh]|energyWh|Energy (watt-hours)"),
        (LOAD, 0.05, "Power [W]|power_w|AC Output (W)|Solar (Watts)"),
        (LOAD, 50_000, "Load MW|P_MW|LoadMW|Heat (MWth)|Flow (MWh/h)"),
        (PRICE, 0.05, "LBMP ($/MWHr)|price_eur_mwh|DE [€/MWh] Original|price_per_mwh|EUR per MWh"),
        (PRICE, 0.05, "PriceEurMwh|Price (£/MWh)|price_mwh|Price (GEL/MWh)"),
        (PRICE, 0.5, "Preis (ct/kWh)|Rate (p/kWh)|price_c_kwh|Cents per kWh|Preis [Ct./kWh]"),
        (PRICE, 0.5, "Price per kWh (p)|Prix (c€/kWh)|Pris (øre/kWh)|GBp/kWh|Tarif (Rp./kWh)"),
        (AIR, 10, "Air (°F)|temp_f|Temperature (F)|TempF|Air degF|Air (Fahrenheit)"),
        (AIR, -223.15, "T [K]|temperature_k"),
        ("grid_co2_kg_per_kwh", 0.05, "Intensity (gCO₂eq/kWh)|co2_g_per_kwh|kg/MWh"),
        ("hydrogen_per_kg", 0.05, "H2 (EUR/t)"),
    ],
)
def test_a_heading_states_the_unit(key, right, headings):
    for heading in headings.split("|"):
        values, warnings = headed(heading, key)
        assert values == [right] and "were converted" in warnings, heading


@pytest.mark.parametrize(
    ("key", "warns", "headings"),
    [
        (LOAD, True, "Turbine 2 MW|Wind_5MW|Building W|GHI (W/m2)|ghi_w_m2|Yield (kWh/kWp)"),
        (LOAD, True, "Load (1000 kWh)|kWh or MW|Load (mW)|Price (EUR/MWh)|MWh (thousands)"),
        (LOAD, False, "Load (kW)|load_c|Growth|Net (kvarh)|PV 5 MW (kW)|Size (MWp)"),
        (PRICE, True, "Price (kEUR/MWh)|Capacity price (EUR/MW)|Cena (gr/MWh)"),
        (AIR, False, "sensor_f|Air (°C)|temp_c"),
        (AIR, True, "Temp (0.1 °F)"),
    ],
)
def test_a_heading_that_leaves_doubt_converts_nothing(key, warns, headings):
    for heading in headings.split("|"):
        values, warnings = headed(heading, key)
        assert values == [50] and bool(warnings) == warns, heading


@pytest.mark.parametrize(
    ("around", "right"),
    [
        ({"below": ",[W]\n"}, 0.05),
        ({"below": "UTC,MW\n", "above": "Values in kWh\n"}, 50_000),
        ({"above": ",MW\n"}, 50_000),
        ({"above": "Load profile 2025 (kWh)\n"}, 200),
        ({"above": "Einheit:,Wh\nMeter:,12\n"}, 0.2),
        ({"above": "# Units: time in UTC, x in MW, y in kWh\n"}, 50_000),
        ({"above": "DC System Size (W):,4000\n"}, 50),
        ({"above": "Last year: 3500 kWh\n"}, 50),
        ({"above": "Wind farm of 2 MW\n"}, 50),
        ({"above": "Energy in kWh, power in kW\n"}, 50),
    ],
)
def test_a_row_or_a_title_states_the_unit(around, right):
    assert used(text_of([50, 50], step=15, **around), step=15)[0] == [right]


def test_a_column_or_a_legend_states_the_unit():
    assert used(text_of(["50,kWh"] * 2, "x,Unit", 15), step=15)[0] == [200]
    assert used(text_of([50, 50]) + "\nx: PV system power (W)\n")[0] == [0.05]


@pytest.mark.parametrize(
    ("keys", "right"),
    [
        ({"scale": 1}, 50),
        ({"scale": 1.0}, 50),
        ({"scale": 4}, 200),
        ({"peak": 7}, 7),
        ({"unit": "kWh"}, 200),
    ],
)
def test_the_scenario_comes_before_the_file(keys, right):
    assert headed("Use (kWh)", LOAD, **keys) == ([right], "")


def test_a_change_of_sign_alone_gets_a_warning():
    assert "nothing is converted" in headed("Use (kWh)", LOAD, scale=-1)[1]


def test_an_offset_is_in_the_unit_of_the_key_unless_it_converts_kelvin():
    assert headed("EUR/MWh", PRICE, offset=0.1)[0] == [0.15]
    assert headed("T (K)", AIR, offset=-273.15) == ([-223.15], "")


def test_a_unit_that_contradicts_the_file():
    values, warnings = headed("Use (kWh)", LOAD, unit="kW")
    assert values == [50] and "says kWh, which contradicts" in warnings
    assert headed("LBMP ($/MWHr)", PRICE, unit="$/MWHr") == ([0.05], "")
    assert used(text_of([5, 5], "kWh"), column="kWh", unit="kW") == ([5], "")


@pytest.mark.parametrize(
    ("price", "currency", "word"),
    [
        (36, "EUR", "above"),
        (0.00004, "EUR", "below"),
        (0.3, "EUR", None),
        (30, "JPY", None),
        (70, "HUF", None),
        (40_000, "HUF", "above"),
        (900, "shells", None),
    ],
)
def test_a_price_far_from_what_electricity_costs(price, currency, word):
    source = {"file": str(saved(text_of([price] * 47 + [price * 500]))), "column": "x"}
    prices = {PRICE: source, "currency": currency}
    path = write(case({}, prices=prices, start="2025-01-15T00:00:00Z"))
    said = cli("check", path).stderr
    assert f"far {word} what" in said if word else "electricity costs" not in said


@pytest.mark.parametrize(
    ("readings", "energies", "warning"),
    [
        ([500, 510, 530, 530, 545], [10, 20, 0, 15], ""),
        ([500, 510, "", "", 540, 550], [10, 10, 10, 10, 10], "line 3: readings are missing"),
        ([500, 510, 530, 4, 19], [10, 20, 4, 15], "line 5: the meter was reset"),
        ([9965, 9975, 9995, 7, 22], [10, 20, 12, 15], "line 5: the meter rolled over"),
        ([500, 510, 0, 0, 540, 550], [10, 10, 10, 10, 10], "line 4: readings that break"),
        ([500, 510, 7000, 530, 540], [10, 10, 10, 10], "line 4: readings that break"),
        ([500, 510, 509, 530, 540], [10, 10, 10, 10], "line 4: readings that break"),
        ([0, 10, 20, 30, 0, 10, 20, 35], [10, 10, 10, 0, 10, 10, 15], "was reset"),
    ],
)
def test_readings_that_count_up(readings, energies, warning):
    text = text_of(readings, step=30)
    values, said = used(text, count=len(energies), step=30, cumulative=True, unit="kWh")
    assert values == [2 * energy for energy in energies]
    assert warning in said and bool(said) == bool(warning)


def test_a_new_meter_leaves_a_gap():
    text = text_of([9000, 9010, 9020, 4000, 4030])
    with pytest.raises(cosim.InputError, match="`fill`"):
        used(text, count=4, cumulative=True)
    assert used(text, count=4, cumulative=True, fill="linear")[0] == [10, 10, 20, 30]


def test_readings_are_energy():
    assert used(text_of([7, 9], step=15), step=15, cumulative=True)[0] == [8]
    assert used(text_of([0, 500], "Wh"), column="Wh", cumulative=True)[0] == [0.5]
    for values, keys in (([1, 2], {"unit": "kW"}), ([1, 2], {"key": AIR}), ([5, 3] * 9, {})):
        with pytest.raises(cosim.InputError, match="`cumulative`"):
            used(text_of(values), cumulative=True, **keys)


def test_values_that_only_rise():
    text = text_of(range(100, 220, 10))
    assert "`cumulative`" in used(text)[1] and not used(text, AIR)[1]
    assert "--cumulative" in cli("series", saved(text), "--column", "x").stderr
    found = cli_json("series", saved(text), "--column", "x", "--cumulative")
    assert (found["count"], found["sum"], found["first"]) == (11, 110, "2025-01-15T00:00:00Z")


@pytest.mark.parametrize("code", [9999, -999, -9900, "999.9", "-9999.00", 65535])
def test_a_code_for_a_missing_value(code):
    text = text_of([60, 66, code, code, 63, 61])
    assert f"line 4: {float(code):g} looks like a code" in used(text)[1]
    values, said = used(text, count=6, missing=float(code), fill="linear")
    assert values == [60, 66, 65, 64, 63, 61] and "code" not in said


def test_several_codes_and_a_number_that_is_none():
    text = text_of([1, "ERR", -999, 4])
    assert used(text, count=4, missing=[-999, "err"], fill="linear")[0] == [1, 2, 3, 4]
    flags = "--missing", "-999", "--missing", "ERR", "--fill", "zero"
    assert cli_json("series", saved(text), "--column", "x", *flags)["sum"] == 5
    assert not used(text_of([9800, 9999, 10_100, 9900]))[1]


def test_zero_fills_the_first_and_the_last_night():
    text = text_of(["", "NaN", 10, "", 30, ""])
    assert used(text, count=6, fill="zero")[0] == [0, 0, 10, 0, 30, 0]
    # A mean of 40 / 6 kW, scaled to 20 kW.
    assert used(text, count=6, fill="zero", annual_total=20 * 8760)[0] == [0, 0, 30, 0, 90, 0]
    found = cli_json("series", saved(text), "--column", "x", "--fill", "zero")
    assert (found["count"], found["first"]) == (6, "2025-01-15T00:00:00Z")


def test_where_takes_several_values():
    text = text_of(["1,day", "2,night"], "x,rate") + f"{START},9,export\n"
    assert used(text, count=2, where={"rate": ["day", "night"]})[0] == [1, 2]
    flags = "--where", "rate=day", "--where", "rate=night"
    assert cli_json("series", saved(text), "--column", "x", *flags)["sum"] == 3
