"""Co-simulation of microgrids that couple electricity, heat and hydrogen and run fuel-cell buses.

The names in `__all__` are the public API. Each is imported on first use, to keep start-up quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cosim import _siblings

__version__ = "0.1.0"

_siblings.import_ours()

if TYPE_CHECKING:
    from controllers.base import Controller
    from cosim.analysis.run import Run, open_run
    from cosim.errors import InputError, RunError
    from cosim.running import run
    from cosim.scenario.loading import load
    from cosim.scenario.model import Scenario
    from cosim.studies.benchmark import Benchmark, benchmark
    from cosim.studies.bound import bound
    from cosim.studies.compare import Comparison, compare
    from cosim.studies.sizing.study import Sized, size
    from cosim.studies.stress import Stress, stress
    from plant.interface import (
        Award,
        Bid,
        BusBudget,
        DemandCharge,
        History,
        LastPeriod,
        Observation,
        Setpoints,
        Site,
    )

_HOMES = {
    "controllers.base": ["Controller"],
    "cosim.analysis.run": ["Run", "open_run"],
    "cosim.errors": ["InputError", "RunError"],
    "cosim.running": ["run"],
    "cosim.scenario.loading": ["load"],
    "cosim.scenario.model": ["Scenario"],
    "cosim.studies.benchmark": ["Benchmark", "benchmark"],
    "cosim.studies.bound": ["bound"],
    "cosim.studies.compare": ["Comparison", "compare"],
    "cosim.studies.sizing.study": ["Sized", "size"],
    "cosim.studies.stress": ["Stress", "stress"],
    "plant.interface": [
        *("Award", "Bid", "BusBudget", "DemandCharge", "History", "LastPeriod"),
        *("Observation", "Setpoints", "Site"),
    ],
}

__all__ = [
    "Award",
    "Benchmark",
    "Bid",
    "BusBudget",
    "Comparison",
    "Controller",
    "DemandCharge",
    "History",
    "InputError",
    "LastPeriod",
    "Observation",
    "Run",
    "RunError",
    "Scenario",
    "Setpoints",
    "Site",
    "Sized",
    "Stress",
    "benchmark",
    "bound",
    "compare",
    "load",
    "open_run",
    "run",
    "size",
    "stress",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = value = getattr(import_module(module), name)
            return value
    raise AttributeError(f"module 'cosim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
