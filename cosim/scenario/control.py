"""A microgrid's `controller` table as a recipe for its controller. No user's code runs here."""

import dataclasses
import shutil
from collections.abc import Mapping
from typing import Any

import numpy as np

from controllers.catalog import CONTROLLERS
from controllers.lyapunov_tuning import tune
from controllers.options import LyapunovOptions
from cosim.errors import brief, suggest
from cosim.scenario.checker import Checker, field_names
from cosim.scenario.document import Key, Table
from cosim.scenario.model import ControllerSpec
from cosim.scenario.sections import Control
from cosim.scenario.series import Span
from plant.inputs import Series
from plant.interface import Site

_GLPSOL_HINT = (
    "the program glpsol is not on the PATH. Install it (apt install glpk-utils, brew install glpk "
    'or conda install -c conda-forge glpk), or use solver = "glpk", which needs no program.'
)
_SPIKE = 5  # times the 95th percentile


def read_controller(checker: Checker, table: Table, key: Key) -> ControllerSpec | None:
    shared = field_names(Control)
    control = checker.parse(Control, table, key, also=table)
    if control is None:
        return None
    _check_solver(checker, control.solver, (*key, "solver"))
    if control.kind not in CONTROLLERS:
        hint = suggest(control.kind, CONTROLLERS)
        checker.error((*key, "kind"), f"{brief(control.kind)} is not a controller. {hint}")
        return None
    options = checker.parse(CONTROLLERS[control.kind].options, table, key, also=shared)
    return options and ControllerSpec(control, dataclasses.asdict(options))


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
        weights = np.diff(price.minutes, append=span.minutes)
        usual = float(np.percentile(price.values, 95, weights=weights, method="inverted_cdf"))
        if 0 < _SPIKE * usual < price.values.max():
            checker.warn(
                ("prices", "electricity_per_kwh"),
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
