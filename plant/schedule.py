"""The order of what happens within one minute, as SimPy priorities."""

from collections.abc import Generator
from enum import IntEnum
from heapq import heappush
from operator import attrgetter
from typing import Any, Protocol

from simpy import Environment, Event

from plant.quantities import NEVER

Process = Generator[Event, Any, None]


class Log(Protocol):
    """Where the plant reports events. The receiver adds the time."""

    def __call__(self, event: str, /, **fields: object) -> None: ...


class Phase(IntEnum):
    """Left alone, SimPy would order a minute's events by when they were scheduled."""

    SETTLE = 2  # after SimPy's own URGENT and NORMAL
    INPUTS = 3
    DISRUPTIONS = 4
    ARRIVE = 5
    ACCOUNT = 6  # after arrivals, so that a trip that ends with a period counts in it
    PAUSE = 7
    CONTROL = 8
    DELIVER = 9
    ORDER = 10
    DEPART = 11
    FLOWS = 12
    SHOW = 13


class Minutes(Environment):
    """Its time is the run's minute. The whole plant reads that, so it is made quick to read."""

    now = property(attrgetter("_now"))
    timeouts = 0  # so far, which orders those of one minute and phase


class At(Event):
    """A timeout that ends in a given phase of a given minute."""

    def __init__(self, env: Any, minute: int, phase: Phase) -> None:
        self.env = env
        self.callbacks = []
        self._ok = True
        self._value = None
        env.timeouts += 1
        heappush(env._queue, (minute, phase, env.timeouts, self))  # as `schedule` does


class Alarm:
    """A timeout that others can move while a process waits for it, without an interrupt."""

    def __init__(self, env: Environment, phase: Phase) -> None:
        self._env = env
        self._phase = phase
        self._event = self._unset = Event(env)

    def wait(self) -> Event:
        if self._event.callbacks is None:
            self._event = self._unset
        return self._event

    def set(self, minute: int) -> None:
        old = self._event
        self._event = self._unset if minute == NEVER else At(self._env, minute, self._phase)
        if old.callbacks and old is not self._event:
            self._event.callbacks, old.callbacks = old.callbacks, []
