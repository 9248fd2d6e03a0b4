"""One microgrid's controller behind a guard: whatever it does wrong is a fault, never a crash."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from time import perf_counter
from typing import TypeVar

from controllers.base import Controller
from controllers.catalog import CONTROLLERS
from controllers.lp.errors import SolveError
from cosim.loop.answers import BadAnswerError, as_json, checked_bid, checked_setpoints
from cosim.scenario.model import ControllerSpec
from plant.interface import Award, Bid, Observation, Setpoints, Site

Answer = TypeVar("Answer")
IDLE = Setpoints()


@dataclass(frozen=True)
class Fault:
    stage: str
    cause: str
    message: str
    traceback: str = ""  # holds paths, so it stays out of the log


def make_controller(spec: ControllerSpec) -> Controller:
    if spec.factory:
        return spec.factory()
    kind = CONTROLLERS[spec.control.kind]
    solver = {"solver": spec.control.solver} if kind.uses_solver else {}
    controller: Controller = resolve_name(kind.reference)(**spec.options, **solver)
    return controller


class Agent:
    """After a fault in a period, `fault` says why, and the answers are those of `idle`."""

    def __init__(self, site: Site, spec: ControllerSpec) -> None:
        self._buses = len(site.vehicles)
        self._controller = make_controller(spec)
        self.parameters = as_json(self._controller.start(site) or {})
        self.fault: Fault | None = None
        self.notes = _NO_NOTES
        self.thinking_s = 0.0

    def new_period(self) -> None:
        self.fault, self.notes = None, _NO_NOTES

    def bid(self, seen: Observation) -> Bid | None:
        return self._guarded("bid", lambda: checked_bid(self._controller.bid(seen)))

    def decide(self, seen: Observation, award: Award) -> Setpoints:
        def ask() -> Setpoints:
            setpoints = checked_setpoints(self._controller.decide(seen, award), self._buses)
            self.notes = as_json(setpoints.notes)
            return setpoints

        return self._guarded("decide", ask) or IDLE

    def close(self) -> None:
        self._controller.close()
        del self._controller  # frees its solver now, and on the thread that made it

    def _guarded(self, stage: str, ask: Callable[[], Answer]) -> Answer | None:
        if self.fault:
            return None
        started = perf_counter()
        try:
            return ask()
        except BadAnswerError as error:
            self.fault = Fault(stage, "bad_answer", str(error))
        except SolveError as error:
            self.fault = Fault(stage, "solver", str(error))
        except (Exception, SystemExit) as error:
            message = f"{type(error).__name__}: {error}"[:500]
            self.fault = Fault(stage, "exception", message, traceback.format_exc())
        finally:
            self.thinking_s += perf_counter() - started
        return None


_NO_NOTES = as_json({})
