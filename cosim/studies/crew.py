"""Worker processes that play one job at a time, so that a crash points at the job that caused it.

They are plain subprocesses. A pool from `multiprocessing` cannot start inside a Dask worker, and
it shares the terminal's Ctrl-C and leaves semaphores behind.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from cosim.errors import RunError
from cosim.studies.jobs import Job, Outcome, play_job

_DIED = Outcome({}, "its worker process died, each time that it was tried")
_TRIES = 2  # the first death may have come from outside
_FAREWELL_S = 2.0
_GONE = (EOFError, OSError, pickle.UnpicklingError)
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"

Process = subprocess.Popen[bytes]


class Crew:
    """Grows to a process for each thread that plays at once. They end when it is closed or lost."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._lock = threading.Lock()
        self._idle: list[Process] = []
        self._busy: set[Process] = set()
        self.close = weakref.finalize(self, _dismiss, self._lock, self._idle, self._busy)

    def __reduce__(self) -> tuple[Any, ...]:
        return Crew, (self._packed,)  # each Dask worker gets processes of its own

    def play(self, job: Job) -> Outcome:
        started = False
        for attempt in range(_TRIES):
            process, started = self._take(fresh=attempt > 0)
            try:
                started = started or _ask(process, self._packed)
                outcome: Outcome = _ask(process, job)
            except _GONE:
                with self._lock:
                    self._busy.discard(process)
                _end(process)
            else:
                with self._lock:
                    self._busy.discard(process)
                    self._idle.append(process)
                return outcome
        if not started:
            raise RunError("worker processes end as soon as they start. Try --workers 0.")
        return _DIED

    def _take(self, *, fresh: bool) -> tuple[Process, bool]:
        """A process, and whether it knows the variants yet."""
        with self._lock:
            if not self.close.alive:
                raise RunError("the study has ended.")
            used = bool(self._idle) and not fresh
            self._busy.add(process := self._idle.pop() if used else _start())
        return process, used


def _start() -> Process:
    try:
        return subprocess.Popen(
            [sys.executable, "-uc", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # the parent decides what Ctrl-C ends
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        message = f"cannot start a worker process: {error.strerror}. Ask for fewer --workers."
        raise RunError(message) from error


def _ask(process: Process, request: object) -> Any:
    assert process.stdin and process.stdout
    _send(process.stdin, request)
    return pickle.load(process.stdout)


def _send(pipe: IO[bytes], value: object) -> None:
    pipe.write(pickle.dumps(value))
    pipe.flush()


def _kill(process: Process) -> None:
    if sys.platform != "win32" and process.returncode is None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)  # with whatever a controller has started
    process.kill()
    process.wait()


def _close(pipe: IO[bytes] | None) -> None:
    assert pipe
    with suppress(OSError):
        pipe.close()


def _end(process: Process) -> None:
    _kill(process)
    _close(process.stdin)
    _close(process.stdout)


def _dismiss(lock: threading.Lock, idle: list[Process], busy: set[Process]) -> None:
    with lock:
        for process in busy:
            _kill(process)  # the thread that waits for it closes its pipes
        for process in idle:
            _close(process.stdin)
        for process in idle:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_FAREWELL_S)
            _end(process)


def serve() -> None:
    """A worker's life: the variants arrive, then jobs, until the parent's pipe closes."""
    requests, answers = os.dup(0), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)  # a controller's prints must not mix with the results
    del sys.argv[1:]
    if sys.platform != "win32":  # a controller's fork that held this pipe would hide our death
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, answers))
    inbox: SimpleQueue[Any] = SimpleQueue()
    playing = threading.Event()

    def listen() -> None:
        with suppress(*_GONE), os.fdopen(requests, "rb") as pipe:
            while True:
                inbox.put(pickle.load(pipe))
        inbox.put(None)
        if playing.is_set() or inbox.qsize() > 1:  # the parent has died
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError), os.fdopen(answers, "wb") as pipe:
        if (packed := inbox.get()) is None:
            return
        _send(pipe, True)
        for job in iter(inbox.get, None):
            playing.set()
            outcome = play_job(packed, job)
            playing.clear()
            _send(pipe, outcome)
