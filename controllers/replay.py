"""Plays the bids and setpoints of an earlier run, whatever the plant does now."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from controllers.base import Controller
from controllers.errors import FaultError
from plant.interface import Award, Bid, Observation, Setpoints, Site


class Failure(NamedTuple):
    stage: str
    cause: str
    message: str


class Answer(NamedTuple):
    setpoints: Setpoints
    failure: Failure | None
    late_minutes: int = 0  # after the plant was sampled; the loop holds the answer back so long

    def given(self) -> Setpoints:
        if self.failure:
            raise FaultError(self.failure.cause, self.failure.message)
        return self.setpoints


class Tape(NamedTuple):
    """All that one controller answered, by the minute in which it was asked."""

    kind: str
    bids: Mapping[int, Bid]
    decisions: Mapping[int, Answer]
    revisions: Mapping[int, Answer]


class Replay(Controller):
    def __init__(self, tape: Tape, **_: object) -> None:
        self._tape = tape
        if tape.revisions:  # or the loop need not stop every minute
            self.within_period = self._revise

    def start(self, site: Site) -> Mapping[str, object]:
        return {"replays": self._tape.kind}

    def bid(self, seen: Observation) -> Bid | None:
        failure = self._tape.decisions[seen.minute].failure
        if failure and failure.stage == "bid":
            raise FaultError(failure.cause, failure.message)
        return self._tape.bids.get(seen.minute)

    def decide(self, seen: Observation, award: Award) -> Setpoints:
        return self._tape.decisions[seen.minute].given()

    def _revise(self, look: Callable[[], Observation]) -> Setpoints | None:
        answer = self._tape.revisions.get(look().minute)
        return answer.given() if answer else None
