"""cosim beside its peers, and against the size and the length of a run.

The peers are installed into environments of their own under `.peers/`. Timings that are compared
alternate, and each is the quickest of its rounds.
"""

import json
import pstats
import sys
import tomllib

import tomli_w
from measure import PAPER, cosim, from_new_year, header, peer, process, row, scratch

YEAR = 3 * 8760  # microgrid-hours
ROUNDS = 2


def peer_ms(environment, step):
    return 1e3 * peer(environment, step)


def year(kind):
    return cosim(PAPER, *from_new_year(8760), "--controller", kind)


def side_by_side(kind, step):
    rounds = [(year(kind), peer_ms("microgrid", step)) for _ in range(ROUNDS)]
    return map(min, zip(*rounds, strict=True))


def calls_an_hour():
    """Those of built-in functions too. The difference of two lengths leaves out start-up."""
    calls = []
    for hours in (24, 1024):
        path = scratch() / "profile"
        process(
            sys.executable,
            "-m",
            "cProfile",
            "-o",
            path,
            "-m",
            "cosim",
            PAPER,
            *from_new_year(hours),
        )
        calls.append(pstats.Stats(str(path)).total_calls)
    return (calls[1] - calls[0]) / (3 * 1000)


def week_s(microgrids, buses):
    """The paper's microgrids repeated, with more buses on a line that needs them. No start-up."""
    tables = tomllib.loads(
        PAPER.read_text("utf-8").replace("data/", f"{PAPER.parent.as_posix()}/data/")
    )
    sites = [*tables["microgrids"].values()]
    tables["microgrids"] = {f"mg{n}": sites[n % 3] for n in range(microgrids)}
    headway = max(200 // buses, 1)
    longer = buses * headway // 200
    line = {"headway_minutes": headway, "trip_minutes": [40 * longer, 60 * longer]}
    tables["defaults"]["fleet"]["buses"] = buses
    tables["defaults"]["fleet"]["line"] |= line | {"distance_km": 10 * longer}
    tables["simulation"]["hours"] = 168
    path = scratch() / "sized.toml"
    path.write_text(tomli_w.dumps(tables), "utf-8")
    seconds = []
    for _ in range(ROUNDS):
        out = scratch()
        cosim(path, "--out", out)
        seconds.append(json.loads((out / "timings.json").read_text())["run_s"])
    return min(seconds)


lyapunov, rule_ms = side_by_side("lyapunov", "rule")
mpc, mpc_ms = side_by_side("mpc", "mpc")
# The difference of two lengths leaves out glpsol's start-up, which would flatter us.
short, long = (
    cosim(PAPER, *from_new_year(h), "--set", "controller.solver=glpsol") for h in (24, 192)
)
glpsol_ms = 1e3 * (long.seconds - short.seconds) / (3 * 168)

header("The whole of 2015", "Seconds", "ms a microgrid-hour", "Against", "Its ms", "Times faster")
for kind, cost, other, other_ms in (
    ("lyapunov", lyapunov, "python-microgrid, rule-based", rule_ms),
    ("lyapunov", lyapunov, "our `glpsol` path", glpsol_ms),
    ("adaptive", year("adaptive"), "python-microgrid, rule-based", rule_ms),
    ("mpc", mpc, "python-microgrid, MPC", mpc_ms),
    ("mpc", mpc, "PyPSA, rolling horizon", peer_ms("pypsa", "pypsa")),
):
    ms = 1e3 * cost.seconds / YEAR
    row(
        f"`{kind}`",
        f"{cost.seconds:.1f}",
        f"{ms:.2f}",
        other,
        f"{other_ms:.2f}",
        f"{other_ms / ms:.1f}",
    )

print()
header("Measurement", "Result")
row("`cosim --help`", f"{cosim('--help', repeats=5).seconds:.2f} s")
row("The paper's day", f"{cosim(PAPER, repeats=5).seconds:.2f} s")
tenth = cosim(PAPER, *from_new_year(876))
row(
    "Peak memory over 876 and 8,760 hours", f"{tenth.megabytes:.0f} and {lyapunov.megabytes:.0f} MB"
)
for count in (30, 300):
    ratio = week_s(count, 10) / count / (week_s(3, 10) / 3)
    row(f"A week of {count} microgrids: time for each, against the paper's 3", f"{ratio:.2f} times")
for count in (100, 1000):
    ratio = week_s(1, count) / count / (week_s(1, 10) / 10)
    row(f"A week of {count:,} buses in one: time for each, against 10", f"{ratio:.2f} times")
row("Python calls for a microgrid-hour of `lyapunov`", f"{calls_an_hour():.0f}")
