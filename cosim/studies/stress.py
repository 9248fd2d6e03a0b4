"""Many seeds of random disruptions for each controller."""

import json
import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim import limits
from cosim.analysis.findings import conditions_title
from cosim.analysis.tables import read_table
from cosim.errors import InputError, shown_path
from cosim.runs import columns
from cosim.scenario.loading import load, with_recorded_days
from cosim.scenario.model import Scenario
from cosim.studies.campaign import Campaign, StudyOptions, campaign
from cosim.studies.jobs import Job
from cosim.studies.statistics import Requirement, mean_with_interval, tails
from cosim.studies.variants import Controllers, Variant, Vary, by_setting, cells, choices
from plant.inputs import Floats

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = list(columns.SYSTEM_TOTALS)
_HEADER = ("controller", "seed", *_FIGURES, "intensity", "error")
_REPORTED = (
    *("cost", "adjusted_cost", "trips_cancelled", "trips_late", "delay_minutes"),
    *("unserved_electricity_kwh", "unserved_heat_kwh", "emergency_fills"),
    *("lowest_fuel_margin_kg", "controller_faults"),
    *("on_time_share", "trips_lost_to_energy", "energy_delay_minutes"),
)
# The worst seed has most of the first of these; the others break ties.
_WORST_BY = ("trips_cancelled", "unserved_electricity_kwh", "delay_minutes", "adjusted_cost")
_MOST_VARIANTS = 40  # every two are set against each other
_FIXED = {"hazards.intensity": "intensities", "simulation.seed": "runs"}
_Group = tuple[str, float | None]  # a controller, and an intensity or none for undisrupted runs


@dataclass(frozen=True)
class Stress:
    """A finished campaign. `summary` is its `summary.json`, and `runs` its `runs.csv`."""

    folder: Path
    summary: dict[str, Any] = field(repr=False)
    _tables: dict[_Group, Floats] = field(repr=False)

    @property
    def runs(self) -> "pd.DataFrame":
        return read_table(self.folder / "runs.csv")

    def require(self, *requirements: str) -> None:
        """Raise `AssertionError` if any run failed or any controller breaks a requirement."""
        __tracebackhide__ = True
        if breaches := self.breaches(*requirements):
            raise AssertionError("\n".join(breaches))

    def breaches(self, *requirements: str) -> list[str]:
        """What `require` would complain of."""
        parsed, found = [Requirement.parse(text) for text in requirements], []
        for group in self.summary["groups"]:
            table = self._tables[group["controller"], group["intensity"]]
            ended = np.flatnonzero(~np.isnan(table[:, 0]))
            seeds = [self.summary["first_seed"] + index for index in ended.tolist()]
            under = conditions_title(self.summary, group["intensity"]).lower()
            who = f"{group['controller']} {under}"
            if group["failed"]:
                found.append(f"{who}: {group['failed']} runs failed. {group['first_error']}")
            for rule in parsed if seeds else ():
                if how := rule.breach(table[ended, _FIGURES.index(rule.figure)], seeds):
                    found.append(f"{who} breaks {rule.text}: {how}.")
        return found


def stress(
    scenario: Scenario | str | Path,
    runs: int = 100,
    controllers: Controllers = None,
    *,
    intensities: Sequence[float] = (),
    vary: Vary | None = None,
    recorded: str | Path | None = None,
    **options: Any,
) -> Stress:
    """Play `runs` seeds, counting from the scenario's, with each controller at each intensity.

    `vary` lists values to try by dotted key, as for `compare`.
    With `recorded`, a file of trip records, each seed draws whole days of it in place of hazards.
    `options` are `out`, `force`, `workers` and `scheduler`. A campaign in `out` is resumed.
    """
    base = with_recorded_days(load(scenario), recorded) if recorded else load(scenario)
    base = base if base.hazards else load(base, {"hazards": {}})
    assert base.hazards
    levels = sorted({float(level) for level in intensities} or {float(base.hazards.intensity)})
    if not all(0 <= level <= 100 for level in levels):
        raise InputError("intensities: each must be a number from 0 to 100.")
    load(base, {"hazards.intensity": levels[-1]})  # refuses one that would draw too much
    named = _variants(base, controllers, vary or {})
    variants = {name: variant.scenario for name, variant in named.items()}
    for variant in variants.values() if vary else ():
        load(variant, {"hazards.intensity": levels[-1]})
    labels = dict.fromkeys(variant.controller for variant in named.values())
    choice_of = dict(zip(labels, choices(controllers), strict=True))
    settings = {name: cells(variant.setting) for name, variant in named.items()}
    if not 1 <= runs * len(variants) * len(levels) <= limits.RUNS or base.seed + runs > 2**63:
        raise InputError(
            f"runs: a study takes from 1 to {limits.RUNS:,} in all, not {runs:,} each."
        )
    seeds = range(base.seed, base.seed + runs)
    jobs = [
        Job(name, seed, level, undisrupted=level is None)
        for name in sorted(variants)
        for seed in seeds
        for level in (None, *levels)
    ]
    with campaign("stress", base, variants, StudyOptions(**options)) as study:
        tables, errors = _collect(study, jobs, seeds, settings)
        command = f"cosim {shlex.quote(shown_path(study.folder / columns.SCENARIO))}"
        groups = []
        for name, (label, setting, _) in named.items():
            choice = choice_of[label]
            flag = f" --controller {shlex.quote(choice)}" if isinstance(choice, str) else ""
            flag += "".join(f" --set {shlex.quote(f'{k}={_toml(v)}')}" for k, v in setting.items())
            about = {"controller": name, "varied_from": label, "setting": settings[name]}
            for level in levels:
                group = _describe(tables[name, level], tables[name, None], seeds)
                for worst in group["worst_seeds"]:
                    how = f"--seed {worst['seed']} --set hazards.intensity={level!r}"
                    worst["replay"] = f"{command}{flag} {how}"
                failures = errors[name, level] + errors[name, None]
                group |= {"failed": len(failures), "first_error": next(iter(failures), None)}
                groups.append(about | {"intensity": level} | group)
        pairs = [
            {"controller": second, "against": first, "intensity": level}
            | {"seeds": int(np.isfinite(tables[second, level] - tables[first, level])[:, 0].sum())}
            | {"figures": _differences(tables[second, level], tables[first, level])}
            for level in levels
            for first, second in combinations(variants, 2)
        ]
        study.summary = {"runs": runs, "first_seed": base.seed, "groups": groups, "pairs": pairs}
        study.summary |= {"varied": [*(vary or ())], "recorded": bool(base.recordings)}
    return Stress(study.folder, study.summary, dict(tables))


