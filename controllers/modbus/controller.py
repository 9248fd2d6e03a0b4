"""Takes its setpoints from whoever writes the registers, and notices when nobody does."""

import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from controllers.base import Controller
from controllers.errors import FaultError
from controllers.modbus.bank import Bank
from controllers.modbus.registers import period_of
from plant.interface import Award, Observation, Setpoints, Site

if TYPE_CHECKING:
    from controllers.modbus.server import Server


class Modbus(Controller):
    def __init__(
        self,
        *,
        host: str,
        port: int,
        watchdog_minutes: int,
        handshake_seconds: float,
        connect_seconds: float,
        paced: bool,
    ) -> None:
        self._address = host, port
        self._watchdog_minutes = watchdog_minutes
        self._handshake_s, self._connect_s = handshake_seconds, connect_seconds
        self._paced = paced
        self._server: Server | None = None
        self._heard_at = 0
        self._away = False

    def start(self, site: Site) -> Mapping[str, object]:
        try:
            from controllers.modbus.server import Server
        except ImportError as error:
            fix = 'In the checkout, run: pip install ".[modbus]"'
            raise FaultError("missing", f"pymodbus is missing or does not fit. {fix}") from error
        self._site, self._bank = site, Bank(site)
        self._server = Server(self._bank, *self._address)
        return {"paced": self._paced}

    def decide(self, seen: Observation, award: Award) -> Setpoints:
        if seen.minute == 0:
            self._announce()
        if not self._paced:
            return self._step(seen)
        setpoints, _ = self._poll(seen)
        return setpoints

    def within_period(self, look: Callable[[], Observation]) -> Setpoints | None:
        if not self._paced:  # or the wall clock would decide in which minute a write counts
            return None
        setpoints, is_news = self._poll(look())
        return setpoints if is_news else None

    def close(self) -> None:
        if self._server:
            self._server.close()
            self._server = None

    def _poll(self, seen: Observation) -> tuple[Setpoints, bool]:
        """What is asked for now, and whether the plant has yet to hear of it."""
        taken = self._bank.take(new_period=seen.minute % self._site.control_minutes == 0)
        was_away = self._away
        self._bank.show(seen)  # only now, so that an answer to this minute counts from the next
        if taken.written:
            self._heard_at, self._away = seen.minute, False
        elif was_away:
            return Setpoints(), False
        elif seen.minute - self._heard_at >= self._watchdog_minutes:
            silence = f"nothing was written for {self._watchdog_minutes} min"
            raise self._lapse("watchdog", f"{silence} (watchdog_minutes)")
        return taken.setpoints, taken.changed or was_away

    def _step(self, seen: Observation) -> Setpoints:
        if self._away and not self._bank.written:
            self._bank.show(seen)
            return Setpoints()
        self._away, first = False, seen.minute == 0
        timeout_s = self._connect_s if first else self._handshake_s
        if (setpoints := self._bank.ask(seen, timeout_s)) is None:
            option = "connect_seconds" if first else "handshake_seconds"
            silence = f"no handshake for period {period_of(seen)} within {timeout_s:g} s"
            raise self._lapse("timeout", f"{silence} ({option})")
        return setpoints

    def _lapse(self, cause: str, what: str) -> FaultError:
        self._away = True
        return FaultError(cause, f"{what}; idle takes over until the client writes again")

    def _announce(self) -> None:
        host, port = self._address
        expects = (
            f"It expects a write at least every {self._watchdog_minutes} simulated minutes."
            if self._paced
            else f"It waits up to {self._connect_s:g} s for the first handshake: "
            "write the float 1 to holding register 0."
        )
        where = f"{self._site.name!r} listens on {host}:{port}, unit 1"
        print(f"modbus: {where}. {expects}", file=sys.stderr, flush=True)
