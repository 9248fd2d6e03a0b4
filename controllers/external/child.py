"""A child process that can neither block the run nor outlive it."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from queue import Empty, Queue, SimpleQueue

from controllers.external.error_stream import ErrorStream

LONGEST_LINE = 16_000_000
_FAREWELL_S = 1.0
# It waits for our end of its pipe to close, which happens however we die.
_WATCHDOG = "import os, sys; sys.stdin.read(); os.killpg(int(sys.argv[1]), 9)"


class Child:
    """Threads do the reading and writing, since a pipe has no timeout."""

    def __init__(self, command: Sequence[str], directory: str | None) -> None:
        reading, errors = os.pipe()
        self._errors = ErrorStream(reading, LONGEST_LINE)
        try:
            self._process = subprocess.Popen(
                command,
                cwd=directory,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                start_new_session=True,
            )
        finally:
            os.close(errors)
        self.last_errors = b""
        self._watchdog = None
        if sys.platform != "win32":
            self._watchdog = subprocess.Popen(
                [sys.executable, "-ISc", _WATCHDOG, str(self._process.pid)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        self._outbox: SimpleQueue[bytes] = SimpleQueue()
        self._inbox: Queue[bytes] = Queue(maxsize=8)
        self._closed = False
        for work in (self._write, self._read):
            threading.Thread(target=work, daemon=True).start()

    def _write(self) -> None:
        pipe = self._process.stdin
        assert pipe
        with suppress(OSError), pipe:  # the reader reports a child that has gone
            for line in iter(self._outbox.get, b""):
                pipe.write(line)
                pipe.flush()

    def _read(self) -> None:
        pipe = self._process.stdout
        assert pipe
        with pipe:
            while (line := pipe.readline(LONGEST_LINE)) and not self._closed:
                self._inbox.put(line)
        if not self._closed:
            self._inbox.put(b"")

    def send(self, line: bytes) -> None:
        self._outbox.put(line)

    def receive(self, timeout_s: float) -> bytes | None:
        """A line; empty once the output has closed, and `None` if nothing came in time."""
        try:
            return self._inbox.get(timeout=max(timeout_s, 0))
        except Empty:
            return None

    def exit_code(self, wait_s: float) -> int | None:
        with suppress(subprocess.TimeoutExpired):
            return self._process.wait(wait_s)
        return None

    def take_errors(self) -> bytes:
        """What it has written to standard error since the last call."""
        return self._errors.take()

    def read_errors(self) -> None:
        self.last_errors = self._errors.last()

    def close(self) -> None:
        self._outbox.put(b"")
        try:
            self.exit_code(_FAREWELL_S)
        finally:
            self._closed = True
            if self._watchdog:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._process.pid, signal.SIGKILL)
                self._watchdog.kill()
                self._watchdog.communicate()
            self._process.kill()
            self._process.wait()
            while self.receive(0) is not None:  # frees the reader
                pass
            self._errors.close()
