"""Asks any version of cosim the same questions. As a script, it records the answers as promises.

It runs under the old release too, so it imports nothing else of the tests.
"""

import csv
import inspect
import io
import json
import shlex
import shutil
import signal
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import typer.main

import cosim
import cosim.gym
import plant.interface
from cosim.cli import app, main

RELEASED = Path(__file__).parents[1] / "released"
EXAMPLES = ("paper", "blackout", "snowy_morning", "hydrogen_failure", "depot", "external")
CONTROLLERS = ("idle", "lyapunov", "rule.py:Rule", "mine.py:ByPosition")
FOLDERS = {
    "run": "run case.toml",
    "stress": "stress case.toml --runs 2 --workers 0",
    "compare": "compare case.toml --controllers idle --vary market.loss=0,0.1 --workers 0",
    "worst": "worst case.toml --metric adjusted_cost --budget 4 --count 1 --workers 0",
}
OTHER_COMMANDS = (
    "check case.toml",
    "bound case.toml",
    "audit run",
    "series series.csv --column price",
    "timetable trips.csv --date 2015-01-09",
)


def copy_to(folder):
    shutil.copytree(RELEASED, folder, dirs_exist_ok=True)
    shutil.copytree(RELEASED.parents[1] / "scenarios" / "data", Path(folder, "data"))


def answer(command):
    """The JSON that a command prints."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    handler = signal.getsignal(signal.SIGTERM)
    try:
        with redirect_stdout(out), redirect_stderr(err):
            main([*shlex.split(command), "--json"])
    except SystemExit as exited:
        assert not exited.code, err.buffer.getvalue().decode()
    finally:
        signal.signal(signal.SIGTERM, handler)
    return json.loads(out.buffer.getvalue())


def keys(value):
    """The tree of a JSON document's keys. The items of a list count as one."""
    if isinstance(value, dict):
        return {key: keys(inner) for key, inner in value.items()}
    merged = {}
    for item in value if isinstance(value, list) else ():
        _merge(merged, keys(item))
    return merged


def _merge(tree, other):
    for key, inner in other.items():
        _merge(tree.setdefault(key, {}), inner)


def lines(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def folder_keys(folder):
    """What each file of a result folder is called, and its keys or columns."""
    found = {}
    for path in sorted(Path(folder).iterdir()):
        found[path.name] = {}
        if path.suffix == ".json":
            found[path.name] = keys(json.loads(path.read_text()))
        elif path.suffix == ".csv":
            header = next(csv.reader(path.read_text().splitlines()))
            found[path.name] = {name: {} for name in header}
        elif path.name == "events.jsonl":
            found[path.name] = keys([{event["event"]: event} for event in lines(path)])
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: {flag: repr(one.default) for one in command.params for flag in one.opts}
        for name, command in commands.items()
    }


def public_names():
    """Each public name and each member of a class, with its parameters if it has any."""
    found = {}
    for module in (cosim, cosim.gym, plant.interface):
        for name in module.__all__:
            value, home = getattr(module, name), f"{module.__name__}.{name}"
            found[home] = _parameters(value)
            for owner in value.__mro__ if inspect.isclass(value) else ():
                if owner.__module__.partition(".")[0] in ("cosim", "plant", "controllers"):
                    for member in (one for one in vars(owner) if not one.startswith("_")):
                        found[f"{home}.{member}"] = _parameters(getattr(value, member))
    return found


def _parameters(value):
    """As `name:KIND`, with `=` and a plain default behind one that may be left out."""
    with suppress(TypeError, ValueError):
        return [
            f"{one.name}:{one.kind.name}{_default(one)}"
            for one in inspect.signature(value).parameters.values()
        ]
    return []


def _default(parameter):
    if parameter.default is parameter.empty:
        return "=" * parameter.kind.name.startswith("VAR")
    plain = isinstance(parameter.default, str | int | float | None)
    return f"={parameter.default!r}" if plain else "="


def tuples():
    classes = (getattr(plant.interface, name) for name in plant.interface.__all__)
    return {one.__name__: [*one._fields] for one in classes if hasattr(one, "_fields")}


def example(name):
    """`mpc` may improve, so the depot plays under a controller that may not."""
    pinned = "--controller rule.py:Rule --set simulation.hours=24" * (name == "depot")
    return answer(f"{name}.toml {pinned} --out played --force --strict")["system"]


def controlled(kind):
    return answer(f"case.toml --controller {kind} --out played --force --strict")["system"]


def protocol():
    program = {"kind": "external", "command": [sys.executable, "listener.py"]}
    run = cosim.run(cosim.load("case.toml", {"controller": program}), out="heard", strict=True)
    asked = [{one["type"]: one} for name in "ab" for one in lines(f"asked-{name}.jsonl")]
    return {"totals": run.summary["system"], "keys": keys(asked)}


def gym():
    env = cosim.gym.MicrogridEnv("paper.toml", microgrid="mg1", hazards=False)
    first, _ = env.reset(seed=1, options={"start": "2015-01-09T00:00:00", "seed": 1})
    _, reward, *_ = env.step([0.5, -0.5, 1, 0.2, 0, 1, 0.1, 0])
    env.close()
    return {
        "names": [[*cosim.gym.OBSERVATIONS], [*cosim.gym.ACTIONS]],
        "shapes": [[*env.observation_space.shape], [*env.action_space.shape]],
        "values": [*first.tolist(), reward],
    }


def record():
    for name in (*FOLDERS, "interrupted"):
        shutil.rmtree(name, ignore_errors=True)
    printed = {name: keys(answer(f"{command} --out {name}")) for name, command in FOLDERS.items()}
    printed |= {command: keys(answer(command)) for command in OTHER_COMMANDS}
    with suppress(KeyboardInterrupt):
        cosim.stress("case.toml", runs=2, workers=0, out="interrupted", watch=_interrupt)
    promised = {
        "printed": printed,
        "flags": flags(),
        "names": public_names(),
        "tuples": tuples(),
        "examples": {name: example(name) for name in EXAMPLES},
        "controllers": {kind: controlled(kind) for kind in CONTROLLERS},
        "protocol": protocol(),
        "gym": gym(),
    }
    parts = (
        f'"{part}": {{\n' + ",\n".join(json.dumps({k: v})[1:-1] for k, v in items.items()) + "}"
        for part, items in promised.items()
    )
    (RELEASED / "promised.json").write_text("{" + ",\n".join(parts) + "}\n")
    for name in (*FOLDERS, "interrupted"):
        left_out = shutil.ignore_patterns("report.html", ".lock")
        shutil.copytree(name, RELEASED / name, ignore=left_out, dirs_exist_ok=True)


def _interrupt(done, *_):
    if done == 2:
        raise KeyboardInterrupt


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        copy_to(scratch)
        record()
