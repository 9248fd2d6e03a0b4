"""The readers of a run's folder on the whole of 2015, against the run's own time."""

from measure import PAPER, cosim, from_new_year, header, row, scratch

out = scratch()
run = cosim(PAPER, *from_new_year(8760), "--out", out)
header("Command", "Time", "Share of the run's", "Peak memory")
for name, *arguments in (
    ("log", "--event", "trip.*", "--microgrid", "mg1", "--bus", "3"),
    ("log", "--microgrid", "mg1"),
    ("log", "--sql", "select event, count(*) from events group by 1"),
    ("explain", "--at", "2015-12-24T14:00", "--microgrid", "mg2"),
    ("audit",),
    ("report",),
):
    cost = cosim(name, out, *arguments)
    label = " ".join([name, *(word for word in arguments if word.startswith("--"))])
    share = f"{cost.seconds / run.seconds:.0%}"
    row(f"`{label}`", f"{cost.seconds:.1f} s", share, f"{cost.megabytes:.0f} MB")
print(f"\nThe year's report is {(out / 'report.html').stat().st_size / 1e6:.1f} MB.")
