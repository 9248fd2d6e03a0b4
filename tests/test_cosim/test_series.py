import json
import random
import zipfile
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest

import cosim
from cosim.readers.tables import Options, read_column
from cosim.scenario.checker import Checker
from cosim.scenario.document import Document
from cosim.scenario.series import read_series
from cosim.scenario.series_forms import Span
from cosim.times import clock_from
from tests.support import case, cli, cli_json, problems, public_data, scratch, write

BERLIN = {"timezone": "Europe/Berlin"}
NEW_YORK = {"timezone": "America/New_York"}
UTC = {"timezone": "UTC"}


def read(text, **options):
    content = text if isinstance(text, bytes) else text.encode()
    return read_column(content, "f.csv", Options(**{"column": "kw"} | options))


def starts(column):
    return [str(np.datetime64(int(minute), "m")) for minute in column.starts]


def table(*stamps, heading="time"):
    return f"{heading};kw\n" + "".join(f"{s};{n}\n" for n, s in enumerate(stamps, start=1))


def hourly(*values, separator=";", heading="kw"):
    rows = (f"2024-07-13T{hour:02}:00Z{separator}{value}\n" for hour, value in enumerate(values))
    return f"time{separator}{heading}\n" + "".join(rows)


def saved(text):
    path = scratch() / "f.csv"
    path.write_text(text, encoding="utf-8")
    return path


def in_run(text, start="2024-07-13T00:00Z", hours=2, key="load_kw", zone="UTC", **keys):
    """The value in each hour of a run, and the checker."""
    checker = Checker(Document("s.toml", files={"f.csv": text.encode()}))
    span = Span(clock_from(datetime.fromisoformat(start), zone), hours * 60, 60)
    series = read_series(checker, {"file": "f.csv", "column": "kw", **keys}, (key,), span)
    checker.raise_errors()
    return series.at(np.arange(hours) * 60).tolist(), checker


def test_public_downloads():
    folder = public_data("exports")
    for name, wanted in json.loads((folder / "expected.json").read_text("utf-8")).items():
        flags = [part for key, value in wanted["options"].items() for part in (f"--{key}", value)]
        found = cli_json("series", folder / name, *flags)
        assert found == {key: wanted[key] for key in found} | {"sum": pytest.approx(wanted["sum"])}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("separator", ",;\t|")
def test_what_surrounds_the_table(encoding, separator):
    lines = ['"Zähler 7', "# kW;x", "", "Time;KW;", "UTC;kW;", "2024-07-13 01:00;2;", ";;"]
    lines += ["# checked", "2024-07-13 00:00;1;", "Total;3;", "", "© someone"]
    column = read("\r\n".join(lines).replace(";", separator).encode(encoding))
    assert starts(column) == ["2024-07-13T00:00", "2024-07-13T01:00"]
    assert (column.values.tolist(), column.lines.tolist()) == ([1, 2], [9, 6])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["39.645", "1.000,5"], [39645, 1000.5]),
        (["39.645", "0.125"], [39.645, 0.125]),
        (["39.645", "1.200.000"], [39645, 1200000]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1\xa0234,5", "\u22122"], [1234.5, -2]),
        (["1'234.5", "1e3"], [1234.5, 1000]),
    ],
)
def test_numbers(cells, values):
    assert read(hourly(*cells)).values.tolist() == values


def test_a_german_file_has_whole_thousands_and_says_so():
    column = read("Zeit;kw\n13.07.2024 00:00;39.645\n13.07.2024 01:00;987\n", **BERLIN)
    assert column.values.tolist() == [39645, 987]
    assert "`decimal`" in column.notes.warnings[0]


