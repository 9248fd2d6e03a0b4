"""`cosim series` on one-minute values: a year in under 3 s, and ten in 12 times that and 500 MB."""

import sys
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from measure import cosim, header, row, scratch

YEAR_ROWS = 525_600
BERLIN = ZoneInfo("Europe/Berlin")


def iso(moment, value):
    return f"{moment:%Y-%m-%dT%H:%M}:00Z,{value / 100}\n"


def german(moment, value):
    number = f"{value / 100:_.2f}".replace(".", ",").replace("_", ".")
    return f"{moment.astimezone(BERLIN):%d.%m.%Y;%H:%M};{number}\n"


def cost(heading, line, rows):
    path, start = scratch() / "minutes.csv", datetime(2015, 1, 1, tzinfo=UTC)
    with path.open("w", encoding="utf-8") as file:
        file.write(heading)
        file.writelines(line(start + timedelta(minutes=n), n * 7919 % 200_000) for n in range(rows))
    zone = ("--timezone", BERLIN.key)
    return cosim("series", path, "--column", "kw", *zone, repeats=2)


missed = False
header("File", "One year", "Peak memory", "Ten years", "Peak memory", "Ratio of times")
for name, heading, line in (
    ("ISO stamps", "time,kw\n", iso),
    ("Local date and time, decimal commas", "Datum;Zeit;kw\n", german),
):
    year, decade = (cost(heading, line, YEAR_ROWS * years) for years in (1, 10))
    cells = (cell for s, mb in (year, decade) for cell in (f"{s:.1f} s", f"{mb:,.0f} MB"))
    row(name, *cells, f"{decade.seconds / year.seconds:.1f}")
    missed |= year.seconds >= 3 or decade.seconds > 12 * year.seconds or decade.megabytes >= 500
sys.exit("a target was missed" if missed else 0)
