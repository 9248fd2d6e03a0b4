import json
import math
import pickle
import random
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from cosim import limits
from cosim.errors import InputError
from cosim.readers.timetables import typed
from cosim.readers.timetables.chaining import chain, longest_gap_minutes
from cosim.scenario.checker import Checker
from cosim.scenario.document import Document
from cosim.scenario.file_timetable import read_timetable
from cosim.scenario.series_forms import Span
from plant.interface import Clock
from plant.interface.roster import EARLY_MINUTES, Places
from plant.interface.timetable import DEPOT, Trip
from tests.support import cli, cli_json, public_data, scratch

WEEK = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled"
STRAIGHT_KM = 11.1195  # a tenth of a degree, from A to B
THERE_AND_BACK = ("t1 06:00 06:30 A B", "t2 06:40 07:10 B A")


def tables(*trips, length="12", **changes):
    """Each trip is "ID DEPARTS ARRIVES FROM TO [BLOCK]". They run on the weekdays of 2025."""
    trips = [[*trip.split(), ""][:6] for trip in trips or THERE_AND_BACK]
    calls = [
        f"{id},{end},{end},{to},7,{length}\n{id},{start},{start},{origin},2,0"
        for id, start, end, origin, to, _ in trips
    ]
    return {
        "agency": "agency_timezone\nEurope/Berlin",
        "routes": "route_id,route_short_name,route_type\nr1,Red,3\nr2,Tram,0",
        "stops": "stop_id,stop_name,stop_lat,stop_lon\nA,Südtor,50,8\nB,Beach,50.1,8",
        "calendar": f"service_id,{WEEK},start_date,end_date\ns,1,1,1,1,1,0,0,20250101,20251231",
        "trips": "route_id,service_id,trip_id,block_id,shape_id\n"
        + "\n".join(f"r1,s,{trip[0]},{trip[5]},line" for trip in trips),
        "stop_times": "\n".join([CALLS, *calls]),
    } | changes


def feed(*trips, inside="", encoding="utf-8", **changes):
    path = scratch() / "feed.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in tables(*trips, **changes).items():
            if text is not None:
                archive.writestr(f"{inside}{name}.txt", text.encode(encoding))
    return path


def table(text, encoding="utf-8"):
    path = scratch() / "trips.csv"
    path.write_bytes(text.encode(encoding))
    return path


def read(path, start="2025-05-07", hours=24, zone="Europe/Berlin", range_km=math.inf, **keys):
    """The roster and the warnings."""
    checker = Checker(Document("case.toml", files=keys.pop("files", {})))
    moment = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(zone))
    span = Span(Clock(int(moment.timestamp()), ZoneInfo(zone)), hours * 60, 60)
    value = {"file" if path.suffix == ".csv" else "gtfs": str(path), **keys}
    roster = read_timetable(
        checker, value, ("timetable",), span, range_km=range_km, fill_minutes=10
    )
    checker.raise_errors()
    check(roster, span.minutes, range_km)
    return roster, "\n".join(checker.warnings)


def check(roster, minutes, range_km):
    """Drives each duty, and holds it to what a run relies on."""
    run, trips = roster.places.empty_run, [trip for duty in roster.duties for trip in duty.trips]
    assert len({trip.id for trip in trips}) == len(trips)
    assert all(0 <= trip.departs < minutes and trip.minutes >= 1 for trip in trips)
    assert len({duty.id for duty in roster.duties}) == len(roster.duties)
    assert list(roster.duties) == sorted(roster.duties)
    for duty in roster.duties:
        first, last = duty.trips[0], duty.trips[-1]
        km, out = run(DEPOT, first.origin)
        assert duty.pulls_out == first.departs - (out + EARLY_MINUTES if out else 0)
        assert duty.returns == last.departs + last.minutes + run(last.destination, DEPOT)[1]
        fills_at, promised = [0], [duty.km_to_fill]
        for trip, following in pairwise([*duty.trips, last._replace(departs=1e9, origin=DEPOT)]):
            empty_km, empty_minutes = run(trip.destination, following.origin)
            wait = following.departs - trip.departs - trip.minutes - empty_minutes
            assert wait >= 0
            promised.append(km + trip.km_to_fill)
            km += trip.km + empty_km
            if wait >= 10 and roster.is_connected(following.origin):
                assert all(math.isclose(one, km) for one in promised)
                assert km - fills_at[-1] <= 0.95 * range_km + 1e-6
                fills_at, promised = [*fills_at, km], []
        assert math.isclose(duty.km, km)


def departures(path, *arguments, **keys):
    return [(t.id, t.departs) for t in read(path, *arguments, **keys)[0].trips(0, 10**9)]


def duties(roster):
    return [[trip.id.split("/")[1] for trip in duty.trips] for duty in roster.duties]


