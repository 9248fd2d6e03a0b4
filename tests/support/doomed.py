"""Runs a command in a process of its own that is killed, or runs out of disk, at a set point."""

import itertools
import multiprocessing
import os
import resource
import signal
import sys
import time
from contextlib import contextmanager

from cosim.cli import main
from tests.support import scratch

# Forks of one warm process start in milliseconds, and inherit none of pytest's threads.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    [__name__, "cosim.running", "cosim.studies.stress", "cosim.analysis.report"]
)
_CHANGES = ("os.rename", "os.remove", "os.rmdir", "os.mkdir", "shutil.rmtree")
_PATIENCE_S = 300


def _kill_at_step(folder, step):
    """A step is the moment before a file in the folder is opened for writing, moved or removed."""
    steps = itertools.count()

    def hook(event, details):
        writes = event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or event in _CHANGES) and str(folder) in str(details[0]) and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)


def _child(arguments, errors, killed_at_step=None, killed_at_byte=None, full_at_byte=None):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(os.open(errors, os.O_WRONLY | os.O_CREAT), 2)
    sys.dont_write_bytecode = True
    if killed_at_step:
        _kill_at_step(*killed_at_step)
    if killed_at_byte:  # unhandled, this signal is as sudden as SIGKILL, and strikes within a write
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    if size := killed_at_byte or full_at_byte:
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    main(arguments)


@contextmanager
def started(*arguments, **doom):
    """The process, which gets SIGKILL on leaving. `errors` is the file of its standard error."""
    errors = scratch() / "stderr"
    process = _PROCESSES.Process(target=_child, args=([*map(str, arguments)], errors), kwargs=doom)
    process.start()
    process.errors = errors
    try:
        yield process
    finally:
        if process.is_alive():
            process.kill()
        process.join()


def ended(*arguments, **doom):
    """The exit code and the standard error."""
    with started(*arguments, **doom) as process:
        process.join(_PATIENCE_S)
    return process.exitcode, process.errors.read_text()


def wait_for_size(process, path, size):
    deadline = time.monotonic() + _PATIENCE_S
    while not (path.exists() and path.stat().st_size >= size):
        assert process.is_alive() and time.monotonic() < deadline, process.errors.read_text()
        time.sleep(0.002)
