"""What the tests share: small scenarios, scripted controllers and checked runs."""

import io
import json
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest
import tomli_w

import cosim
from cosim.analysis.audit import audit
from cosim.cli import main
from cosim.runs.events import COMMON, EVENTS, FIELD_TYPES

ROOT = Path(__file__).parents[2]
PAPER = ROOT / "scenarios" / "paper.toml"
_SCRATCH = tempfile.TemporaryDirectory(prefix="cosim-tests-")

LINE = {
    "first": "06:00",
    "last": "22:00",
    "headway_minutes": 20,
    "distance_km": 10,
    "trip_minutes": 60,
}


def scratch():
    return Path(tempfile.mkdtemp(dir=_SCRATCH.name))


def public_data(*parts):
    """A file that may not be shipped, from the folder that COSIM_TEST_DATA names."""
    if not Path(os.environ.get("COSIM_TEST_DATA", "/nonexistent"), *parts).exists():
        pytest.skip("set COSIM_TEST_DATA to the folder of public data files")
    return Path(os.environ["COSIM_TEST_DATA"], *parts)


def write(tables, folder=None):
    path = (folder or scratch()) / "case.toml"
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    return path


def case(site=None, *, hours=1, start="2020-01-01T00:00:00", simulation=(), prices=(), **tables):
    """A scenario with one idle microgrid, `mg`, unless told otherwise."""
    return {
        "simulation": {"start": start, "hours": hours, **dict(simulation)},
        "prices": {
            "electricity_per_kwh": 0.1,
            "gas_per_kwh": 0.015,
            "hydrogen_per_kg": 5,
            **dict(prices),
        },
        "controller": {"kind": "idle"},
        "microgrids": {"mg": site or {}},
        **tables,
    }


def fleet(buses=2, line=None, **keys):
    """Buses that burn 1 kg a trip and make 20 kWh of a kg."""
    return {
        "buses": buses,
        "tank_kg": 20,
        "kg_per_km": 0.1,
        "reserve_kg": 1,
        "initial_share": 0.5,
        "generation_kw": 60,
        "generation_kwh_per_kg": 20,
        **({} if line is None else {"line": LINE | line}),
        **keys,
    }


class Always(cosim.Controller):
    """Asks for the same in every period, and remembers what it saw."""

    def __init__(self, bid=None, **setpoints):
        self._bid, self._setpoints, self.seen = bid, setpoints, []

    def bid(self, seen):
        return self._bid

    def decide(self, seen, award):
        self.seen.append(seen)
        return cosim.Setpoints(**self._setpoints)


_STORED_AS = {t: (t,) for t in (str, int, bool)} | {float: (int, float), object: (list, dict)}


class Played:
    """A finished run whose log has been checked."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.run = cosim.open_run(folder)
        self.system = self.run.summary["system"]
        self.totals = self.run.summary["microgrids"]
        self.log = [event for _, event in self.run.numbered_events()]
        for event in self.log:
            kind = EVENTS[event["event"]]
            given = event.keys() - COMMON.keys()
            assert kind.fields.keys() - set(kind.optional) <= given <= kind.fields.keys(), event
            for field, value in event.items():
                assert value is None or type(value) in _STORED_AS[FIELD_TYPES[field]], field
        assert audit(self.run).breach is None

    def events(self, name, *fields, **equal):
        found = [e for e in self.log if e["event"] == name and equal.items() <= e.items()]
        return [tuple(e.get(field) for field in fields) for e in found] if fields else found


def play(scenario, controller=None, **options):
    source = write(scenario) if isinstance(scenario, dict) else scenario
    return Played(cosim.run(source, controller=controller, out=scratch(), **options).folder)


def problems(tables, overrides=None):
    with pytest.raises(cosim.InputError) as caught:
        cosim.load(write(tables) if isinstance(tables, dict) else tables, overrides)
    return str(caught.value)


def command(*arguments):
    return [sys.executable, "-m", "cosim", *map(str, arguments)]


def cli(*arguments, expect=0, cwd=None, **options):
    """In this process, which is quick, unless a folder or process options are given."""
    if cwd or options:
        done = subprocess.run(
            command(*arguments), capture_output=True, text=True, cwd=cwd or scratch(), **options
        )
    else:
        out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
        handler = signal.getsignal(signal.SIGTERM)
        exits = pytest.raises(SystemExit)
        with chdir(scratch()), redirect_stdout(out), redirect_stderr(err), exits as exited:
            main([*map(str, arguments)])
        signal.signal(signal.SIGTERM, handler)
        texts = (stream.buffer.getvalue().decode() for stream in (out, err))
        done = subprocess.CompletedProcess(arguments, exited.value.code, *texts)
    assert done.returncode == expect, done.stderr
    assert expect == 0 or "Traceback" not in done.stderr or "fault" in done.stderr, done.stderr
    return done


def cli_json(*arguments, **options):
    return json.loads(cli(*arguments, "--json", **options).stdout)
