"""Buses generate at full power or not at all, so an even flow takes relays of them."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple


class Runner(NamedTuple):
    """A bus that can generate from minute `start` of the period to minute `end`."""

    start: float
    end: float
    kw: float
    number: int


class Relay(NamedTuple):
    kwh: float
    minutes: dict[int, float]  # by bus; the last one goes on for as long as it can
    last: int


def relays(runners: Sequence[Runner]) -> Iterator[Relay]:
    """Each bus hands over as the next one connects. Those that cover most come first."""
    waiting = sorted(runners)
    firsts = sorted(runners, key=lambda runner: (runner.start, -runner.end))
    used: set[int] = set()
    for runner in firsts:
        if runner.number in used:
            continue
        kwh, minutes = 0.0, {}
        while True:
            used.add(runner.number)
            successor = _successor(waiting, runner, used)
            minutes[runner.number] = (successor.start if successor else runner.end) - runner.start
            kwh += runner.kw * minutes[runner.number] / 60
            if not successor:
                break
            runner = successor
        yield Relay(kwh, minutes, runner.number)


def _successor(waiting: list[Runner], runner: Runner, used: set[int]) -> Runner | None:
    """The bus that connects last before `runner` ends, and outlasts it."""
    place = bisect_right(waiting, runner.end, key=lambda other: other.start)
    while place and (other := waiting[place := place - 1]).start > runner.start:
        if other.number in used:
            del waiting[place]
        elif other.end > runner.end:
            return other
    return None
