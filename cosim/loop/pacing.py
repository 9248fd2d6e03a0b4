"""Who waits for whom. Unpaced, the plant waits for every answer. Paced, only for a moment."""

import math
import threading
from array import array
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from queue import SimpleQueue
from time import monotonic
from typing import Any, TypeVar

import numpy as np
from simpy.rt import RealtimeEnvironment

from plant.schedule import At, Minutes, Phase, Process

Result = TypeVar("Result")


class Reply:
    """`value` is there once `minutes` is: how long after the sampling it came."""

    __slots__ = ("minutes", "value")

    def __init__(self, value: Any = None, minutes: int | None = 0) -> None:
        self.value, self.minutes = value, minutes


class Unpaced:
    def __init__(self) -> None:
        self.env = Minutes()

    def begin(self, each_minute: Callable[[], None]) -> None:
        """The run starts now."""

    def new_period(self) -> None:
        """The plant is sampled now."""

    def ask(self, name: str, question: Callable[..., Any], *arguments: object) -> Reply:
        return Reply(question(*arguments))

    def call(
        self, name: str, work: Callable[[], Result], patience_s: float | None = None
    ) -> Result:
        """Do it where that microgrid's questions are answered, unless that stays busy."""
        return work()

    def wait(self, replies: Iterable[tuple[Reply, float]]) -> None:
        """Give each reply its seconds of grace."""

    def timings(self) -> dict[str, Any]:
        return {}

    def close(self) -> None:
        """The run has ended."""


class _PacedMinutes(Minutes, RealtimeEnvironment):
    pass


class Paced(Unpaced):
    """Each controller thinks on a thread of its own, while SimPy follows the wall clock."""

    def __init__(self, factor: float) -> None:
        self._minute_s = 60 / factor
        self.env = self._clock = _PacedMinutes(factor=self._minute_s, strict=False)
        self._desks: dict[str, SimpleQueue[Callable[[], None] | None]] = {}
        self._answered = threading.Condition()
        self._sampled_at = 0.0
        self._lags_s = array("f")

    def begin(self, each_minute: Callable[[], None]) -> None:
        self._clock.sync()  # its clock has been running since it was built
        self.env.process(self._tick(each_minute))

    def _tick(self, each_minute: Callable[[], None]) -> Process:
        minute = 0
        while True:
            yield At(self.env, minute, Phase.SETTLE)
            self._lags_s.append(monotonic() - self._clock.real_start - minute * self._minute_s)
            yield At(self.env, minute, Phase.SHOW)
            each_minute()
            minute += 1

    def new_period(self) -> None:
        self._sampled_at = monotonic()

    def ask(self, name: str, question: Callable[..., Any], *arguments: object) -> Reply:
        reply, sampled_at = Reply(minutes=None), self._sampled_at

        def think() -> None:
            if sampled_at == self._sampled_at:  # or its period passed while it waited
                value = question(*arguments)
                with self._answered:
                    reply.value = value
                    reply.minutes = math.ceil((monotonic() - sampled_at) / self._minute_s)
                    self._answered.notify()

        self._desks[name].put(think)
        return reply

    def call(
        self, name: str, work: Callable[[], Result], patience_s: float | None = None
    ) -> Result:
        future: Future[Result] = Future()

        def task() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except BaseException as error:
                    future.set_exception(error)

        if name not in self._desks:
            self._desks[name] = SimpleQueue()
            threading.Thread(target=_work, args=(self._desks[name],), daemon=True).start()
        self._desks[name].put(task)
        wait([future], patience_s)
        return work() if future.cancel() else future.result()

    def wait(self, replies: Iterable[tuple[Reply, float]]) -> None:
        started = monotonic()
        with self._answered:
            for reply, grace_s in sorted(replies, key=lambda pair: pair[1]):
                while reply.minutes is None and (left_s := started + grace_s - monotonic()) > 0:
                    self._answered.wait(left_s)
                if reply.minutes is not None:
                    reply.minutes = 0

    def timings(self) -> dict[str, Any]:
        lags_s = np.array(self._lags_s, float)
        if not len(lags_s):
            return {}
        figures = {"median": np.median(lags_s), "p99": np.percentile(lags_s, 99)}
        figures |= {"worst": lags_s.max(), "last": lags_s[-1]}
        return {"lag_s": {name: float(value) for name, value in figures.items()}}

    def close(self) -> None:
        self._sampled_at = -1.0
        for desk in self._desks.values():
            desk.put(None)


def _work(desk: SimpleQueue[Callable[[], None] | None]) -> None:
    while task := desk.get():
        task()
