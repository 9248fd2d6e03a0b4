"""The environment. A step is one turn of the same loop that every run takes."""

from dataclasses import replace
from datetime import datetime, timedelta
from numbers import Integral
from pathlib import Path
from typing import Any
from warnings import warn

import gymnasium
from gymnasium.error import ResetNeeded

from cosim.errors import InputError, brief, suggest
from cosim.examples import FOLDER
from cosim.gym.policy import (
    LARGEST,
    PolicyController,
    Vector,
    action_names,
    as_vector,
    checked_action,
    observation_names,
)
from cosim.loop.simulation import Simulation
from cosim.scenario.choosing import with_controller
from cosim.scenario.loading import load
from cosim.scenario.model import Scenario
from plant.interface import Observation


class _Remote(PolicyController):
    """Plays the action that `step` was given."""

    action: list[float]

    def _action(self, seen: Observation) -> list[float]:
        return self.action


class MicrogridEnv(gymnasium.Env[Vector, Vector]):
    """`microgrid` is the agent, by default the first; the others keep their controllers.

    An episode is as long as the scenario. After `reset`, `episode` is the scenario being played.
    Its end is `truncated` with `truncate`, as Gymnasium expects of a time limit, else `terminated`.
    """

    def __init__(
        self,
        scenario: Scenario | str | Path = FOLDER / "paper.toml",
        microgrid: str | None = None,
        *,
        hazards: bool = True,
        truncate: bool = False,
        trip_penalty: float = 100.0,
        unserved_penalty_per_kwh: float = 10.0,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError("render_mode: it draws nothing. Run `episode`, and report on that.")
        base = load(scenario)
        self.microgrid = next(iter(base.microgrids)) if microgrid is None else microgrid
        if self.microgrid not in base.microgrids:
            hint = suggest(microgrid, base.microgrids)
            raise InputError(f"{brief(microgrid)} is not a microgrid. {hint}")
        if hazards != bool(base.hazards):
            base = load(base, {"hazards": {} if hazards else False})
        self._base = self.episode = base
        self._starts = _possible_starts(base)
        self._truncate = bool(truncate)
        self._penalties = trip_penalty, unserved_penalty_per_kwh
        self._simulation: Simulation | None = None
        site = base.microgrids[self.microgrid].site
        self.observation_names, self.action_names = observation_names(site), action_names(site)
        self.observation_space = gymnasium.spaces.Box(
            -LARGEST, LARGEST, (len(self.observation_names),)
        )
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (len(self.action_names),))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        """Draws the day and the run's seed, unless `options` gives a `start` or a `seed`."""
        super().reset(seed=seed)
        self.close()
        drawn = {"start": self._starts[self.np_random.integers(len(self._starts))].isoformat()}
        info: dict[str, Any] = (
            drawn | {"seed": int(self.np_random.integers(2**31))} | (options or {})
        )
        if info.keys() - {"start", "seed"} or not isinstance(info["seed"], Integral):
            raise InputError(f"options: give a start and a whole seed, not {brief(options)}.")
        same_day = self._base.clock.time(0).isoformat() == info["start"]
        day = self._base if same_day else load(self._base, {"simulation.start": info["start"]})
        self.episode = replace(day, seed=int(info["seed"]))
        for warning in set(day.warnings) - set(self._base.warnings):
            if "outside the run" in warning:
                warn(
                    "a disruption with a date misses the day drawn; give it a time only",
                    stacklevel=2,
                )
        self._remote = _Remote(lambda _: None)
        self._simulation = Simulation(with_controller(self.episode, {self.microgrid: self._remote}))
        self._boundaries = self._simulation.periods()
        self._loss = 0.0
        next(self._boundaries)
        return self._observe(), info

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        if not (simulation := self._simulation):
            raise ResetNeeded("call reset() first, and again after an episode has ended")
        self._remote.action = checked_action(action, self.action_names)
        ended = next(self._boundaries) == self.episode.minutes
        totals = simulation.ledger.accounts[self.microgrid].totals()
        per_trip, per_kwh = self._penalties
        unserved_kwh = totals["unserved_electricity_kwh"] + totals["unserved_heat_kwh"]
        loss = (
            totals["adjusted_cost"] + per_trip * totals["trips_cancelled"] + per_kwh * unserved_kwh
        )
        reward, self._loss = self._loss - loss, loss
        observation = self._observe()
        if ended:
            self.close()
        terminated, truncated = (False, ended) if self._truncate else (ended, False)
        return observation, reward, terminated, truncated, {"totals": totals}

    def _observe(self) -> Vector:
        assert self._simulation
        return as_vector(self._simulation.plant.links[self.microgrid].observe())

    def close(self) -> None:
        if self._simulation:
            self._simulation.close()
        self._simulation = None


def _possible_starts(scenario: Scenario) -> list[datetime]:
    """The scenario's time of day, on each day for which its files hold a whole episode."""
    clock, start = scenario.clock, scenario.clock.time(0)
    if not scenario.covered:
        return [start]
    first, last = scenario.covered
    walls = (
        start.replace(tzinfo=None) + timedelta(days)
        for days in range(first // 1440, last // 1440 + 1)
    )
    minutes = (minute for wall in walls for minute in clock.minutes_showing(wall))
    return [clock.time(minute) for minute in minutes if first <= minute <= last - scenario.minutes]
