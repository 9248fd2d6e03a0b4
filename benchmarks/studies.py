"""`stress` on one and two workers, its memory, and `worst` against random sampling."""

import json

from measure import PAPER, cosim, from_new_year, header, row, scratch

DAYS = 1000  # each seed plays a disrupted and an undisrupted day

header("Measurement", "Result")
one, two = (cosim("stress", PAPER, "--runs", DAYS // 2, "--workers", n) for n in (1, 2))
speedup = one.seconds / two.seconds
row(
    "1,000 days on 1 and 2 workers",
    f"{one.seconds:.1f} and {two.seconds:.1f} s: {speedup:.2f} times",
)
long_day_s = cosim(PAPER, *from_new_year(8760)).seconds / 365
row("A day of that, against a day of 2015", f"{one.seconds / DAYS / long_day_s:.2f} times as long")
few = cosim("stress", PAPER, "--runs", DAYS // 20, "--workers", 2)
row("Peak memory at 100 and 1,000 days", f"{few.megabytes:.0f} and {two.megabytes:.0f} MB")

print()
header("Worst found in 120 runs, seeds 1 to 4", "Search", "Random sampling")
for metric in ("trips_cancelled", "adjusted_cost"):
    cells = []
    for flags in ([], ["--random"]):
        found = []
        for seed in range(1, 5):
            out = scratch()
            common = "--metric", metric, "--budget", 120, "--seed", seed, "--out", out
            cosim("worst", PAPER, *common, *flags)
            found.append(json.loads((out / "summary.json").read_text())["before_shrinking"])
        cells.append(", ".join(f"{value:.0f}" for value in found))
    row(f"`{metric}`", *cells)
