"""What the external protocol, Gymnasium, pacing and Modbus cost."""

import json
import socket
import subprocess
import sys
import time

import numpy as np
from measure import PAPER, header, row, scratch

import cosim
from controllers.modbus.registers import register_map
from cosim.gym import MicrogridEnv, PolicyController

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
    min(sum(timings(scenario)["controller_s"].values()) for _ in range(4)) / (3 * HOURS)
    for scenario in (cosim.load(weeks, controller="idle"), external)
)
header("Measurement", "Result")
row(
    "The protocol, for a bid and a decision, to a Python program",
    f"{(outside - inside) * 1e3:.2f} ms",
)

env = MicrogridEnv(weeks, hazards=False)
actions = np.random.default_rng(0).uniform(-1, 1, (HOURS, *env.action_space.shape))


def step_and_period_ms():
    env.reset(seed=0)
    started = time.perf_counter()
    for action in actions:
        env.step(action)
    steps_s, replay = time.perf_counter() - started, iter(actions)
    same = timings(env.episode, controller={"mg1": PolicyController(lambda _: next(replay))})
    return [s / HOURS * 1e3 for s in (steps_s, same["run_s"], timings(env.episode)["run_s"])]


step, same, usual = np.min([step_and_period_ms() for _ in range(4)], axis=0)
row("A Gymnasium step, with random actions", f"{step:.2f} ms")
row("A period of a plain run with those actions; with `lyapunov`", f"{same:.2f}; {usual:.2f} ms")

lag_s = timings(PAPER, realtime=3600)["lag_s"]
cells = (f"{lag_s[name] * 1e3:.1f}" for name in ("median", "p99", "last"))
row("Lag over a day at 3,600 times: median, 99th percentile, last", f"{', '.join(cells)} ms")

with socket.create_server(("127.0.0.1", 0)) as probe:
    port = probe.getsockname()[1]
sets = {"controller.port": port, "simulation.hours": 8}
served = cosim.load(PAPER.with_name("modbus.toml"), sets)
registers = scratch() / "map.json"
registers.write_text(json.dumps(register_map(served.microgrids["depot"].site, served.currency)))
with subprocess.Popen([sys.executable, PAPER.with_name("modbus_client.py"), registers, str(port)]):
    lag_s = timings(served, realtime=600, strict=True)["lag_s"]
cells = (f"{lag_s[name] * 1e3:.1f}" for name in ("median", "p99", "last"))
row(
    "The same over 8 hours of the `modbus` example at 600 times, polled ten times a second",
    f"{', '.join(cells)} ms",
)
