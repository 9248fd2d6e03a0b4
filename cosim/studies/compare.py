"""Controllers and settings side by side on the same draws, each beside its bound."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.analysis.tables import read_table
from cosim.errors import InputError, brief
from cosim.runs import columns
from cosim.scenario.document import parse_value, split_assignment
from cosim.scenario.loading import load
from cosim.scenario.model import Scenario
from cosim.studies.bound import serves_the_same
from cosim.studies.campaign import StudyOptions, campaign
from cosim.studies.jobs import Job, Outcome
from cosim.studies.variants import Controllers, by_controller

if TYPE_CHECKING:
    import pandas as pd

_MOST_SETTINGS = 1000
_OWN_COLUMNS = (
    "bound",
    "above_bound_percent",
    "saving_taken_percent",
    "same_service",
    "decision_ms",
)
_CLEAR_OF_ZERO = 0.1  # of idle's cost; a percentage of a smaller bound would mean little


@dataclass(frozen=True)
class Comparison:
    """`summary` is the study's `summary.json`, and `table` its `compare.csv`."""

    folder: Path
    summary: dict[str, Any] = field(repr=False)

    @property
    def table(self) -> "pd.DataFrame":
        return read_table(self.folder / "compare.csv")


def parse_vary(texts: Sequence[str]) -> dict[str, list[object]]:
    vary: dict[str, list[object]] = {}
    for key, listed in (split_assignment(text, "--vary") for text in texts):
        values = parse_value(f"[{listed}]")
        if key in vary:
            raise InputError(f"--vary {key}: is given twice. List all its values once.")
        vary[key] = values if isinstance(values, list) else [*map(parse_value, listed.split(","))]
    return vary


def compare(
    scenario: Scenario | str | Path,
    controllers: Controllers = None,
    vary: Mapping[str, Sequence[object]] | None = None,
    *,
    bound: bool = True,
    **options: Any,
) -> Comparison:
    """Play each controller with each combination of the values that `vary` lists by dotted key.

    `options` are `out`, `force`, `workers` and `scheduler`.
    """
    base, vary = load(scenario), dict(vary or {})
    if not 1 <= prod(map(len, vary.values())) <= _MOST_SETTINGS:
        raise InputError(f"vary: give each key a value, and up to {_MOST_SETTINGS:,} combinations.")
    if controllers and "controller.kind" in vary:
        raise InputError(
            "vary: controller.kind would undo the controllers named. Give one or the other."
        )
    for key in (key for key, values in vary.items() if len({*map(repr, values)}) < len(values)):
        raise InputError(f"vary: {key} lists a value twice. List each once.")
    settings = [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]
    variants: dict[str, Scenario] = {}
    plans = []
    for label, chosen in by_controller(base, controllers).items():
        for setting in settings:
            name = f"{label} {setting!r}" if setting else label
            variants[name] = variant = _varied(chosen, setting, label)
            controller = setting.get("controller.kind", label)
            # Neither the bound nor idle depends on a controller's options.
            plant = {key: v for key, v in setting.items() if "controller" not in key.split(".")}
            yardstick = f"yardstick {plant!r}"
            if bound and yardstick not in variants:
                variants[yardstick] = load(base, plant, controller="idle")
            jobs = [Job(name, variant.seed)]
            jobs += [Job(yardstick, variant.seed, bound=b) for b in (True, False) if bound]
            plans.append(({"controller": controller, **setting}, jobs))

    with campaign("compare", base, variants, StudyOptions(**options)) as study:
        every = sorted(
            {job: None for _, jobs in plans for job in jobs}, key=lambda job: not job.bound
        )
        outcomes = dict(study.outcomes(every))
        rows = [_cells(about) | _row(*(outcomes[job] for job in jobs)) for about, jobs in plans]
        header = ("controller", *vary, *columns.SYSTEM_TOTALS, *_OWN_COLUMNS, "error")
        study.write_table("compare.csv", header, rows)
        failed = dict.fromkeys(o.error for job, o in outcomes.items() if job.bound and o.error)
        study.summary = {"varied": [*vary], "rows": rows, "bound_errors": [*failed]}
    return Comparison(study.folder, study.summary)


def _varied(scenario: Scenario, setting: Mapping[str, object], controller: str) -> Scenario:
    try:
        return load(scenario, setting)
    except InputError as error:
        about = f"--vary, with {controller}"
        raise InputError(*(text.replace("--set", about, 1) for text in error.problems)) from error


def _cells(about: Mapping[str, object]) -> dict[str, object]:
    plain = str | int | float | bool
    return {
        k: v if isinstance(v, plain) else brief(v) if isinstance(v, list | dict) else str(v)
        for k, v in about.items()
    }


def _row(run: Outcome, least: Outcome | None = None, idle: Outcome | None = None) -> dict[str, Any]:
    row = dict.fromkeys(_OWN_COLUMNS) | run.totals | {"error": run.error}
    if run.error or not (least and idle) or least.error or idle.error:
        return row
    row["bound"] = floor = least.totals["adjusted_cost"]
    row["same_service"] = serves_the_same(run.totals, least.totals)
    cost, ceiling = run.totals["adjusted_cost"], idle.totals["adjusted_cost"]
    if row["same_service"] and floor > max(_CLEAR_OF_ZERO * abs(ceiling), 1e-9):
        row["above_bound_percent"] = 100 * (cost - floor) / floor
    if row["same_service"] and ceiling - floor > 1e-6:
        row["saving_taken_percent"] = 100 * (ceiling - cost) / (ceiling - floor)
    return row
