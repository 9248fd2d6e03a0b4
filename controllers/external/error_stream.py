"""A program's standard error, read as it comes, so that it fills neither a disk nor the memory."""

import os
import select
import sys
import threading
from contextlib import suppress

_PIPEFUL = 1 << 20
_LAST_BYTES = 2000
_FAREWELL_S = 0.2


class ErrorStream:
    """Owns a pipe's reading end. Of a flood it keeps the end, where a program says what failed."""

    def __init__(self, pipe: int, most_bytes: int) -> None:
        self._pipe, self._most_bytes = pipe, most_bytes
        self._lock = threading.Lock()
        self._unread = bytearray()
        self._left_out = 0
        self._last = b""
        self._open = True
        if sys.platform != "win32":
            os.set_blocking(pipe, False)
        self._reader = threading.Thread(target=self._follow, daemon=True)
        self._reader.start()

    def take(self) -> bytes:
        """What has been written since the last call."""
        with self._lock:
            self._catch_up()
            note = f"\n[cosim left out {self._left_out:,} bytes]\n" if self._left_out else ""
            unread, self._unread, self._left_out = self._unread, bytearray(), 0
        return note.encode() + unread

    def last(self) -> bytes:
        with self._lock:
            self._catch_up()
            return self._last

    def close(self) -> None:
        """Call it once the program has ended. What it wrote can still be taken."""
        self._reader.join(_FAREWELL_S)
        with self._lock:
            self._catch_up()
            self._open = False

    def _follow(self) -> None:
        while self._open:
            if sys.platform == "win32":  # there, only a read can wait for a pipe
                news = os.read(self._pipe, _PIPEFUL)
                with self._lock:
                    self._keep(news)
            else:
                arrival = select.poll()
                arrival.register(self._pipe, select.POLLIN)
                arrival.poll(1000)
                with self._lock:
                    self._catch_up()
        os.close(self._pipe)

    def _catch_up(self) -> None:
        """What was written before an answer must be here by the time that answer is judged."""
        if self._open and sys.platform != "win32":
            with suppress(BlockingIOError):
                self._keep(os.read(self._pipe, _PIPEFUL))

    def _keep(self, news: bytes) -> None:
        self._open = self._open and bool(news)
        self._last = (self._last + news)[-_LAST_BYTES:]
        self._unread += news
        if (excess := len(self._unread) - self._most_bytes) > 0:
            del self._unread[:excess]
            self._left_out += excess
