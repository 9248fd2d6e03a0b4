"""The cheapest sizes that meet requirements: grow what helps most for its cost, then trim back."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from cosim import limits
from cosim.scenario.sizing import Part
from cosim.studies.sizing.sizes import Sizes, tidy
from plant.quantities import LARGEST

_STRIDES = (1, 4, math.inf)  # in steps; a longer one is tried where no shorter one helps
_ROUNDS = 12  # of growing, before only the limits are left to try
_HELPS = 0.02  # of the gap; less may be chance
_PRECISION = 0.02  # of a size
_REACH = 20  # how many times its usual size a part without `most` may become


@dataclass(frozen=True)
class Trial:
    """Sizes, and how they did on the seeds."""

    sizes: Sizes
    annual_cost: float  # with the mean cost of running
    breaches: tuple[str, ...]
    gaps: tuple[float, ...]  # how far it is from each requirement
    losses: tuple[float, ...]  # the mean trips and load that it lost


Judge = Callable[[Sequence[Sizes]], list[Trial]]


class Search:
    def __init__(self, parts: Sequence[Part], optimum: Sizes) -> None:
        self._parts, self._optimum = parts, optimum
        self.ceilings = tuple(map(_ceiling, parts, optimum))

    def grow(self, judge: Judge, sizes: Sizes) -> Trial:
        """The first sizes on the way up that meet the requirements, or else the closest."""
        (best,) = judge([sizes])
        units = [gap or 1.0 for gap in best.gaps]

        def gap(trial: Trial) -> float:
            return math.fsum(one / unit for one, unit in zip(trial.gaps, units, strict=True))

        rounds = 0
        while best.breaches:
            for stride in _STRIDES if rounds < _ROUNDS else _STRIDES[-1:]:
                trials = judge(list(dict.fromkeys(self._larger(best.sizes, stride))))
                enough = gap(best) * (1 - _HELPS)
                if better := [one for one in trials if gap(one) < enough or not one.breaches]:
                    break
            else:
                return best
            worth = {
                one: (gap(best) - gap(one)) / max(one.annual_cost - best.annual_cost, 1e-6)
                for one in better
            }
            best, rounds = max(worth, key=worth.__getitem__), rounds + 1
        return best

    def trim(self, judge: Judge, best: Trial) -> Trial:
        """Bisect each size, dearest first. None may buy its saving by serving less than before."""
        floors = [
            part.least if part.is_count else size
            for part, size in zip(self._parts, self._optimum, strict=True)
        ]
        allowed = [*map(max, best.losses, judge([self._optimum])[0].losses)]
        at_stake = [
            part.annual_cost * (size - floor)
            for part, size, floor in zip(self._parts, best.sizes, floors, strict=True)
        ]
        for index in sorted(range(len(floors)), key=lambda index: -at_stake[index]):
            part, size = self._parts[index], floors[index]
            low, finest = size, 1 if part.is_count else _PRECISION * _usual(part, size) / 20
            while size < best.sizes[index]:
                (trial,) = judge([(*best.sizes[:index], size, *best.sizes[index + 1 :])])
                serves = all(a <= b + 1e-6 for a, b in zip(trial.losses, allowed, strict=True))
                if serves and not trial.breaches and trial.annual_cost <= best.annual_cost:
                    best = trial
                else:
                    low = size
                high = best.sizes[index]
                if high - low <= max(finest, _PRECISION * high):
                    break
                size = tidy(part, (low + high) / 2, digits=3)
        return best

    def _larger(self, sizes: Sizes, stride: float) -> Iterator[Sizes]:
        """Each size alone, and those of one device together. With a long stride, also all."""
        grown = [
            min(tidy(part, min(size + stride * _step(part, size), ceiling), digits=3), ceiling)
            for part, size, ceiling in zip(self._parts, sizes, self.ceilings, strict=True)
        ]
        devices = [(part.microgrid, part.path[0]) for part in self._parts]
        every = range(len(sizes))
        groups = [[index] for index in every]
        groups += [[index for index in every if devices[index] == one] for one in devices]
        for group in groups + [[*every]] * (stride > 1):
            larger = tuple(grown[index] if index in group else sizes[index] for index in every)
            if larger != sizes:
                yield larger


def _usual(part: Part, size: float) -> float:
    """A measure for a part's steps, which the optimum may have left at zero."""
    known = (one for one in (part.given, part.most) if 0 < one < math.inf)
    return max(size, next(known, size or 100.0))


def _step(part: Part, size: float) -> float:
    if part.is_count:
        return max(size // 5, 1)
    return max(size, _usual(part, size) / 2) / 2


def _ceiling(part: Part, size: float) -> float:
    if part.most < math.inf:
        return part.most
    if part.is_count:
        return min(2 * size + 10, limits.BUSES_PER_MICROGRID)
    return tidy(part, min(_REACH * _usual(part, size), LARGEST), digits=3)
