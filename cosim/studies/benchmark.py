"""Controllers beside the built-in ones, on fixed cases and seeds."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.analysis.tables import read_table
from cosim.errors import InputError, brief, shown_path, suggest
from cosim.runs import columns
from cosim.scenario.loading import load
from cosim.scenario.saving import INPUTS, save
from cosim.studies.campaign import Campaign, StudyOptions, campaign
from cosim.studies.jobs import Job, Outcome
from cosim.studies.scores import scores
from cosim.studies.variants import Controllers, by_controller, choices

if TYPE_CHECKING:
    import pandas as pd

# Scores compare only within a version, so any change to the cases or the seeds makes a new one.
VERSION = 1
FOLDER = Path(__file__).parent / "cases" / f"v{VERSION}"
CASES = ("paper", "battery", "delivered", "mixed", "blackouts")
RUNS = 10
BUILT_IN = ("idle", "rule", "lyapunov", "adaptive", "mpc")

_MOST_RUNS = 1000
_HEADER = ("case", "controller", "seed", *columns.SYSTEM_TOTALS, "decision_ms", "error")
_Entry = tuple[str, str]  # a case and a controller


@dataclass(frozen=True)
class Benchmark:
    """`summary` is the study's `summary.json`, `rows` its scoreboard and `runs` its `runs.csv`."""

    folder: Path
    summary: dict[str, Any] = field(repr=False)

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [*self.summary["rows"]]

    @property
    def runs(self) -> "pd.DataFrame":
        return read_table(self.folder / "runs.csv")


def benchmark(
    controllers: Controllers = None,
    cases: str | Sequence[str] = (),
    runs: int = RUNS,
    **options: Any,
) -> Benchmark:
    """Score `controllers` and the built-in ones: undisrupted, and on the seeds 1 to `runs`.

    `options` are `out`, `force`, `workers` and `scheduler`. A benchmark in `out` is resumed.
    """
    scenarios = {case: load(FOLDER / f"{case}.toml") for case in _chosen(cases)}
    if not 1 <= runs <= _MOST_RUNS:
        raise InputError(f"runs: must be from 1 to {_MOST_RUNS:,}, not {runs:,}.")
    own = [one for one in choices(controllers) if one is not None and one not in BUILT_IN]
    entries = {
        (case, controller): variant
        for case, scenario in scenarios.items()
        for controller, variant in by_controller(scenario, [*own, *BUILT_IN]).items()
    }
    variants = {_name(entry): variant for entry, variant in entries.items()}
    bounds = {
        case: Job(_name((case, BUILT_IN[0])), 1, undisrupted=True, bound=True) for case in scenarios
    }
    calm = {entry: [Job(_name(entry), 1, undisrupted=True)] for entry in entries}
    rough = {entry: [Job(_name(entry), seed + 1) for seed in range(runs)] for entry in entries}
    jobs = [*bounds.values(), *(job for entry in entries for job in calm[entry] + rough[entry])]

    with campaign("benchmark", None, variants, StudyOptions(**options)) as study:
        (study.folder / INPUTS).mkdir(exist_ok=True)
        for case, scenario in scenarios.items():
            save(scenario, study.folder / INPUTS / f"{case}.toml")
        outcomes = dict(study.outcomes(jobs))
        _write_runs(study, "undisrupted.csv", calm, outcomes)
        _write_runs(study, "runs.csv", rough, outcomes)
        rows = []
        for case, bound in bounds.items():
            played = {
                controller: [outcomes[job] for job in calm[case, controller] + seeded]
                for (its_case, controller), seeded in rough.items()
                if its_case == case
            }
            for controller, score in scores(played, outcomes[bound]).items():
                row = {"case": case, "controller": controller, "built_in": controller in BUILT_IN}
                row |= score
                replay = _replay(study.folder, row) if controller in (*own, *BUILT_IN) else None
                rows.append(row | {"replay": replay})
        study.summary = {
            "name": f"Benchmark, version {VERSION}",
            "version": VERSION,
            "standard": runs == RUNS and len(scenarios) == len(CASES),
            "currency": next(iter(scenarios.values())).currency,
            "runs": runs,
            "cases": {
                case: {"name": scenario.name, "hours": scenario.minutes / 60}
                for case, scenario in scenarios.items()
            },
            "rows": rows,
            "bound_errors": [error for job in bounds.values() if (error := outcomes[job].error)],
        }
    return Benchmark(study.folder, study.summary)


def _chosen(cases: str | Sequence[str]) -> list[str]:
    named = [cases] if isinstance(cases, str) else cases or CASES
    for case in named:
        if case not in CASES:
            raise InputError(f"cases: {brief(case)} is not a case. {suggest(case, CASES)}")
    return [case for case in CASES if case in named]


def _name(entry: _Entry) -> str:
    case, controller = entry
    return f"{controller} on {case}"


def _write_runs(
    study: Campaign, name: str, jobs: Mapping[_Entry, list[Job]], outcomes: Mapping[Job, Outcome]
) -> None:
    rows = (
        {"case": case, "controller": controller, "seed": job.seed, "error": outcomes[job].error}
        | outcomes[job].totals
        for (case, controller), played in jobs.items()
        for job in played
    )
    study.write_table(name, _HEADER, rows)


def _replay(folder: Path, row: Mapping[str, Any]) -> str | None:
    if not row["worst_seed"]:
        return None
    case = shown_path(folder / INPUTS / f"{row['case']}.toml")
    flags = ["--controller", row["controller"], "--seed", str(row["worst_seed"])]
    return shlex.join(["cosim", case, *flags])