@pytest.mark.parametrize(
    ("heading", "first", "second", "options"),
    [
        ("time", "2024-07-13T13:00:00.000+02:00", "2024-07-13T07:00-0500", {}),
        ("time", "2024-07-13 06:00-05:00", "2024-07-13 07:00-05:00", {}),
        ("time", "13.07.2024 13:00", "13.7.24 14:00", BERLIN),
        ("time_utc", "7/13/2024 11:00:00 AM", "7/13/2024 12:00:00 PM", BERLIN),
        ("time", "7/13/2024 4 a.m. PDT", "7/13/2024 5 a.m. PDT", {}),
        ("time (UTC+01:00)", "13-Jul-2024 12:00", "Sat, July 13, 2024 1:00 PM", {}),
        ("MTU (CET/CEST)", "13/07/2024 13:00 - 13/07/2024 14:00", "13/07/2024 14:00 - 15:00", {}),
        ("day;time", "2024-07-13;11:00-12:00", "2024-07-13;12:00-13:00", UTC),
        ("Date;Hour Ending", "07/13/2024;8", "07/13/2024;9", NEW_YORK),
        ("Year;Month;Day;Hour;Minute", "2024;7;13;11;0", "2024;7;13;12;0", UTC),
        ("time;Time Zone", "07/13/2024 07:00;EDT", "07/13/2024 08:00;EDT", {}),
        ("time", "202407131200", "202407131300", UTC | {"stamp": "end"}),
        ("timestamp", "1720868400", "1720872000", {}),
    ],
)
def test_stamps(heading, first, second, options):
    column = read(table(first, second, heading=heading), **options)
    assert starts(column) == ["2024-07-13T11:00", "2024-07-13T12:00"]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("day", "hours", "stamp", "first_utc_hour"),
    [
        ("2023-11-05", [0, 1, 1, 2], "start", 4),
        ("2023-11-05", [1, 2, 2, 3], "end", 4),
        ("2023-11-05", [1, 1, 2, 3], "end", 4),
        ("2023-03-12", [0, 1, 3, 4], "start", 5),
        ("2023-03-12", [1, 2, 4, 5], "end", 5),
        ("2023-03-12", [1, 3, 4, 5], "end", 5),
    ],
)
def test_clock_changes(day, hours, stamp, first_utc_hour, newest_first):
    header, *rows = table(*(f"{day} {hour}:00" for hour in hours)).splitlines()
    text = "\n".join([header, *rows[:: -1 if newest_first else 1]])
    column = read(text, stamp=stamp, **NEW_YORK)
    assert starts(column) == [f"{day}T{first_utc_hour + n:02}:00" for n in range(4)]
    assert column.values.tolist() == [1, 2, 3, 4]


def test_days_and_months_have_their_own_lengths():
    days = read(table("2024-03-30", "2024-03-31", "2024-04-01"), **BERLIN)
    assert (days.ends - days.starts).tolist() == [1440, 1380, 1440]
    months = read(table("2024-01", "2024-02", "2024-03", "2024-04"), **UTC)
    assert ((months.ends - months.starts) / 1440).tolist() == [31, 29, 31, 30]


def test_a_change_of_resolution_is_no_gap():
    minutes = [*range(0, 1440, 60), *range(1440, 2880, 15)]
    column = read(table(*(datetime(2025, 9, 30) + timedelta(minutes=m) for m in minutes)), **UTC)
    assert (column.ends - column.starts).tolist() == [60] * 24 + [15] * 96


def test_a_long_table_with_two_time_columns_and_superseded_rows():
    path = saved(
        "datetime_beginning_ept,datetime_beginning_utc,zone,mw,row_is_current\n"
        "7/4/2024 7:00:00 PM,7/4/2024 11:00:00 PM,PECO,9,FALSE\n"
        "7/4/2024 7:00:00 PM,7/4/2024 11:00:00 PM,PECO,1,TRUE\n"
        "7/4/2024 7:00:00 PM,7/4/2024 11:00:00 PM,DOM,50,TRUE\n"
        "7/4/2024 8:00:00 PM,7/5/2024 12:00:00 AM,PECO,2,TRUE\n"
    )
    command = "series", path, "--column", "MW", "--where", "zone=PECO"
    refusal = cli(*command, expect=2).stderr
    assert all(part in refusal for part in ("line 3", "row_is_current", "--where"))
    assert cli_json(*command, "--where", "row_is_current=true") == {
        "count": 2,
        "first": "2024-07-04T23:00:00Z",
        "last": "2024-07-05T00:00:00Z",
        "step_minutes": 60,
        "sum": 3,
    }
    keys = {"column": "mw", "where": {"zone": "PECO", "row_is_current": True}, "unit": "MW"}
    assert in_run(path.read_text(), "2024-07-04T23:00Z", **keys)[0] == [1000, 2000]


