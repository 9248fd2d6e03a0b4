"""Asks a program for bids and setpoints. Each request has an id, which its answer repeats."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from time import monotonic

import orjson

from controllers.base import Controller
from controllers.errors import FaultError
from controllers.external import protocol
from controllers.external.child import Child
from controllers.external.protocol import Message
from plant.interface import Award, Bid, Observation, Setpoints, Site

_MOST_UNANSWERED = 5
_AFTER_A_BANNER_S = 3.0
_GLANCE_S = 0.05
_SLICE_S = 0.25  # between looks at whether the program is still alive


class External(Controller):
    def __init__(
        self,
        *,
        command: Sequence[str],
        directory: str | None,
        timeout_seconds: float,
        start_seconds: float | None,
        options: Mapping[str, object],
    ) -> None:
        self._timeout_s = timeout_seconds
        self._start_s = start_seconds or max(3 * timeout_seconds, 3)
        self._options = options
        self.child = Child(command, directory)
        self._id = -1
        self._unanswered = 0
        self._gone = False
        self._bids = True
        self._observation: tuple[Observation, orjson.Fragment] | None = None

    def start(self, site: Site) -> Mapping[str, object]:
        request = {"site": protocol.site_message(site), "options": self._options}
        try:
            answer = self._ask("start", request, self._start_s)
        except FaultError as error:  # if the trouble lasts, each period will meet it and log it
            if error.cause == "version":
                raise
            return {}
        parameters = answer.get("parameters")
        return parameters if isinstance(parameters, dict) else {}

    def bid(self, seen: Observation) -> Bid | None:
        if not self._bids:
            return None
        request = {"observation": self._encoded(seen)}
        return protocol.bid_from(self._ask("bid", request, self._timeout_s))

    def decide(self, seen: Observation, award: Award) -> Setpoints:
        request = {"observation": self._encoded(seen), "award": award}
        return protocol.setpoints_from(self._ask("decide", request, self._timeout_s))

    def close(self) -> None:
        self.child.close()

    def _encoded(self, seen: Observation) -> orjson.Fragment:
        if not self._observation or self._observation[0] is not seen:
            encoded = orjson.dumps(protocol.observation_message(seen))
            self._observation = seen, orjson.Fragment(encoded)
        return self._observation[1]

    def _ask(self, kind: str, request: Mapping[str, object], timeout_s: float) -> Message:
        for _ in range(1000):  # what waits now belongs to an earlier request
            if not (line := self._next_line(_GLANCE_S * (self._unanswered >= _MOST_UNANSWERED))):
                break
            with suppress(FaultError):
                self._parsed(line)  # it may be a late answer to `start`
        if self._unanswered >= _MOST_UNANSWERED:
            message = f"the program has been silent for {_MOST_UNANSWERED} requests"
            raise self._fault("timeout", f"{message}, and is not asked until it answers one")
        self._id += 1
        self._unanswered += 1
        heading = {"protocol": protocol.VERSION, "type": kind, "id": self._id}
        self.child.send(orjson.dumps({**heading, **request}, option=orjson.OPT_APPEND_NEWLINE))
        deadline = monotonic() + timeout_s
        while (left_s := deadline - monotonic()) > 0:
            line = self._next_line(min(left_s, _SLICE_S))
            if line is None:
                self._gone = self.child.exit_code(0) is not None
            elif kind == "start" and b"{" not in line:  # a banner, such as MATLAB prints
                deadline = min(deadline, monotonic() + max(_AFTER_A_BANNER_S, self._timeout_s))
            elif not line.isspace() and (answer := self._parsed(line)).pop("id") == self._id:
                return answer
        raise self._fault("timeout", f"no answer within {timeout_s:g} s; see timeout_seconds")

    def _next_line(self, timeout_s: float) -> bytes | None:
        line = b"" if self._gone else self.child.receive(timeout_s)
        if line == b"":
            code = self.child.exit_code(0 if self._gone else 1)
            self._gone = True
            how = "closed its output" if code is None else f"exited with code {code}"
            raise self._fault("exited", f"the program {how}")
        if line:
            self._unanswered = 0
        return line

    def _parsed(self, line: bytes) -> Message:
        try:
            answer: Message = orjson.loads(line.removeprefix(b"\xef\xbb\xbf"))
            answerable = type(answer["id"]) in (int, float) and 0 <= answer["id"] <= self._id
        except (ValueError, TypeError, KeyError):
            answerable = False
        if not answerable:
            text = line.strip()[:80].decode(errors="replace")
            fix = "Write anything else to standard error"
            raise self._fault("bad_line", f"{text!r} is not JSON with a request's id. {fix}")
        if (version := answer.pop("protocol", protocol.VERSION)) != protocol.VERSION:
            spoken = f"the program speaks protocol {str(version)[:20]}"
            raise self._fault("version", f"{spoken}, but this cosim speaks {protocol.VERSION}")
        if answer["id"] == 0:
            self._bids = answer.get("bids") is not False
        return answer

    def _fault(self, cause: str, message: str) -> FaultError:
        self.child.read_errors()
        errors = self.child.last_errors.decode(errors="replace").rstrip()
        return FaultError(cause, message, errors and f"Its standard error ends:\n{errors}")