def _variants(base: Scenario, controllers: Controllers, vary: Vary) -> dict[str, Variant]:
    """By their names, such as `mpc margin_share=0.3`."""
    for key in vary.keys() & _FIXED.keys():
        raise InputError(f"vary: {key} is the campaign's own to set. Use --{_FIXED[key]}.")
    variants = by_setting(base, controllers, vary)
    if vary and len(variants) > _MOST_VARIANTS:
        many = f"{len(variants):,} controllers and settings; the limit is {_MOST_VARIANTS}"
        raise InputError(f"vary: that makes {many}. List fewer values.")
    short = {key: key.rpartition(".")[2] for key in vary}
    if len({*short.values()}) < len(short):
        short = {key: key for key in vary}
    return {
        " ".join([one.controller, *(f"{short[k]}={_toml(v)}" for k, v in one.setting.items())]): one
        for one in variants
    }


def _toml(value: object) -> str:
    """As `--set` reads it."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_toml(key)} = {_toml(one)}' for key, one in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def _collect(
    study: Campaign, jobs: list[Job], seeds: range, settings: Mapping[str, Mapping[str, object]]
) -> tuple[dict[_Group, Floats], dict[_Group, list[str]]]:
    """Write the tables, and keep each group's totals: a row per seed, NaN where a run failed."""
    tables: dict[_Group, Floats] = defaultdict(lambda: np.full((len(seeds), len(_FIGURES)), np.nan))
    errors: dict[_Group, list[str]] = defaultdict(list)
    for job, (totals, error) in study.outcomes(jobs):
        table = tables[job.variant, job.intensity]
        if error:
            errors[job.variant, job.intensity].append(f"Seed {job.seed}: {error}")
        else:
            table[job.seed - seeds.start] = [totals[figure] for figure in _FIGURES]

    def rows(*, undisrupted: bool) -> Iterator[dict[str, Any]]:
        for job, outcome in study.outcomes([j for j in jobs if j.undisrupted == undisrupted]):
            about = {"controller": job.variant, "seed": job.seed, "intensity": job.intensity}
            yield about | outcome.totals | {"error": outcome.error, **settings[job.variant]}

    header = (*_HEADER, *{key: None for setting in settings.values() for key in setting})
    study.write_table("runs.csv", header, rows(undisrupted=False))
    study.write_table("undisrupted.csv", header, rows(undisrupted=True))
    return tables, errors


def _describe(table: Floats, undisrupted: Floats, seeds: range) -> dict[str, Any]:
    ended = np.flatnonzero(~np.isnan(table[:, 0]))
    column = dict(zip(_FIGURES, table[ended].T, strict=True))
    changes = _differences(table, undisrupted)
    figures = {
        name: mean_with_interval(column[name])
        | tails(name, column[name])
        | {"from_undisrupted": changes[name]}
        for name in (_REPORTED if len(ended) else ())
    }
    order = np.lexsort([-column[name] for name in reversed(_WORST_BY)])
    worst = [
        {"seed": seeds[ended[row]], **{name: float(column[name][row]) for name in _REPORTED}}
        for row in order[:5]
    ]
    return {"figures": figures, "worst_seeds": worst}


def _differences(table: Floats, other: Floats) -> dict[str, dict[str, float | None]]:
    """Seed by seed, over the seeds on which both runs ended."""
    change = table - other
    change = change[~np.isnan(change[:, 0])]
    return {name: mean_with_interval(change[:, _FIGURES.index(name)]) for name in _REPORTED}