def refusal(path, *arguments, **keys):
    with pytest.raises(InputError) as caught:
        read(path, *arguments, **keys)
    return str(caught.value)


FEEDS = ["cairns_2014", "redding_raba_2025", "big_blue_bus_2014", "gtfs_reference_sample"]


def published(name):
    facts = json.loads(public_data("gtfs", "expected.json").read_text())[f"{name}.zip"]
    return public_data("gtfs", f"{name}.zip"), facts


@pytest.mark.parametrize("name", [*FEEDS, "mexico_city_2018"])
def test_public_feeds_match_an_independent_count(name):
    path, facts = published(name)
    found = cli_json("timetable", path, "--date", facts["date"])
    assert found.pop("buses") >= facts["peak_trips"]
    assert found.pop("km") == pytest.approx(facts["km"], rel=0.005)
    assert found == {key: facts[key] for key in ("trips", "service_hours", "peak_trips")}


@pytest.mark.parametrize("name", FEEDS)
def test_a_short_range_loses_no_trip_of_a_public_feed(name):
    path, facts = published(name)
    roster, _ = read(path, facts["date"], 96, "UTC", range_km=300)
    ids = [trip.id for trip in roster.trips(0, 10**9)]
    assert ids == [id for id, _ in departures(path, facts["date"], 96, "UTC")]
    assert pickle.loads(pickle.dumps(roster)).duties == roster.duties
    earlier = date.fromordinal(date.fromisoformat(facts["date"]).toordinal() - 1)
    around = departures(path, str(earlier), 72, "UTC", range_km=300)
    assert sum(id.startswith(facts["date"]) for id, _ in around) == facts["trips"]


def test_exceptions_add_and_remove_days_and_can_stand_alone():
    changes = "service_id,date,exception_type\ns,20250507,2\ns,20250510,1"
    both = departures(feed("t 06:00 06:30 A B", calendar_dates=changes), hours=120)
    assert [id[8:10] for id, _ in both] == ["08", "09", "10"]
    alone = feed("t 06:00 06:30 A B", calendar_dates=changes, calendar=None)
    assert departures(alone, "2025-05-10") == [("2025-05-10/t", 360)]


def test_yesterdays_late_trips_belong_to_the_run():
    path = feed("early 23:00 23:50 A B 1", "late 24:10 25:00 B A 1")
    assert departures(path) == [("2025-05-06/late", 10), ("2025-05-07/early", 1380)]
    assert departures(path, "2026-01-01") == [("2025-12-31/late", 10)]


def test_times_count_from_noon_less_twelve_hours_in_the_feeds_zone():
    assert departures(feed(), zone="UTC")[0] == ("2025-05-07/t1", 240)
    spring = feed(calendar_dates="service_id,date,exception_type\ns,20250330,1")
    assert departures(spring, "2025-03-30")[0] == ("2025-03-30/t1", 300)


def test_a_frequency_stops_short_of_its_end():
    path = feed(
        "t 00:00 00:30 A B 1",
        frequencies="trip_id,start_time,end_time,headway_secs\nt,6:00:00,6:40:00,1200",
    )
    assert departures(path) == [("2025-05-07/t/06:00:00", 360), ("2025-05-07/t/06:20:00", 380)]


def test_a_feed_says_what_it_covers_and_a_week_can_be_repeated():
    assert "covers 2025-01-01 to 2025-12-31" in refusal(feed(), "2030-01-01")
    assert "not 2024-01-01" in refusal(feed(), repeat_week="2024-01-01")
    # The feed begins on a Wednesday, and 2030-01-04 is a Friday.
    found = departures(feed("t 06:00 06:30 A B"), "2030-01-04", 96, repeat_week=date(2025, 1, 1))
    assert [id for id, _ in found] == ["2030-01-04/t", "2030-01-07/t"]


@pytest.mark.parametrize("length", ["12", "12000", "7.45645", "39370.1"])
def test_the_unit_of_distance_is_found(length):
    assert read(feed(length=length))[0].duties[0].trips[0].km == pytest.approx(12, rel=1e-5)


def test_distances_fall_back_on_shapes_and_then_on_stops():
    shapes = (
        "shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon,shape_dist_traveled\n"
        "line,10,50.2,8,100\nline,9,50,8,0"
    )
    for length, shape, times in (("", shapes, 2), ("75", shapes, 1.5), ("", None, 1)):
        roster, warnings = read(feed(length=length, shapes=shape))
        assert roster.duties[0].trips[0].km == pytest.approx(times * STRAIGHT_KM)
        assert ("straight lines" in warnings) == (shape is None)


