"""Each controller's share of the saving from `idle` to the bound, on the family of `sites.py`.

Further years are given as FILE ZONE pairs. `--tuning` plays the other half of the family.
"""

import json
import sys
from statistics import fmean

from measure import PAPER, cosim, header, row, scratch
from sites import PAIRS, write_site

KINDS = ("rule", "lyapunov", "adaptive", "mpc")
words = [word for word in sys.argv[1:] if word != "--tuning"]
years = [(PAPER.parent / "data" / "germany_2015.csv", "Europe/Berlin")]
years += zip(words[::2], words[1::2], strict=True)

header("Site", *(f"`{kind}`" for kind in KINDS))
shares = []
for number in range("--tuning" not in sys.argv, 2 * len(PAIRS), 2):
    folder = scratch()
    path, features = write_site(number, years, folder)
    cosim(
        "compare", path, "--controllers", ",".join(KINDS), "--workers", 0, "--out", folder / "out"
    )
    rows = json.loads((folder / "out" / "summary.json").read_text())["rows"]
    assert all(one["same_service"] and not one["controller_faults"] for one in rows), rows
    shares.append([one["saving_taken_percent"] for one in rows])
    row(features.capitalize(), *(f"{share:z.0f} %" for share in shares[-1]))
for label, statistic in (("Mean", fmean), ("Worst", min)):
    row(f"**{label}**", *(f"{statistic(column):z.0f} %" for column in zip(*shares, strict=True)))
