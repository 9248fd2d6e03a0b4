"""What the external protocol, Gymnasium and pacing cost."""

import json
import sys
import time

from measure import PAPER, header, row, scratch

import cosim
from cosim.gym import MicrogridEnv

HOURS = 1000
ECHO = """
import json, sys
for line in sys.stdin:
    print(json.dumps({"id": json.loads(line)["id"]}), flush=True)
"""


def timings(scenario, **options):
    return json.loads(
        (cosim.run(scenario, out=scratch(), **options).folder / "timings.json").read_text()
    )


weeks = cosim.load(PAPER, {"simulation.hours": HOURS})
external = cosim.load(
    weeks, {"controller": {"kind": "external", "command": [sys.executable, "-c", ECHO]}}
)
inside, outside = (
    sum(timings(scenario)["controller_s"].values()) / (3 * HOURS)
    for scenario in (cosim.load(weeks, controller="idle"), external)
)
header("Measurement", "Result")
row(
    "The protocol, for a bid and a decision, to a Python program",
    f"{(outside - inside) * 1e3:.2f} ms",
)

env = MicrogridEnv(weeks, hazards=False)
env.reset(seed=0, options={"start": "2015-01-09T00:00:00+01:00"})
actions = [env.action_space.sample() for _ in range(HOURS)]
started = time.perf_counter()
for action in actions:
    env.step(action)
step_ms, period_ms = (
    (time.perf_counter() - started) / HOURS * 1e3,
    timings(weeks)["run_s"] / HOURS * 1e3,
)
row("A Gymnasium step with random actions; a period of a run", f"{step_ms:.2f}; {period_ms:.2f} ms")

lag_s = timings(PAPER, realtime=3600)["lag_s"]
cells = (f"{lag_s[name] * 1e3:.1f}" for name in ("median", "p99", "last"))
row("Lag over a day at 3,600 times: median, 99th percentile, last", f"{', '.join(cells)} ms")