def test_routes_are_named_by_id_or_short_name_and_are_buses():
    mixed = feed(trips="route_id,service_id,trip_id\nr1,s,t1\nr2,s,t2")
    for routes in ([], ["r1"], ["red"]):
        assert [(t.id, t.route) for t in read(mixed, routes=routes)[0].trips(0, 1440)] == [
            ("2025-05-07/t1", "Red")
        ]
    assert "Did you mean 'Red'?" in refusal(mixed, routes=["Redd"])
    assert "not a bus route" in refusal(mixed, routes=["Tram"])


def test_a_nested_folder_in_a_legacy_encoding():
    roster, warnings = read(feed(inside="export/gtfs/", encoding="cp1252"), depot="Südtor")
    assert roster.places.connected == {"A"}
    assert "Windows-1252" in warnings


def test_a_folder_travels_as_one_file():
    folder, first, second = scratch(), {}, {}
    for name, text in tables().items():
        (folder / f"{name}.txt").write_text(text, encoding="utf-8")
    assert departures(folder, files=first) == departures(folder, files=second)
    assert first == second
    (copy := scratch() / "copy").write_bytes(first[str(folder)])
    assert departures(copy) == departures(feed())


def test_a_duty_counts_its_empty_runs():
    roster, warnings = read(feed(), depot=[49.9, 8], distance_unit="km")
    (duty,) = roster.duties
    # 1.3 x 11.12 km at 30 km/h take 29 minutes.
    assert (duty.pulls_out, duty.returns) == (360 - 29 - 5, 430 + 29)
    assert duty.km == duty.km_to_fill == pytest.approx(24 + 2.6 * STRAIGHT_KM)
    assert warnings == ""
    assert "busiest terminus" in read(feed())[1]
    assert "latitude first" in refusal(feed(), depot=[8, 50])


@pytest.mark.parametrize(
    ("second", "expected", "warning"),
    [
        ("t2 06:30 07:00 B A 1", [["t1", "t2"]], ""),
        ("t2 06:30 07:00 B A 2", [["t1"], ["t2"]], ""),
        ("t2 06:20 07:00 B A 1", [["t1"], ["t2"]], "overlap within a block"),
        ("t2 06:58 07:30 A B 1", [["t1"], ["t2"]], "too little time"),
        ("t2 08:58 09:30 B A 1", [["t1", "t2"]], ""),  # 90 + 29 + 29 minutes later
        ("t2 08:59 09:30 B A 1", [["t1"], ["t2"]], ""),
    ],
)
def test_blocks_are_followed_where_they_can_be(second, expected, warning):
    roster, warnings = read(feed("t1 06:00 06:30 A B 1", second), depot="A")
    assert sorted(duties(roster)) == expected
    assert warning in warnings
    assert ("block 1 (t1 and t2)" in warnings) == bool(warning)


def test_rounding_makes_no_overlap():
    path = feed("t1 06:00:10 06:00:40 A B 1", "t2 06:00:50 06:30:00 B A 1")
    assert duties(read(path)[0]) == [["t1", "t2"]]


def test_a_duty_too_long_for_the_tank_is_split_or_fills_on_the_way():
    path = feed(
        *(f"t{n} {6 + n}:00 {6 + n}:45 {'A B' if n % 2 == 0 else 'B A'} X" for n in range(4))
    )
    roster, warnings = read(path, depot=[50, 8], range_km=30)
    assert duties(roster) == [["t0", "t1"], ["t2", "t3"]]
    assert "block X" in warnings
    roster, warnings = read(
        path, depot=[50, 8], range_km=30, connected_stops=["Beach"], distance_unit="km"
    )
    assert [trip.km_to_fill for trip in roster.duties[0].trips] == [12, 24, 12, 12]
    assert warnings == ""
    assert "Enlarge the tank" in refusal(path, depot="A", range_km=20)


def fewest_chains(trips, places):
    """By plain augmenting paths over all pairs."""

    def follows(a, b):
        gap, ends = b.departs - a.departs - a.minutes, (a.destination, b.origin)
        return places.empty_run(*ends)[1] <= gap <= longest_gap_minutes(places, *ends)

    def link(a, seen):
        for b in trips:
            if b not in seen and follows(a, b):
                seen.add(b)
                if b not in before or link(before[b], seen):
                    before[b] = a
                    return True
        return False

    before = {}
    return len(trips) - sum(link(trip, set()) for trip in trips)


@pytest.mark.parametrize("seed", range(20))
def test_chains_are_the_fewest(seed):
    draw, stops = random.Random(seed), [DEPOT, *"ABCDE"]
    places = Places({s: (draw.random() * 15, draw.random() * 15) for s in stops}, (), 30, 5)
    trips = [
        Trip(draw.randrange(500), str(n), *draw.sample(stops, 2), 9, 30, 30) for n in range(50)
    ]
    chains = chain(trips, places, 0, math.inf)
    assert sorted(trip for one in chains for trip in one) == sorted(trips)
    assert len(chains) == fewest_chains(trips, places)


