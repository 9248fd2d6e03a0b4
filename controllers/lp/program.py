"""An LP that is stated once in Pyomo and solved many times with new parameters."""

import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from controllers.lp.glpk import GlpkProblem
from controllers.lp.matrix import Floats, Matrix, compile_model

if TYPE_CHECKING:
    from controllers.lp.stock import StockProblem

Values = float | Sequence[float] | Floats
IN_PROCESS = "glpk"
_COMPILING = threading.Lock()  # Pyomo is not safe for threads


@lru_cache(maxsize=64)
def _compiled(build: Callable[..., Any], shape: tuple[Hashable, ...]) -> Matrix:
    return compile_model(build(*shape))


class Program:
    """The model `build(*shape)`. Set parameters by name, `solve`, and read variables by name."""

    def __init__(self, build: Callable[..., Any], *shape: Hashable, solver: str) -> None:
        with _COMPILING:
            self._matrix = _compiled(build, shape)
        self._parameters = self._matrix.initial_parameters.copy()
        # numpy sets an element four times faster than a slice of one.
        self._places = {
            name: place.start if place.stop - place.start == 1 else place
            for name, place in self._matrix.parameters.items()
        }
        self._starts = {
            name: place.start
            for name, place in self._matrix.variables.items()
            if place.stop > place.start
        }
        self._values: list[float] = []
        self._own = threading.local()  # GLPK's problems must stay on their threads
        self._stock: StockProblem | None = None
        if solver != IN_PROCESS:
            from controllers.lp import stock  # pyomo.environ is slow to import

            self._stock = stock.StockProblem(build(*shape), solver)

    def __setitem__(self, parameter: str, values: Values) -> None:
        self.load({parameter: values})

    def load(self, data: Mapping[str, Values]) -> None:
        """For each parameter, one number for all its indices, or one for each.

        A parameter may have no use here.
        """
        places, numbers = self._places, self._parameters
        for parameter in data:
            if parameter in places:
                place, values = places[parameter], data[parameter]
                if (
                    type(values) is not float
                    and type(place) is int
                    and not isinstance(values, (float, int))
                ):
                    (values,) = values
                numbers[place] = values

    def set_first(self, **values: float) -> None:
        """Of each parameter, the first index alone."""
        for parameter in values:
            self._parameters[self._matrix.parameters[parameter].start] = values[parameter]

    def set_later(self, parameter: str, values: Floats) -> None:
        """Every index but the first."""
        if place := self._matrix.parameters.get(parameter):
            self._parameters[place.start + 1 : place.stop] = values

    @contextmanager
    def restored(self) -> Iterator[None]:
        """Afterwards the parameters are as before, and the last solution stays."""
        before = self._parameters.copy()
        try:
            yield
        finally:
            self._parameters = before

    def __getitem__(self, variable: str) -> list[float]:
        places = self._matrix.variables
        return self._values[places[variable]] if variable in places else []

    def first(self, variable: str) -> float:
        """Zero for a device that the site does not have."""
        return self._values[self._starts[variable]] if variable in self._starts else 0.0

    def firsts(self, variables: Sequence[str]) -> list[float]:
        values, starts = self._values, self._starts
        return [values[starts[name]] if name in starts else 0.0 for name in variables]

    def solve(self) -> float:
        """The optimal objective. Raises `SolveError` if there is none."""
        if self._stock:
            objective, self._values = self._stock.solve(self._parameters)
            return objective
        try:
            problem: GlpkProblem = self._own.problem
        except AttributeError:
            problem = self._own.problem = GlpkProblem(self._matrix)
        objective, self._values = problem.solve(self._parameters)
        return objective
