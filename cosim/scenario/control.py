"""A microgrid's `controller` table as a recipe for its controller. No user's code runs here."""

import dataclasses
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from controllers.catalog import CONTROLLERS
from controllers.lyapunov_tuning import tune
from controllers.options import ExternalOptions, LyapunovOptions
from cosim.errors import brief, suggest
from cosim.scenario.checker import Checker, field_names
from cosim.scenario.document import Key, Table
from cosim.scenario.model import ControllerSpec
from cosim.scenario.sections import Control
from cosim.scenario.series_forms import Span
from cosim.scenario.user_code import find_code
from plant.inputs import Series
from plant.interface import Site

_GLPSOL_HINT = (
    "the program glpsol is not on the PATH. Install it (apt install glpk-utils, brew install glpk "
    'or conda install -c conda-forge glpk), or use solver = "glpk", which needs no program.'
)
_SPIKE = 5  # times the 95th percentile


def read_controller(
    checker: Checker, table: Table, key: Key, span: Span | None
) -> ControllerSpec | None:
    shared = field_names(Control)
    control = checker.parse(Control, table, key, also=table)
    if control is None:
        return None
    _check_solver(checker, control.solver, (*key, "solver"))
    if span:
        _check_timing(checker, control, key, span.control_minutes)
    if ":" in control.kind:
        with checker.reading((*key, "kind")):
            own = {name: value for name, value in table.items() if name not in shared}
            return ControllerSpec(control, own, code=find_code(control.kind, checker.document))
        return None
    if control.kind not in CONTROLLERS:
        hint = suggest(control.kind, [*CONTROLLERS, "my.py:Class"])
        if control.kind.endswith(".py"):
            hint = f"Name the class too, as in {control.kind}:Mine."
        checker.error((*key, "kind"), f"{brief(control.kind)} is not a controller. {hint}")
        return None
    if isinstance(table.get("command"), str):
        checker.error(
            (*key, "command"), 'must be a list, since no shell runs: ["python3", "my.py"].'
        )
        return None
    options = checker.parse(CONTROLLERS[control.kind].options, table, key, also=shared)
    if isinstance(options, ExternalOptions):
        _check_command(checker, options, (*key, "command"))
    return options and ControllerSpec(control, dataclasses.asdict(options))


def _check_timing(checker: Checker, control: Control, key: Key, period_minutes: int) -> None:
    deadline = period_minutes if control.deadline_minutes is None else control.deadline_minutes
    if deadline > period_minutes:
        message = f"must be at most the control period, {period_minutes}."
        checker.error((*key, "deadline_minutes"), message)
    elif control.latency_minutes > min(deadline, period_minutes - 1):
        message = "makes all setpoints miss their deadline, so every period is a fault."
        checker.warn((*key, "latency_minutes"), message)


def _check_command(checker: Checker, options: ExternalOptions, key: Key) -> None:
    program = options.command[0]
    where = str(Path(options.directory or ".", program).absolute()) if "/" in program else program
    if "\0" in "".join(options.command) or not shutil.which(where):
        fix = "Install it, or give its path, as in ./controller, and make it executable."
        checker.error(key, f"{brief(program)} is not a program that can be run. {fix}")


def _check_solver(checker: Checker, solver: str, key: Key) -> None:
    if solver == "glpsol":
        if not shutil.which("glpsol"):
            checker.error(key, _GLPSOL_HINT)
    elif solver != "glpk":
        from controllers.lp.stock import is_available  # slow to import

        if not is_available(solver):
            hint = suggest(solver, ["glpk", "glpsol", "highs"], "Install it, or choose from")
            checker.error(key, f"Pyomo has no working solver {brief(solver)}. {hint}")


def fit_lyapunov(
    checker: Checker,
    spec: ControllerSpec,
    site: Site,
    prices: Mapping[str, Series],
    span: Span,
) -> ControllerSpec:
    """Give the paper's controller its one piece of foreknowledge: the price maxima."""
    key = ("microgrids", site.name, "controller")
    options: dict[str, Any] = dict(spec.options)
    if site.battery and not (
        options["price_ceiling_per_kwh"] or options["electricity_max_per_kwh"]
    ):
        price = prices["electricity_per_kwh"]
        weights = price.durations(span.minutes)
        usual = float(np.percentile(price.values, 95, weights=weights, method="inverted_cdf"))
        if 0 < _SPIKE * usual < price.values.max():
            checker.warn(
                (*key[:2], "prices", "electricity_per_kwh"),
                f"peaks at {price.values.max():g}, over {_SPIKE} times its 95th percentile, which "
                f"ruins lyapunov's V. Try controller.price_ceiling_per_kwh = {usual:.3g}.",
            )
    for name in ("electricity_per_kwh", "gas_per_kwh", "hydrogen_per_kg"):
        option = name.replace("_per_", "_max_per_")
        if options[option] is None:
            options[option] = float(prices[name].values.max())
    for store in tune(site, LyapunovOptions(**options)).rate_capped:
        checker.warn(
            (*key[:2], store),
            "lyapunov plans at most a quarter of this store's capacity in a period, "
            "which is less than its rating.",
        )
    return dataclasses.replace(spec, options=options)
