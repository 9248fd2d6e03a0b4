"""What the pieces of one site's LP write on: flows, rules, stores, and terms of sums.

Flows are kWh or kg per step. Levels are those at the end of a step. Whatever varies between steps
or solves comes from `data`.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from pyomo.core import Constraint, Param, Var, quicksum

from plant.interface import Storage

# The values of a name: one for each of `count` places.
Data = Callable[[str, int], Any]
Term = Callable[[int], Any]  # by the step


def parameters_on(block: Any) -> Data:
    """Data as mutable parameters of the block, each made when it is first asked for."""

    def data(name: str, count: int) -> Any:
        if not hasattr(block, name):
            setattr(block, name, Param(range(count), mutable=True, initialize=0.0))
        return getattr(block, name)

    return data


class Sheet:
    def __init__(self, block: Any, hours: Sequence[float], data: Data) -> None:
        self.block, self.hours, self.steps, self._data = block, hours, len(hours), data
        self._terms: dict[str, list[Term]] = defaultdict(list)
        self.rules: list[tuple[str, Term, int]] = []
        self.stores: list[tuple[str, Sequence[float | None], Term, Storage | None]] = []

    def data(self, name: str, count: int | None = None) -> Any:
        return self._data(name, self.steps if count is None else count)

    def flow(
        self,
        name: str,
        limit: str,
        count: int | None = None,
        *,
        signed: bool = False,
        least: str = "",
    ) -> Any:
        """A variable up to the data `limit`, from zero, its negative, or the data `least`."""
        most = self.data(limit, count)
        places = range(len(most))
        low = self.data(least) if least else [-most[i] if signed else 0 for i in places]
        setattr(self.block, name, Var(places, bounds=lambda _, i: (low[i], most[i])))
        return getattr(self.block, name)

    def add(self, total: str, term: Term) -> None:
        """To what is supplied of a carrier, where a use is negative, or to another sum."""
        self._terms[total].append(term)

    def sum(self, total: str, step: int) -> Any:
        return quicksum(term(step) for term in self._terms[total])

    def has(self, total: str) -> bool:
        return bool(self._terms[total])

    def rule(self, name: str, holds: Term, count: int | None = None) -> None:
        self.rules.append((name, holds, self.steps if count is None else count))

    def store(
        self,
        name: str,
        capacities: Sequence[float | None],
        inflow: Term,
        spec: Storage | None = None,
    ) -> None:
        """A level for each capacity, or without one, from `<name>_floor` to `<name>_ceiling`.

        Its index is `which * steps + step`.
        """
        self.stores.append((name, capacities, inflow, spec))

    def write(self) -> None:
        """Once every piece has added its terms."""
        # Site stores come before buses. The order decides between plans that cost the same.
        for store in sorted(self.stores, key=lambda store: store[3] is None):
            self._write_store(*store)
        for name, holds, count in self.rules:
            setattr(self.block, name, Constraint(range(count), rule=lambda _, i: holds(i)))  # noqa: B023

    def _write_store(
        self, name: str, capacities: Sequence[float | None], inflow: Term, spec: Storage | None
    ) -> None:
        steps, start = self.steps, self.data(f"{name}_start", len(capacities))
        count = len(capacities) * steps
        low, high = [0] * count, [capacity for capacity in capacities for _ in range(steps)]
        if None in capacities:
            low, high = self.data(f"{name}_floor", count), self.data(f"{name}_ceiling", count)
        level = Var(range(count), bounds=lambda _, i: (low[i], high[i]))
        setattr(self.block, f"{name}_level", level)
        timing = None
        if spec and spec.loss_per_day:
            # The loss depends on when in a step the flow comes, and a bound must allow any time.
            timing = self.flow(f"{name}_timing", f"{name}_timing_max", signed=True)

        def before(i: int) -> Any:
            held = level[i - 1] if i % steps else start[i // steps]
            if spec is None or timing is None:
                return held
            return spec.kept_after(60 * self.hours[i]) * held + timing[i]

        self.rule(f"{name}_balance", lambda i: level[i] - before(i) - inflow(i) == 0, len(level))
