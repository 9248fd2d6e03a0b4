"""Containers, layouts and ways to tell the time. Most files here hold 1, 2, 3... in time order."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import datetime, timedelta

import duckdb
import numpy as np
import pytest

from cosim import InputError
from cosim.readers.tables import Options, read_column

PLAIN = b"time,kw\n2025-01-15T00:00Z,1\n2025-01-15T01:00Z,2\n"


def read(text, timezone=None, **options):
    content = text if isinstance(text, bytes) else text.encode()
    return read_column(content, "f", Options(**{"column": "kw"} | options, timezone=timezone))


def counted(heading, stamps):
    return f"{heading},kw\n" + "".join(f"{s},{n}\n" for n, s in enumerate(stamps, start=1))


def assert_counts(column, first_utc, step, count):
    start = np.datetime64(first_utc, "m").astype(int)
    assert column.values.tolist() == list(range(1, count + 1))
    assert column.starts.tolist() == list(range(start, start + count * step, step))
    assert (column.ends - column.starts == step).all()


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def in_zip(content):
    return zipped({"d/": "", "d/a.csv": content, "README.txt": "x", "__MACOSX/._a.csv": "x"})


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, in_zip])
def test_archives(pack, monkeypatch):
    assert_counts(read(pack(PLAIN)), "2025-01-15", 60, 2)
    with pytest.raises(InputError, match="damaged"):
        read(pack(PLAIN)[:-12])
    monkeypatch.setattr("cosim.limits.FILE_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to over 1 MB"):
        read(pack(PLAIN * 30_000))


def test_parquet(tmp_path, monkeypatch):
    def parquet(columns, rows):
        duckdb.sql(f"SELECT {columns} FROM range({rows}) r(n)").write_parquet(str(tmp_path / "f"))
        return (tmp_path / "f").read_bytes()

    content = parquet("n + 1.0 AS kw, TIMESTAMPTZ '2025-07-15 02:00:00+02' + to_hours(n) AS t", 3)
    assert_counts(read(content), "2025-07-15", 60, 3)
    with pytest.raises(InputError, match="not a readable Parquet"):
        read(content[:-20])
    monkeypatch.setattr("cosim.limits.FILE_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to over 1 MB"):
        read(parquet("repeat('x', 1000) AS kw", 2000))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\xd0\xcf\x11\xe0\0", "xls"),
        (b'{"kw": [1, 2]}', "JSON"),
        (gzip.compress(b'<?xml version="1.0"?><a/>', mtime=0), "XML"),
        (b"<!DOCTYPE html>", "HTML"),
        (b"\x89HDF\r\n", "NetCDF"),
        (zipped({"a.csv": PLAIN, "b.csv": PLAIN}), "2 files, such as 'a.csv', 'b.csv'"),
    ],
    ids=range(6),
)
def test_an_unread_format_is_named(content, name):
    with pytest.raises(InputError, match=name):
        read(content)


def days(counts, first):
    return [(f"{first[:8]}{int(first[8:]) + n:02}", count) for n, count in enumerate(counts)]


CHANGES = [
    ("2024-10-26", (48, 50, 48), "Europe/London", "2024-10-25T23:00", 30),
    ("2025-03-29", (48, 46, 48), "Europe/London", "2025-03-29T00:00", 30),
    ("2025-03-30", (46,), "Europe/London", "2025-03-30T00:00", 30),
    ("2024-10-26", (96, 100), "Europe/Madrid", "2024-10-25T22:00", 15),
    ("2024-10-26", (24, 25, 24), "Europe/Madrid", "2024-10-25T22:00", 60),
    ("2025-03-29", (24, 23, 24), "Europe/Madrid", "2025-03-28T23:00", 60),
    ("2025-03-30", (23,), "Europe/Madrid", "2025-03-29T23:00", 60),
]


@pytest.mark.parametrize(("first", "counts", "zone", "utc", "step"), CHANGES)
def test_periods_count_on_through_a_clock_change(first, counts, zone, utc, step):
    stamps = [f"{day},{n + 1}" for day, count in days(counts, first) for n in range(count)]
    heading = {30: "Settlement Date,Settlement Period", 15: "Date,Period", 60: "Fecha,Hora"}[step]
    assert_counts(read(counted(heading, stamps), zone), utc, step, sum(counts))


@pytest.mark.parametrize(("first", "counts", "zone", "utc", "step"), CHANGES)
def test_numbered_columns_count_on_too(first, counts, zone, utc, step):
    lines, done = ["Date," + ",".join(f"H{n + 1}" for n in range(1500 // step))], 0
    for day, count in days(counts, first):
        lines.append(",".join([day, *(str(done + n + 1) for n in range(count))]))
        done += count
    column = read("\n".join(lines), zone)
    assert_counts(column, utc, step, done)
    assert column.lines[[0, -1]].tolist() == [2, len(lines)]


@pytest.mark.parametrize(
    ("heading", "row", "step", "options"),
    [
        ("Date,Period", "2024-07-15T00:00:00Z,{n}", 30, {}),
        ("Date,Period", "7/15/2024 12:00:00 AM,{n}", 30, {}),
        ("Date,Period", "45488,{n}", 30, {}),
        ("Date,Jakso", "2024-07-15,{n}", 30, {"time_column": "Jakso"}),
        ("Date,Hours", "2024-07-15,{n}", 60, {}),
        ("Date,Hour", "2024-07-15,H{n:02}", 60, {}),
        ("Date,Periodo", "2024-07-15,H{hour}Q{quarter}", 15, {}),
        ("DeliveryDate,DeliveryHour,DeliveryInterval", "2024-07-15,{hour},{quarter}", 15, {}),
    ],
)
def test_ways_to_write_periods(heading, row, step, options):
    stamps = [row.format(n=n + 1, hour=n // 4 + 1, quarter=n % 4 + 1) for n in range(1440 // step)]
    column = read(counted(heading, stamps), "Europe/London", **options)
    assert_counts(column, "2024-07-14T23:00", step, len(stamps))


def test_periods_in_the_wrong_zone_are_noticed():
    def file(counts, first):
        return counted(
            "Date,SP", [f"{d},{n + 1}" for d, c in days(counts, first) for n in range(c)]
        )

    with pytest.raises(InputError, match=r"line 50: .*past the end.*`timezone`"):
        read(file((50, 48), "2024-10-27"), "UTC")
    assert "`timezone`" in read(file((46, 48), "2025-03-30"), "UTC").notes.warnings[0]


@pytest.mark.parametrize(
    ("day", "hours", "utc"),
    [
        ("11/03/2024", [1, 2, *range(2, 25)], "2024-11-03T05:00"),
        ("11/03/2024", range(1, 26), "2024-11-03T05:00"),
        ("03/10/2024", [1, 2, *range(4, 25)], "2024-03-10T06:00"),
        ("07/15/2024", range(24), "2024-07-15T05:00"),
    ],
)
def test_an_hour_and_its_interval(day, hours, utc):
    stamps = [f"{day},{hour},{n}" for hour in hours for n in (1, 2, 3, 4)]
    text = counted("Delivery Date,Delivery Hour,Delivery Interval", stamps)
    assert_counts(read(text, "America/Chicago", date_order="mdy"), utc, 15, len(stamps))


@pytest.mark.parametrize("form", ["{:02} - {:02}", "{}-{}", "{:02}\xa0-\xa0{:02}", "{}-{}h"])
def test_hour_ranges(form):
    stamps = ["27-10-2024," + form.format(h, (h + 1) % 24) for h in [0, 1, 2, *range(2, 24)]]
    assert_counts(read(counted("Date,Hours", stamps), "Europe/Oslo"), "2024-10-26T22:00", 60, 25)


@pytest.mark.parametrize("step", [60, 30, 15])
@pytest.mark.parametrize("form", ["{0:%H:%M}", "{1:%H:%M}", "{0:%H:%M}-{1:%H:%M}", "{0:%I:%M %p}"])
def test_a_column_for_each_time_of_day(form, step):
    count = 1440 // step
    times = [datetime(2025, 1, 1) + timedelta(minutes=n * step) for n in range(count + 1)]
    lines = ["Meter 7", ",".join(["Kind", "Date", *map(form.format, times, times[1:]), "Total"])]
    for day in (0, 1):
        values = ",".join(str(day * count + n + 1) for n in range(count))
        lines += [f"kw,1{5 + day}/01/2025,{values},7", f"export,1{5 + day}/01/2025" + ",0" * count]
    text = "\n".join(lines)
    assert_counts(read(text, "UTC"), "2025-01-15", step, 2 * count)
    assert_counts(
        read(text, "UTC", column="x", where=(("Kind", "kw"),)), "2025-01-15", step, 2 * count
    )
    assert read(text, "UTC", column="Total").values.tolist() == [7, 7]


def test_omie():
    hours = ";".join(map(str, range(1, 25)))
    report = (
        f"OMIE;Emitido :01/02/2025 - 13:20;;02/03/2025;\n\n;{hours};\nkw;{hours};\nx;{hours};\n"
    )
    assert_counts(read(report, "Europe/Madrid"), "2025-03-01T23:00", 60, 24)
    with pytest.raises(InputError, match="no row 'price'"):
        read(report, "Europe/Madrid", column="price")
    prices = "MARGINALPDBC;\n" + "".join(f"2024;10;27;{n};0;{n};\n" for n in range(1, 26)) + "*\n"
    assert_counts(read(prices, column="Spain"), "2024-10-26T22:00", 60, 25)


def test_nem12():
    def channel(name, values):
        return f"200,NMI0000001,E1B1,1,{name},N1,M,kWh,30,\n300,20250115,{','.join(values)},A,,,,\n"

    text = "100,NEM12,202501170900,A,B\n" + channel("B1", "0" * 48)
    text += channel("E1", map(str, range(1, 49))) + "900\n"
    assert_counts(read(text, column="E1"), "2025-01-14T14:00", 30, 48)
    with pytest.raises(InputError, match=r"NEM12 file with no channel 'kw'.*B1"):
        read(text)


@pytest.mark.parametrize(
    ("rows", "step", "days"), [(8760, 60, 365), (8784, 60, 366), (17520, 30, 365)]
)
@pytest.mark.parametrize(
    ("top", "row"), [("kw\n", "{}"), ("", "{}"), ("kw\n", "{},0"), ("Hour,kw\n", "{0},{0}")]
)
def test_a_year_with_no_stamps(top, row, rows, step, days):
    text = top + "".join(row.format(n + 1) + "\n" for n in range(rows))
    column = read(text)
    assert_counts(column, "1970-01-01", step, rows)
    assert column.typical_days == days and "no stamps" in column.notes.warnings[0]


def test_what_is_no_year_with_no_stamps():
    with pytest.raises(InputError, match="no rows below"):
        read("time,kw\n")
    with pytest.raises(InputError, match="no column 'kw'"):
        read("".join(f"{hour},50\n" for hour in range(8760)))
    for text in ("kw\n" + "1\n" * 8759, counted("when", ["1/VII/2024 0h"] * 8760)):
        with pytest.raises(InputError, match="no column holds dates"):
            read(text)


def epw(rows, per_hour=1):
    top = (
        f"LOCATION,X,-,X,x,0,50.0,5.0,5.5,0.0\nCOMMENTS 1,\nDATA PERIODS,1,{per_hour},Data,Sunday\n"
    )
    return top + "".join(f"{time},?,{value},0\n" for time, value in rows)


def test_epw():
    dry = {"column": "dry bulb temperature"}
    rows = [("1995,1,1,1,30", 1), ("1995,1,1,1,60", 2), ("1995,1,1,2,30", 3)]
    assert_counts(read(epw(rows, 2), **dry), "1994-12-31T18:30", 30, 3)
    hours = np.arange("2023", "2024", dtype="M8[h]").tolist()
    rows = [(f"{2000 + t.month % 3},{t:%m,%d},{t.hour + 1},0", t.hour) for t in hours]
    rows[5] = rows[5][0], 99.9
    column = read(epw(rows), **dry)
    assert column.typical_zone.utcoffset(None) == timedelta(hours=5.5)
    assert len(column.values) == 8759 and (column.starts // 60 % 24 == column.values).all()


@pytest.mark.parametrize(
    "top",
    [
        "Source,Latitude,Longitude,Time Zone,Local Time Zone\nNSRDB,40,-105,-7,-6\n",
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n40,-105,0,-25200,x\n\n",
        '724666,"DENVER, X",CO,-7.0,39.7,-105.1,1829\n',
        "Latitude: 40\nTime zone: -7\n",
    ],
)
def test_a_weather_file_names_its_zone(top):
    column = read(top + counted("time", ["2023-07-15 00:00", "2023-07-15 01:00"]), "America/Denver")
    assert_counts(column, "2023-07-15T07:00", 60, 2)
    assert "`timezone` was not used" in column.notes.warnings[0]


@pytest.mark.parametrize(
    ("heading", "stamps", "zone", "utc"),
    [
        ("time", ["2025-07-15 00:00", "2025-07-15 01:00"], "UTC-7", "2025-07-15T07:00"),
        ("time", ["2025-07-15 06:00", "2025-07-15 07:00"], "UTC+05:30", "2025-07-15T00:30"),
        ("Date", ["45292", "45292.0417"], "UTC", "2024-01-01"),
        ("Date,Time", ["45292,0.5", "45292,0.541666667"], "UTC", "2024-01-01T12:00"),
        ("Date,Time", ["45292,23:00", "45293,00:00"], "UTC", "2024-01-01T23:00"),
    ],
)
def test_offsets_and_serials(heading, stamps, zone, utc):
    assert_counts(read(counted(heading, stamps), zone), utc, 60, 2)


@pytest.mark.parametrize("sunrise", ["{}T08:09", "08:09"])
def test_sunrise_is_not_the_time(sunrise):
    stamps = [f"{day},{sunrise.format(day)}" for day in ("2025-01-14", "2025-01-15")]
    assert_counts(read(counted("time,sunrise", stamps), "UTC"), "2025-01-14", 1440, 2)


def test_where_takes_any_of_a_columns_values():
    text = counted("time,rate", ["2025-01-15T00:00Z,night", "2025-01-15T01:00Z,day"])
    where = ("rate", "day"), ("Rate", "night")
    assert_counts(read(text + "2025-01-15T01:00Z,out,9\n", where=where), "2025-01-15", 60, 2)


@pytest.mark.parametrize(
    "stray",
    [
        *("2025-01-15 03:07:21,9", "2025-01-15 02:59:40,9", "2025-01-15 03:00,9", "2025-01-1,9"),
        *("1970-01-01 00:00,9", "2025-02-30 00:00,9", "0001-01-01 00:00,9", "2025-01-15 03:00,9,9"),
    ],
)
def test_a_stray_row_is_left_out_with_a_warning(stray):
    lines = counted("time", [f"2025-01-15 {hour:02}:00" for hour in range(8)]).splitlines()
    column = read("\n".join([*lines[:5], stray, *lines[5:]]), "UTC")
    assert_counts(column, "2025-01-15", 60, 8)
    assert len(column.notes.warnings) == 1 and "line 6" in column.notes.warnings[0]


def test_three_broken_rows_stop_a_file():
    stamps = [f"2025-01-15 {hour:02}:00" for hour in range(8)] + ["2025-02-30 00:00"] * 3
    with pytest.raises(InputError, match=r"line 10: .* is not a date"):
        read(counted("time", stamps), "UTC")


def test_a_stamp_near_its_step_is_moved():
    stamps = [f"2025-01-15 {hour:02}:0{3 * (hour == 4)}" for hour in range(8)]
    assert_counts(read(counted("time", stamps), "UTC"), "2025-01-15", 60, 8)


def test_summer_time_stamped_by_the_old_clock():
    text = counted("time", [f"2025-03-09 {time}" for time in ("01:30", "01:45", "02:00", "03:15")])
    column = read(text + "2025-03-09 03:00,-\n", "America/Chicago")
    assert_counts(column, "2025-03-09T07:30", 15, 4)
    with pytest.raises(InputError, match="does not exist"):
        read(text + "2025-03-09 03:00,9\n", "America/Chicago")


@pytest.mark.parametrize("label", ["{}", "No. {}"])
def test_no_advice_to_keep_one_half_hour_of_each_day(label):
    stamps = [f"2025-01-{day},{label.format(n + 1)}" for day in (15, 16) for n in range(48)]
    with pytest.raises(InputError, match="'Period'") as refusal:
        read(counted("Date,Jakso", stamps), "UTC")
    assert "`where`" not in str(refusal.value)