@pytest.mark.parametrize(
    ("text", "flags", "line", "fix"),
    [
        (table("01/02/2024 00:00Z", "01/02/2024 01:00Z"), [], 2, "--date-order"),
        (table("2024-07-13 00:00", "2024-07-13 01:00"), [], 2, "--timezone"),
        (table("2024-07-13 00:00", "2024-07-13 01:00", heading="CET"), [], 2, "--timezone"),
        (table("2024-07-13 00:00 IST", "2024-07-13 01:00 IST"), [], 2, "--timezone"),
        (table("2024-03-31 01:00", "2024-03-31 02:00"), ["--timezone", "CET"], 3, "--timezone"),
        (table("2024-07-13T00:00Z", "2024-07-13T00:00Z"), [], 3, "--where"),
        (table("2024-07-13T00:00Z", "2024-02-30T00:00Z"), [], 3, "not a date"),
        (table("2024-07-13T00:00Z", "2024-07-13T01:00Z", "2024-0"), [], 4, "not a date"),
        (table("2024-07-13T00:00:00Z", "2024-07-13T00:00:10Z"), [], 3, "under a minute"),
        (hourly(1, "-", 3), [], 2, "--fill"),
        (hourly("1.234", "2.345"), [], 2, "--decimal"),
        (hourly("1.5", "2,5"), [], 3, "--decimal"),
        (hourly(1, "inf"), [], 3, "not a number"),
        (hourly(1, "1e999"), [], 3, "too large"),
        (hourly(1, "2,5", separator=","), [], 3, "more cells"),
        (hourly(1, '"2', 3), [], 3, "quote"),
        (hourly("1;2", "3;4", heading="kw;kw"), [], 1, "kw (2)"),
        (hourly(1, 2, heading="kwh"), [], 1, "Did you mean 'kwh'"),
        (
            table("2024-07-13T00:00Z", "2024-07-13T00:01Z", "2124-07-13T00:00Z"),
            ["--fill", "zero"],
            3,
            "limit",
        ),
    ],
)
def test_a_refusal_gives_the_line_and_the_fix(text, flags, line, fix):
    done = cli("series", saved(text), "--column", "kw", *flags, "--json", expect=2)
    assert f"line {line}:" in done.stderr and fix in done.stderr and not done.stdout


def test_options_settle_what_is_ambiguous():
    text = "čas;výkon\n01/02/2024 00:00Z;1.234\n01/02/2024 01:00Z;2\n".encode("cp1250")
    options = {"date_order": "mdy", "decimal": ",", "encoding": "cp1250", "time_column": "ČAS"}
    column = read(text, column="výkon", **options)
    assert (starts(column)[0], column.values[0]) == ("2024-01-02T00:00", 1234)
    assert column.notes.warnings == []


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for place, value in cells.items():
            sheet[place] = value
    book.save(path := scratch() / "f.xlsx")
    return path.read_bytes()


def test_a_workbook():
    cells = {"A1": "Meter", "B3": "Date", "C3": "Time", "D3": "kW"}
    cells |= {"B4": date(2024, 7, 13), "C4": time(23), "D4": 1.234}
    cells |= {"B5": date(2024, 7, 13), "C5": timedelta(hours=24), "D5": 2}
    column = read(workbook(data=cells), **UTC)
    assert starts(column) == ["2024-07-13T22:00", "2024-07-13T23:00"]
    assert (column.values.tolist(), column.lines.tolist()) == ([1.234, 2], [4, 5])
    two = workbook(a=cells, b=cells | {"D5": 7})
    with pytest.raises(cosim.InputError, match="`sheet`"):
        read(two, **UTC)
    assert read(two, sheet="B", **UTC).values[1] == 7


