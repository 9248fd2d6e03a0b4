"""Searches for the disruptions that do most harm, and shrinks them to what matters."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from random import Random
from typing import Any

from cosim import limits
from cosim.analysis.sentences import describe_disruption
from cosim.errors import InputError, RunError
from cosim.scenario.disruptions import as_table
from cosim.scenario.loading import load
from cosim.scenario.model import Scenario
from cosim.scenario.saving import save
from cosim.studies.campaign import Campaign, StudyOptions, campaign
from cosim.studies.envelope import Case, Envelope, Sampler, apart
from cosim.studies.jobs import Job
from cosim.studies.statistics import harm_sign, known_figure
from cosim.studies.variants import own_label
from plant.disruptions.conditions import Disruption

_BATCH = 8  # fixed, so that the result does not depend on the number of workers
_EXPLORING = 0.3  # of the budget
_ELITE = 4
_KEPT = 0.99  # of the harm, while shrinking

Score = tuple[float, float]  # the harm, and the strain that tells equal harms apart


class _Judge:
    """Scores cases, each once."""

    def __init__(self, study: Campaign, job: Job, metric: str, budget: int) -> None:
        self._study, self._job, self._metric, self._budget = study, job, metric, budget
        self.scores: dict[Case, Score] = {}
        self.errors: list[str] = []

    def __call__(self, *cases: Case) -> list[Score]:
        jobs = [self._job._replace(added=case) for case in cases if case not in self.scores]
        progress = len(self.scores), max(self._budget, len(self.scores) + len(jobs))
        for job, (totals, error) in self._study.outcomes(jobs, progress):
            if error:
                self.errors.append(error)
                self.scores[job.added] = -float("inf"), 0.0
            else:
                strain = totals["delay_minutes"] + totals["emergency_fills"]
                harm = harm_sign(self._metric) * totals[self._metric]
                self.scores[job.added] = harm, strain - totals["lowest_fuel_margin_kg"]
        return [self.scores[case] for case in cases]


def worst(
    scenario: Scenario,
    metric: str,
    budget: int,
    envelope: Envelope,
    options: StudyOptions,
    *,
    at_random: bool = False,
) -> tuple[Path, dict[str, Any]]:
    """The search takes `budget` runs, and shrinking some dozens more."""
    sign = harm_sign(known_figure(metric, "metric"))
    if not 1 <= budget <= limits.RUNS:
        raise InputError(f"budget: must be from 1 to {limits.RUNS:,} runs, not {budget:,}.")
    rng, name = Random(scenario.seed), own_label(scenario)
    sampler = Sampler(scenario, envelope, rng)
    with campaign("worst", scenario, {name: scenario}, options) as study:
        judge = _Judge(study, Job(name, scenario.seed), metric, budget)
        ((usual, _),) = judge(())
        if judge.errors:
            raise RunError(f"the scenario fails even without disruptions: {judge.errors[0]}")
        found = _search(judge, sampler, rng, budget, exploring=1 if at_random else _EXPLORING)
        most, searched = judge.scores[found][0], len(judge.scores)
        least = usual + _KEPT * (most - usual)
        case: Case = ()
        if most - usual > 1e-9:
            case = _shrink(found, lambda other: judge(other)[0][0] >= least, [*scenario.microgrids])
        tables = [as_table(disruption, scenario.clock) for disruption in case]
        value = sign * judge.scores[case][0] + 0.0
        story = _story(scenario, case, metric, sign * usual + 0.0, value)
        scripted = [*(scenario.document.tables.get("disruptions") or []), *tables]
        save(load(scenario, {"disruptions": scripted}), study.folder / "worst.toml", story)
        study.summary = {
            "controller": name,
            "metric": metric,
            "envelope": asdict(replace(envelope, kinds=sampler.kinds)),
            "budget": budget,
            "shrinking_runs": len(judge.scores) - searched,
            "failed": len(judge.errors),
            "usual": sign * usual + 0.0,
            "before_shrinking": sign * most + 0.0,
            "worst": value,
            "disruptions": [table | {"at": table["at"].isoformat()} for table in tables],
            "story": story,
        }
    return study.folder, study.summary


def _search(judge: _Judge, sampler: Sampler, rng: Random, budget: int, exploring: float) -> Case:
    """Sample, then breed from the few most harmful cases."""
    elite: list[Case] = []
    for spent in range(0, budget, _BATCH):
        batch: list[Case] = []
        for _ in range(20 * _BATCH):  # a small envelope may hold no new case
            if exploring == 1:
                case = sampler.case()
            elif spent < exploring * budget:
                case = sampler.bold_case()
            else:
                parent = elite[min(rng.randrange(len(elite)), rng.randrange(len(elite)))]
                case = sampler.neighbour(parent, rng.choice(elite))
            case = apart(case)
            if case not in judge.scores and case not in batch:
                batch.append(case)
            if len(batch) == min(_BATCH, budget - spent):
                break
        judge(*batch)
        elite = sorted([*elite, *batch], key=judge.scores.__getitem__, reverse=True)[:_ELITE]
    return elite[0]


def _shrink(case: Case, harms: Callable[[Case], bool], microgrids: Sequence[str]) -> Case:
    """Drop, narrow and shorten disruptions for as long as the harm stays."""
    before = None
    while case != before:
        before = case
        for index in reversed(range(len(case))):
            if harms(fewer := case[:index] + case[index + 1 :]):
                case = fewer
            else:
                case = _shrink_one(case, index, harms, microgrids)
    return case


def _shrink_one(
    case: Case, index: int, harms: Callable[[Case], bool], microgrids: Sequence[str]
) -> Case:
    def with_one(disruption: Disruption) -> Case:
        return (*case[:index], disruption, *case[index + 1 :])

    one = case[index]
    if one.microgrid is None and not (one.bus or one.device) and 1 < len(microgrids) <= _BATCH:
        narrowed = (replace(one, microgrid=name) for name in microgrids)
        one = next((other for other in narrowed if harms(with_one(other))), one)
    for keep_end in (False, True):
        too_short, longest = 0, one
        while one.minutes - too_short > 1:
            minutes = (too_short + one.minutes) // 2
            start = longest.end - minutes if keep_end else longest.start
            if harms(with_one(shorter := replace(longest, start=start, minutes=minutes))):
                one = shorter
            else:
                too_short = minutes
    return with_one(one)


def _story(scenario: Scenario, case: Case, metric: str, usual: float, value: float) -> str:
    if not case:
        return f"Nothing that was tried makes {metric} worse than {usual:,.6g}."
    pattern = "%H:%M" if scenario.minutes <= 1440 else "%Y-%m-%d %H:%M"
    parts = [
        describe_disruption({"kind": d.kind, "minutes": d.minutes, **d.settings()})
        + f" from {scenario.clock.time(d.start):{pattern}}"
        for d in sorted(case, key=lambda d: d.start)
    ]
    together = "Together they take" if len(case) > 1 else "That takes"
    text = "; ".join(parts)
    return f"{text[0].upper()}{text[1:]}.\n{together} {metric} from {usual:,.6g} to {value:,.6g}."
