"""Each controller against the bound over whole years, with the `uniform` market.

Further years are files with the columns of `germany_2015.csv`, given as FILE ZONE pairs.
"""

import csv
import json
import sys
from pathlib import Path

from measure import PAPER, cosim, header, row, scratch

KINDS = ("rule", "lyapunov", "adaptive", "mpc")
OWN = PAPER.parent / "data" / "germany_2015.csv"


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def compare(label, data, zone, start, hours, *sets):
    folder = scratch()
    text = PAPER.read_text("utf-8").replace("data/germany_2015.csv", data.resolve().as_posix())
    (folder / "year.toml").write_text(text, "utf-8")
    sets += f"simulation.start={start}", f"simulation.hours={hours}"
    sets += f"simulation.timezone={zone}", "market.kind=uniform"
    flags = [word for one in sets for word in ("--set", one)]
    cosim(
        "compare", folder / "year.toml", "--controllers", ",".join(KINDS), "--out", folder, *flags
    )
    rows = json.loads((folder / "summary.json").read_text())["rows"]
    assert all(one["same_service"] and not one["controller_faults"] for one in rows), rows
    cells = [
        ("" if one["above_bound_percent"] is None else f"+{one['above_bound_percent']:.1f} %; ")
        + f"takes {one['saving_taken_percent']:.1f} %"
        for one in rows
    ]
    row(label, f"{rows[0]['bound']:,.0f}", *cells)


header("Data", "Bound", *(f"`{kind}`" for kind in KINDS))
years = [(OWN, "Europe/Berlin"), *zip(map(Path, sys.argv[1::2]), sys.argv[2::2], strict=True)]
for data, zone in years:
    hours = table(data)
    compare(data.stem.replace("_", " ").title(), data, zone, hours[0]["time"], len(hours))

# Three weeks of February 2015, in which the price climbs to 9 and stays there for five days.
weeks = table(OWN)[31 * 24 :][:504]
prices = [float(hour["price_per_mwh"]) / 1000 for hour in weeks]
prices[168:312] = [min(0.375 * (1 + hour), 9.0) for hour in range(144)]
storm = f"prices.electricity_per_kwh={{values={prices}}}"
compare("A made-up winter storm", OWN, "Europe/Berlin", weeks[0]["time"], 504, storm)
