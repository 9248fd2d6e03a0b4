"""A year's sizing beside PyPSA's, and the bound of the paper's year. Times are CPU seconds.

    python benchmarks/sizing.py SCENARIO

The scenario has one microgrid, `site`, with a grid, a battery, a heat tank, a CHP and a boiler. Its
series come from one hourly file, and it sizes the battery's energy and power and its renewables.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from measure import PAPER, from_new_year, header, peer_python, row, scratch


def measured(*command):
    """What it printed, and its CPU time and peak memory as cells."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    child = subprocess.Popen([*map(str, command)], cwd=scratch(), **pipes)
    printed = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return printed, f"{usage.ru_utime + usage.ru_stime:.0f}", f"{megabytes:.0f}"


def ours(label, figure, *arguments):
    printed, *cells = measured(sys.executable, "-m", "cosim", *arguments, "--json")
    row(label, f"{json.loads(printed)[figure]:,.2f}", *cells)


if len(sys.argv) != 2:
    sys.exit(__doc__)
scenario = Path(sys.argv[1]).resolve()
header("A year", "Least cost", "CPU seconds", "MB")
ours("`cosim size --no-simulate`", "annual_cost", "size", scenario, "--no-simulate")
peer = Path(__file__).resolve().with_name("peer.py")
printed, *cells = measured(peer_python("pypsa"), peer, "sizing", scenario)
row("The same in PyPSA with HiGHS", f"{float(printed.split()[-1]):,.2f}", *cells)
ours("`cosim bound` of the paper's", "adjusted_cost", "bound", PAPER, *from_new_year(8760))