def test_a_workbook_past_a_limit(monkeypatch, tmp_path):
    with pytest.raises(cosim.InputError, match="cells, the limit"):
        read(workbook(data={"A1": "kw", "XFD1000000": 1}))
    with zipfile.ZipFile(tmp_path / "f.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2_000_000)
    monkeypatch.setattr("cosim.limits.FILE_BYTES", 1_000_000)
    with pytest.raises(cosim.InputError, match="unpacks to over 1 MB"):
        read((tmp_path / "f.xlsx").read_bytes())


@pytest.mark.parametrize(("fill", "middle"), [("previous", 1), ("linear", 3), ("zero", 0)])
def test_fill(fill, middle):
    text = hourly(1, "", 5, 6)
    values, checker = in_run(text, hours=3, fill=fill)
    assert (values, checker.covered, len(checker.warnings)) == ([1, middle, 5], (0, 240), 1)
    assert in_run(text, "2024-07-13T01:00Z", hours=1, fill=fill)[0] == [middle]


def test_only_a_gap_within_the_run_stops_it():
    text = hourly(1, "", 3, 4, 5, "n/a", 7, "", "")
    values, checker = in_run(text, "2024-07-13T03:00Z")
    assert (values, checker.covered, checker.warnings) == ([4, 5], (-60, 120), {})
    for start in ("00", "01", "04", "05"):
        with pytest.raises(cosim.InputError, match="`fill`"):
            in_run(text, f"2024-07-13T{start}:00Z")
    with pytest.raises(cosim.InputError, match="but the run needs"):
        in_run(text, "2024-07-13T06:00Z")


def typical(year):
    """Each value spells its own month, day and hour."""
    hours = np.arange(f"{year}", f"{year + 1}", dtype="M8[h]").tolist()
    return "Month,Day,Hour,kw\n" + "".join(f"{t:%m,%d,%H,%m%d%H}\n" for t in hours)


def test_a_typical_year_serves_any_year():
    common, leap = typical(2023), typical(2024)
    assert in_run(common, "2030-12-31T23:00Z")[0] == [123123, 10100]
    assert in_run(common, "2024-02-29T23:00Z")[0] == [22823, 30100]
    assert in_run(leap, "2024-02-29T23:00Z")[0] == [22923, 30100]
    assert in_run(leap, "2023-02-28T23:00Z")[0] == [22823, 30100]
    values, checker = in_run(common, "2024-07-13T12:00+02:00", zone="Europe/Berlin")
    assert values == [71311, 71312] and "standard time of Europe/Berlin" in str(checker.warnings)


@pytest.mark.parametrize(
    ("key", "keys", "first"),
    [
        ("load_kw", {"unit": "W"}, 0.05),
        ("load_kw", {"unit": "MW", "scale": 2, "offset": 1}, 100_001),
        ("load_kw", {"unit": "kWh"}, 100),  # in half an hour
        ("load_kw", {"peak": 30}, 10),
        ("load_kw", {"annual_total": 8760 * 4}, 2),  # the mean is 100
        ("gas_per_kwh", {"unit": "EUR/MWh"}, 0.05),
        ("gas_per_kwh", {"unit": "ct/kWh"}, 0.5),
        ("co2_kg_per_kwh", {"unit": "gCO2eq/kWh"}, 0.05),
        ("temperature_c", {"unit": "°F"}, 10),
    ],
)
def test_units_and_scaling(key, keys, first):
    text = "time,kw\n2024-07-13T00:00Z,50\n2024-07-13T00:30Z,150\n"
    assert in_run(text, hours=1, key=key, **keys)[0] == [pytest.approx(first)]


def test_a_unit_must_suit_its_key():
    source = {"file": str(saved(hourly(1, 2))), "column": "kw"}
    site = {"electricity_load_kw": source | {"unit": "EUR/MWh"}}
    found = problems(case(site, prices={"gas_per_kwh": source | {"unit": "MW"}}))
    assert "not suit electricity_load_kw" in found and "not suit gas_per_kwh" in found


def test_a_scenario_from_windows():
    data = saved(hourly(1, 2))
    source = {"file": "PATH", "column": "kw"}
    path = write(case({"electricity_load_kw": source}, start="2024-07-13T00:00:00Z"))
    text = path.read_text().replace("PATH", rf"..\{data.parent.name}\f.csv")
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert cli_json("check", path)["valid"]


def test_a_damaged_file_gives_a_sound_column_or_a_message():
    rng = random.Random(0)
    whole = table(*(f"27.10.2024 {hour}:00" for hour in (0, 1, 2, 2, 3, 4))).encode()
    outcomes = set()
    for _ in range(500):
        content = bytearray(whole)
        for _ in range(rng.randint(1, 3)):
            content[rng.randrange(len(content))] = rng.choice(b'0123456789.,;:-/" \n\0\xffZ#')
        try:
            column = read(bytes(content), **BERLIN)
        except cosim.InputError:
            outcomes.add("refused")
            continue
        outcomes.add("read")
        assert np.isfinite(column.values).all() and (column.starts < column.ends).all()
        assert (column.ends[:-1] <= column.starts[1:]).all()
    assert outcomes == {"read", "refused"}
