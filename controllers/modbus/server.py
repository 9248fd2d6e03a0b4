"""Serves a bank of registers with pymodbus, on a thread of its own."""

import asyncio
import logging
import os
import socket
import threading
from concurrent.futures import Future

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import SimData, SimDevice

from controllers.errors import FaultError
from controllers.modbus.bank import Bank, Refusal

UNIT = 1
_READ_HOLDINGS, _READ_INPUTS, _WRITES = 3, 4, (6, 16)
_THREAD = "cosim-modbus"
_CLOSING_S = 2.0

# A client's mistakes are answered to the client. They must not flood the terminal.
logging.getLogger("pymodbus.logging").addFilter(lambda record: record.threadName != _THREAD)


class _Datastore:
    """What pymodbus asks of a datastore. Its own cannot refuse a request as a whole."""

    def __init__(self, bank: Bank) -> None:
        self._readers = {_READ_HOLDINGS: bank.read_holdings, _READ_INPUTS: bank.read_inputs}
        self._write = bank.write

    def device_ids(self) -> list[int]:
        return [UNIT]

    async def async_getValues(  # noqa: N802
        self, unit: int, function: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        if unit != UNIT or function not in self._readers:
            return _unserved(unit)
        words = self._readers[function](address, count)
        return ExcCodes(words) if isinstance(words, Refusal) else words

    async def async_setValues(  # noqa: N802
        self, unit: int, function: int, address: int, words: list[int]
    ) -> ExcCodes | None:
        if unit != UNIT or function not in _WRITES:
            return _unserved(unit)
        refusal = self._write(address, words)
        return ExcCodes(refusal) if refusal else None


def _unserved(unit: int) -> ExcCodes:
    return ExcCodes(Refusal.FUNCTION if unit == UNIT else Refusal.UNIT)


class Server:
    """Listens from when it is made until it is closed."""

    def __init__(self, bank: Bank, host: str, port: int) -> None:
        self._stop: Future[None] = Future()
        listening: Future[None] = Future()
        serving = self._serve(bank, (host, port), listening)
        self._thread = threading.Thread(
            target=asyncio.run, args=(serving,), name=_THREAD, daemon=True
        )
        self._thread.start()
        if error := listening.exception():
            problem = f"cannot listen on {host!r}, port {port}: {_why_not(host, port) or error}"
            raise FaultError("port", f"{problem}. Choose another controller.port or host.")

    def close(self) -> None:
        self._stop.set_result(None)
        self._thread.join(_CLOSING_S)

    async def _serve(self, bank: Bank, address: tuple[str, int], listening: Future[None]) -> None:
        try:
            server = ModbusTcpServer(SimDevice(UNIT, [SimData(0)]), address=address)
            server.context = _Datastore(bank)  # type: ignore[assignment]
            await server.serve_forever(background=True)
        except Exception as error:
            listening.set_exception(error)
            return
        listening.set_result(None)
        await asyncio.wrap_future(self._stop)
        await server.shutdown()  # type: ignore[no-untyped-call]


def _why_not(host: str, port: int) -> str | None:
    """pymodbus keeps the system's reason to itself."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        return os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
    except (TypeError, ValueError):
        return "no such host"
    return None
