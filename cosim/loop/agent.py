"""One microgrid's controller behind a guard: whatever it does wrong is a fault, never a crash."""

import copy
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from time import perf_counter
from typing import Any, NamedTuple

import orjson

from controllers.catalog import CONTROLLERS
from controllers.errors import FaultError
from controllers.lp.errors import SolveError
from cosim.errors import InputError, shown_path
from cosim.loop.answers import as_json, checked_bid, checked_setpoints
from cosim.scenario.model import ControllerSpec
from plant.interface import Award, Bid, Observation, Setpoints, Site

_OURS = Path(__file__).parents[1]


class Fault(NamedTuple):
    stage: str
    cause: str
    message: str
    details: str = ""  # a traceback holds paths, so it stays out of the log


class Decision(NamedTuple):
    setpoints: Setpoints
    notes: orjson.Fragment
    fault: Fault | None = None


_IDLE = Decision(Setpoints(), as_json({}))


def fallback(fault: Fault) -> Decision:
    return _IDLE._replace(fault=fault)


def _make_controller(spec: ControllerSpec, paced: bool) -> Any:
    if spec.factory:
        return spec.factory()
    if spec.code:
        return spec.code.load()(**copy.deepcopy(dict(spec.options)))
    kind = CONTROLLERS[spec.control.kind]
    solver = {"solver": spec.control.solver} if kind.uses_solver else {}
    pacing = {"paced": paced} if kind.minds_pacing else {}
    return resolve_name(kind.reference)(**spec.options, **solver, **pacing)


def check_loads(spec: ControllerSpec) -> None:
    try:
        if spec.code and not spec.factory:
            spec.code.load()
    except (Exception, SystemExit) as error:
        raise InputError(f"controller {spec.label} cannot load: {_in_a_line(error)}") from error


class Agent:
    """Only `decide` is required of a controller, so it need not inherit from ours."""

    def __init__(self, site: Site, spec: ControllerSpec, paced: bool = False) -> None:
        self._buses = len(site.vehicles), site.bus_count
        self._name = f"controller {spec.label} of {site.name}"
        self._controller: Any = None
        self.thinking_s = 0.0
        try:
            self._controller = controller = _make_controller(spec, paced)
            if not callable(getattr(controller, "decide", None)):
                raise InputError("it has no method decide(self, seen, award). Add one.")
            self.parameters = as_json(getattr(controller, "start", _nothing)(site) or {})
        except BaseException as error:
            self.close()
            if isinstance(error, KeyboardInterrupt):
                raise
            raise InputError(f"{self._name} cannot start: {_in_a_line(error)}") from error
        self._bid = getattr(controller, "bid", _nothing)
        self.revises = callable(getattr(controller, "within_period", None))
        self._child = controller.child if spec.is_external else None

    def bid(self, seen: Observation) -> Bid | Fault | None:
        started = perf_counter()
        try:
            return checked_bid(self._bid(seen))
        except BaseException as error:
            return _fault("bid", error)
        finally:
            self.thinking_s += perf_counter() - started

    def decide(self, seen: Observation, award: Award) -> Decision:
        started = perf_counter()
        try:
            setpoints = checked_setpoints(self._controller.decide(seen, award), *self._buses)
            return Decision(setpoints, as_json(setpoints.notes))
        except BaseException as error:
            return fallback(_fault("decide", error))
        finally:
            self.thinking_s += perf_counter() - started

    def revise(self, look: Callable[[], Observation]) -> Decision | None:
        """Ask `within_period(look)`, on the plant's own thread. `None` changes nothing.

        `look()` observes the present minute, and holds only during the call. Setpoints that are
        returned go through the link and replace all those in force. Amounts are for the period as
        a whole: a bus gets its new budget less what it has spent of the period's earlier ones, and
        `order_deliveries` orders only the lorries beyond those that the period has ordered. So
        repeating a set orders and fills nothing twice. After a fault `idle` holds at once, until
        the next setpoints arrive.
        """
        started = perf_counter()
        try:
            if (asked := self._controller.within_period(look)) is None:
                return None
            setpoints = checked_setpoints(asked, *self._buses, stage="within_period")
            return Decision(setpoints, as_json(setpoints.notes))
        except BaseException as error:
            return fallback(_fault("within_period", error))
        finally:
            self.thinking_s += perf_counter() - started

    def take_errors(self) -> bytes:
        """What an external program has written to standard error since the last call."""
        return self._child.take_errors() if self._child else b""

    def close(self) -> None:
        try:
            getattr(self._controller, "close", _nothing)()
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # the results are worth more than a tidy end
            print(f"warning: {self._name} failed to close: {_in_a_line(error)!r}", file=sys.stderr)
        self._controller = self._bid = _nothing  # frees its solver now, on this thread


def _nothing(*_: object) -> None:
    return None


def _fault(stage: str, error: BaseException) -> Fault:
    if isinstance(error, KeyboardInterrupt):
        raise error
    if isinstance(error, FaultError):
        return Fault(stage, error.cause, _text(error), error.details)
    if isinstance(error, SolveError):
        return Fault(stage, "solver", _text(error))
    below_the_guard = error.__traceback__ and error.__traceback__.tb_next
    details = "".join(traceback.format_exception(type(error), error, below_the_guard))
    return Fault(stage, "exception", f"{type(error).__name__}: {_text(error)}", details.rstrip())


def _text(error: BaseException) -> str:
    try:
        return str(error)[:500].encode(errors="replace").decode()
    except Exception:
        return "(its message cannot be shown)"


def _in_a_line(error: BaseException) -> str:
    if isinstance(error, InputError | FaultError):
        return _text(error)
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not Path(frame.filename).is_relative_to(_OURS)]
    places = [f" ({shown_path(frame.filename)}, line {frame.lineno})" for frame in theirs[-1:]]
    return f"{type(error).__name__}: {_text(error)}{''.join(places)}"