def test_limits_are_stated(monkeypatch):
    often = "trip_id,start_time,end_time,headway_secs\nt1,0:00:00,24:00:00,1"
    assert "over 2,000,000 trips" in refusal(feed(frequencies=often), hours=2000)
    monkeypatch.setattr(limits, "FEED_UNPACKED_BYTES", 1_000_000)
    assert "unpacks to more than 1 MB" in refusal(feed(shapes="0" * 1_000_000))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trips": None}, "holds no trips.txt"),
        ({"calendar": None}, "Add calendar.txt or calendar_dates.txt"),
        ({"stop_times": None}, "stop_times.txt is missing"),
        ({"routes": "route_id\nr1"}, "routes.txt: has no column route_type"),
        ({"routes": "route_id,route_type\nr1,2"}, "has no bus trip"),
        ({"agency": "agency_timezone\nBerlin"}, "line 2: 'Berlin' is not a time zone"),
        ({"stop_times": f"{CALLS}\nt1,6:00,,A,1\nt1,noon,,B,2"}, "trip 't1': 'noon' is not a time"),
        ({"stop_times": f"{CALLS}\nt1,6:00,,A,1\nt1,5:00,,B,2"}, "arrives before it leaves"),
        ({"frequencies": "trip_id,start_time,end_time,headway_secs\nt1,6:00,7:00,0"}, "line 2"),
    ],
)
def test_a_bad_feed_is_explained(changes, message):
    assert message in cli("timetable", feed(**changes), "--date", "2025-05-07", expect=2).stderr


def test_a_mangled_feed_gives_a_sound_roster_or_a_message():
    draw, survived = random.Random(1), 0
    for _ in range(200):
        name, text = draw.choice(sorted(tables().items()))
        at, junk = draw.randrange(len(text)), draw.choice(["", ",", '"', "\n", "-", "99", "\0"])
        with suppress(InputError):
            survived += bool(read(feed(**{name: text[:at] + junk + text[at + 1 :]})))
    assert 20 < survived < 180


def test_a_table_of_trips_from_a_spreadsheet():
    path = table(
        "Summer;;\r\n\r\nDeparture;Arrival;From;To;Distance (km);Route;Days\r\n"
        "6:00;6:40;Depot;Süd;14,5;1;Mon-Fri\r\n;;;\r\n"
        "06:50;07:30;süd;depot;14,5;1;Wed\r\n"
        "23:40;00:20;Depot;Süd;21;2;\r\n09:00;10:00;Süd;Depot;21;2;Sat, Sun\r\nTotal;;;;71\r\n",
        "utf-8-sig",
    )
    figures = {"trips": 3, "service_hours": 2, "km": 50, "peak_trips": 1, "buses": 1}
    assert cli_json("timetable", path, "--date", "2025-05-07") == figures
    assert cli_json("timetable", path, "--date", "2025-05-10", "--routes", "2")["km"] == 42
    roster, warnings = read(path)
    assert [duty.km for duty in roster.duties] == [29, 21 + 5]
    assert warnings == ""


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("6:00,7:00,A,B,12,5", "more cells than headings"),
        ("6:00,5:00,A,B,12", "arrival 5:00 is not after 6:00"),
        ("0.25,7:00,A,B,12", "departure is '0.25'"),
        ("6:00,7:00,A,,12", "gives no to"),
        ("6:00,7:00,A,B,nan", "km is 'nan'"),
    ],
)
def test_a_bad_row_is_named(row, message):
    assert "trips.csv, line 2: " in (said := refusal(table(f"departure,arrival,from,to,km\n{row}")))
    assert message in said


def test_times_and_days_as_they_are_typed():
    times = ["0630", "6.30", "6:30 pm", "12:30 AM", "25:30:00"]
    assert [typed.time_s(text, "") / 3600 for text in times] == [6.5, 6.5, 18.5, 0.5, 25.5]
    days = ["Fri - Mon", "weekends", "0100001", "Tu/Thurs"]
    assert [typed.weekdays(one) for one in days] == [{4, 5, 6, 0}, {5, 6}, {1, 6}, {1, 3}]


def test_a_workbook_of_trips():
    book, path = openpyxl.Workbook(), scratch() / "trips.xlsx"
    book.active.append(["Departure", "Arrival", "From", "To", "km"])
    book.active.append([time(23, 30), timedelta(hours=25), "A", "B", 12.125])
    book.save(path)
    found = cli_json("timetable", path, "--date", "2025-05-07")
    assert (found["service_hours"], found["km"]) == (1.5, 12.125)
