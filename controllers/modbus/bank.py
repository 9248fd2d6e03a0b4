"""The contents of the registers, shared between the server's thread and the plant's."""

import threading
from collections.abc import Sequence
from enum import IntEnum
from time import monotonic
from typing import NamedTuple

import numpy as np

from controllers.modbus import registers
from controllers.modbus.registers import HANDSHAKE, ORDER, WORDS
from plant.interface import Observation, Setpoints, Site

_FLOAT, _WORD = np.dtype(">f4"), np.dtype(">u2")
_LARGEST = float(np.finfo(np.float32).max)
_FIRST_READING_S = 5.0
_SLICE_S = 0.25  # some systems deliver Ctrl-C only between waits


class Refusal(IntEnum):
    """Modbus exception codes."""

    FUNCTION = 1
    ADDRESS = 2
    VALUE = 3
    BUSY = 6
    UNIT = 11


class Taken(NamedTuple):
    """What the holding registers ask for, and what happened to them since the last look."""

    setpoints: Setpoints
    written: bool
    changed: bool


class Bank:
    """A request reads one minute's values, and is written whole or not at all."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._readers = [*registers.inputs(site).values()]
        self._held = registers.holdings(site)
        self._names = [*self._held]
        self._lock = threading.Condition()
        self._measured: list[int] = []
        self._written = self._changed = False
        self._new_lorries = self._lorries = 0
        self._awaited: int | None = None
        self._answer: Setpoints | None = None

    def read_inputs(self, address: int, count: int) -> list[int] | Refusal:
        if not _whole_values(address, count, len(self._readers)):
            return Refusal.ADDRESS
        with self._lock:  # the port opens a moment before the run starts
            if not self._lock.wait_for(lambda: self._measured, _FIRST_READING_S):
                return Refusal.BUSY
            return self._measured[address : address + count]

    def read_holdings(self, address: int, count: int) -> list[int] | Refusal:
        if not _whole_values(address, count, len(self._names)):
            return Refusal.ADDRESS
        with self._lock:
            return _words([self._held[name] for name in self._names_at(address, count)])

    def write(self, address: int, words: Sequence[int]) -> Refusal | None:
        if not _whole_values(address, len(words), len(self._names)):
            return Refusal.ADDRESS
        values = np.array(words, _WORD).view(_FLOAT)
        if not np.isfinite(values).all():
            return Refusal.VALUE
        given = dict(zip(self._names_at(address, len(words)), values.tolist()))
        if (lorries := max(given.get(ORDER, 0), 0)) % 1:
            return Refusal.VALUE
        with self._lock:
            news = {name for name, value in given.items() if value != self._held[name]}
            if ORDER in news:  # a PLC writes the same values over and over
                self._new_lorries += int(lorries)
            self._held |= given
            self._written = True
            self._changed |= bool(news - {HANDSHAKE})
            if self._awaited and given.get(HANDSHAKE) == self._awaited:
                self._shake_hands()
        return None

    def show(self, seen: Observation) -> None:
        measured = _words([read(seen) for read in self._readers])
        with self._lock:
            self._measured = measured
            self._lock.notify_all()

    def take(self, *, new_period: bool) -> Taken:
        """An order of lorries counts in one period, whose total is what the plant is told."""
        with self._lock:
            self._lorries = self._new_lorries + (0 if new_period else self._lorries)
            once = {ORDER: self._lorries} if self._lorries or self._held.get(ORDER, 0) > 0 else {}
            setpoints = registers.setpoints_from(self._site, self._held | once)
            taken = Taken(setpoints, self._written, self._changed)
            self._written, self._changed, self._new_lorries = False, False, 0
            return taken

    @property
    def written(self) -> bool:
        """Since the last `take`."""
        return self._written

    def ask(self, seen: Observation, timeout_s: float) -> Setpoints | None:
        """Show a period, and wait for the setpoints as they stand at its handshake."""
        with self._lock:
            self._awaited, self._answer = registers.period_of(seen), None
            self.show(seen)
            deadline = monotonic() + timeout_s
            while self._answer is None and (left_s := deadline - monotonic()) > 0:
                self._lock.wait(min(left_s, _SLICE_S))
            self._awaited, self._written = None, False
            return self._answer

    def _shake_hands(self) -> None:
        self._awaited, self._answer = None, self.take(new_period=True).setpoints
        if self._held.get(ORDER, 0) > 0:  # so that the next period can order as many again
            self._held[ORDER] = 0.0
        self._lock.notify_all()

    def _names_at(self, address: int, count: int) -> list[str]:
        return self._names[address // WORDS : (address + count) // WORDS]


def _whole_values(address: int, count: int, values: int) -> bool:
    return not (address % WORDS or count % WORDS) and address + count <= WORDS * values


def _words(values: Sequence[float]) -> list[int]:
    words: list[int] = np.clip(values, -_LARGEST, _LARGEST).astype(_FLOAT).view(_WORD).tolist()
    return words
