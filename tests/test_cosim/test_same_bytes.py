"""A run's files do not depend on how this Python's `sum` rounds."""

import builtins
import math

import pytest

import cosim
from tests.support import ROOT, scratch


@pytest.mark.parametrize("market", ["threshold", "uniform", "multiunit"])
@pytest.mark.parametrize(
    ("name", "kind"), [("paper", "mpc"), ("paper", "lyapunov"), ("depot", "mpc")]
)
def test_no_result_passes_through_the_builtin_sum(name, kind, market, monkeypatch):
    def files():
        settings = {"simulation.hours": 30, "market.kind": market, "hazards": {}}
        scenario = cosim.load(ROOT / "scenarios" / f"{name}.toml", settings, controller=kind)
        folder = cosim.run(scenario, out=scratch()).folder
        return [(folder / n).read_bytes() for n in ("events.jsonl", "periods.csv", "summary.json")]

    def other_sum(numbers, start=0, usual=sum):
        numbers = [*numbers]
        total = usual(numbers, start)
        return math.nextafter(total, math.inf) if type(total) is float and numbers[2:] else total

    expected = files()
    monkeypatch.setattr(builtins, "sum", other_sum)
    assert files() == expected
