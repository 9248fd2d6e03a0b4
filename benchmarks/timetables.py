"""Times `cosim timetable` on generated feeds, and on a real one: timetables.py [FEED DATE]."""

import sys
from pathlib import Path

from measure import cosim, header, row, scratch

STOPS_PER_TRIP = 25
TRIPS_PER_ROUTE = 100


def generated(routes):
    """Lines side by side, without blocks, each served from both ends every 20 minutes."""
    tables = {
        "agency": ["agency_timezone", "UTC"],
        "calendar_dates": ["service_id,date,exception_type", "day,20250507,1"],
        "routes": ["route_id,route_type"],
        "stops": ["stop_id,stop_lat,stop_lon"],
        "trips": ["trip_id,route_id,service_id"],
        "stop_times": ["trip_id,stop_sequence,stop_id,arrival_time,departure_time"],
    }
    for route in range(routes):
        tables["routes"].append(f"{route},3")
        stops = [f"{route}-{n}" for n in range(STOPS_PER_TRIP)]
        for n, stop in enumerate(stops):
            tables["stops"].append(f"{stop},{50 + n / 250:.4f},{8 + route / 200:.4f}")
        for trip in range(TRIPS_PER_ROUTE):
            tables["trips"].append(f"{route}-{trip},{route},day")
            for n, stop in enumerate(stops[:: 1 if trip % 2 else -1]):
                hour, minute = divmod(300 + route % 20 + trip // 2 * 20 + 2 * n, 60)
                time = f"{hour}:{minute:02}:00"
                tables["stop_times"].append(f"{route}-{trip},{n},{stop},{time},{time}")
    folder = scratch()
    for name, lines in tables.items():
        (folder / f"{name}.txt").write_text("\n".join(lines))
    return folder


def timed(label, feed, date):
    cost = cosim("timetable", feed, "--date", date, "--json", repeats=2)
    row(label, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}")
    return cost.seconds


if __name__ == "__main__":
    header("Feed", "Seconds", "MB")
    if sys.argv[1:]:
        feed, date = sys.argv[1:]
        timed(Path(feed).name, Path(feed).resolve(), date)
    small, large = (
        timed(f"{n * TRIPS_PER_ROUTE * STOPS_PER_TRIP:,} stop times", generated(n), "2025-05-07")
        for n in (40, 400)
    )
    print(f"\nTen times the rows take {large / small:.1f} times as long.")
