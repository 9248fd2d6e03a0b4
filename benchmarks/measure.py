"""Times whole processes. Run each benchmark from the checkout, on an otherwise idle machine."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PAPER = ROOT / "scenarios" / "paper.toml"
PEERS = {"microgrid": ["python-microgrid==1.4.1", "numpy<2"], "pypsa": ["pypsa"]}
PEERS["acnportal"] = ["acnportal==0.3.3", "setuptools<81", "numpy<2", "pandas<3"]
SCRATCH = tempfile.TemporaryDirectory(prefix="cosim-benchmark-")
for package in ("cosim", "controllers", "plant"):
    compileall.compile_dir(ROOT / package, quiet=1)  # as an install does


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process


def scratch():
    return Path(tempfile.mkdtemp(dir=SCRATCH.name))


def from_new_year(hours):
    return "--set", "simulation.start=2015-01-01T01:00:00", "--set", f"simulation.hours={hours}"


def process(*command, repeats=1):
    """The quickest of `repeats` runs."""
    costs = []
    for _ in range(repeats):
        started = time.perf_counter()
        child = subprocess.Popen([*map(str, command)], stdout=subprocess.DEVNULL, cwd=scratch())
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"failed: {command}")
        unit = 1e6 if sys.platform == "darwin" else 1e3
        costs.append(Cost(time.perf_counter() - started, usage.ru_maxrss / unit))
    return min(costs)


def cosim(*arguments, repeats=1):
    return process(sys.executable, "-m", "cosim", *arguments, repeats=repeats)


def peer_python(environment):
    """Each peer has an environment of its own, under `.peers/`."""
    folder = ROOT / ".peers" / environment
    python = folder / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *PEERS[environment]], check=True)
        (folder / "ready").touch()
    return python


def peer(environment, *arguments):
    """The number, or the list of them, that `peer.py` prints."""
    command = peer_python(environment), Path(__file__).with_name("peer.py"), *map(str, arguments)
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    return json.loads(done.stdout.splitlines()[-1])


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def header(*cells):
    row(*cells)
    row(*["---"] * len(cells))
