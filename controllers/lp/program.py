"""An LP that is stated once in Pyomo and solved many times with new parameters."""

import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from controllers.lp.glpk import GlpkProblem
from controllers.lp.matrix import Floats, Matrix, compile_model

if TYPE_CHECKING:
    from controllers.lp.stock import StockProblem

IN_PROCESS = "glpk"
_NOWHERE = slice(0)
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
        self._values: list[float] = []
        self._glpk: GlpkProblem | None = None
        self._stock: StockProblem | None = None
        if solver != IN_PROCESS:
            from controllers.lp import stock  # pyomo.environ is slow to import

            self._stock = stock.StockProblem(build(*shape), solver)

    def __setitem__(self, parameter: str, values: float | Sequence[float] | Floats) -> None:
        """One number for every index of the parameter, or one for each. It may have no use here."""
        if parameter not in self._places:
            return
        place = self._places[parameter]
        if (
            type(values) is not float
            and type(place) is int
            and not isinstance(values, (float, int))
        ):
            (values,) = values
        self._parameters[place] = values

    def set_first(self, parameter: str, value: float) -> None:
        self._parameters[self._matrix.parameters[parameter].start] = value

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
        return self._values[self._matrix.variables.get(variable, _NOWHERE)]

    def first(self, variable: str) -> float:
        """Zero for a device that the site does not have."""
        place = self._matrix.variables.get(variable)
        return self._values[place.start] if place else 0.0

    def solve(self) -> float:
        """The optimal objective. Raises `SolveError` if there is none."""
        if self._stock:
            objective, self._values = self._stock.solve(self._parameters)
            return objective
        if self._glpk is None or self._glpk.thread is not threading.current_thread():
            self._glpk = GlpkProblem(self._matrix)
        objective, self._values = self._glpk.solve(self._parameters)
        return objective
