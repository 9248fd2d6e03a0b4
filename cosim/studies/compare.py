"""Controllers and settings side by side on the same draws, each beside its bound."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.analysis.tables import read_table
from cosim.runs import columns
from cosim.scenario.loading import load
from cosim.scenario.model import Scenario
from cosim.studies.bound import serves_the_same
from cosim.studies.campaign import StudyOptions, campaign
from cosim.studies.jobs import Job, Outcome
from cosim.studies.variants import Controllers, Vary, by_setting, cells

if TYPE_CHECKING:
    import pandas as pd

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


def compare(
    scenario: Scenario | str | Path,
    controllers: Controllers = None,
    vary: Vary | None = None,
    *,
    bound: bool = True,
    **options: Any,
) -> Comparison:
    """Play each controller with each combination of the values that `vary` lists by dotted key.

    `options` are `out`, `force`, `workers` and `scheduler`.
    """
    base, vary = load(scenario), dict(vary or {})
    variants: dict[str, Scenario] = {}
    plans = []
    for label, setting, variant in by_setting(base, controllers, vary):
        name = f"{label} {setting!r}" if setting else label
        variants[name] = variant
        controller = setting.get("controller.kind", label)
        # Neither the bound nor idle depends on a controller's options.
        plant = {key: v for key, v in setting.items() if "controller" not in key.split(".")}
        yardstick = f"yardstick {plant!r}"
        if bound and yardstick not in variants:
            variants[yardstick] = load(base, plant, controller="idle")
        jobs = [Job(name, variant.seed)]
        jobs += [Job(yardstick, variant.seed, bound=b) for b in (True, False) if bound]
        plans.append(({"controller": controller} | dict.fromkeys(vary) | cells(setting), jobs))

    with campaign("compare", base, variants, StudyOptions(**options)) as study:
        every = sorted(
            {job: None for _, jobs in plans for job in jobs}, key=lambda job: not job.bound
        )
        outcomes = dict(study.outcomes(every))
        rows = [about | _row(*(outcomes[job] for job in jobs)) for about, jobs in plans]
        header = ("controller", *vary, *columns.SYSTEM_TOTALS, *_OWN_COLUMNS, "error")
        study.write_table("compare.csv", header, rows)
        failed = dict.fromkeys(o.error for job, o in outcomes.items() if job.bound and o.error)
        study.summary = {"varied": [*vary], "rows": rows, "bound_errors": [*failed]}
    return Comparison(study.folder, study.summary)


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
