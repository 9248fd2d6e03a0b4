"""Plays sizes with the scenario's own controller."""

from collections.abc import Mapping, Sequence
from typing import Any

from cosim.errors import RunError
from cosim.scenario.model import Scenario
from cosim.scenario.sizing import Part
from cosim.studies.campaign import Campaign
from cosim.studies.jobs import Job
from cosim.studies.sizing.sizes import Sizes, sets_for
from plant.disruptions.hazards import Hazards

Totals = Mapping[str, Any]
VARIANT = "sized"


class Player:
    def __init__(self, study: Campaign, scenario: Scenario, parts: Sequence[Part]) -> None:
        self.scenario, self.parts, self._study = scenario, parts, study
        self.played: dict[Job, Totals] = {}

    def as_written(self, tried: Sequence[Sizes]) -> list[Totals]:
        return [runs[0] for runs in self._play(tried, [self.scenario.seed], None)]

    def under_hazards(self, tried: Sequence[Sizes], seeds: Sequence[int]) -> list[list[Totals]]:
        """The scenario's hazards, or else the default ones."""
        return self._play(tried, seeds, (self.scenario.hazards or Hazards()).intensity)

    def _play(
        self, tried: Sequence[Sizes], seeds: Sequence[int], intensity: float | None
    ) -> list[list[Totals]]:
        jobs = [
            [Job(VARIANT, seed, intensity, sets=sets_for(self.parts, sizes)) for seed in seeds]
            for sizes in tried
        ]
        new = [*{job: None for row in jobs for job in row if job not in self.played}]
        progress = len(self.played), len(self.played) + len(new)
        for job, (totals, error) in self._study.outcomes(new, progress):
            if error:
                sizes = ", ".join(f"{key}={size:g}" for key, size in job.sets)
                raise RunError(f"the run of seed {job.seed} with {sizes} failed: {error}")
            self.played[job] = totals
        return [[self.played[job] for job in row] for row in jobs]
