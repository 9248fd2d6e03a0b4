"""How long a feed's trips are, and how trips without a block join those with one."""

import random

import pytest
from pytest import approx

from tests.support import cli, cli_json
from tests.test_cosim.test_timetables import CALLS, duties, feed, read, refusal, table

TEN_KM = 10 / 111.195  # in degrees of latitude
STOPS = "stop_id,stop_lat,stop_lon\n" + "\n".join(
    f"{stop},{50 + n * TEN_KM},8" for n, stop in enumerate("ABC")
)
SHAPE = "shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon\n"


def shape(*tens_km):
    return SHAPE + "\n".join(f"line,{n},{50 + at * TEN_KM},8" for n, at in enumerate(tens_km))


def measured(*distances, shapes=None, **keys):
    """The km and the warnings of a trip that calls every 10 km."""
    calls = [f"t,{6 + n}:00,,{'ABC'[n]},{n},{one}" for n, one in enumerate(distances)]
    path = feed("t 6 7 A B", stops=STOPS, stop_times="\n".join([CALLS, *calls]), shapes=shapes)
    roster, warnings = read(path, depot="A", **keys)
    return roster.duties[0].trips[0].km, warnings


@pytest.mark.parametrize(
    ("stated", "unit", "km", "warning"),
    [
        (9.32, None, 9.32 * 1.609344, ""),
        (15_000, None, 15, ""),
        (49_213, None, 15, ""),
        (12, None, 12, "read as km, but mi would fit"),
        (12, "km", 12, ""),
        (12, "mi", 12 * 1.609344, ""),
        (9.9, "km", 10, ""),
        (9.32, "km", 10, "shorter than the straight line"),
        (15_000, "km", 10, "m fits the map"),
        (30, None, 10, "do not tell its unit"),
        (30, "km", 30, ""),
    ],
)
def test_the_unit_is_found_or_given_and_no_trip_beats_the_straight_line(stated, unit, km, warning):
    found, warnings = measured(0, stated, **({"distance_unit": unit} if unit else {}))
    assert found == approx(km, rel=1e-4)
    assert warning in warnings if warning else not warnings


def test_a_shape_that_is_too_short_gives_way_to_the_straight_line():
    km, warnings = measured("", "", shapes=shape(0, 0.5))
    assert km == approx(10)
    assert "shorter than the straight line" in warnings


@pytest.mark.parametrize(
    ("distances", "shapes", "km"),
    [
        (("", 22), None, 10),
        (("", 122_000, 135_000), None, 10 + 13),
        (("", 10_300, 23_300), None, 10.3 + 13),
        ((100_000, 113_000, ""), None, 13 + 10),
        (("", 30), shape(-2, 1), 10),
        (("", 22), shape(0, -0.6, 1), 6 + 16),
    ],
)
def test_a_blank_distance_is_not_zero(distances, shapes, km):
    assert measured(*distances, shapes=shapes)[0] == approx(km)


def test_the_command_takes_the_unit_and_a_table_is_in_km():
    day = "timetable", feed(), "--date", "2025-05-07", "--distance-unit"
    assert cli_json(*day, "mi")["km"] == approx(24 * 1.609344, abs=0.001)
    assert "km, mi, m or ft" in cli(*day, "yards", expect=2).stderr
    assert "is in km" in refusal(shuttle("    "), distance_unit="mi")


def trips(*rows):
    return table("\n".join(["id,departure,arrival,from,to,km,block", *rows]))


def shuttle(blocks):
    legs = "06:00,06:30,A,B", "06:40,07:10,B,A", "07:20,07:50,A,B", "08:00,08:30,B,A"
    return trips(*(f"{n},{leg},11,{blocks[n]}" for n, leg in enumerate(legs)))


@pytest.mark.parametrize("blocks", ["x   ", " x  ", "   x", " xx ", "x  x", "x y ", "x x ", "x  y"])
def test_one_bus_runs_a_shuttle_wherever_the_blocks_are(blocks):
    roster, warnings = read(shuttle(blocks), depot="A", empty_km=13)
    assert (duties(roster), warnings) == ([["0", "1", "2", "3"]], "")
    assert roster.duties[0].km == 44


def test_added_trips_keep_the_layover_and_never_split_a_block():
    roster, _ = read(shuttle("x   "), depot="A", layover_minutes=11)
    assert duties(roster) == [["0", "2"], ["1", "3"]]
    roster, _ = read(shuttle(" xxx"), empty_km=1, range_km=38)
    assert sorted(duties(roster)) == [["0"], ["1", "2", "3"]]


def test_a_bus_does_not_wait_for_a_trip_while_a_block_needs_it():
    path = trips("0,6:00,7:00,A,A,9,x", "1,7:10,8:00,A,A,9,y", "2,8:20,9:00,A,A,9,")
    assert cli_json("timetable", path, "--date", "2025-05-07", "--depot", "A")["buses"] == 1


@pytest.mark.parametrize("seed", range(20))
def test_each_trip_is_run_once_and_a_block_keeps_its_bus(seed):
    draw, rows = random.Random(seed), []
    for n in range(30):
        hour, minute, ends = draw.randrange(6, 12), draw.randrange(40), draw.sample("ABC", 2)
        for later, name in enumerate([f"b{n}", f"c{n}"] if n < 8 else [f"t{n}"]):
            times = f"{hour + later}:{minute:02},{hour + later}:{minute + 12}"
            rows.append(f"{name},{times},{','.join(ends)},9,{n if n < 8 else ''}")
    found = duties(read(trips(*rows), range_km=draw.choice([50, 500]), empty_km=2)[0])
    assert sorted(one for duty in found for one in duty) == sorted(r.split(",")[0] for r in rows)
    assert all(any({f"b{n}", f"c{n}"} <= {*duty} for duty in found) for n in range(8))
