"""Where jobs are played: in this process, in worker processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

import loky

from cosim import limits
from cosim.errors import InputError, RunError, brief
from cosim.studies.jobs import Job, Outcome, Variants, pack, play_job

# Plays jobs, and yields each with its outcome as it ends.
Play = Callable[[Iterable[Job]], Iterator[tuple[Job, Outcome]]]
_DIED = Outcome({}, "its worker process died, each time that it was tried")
_CONNECT_S = 10


@contextmanager
def workers_for(variants: Variants, workers: int | None, scheduler: str | None) -> Iterator[Play]:
    """`workers` defaults to all cores; 0 plays in this process, where a debugger can follow."""
    if workers is not None and not 0 <= workers <= limits.WORKERS:
        raise InputError(f"workers: must be from 0 to {limits.WORKERS}, not {workers}.")
    if workers == 0 and not scheduler:
        yield lambda jobs: ((job, play_job(variants, job)) for job in jobs)
        return
    try:
        packed = pack(variants)
    except Exception as error:  # a user's object can refuse to be pickled in any way
        message = "Give a class instead of an instance, or use workers=0."
        raise InputError(f"a controller cannot be sent to workers: {error}. {message}") from error
    with ExitStack() as stack:
        if scheduler:
            client = stack.enter_context(_connect(scheduler))
            # Unlike scattered data, a task's result is made again when its worker dies.
            shared = client.submit(bytes, packed)
            yield lambda jobs: _on_cluster(client, shared, iter(jobs))
        else:
            lanes = [_Lane(packed) for _ in range(workers or loky.cpu_count())]
            for lane in lanes:
                stack.callback(lane.stop)
            yield lambda jobs: _in_lanes(lanes, iter(jobs))


class _Lane:
    """One worker with a queue of its own, so that a crash points at the job that caused it."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._executor: Any = None
        self._suspect: Job | None = None
        self.queue: deque[tuple[Job, Future[Outcome]]] = deque()

    def submit(self, job: Job) -> None:
        self._executor = self._executor or loky.ProcessPoolExecutor(
            1,
            initializer=_start_worker,
            initargs=(self._packed, os.getpid()),
            env={"OPENBLAS_NUM_THREADS": "1"},
        )
        try:
            future = self._executor.submit(_play_in_worker, job)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self.queue.append((job, future))

    def finished(self) -> Iterator[tuple[Job, Outcome]]:
        while self.queue and self.queue[0][1].done():
            job, future = self.queue[0]
            if not future.exception():
                yield job, self.queue.popleft()[1].result()
                continue
            again = [job for job, _ in self.queue]
            self.stop()
            if job == self._suspect:  # the first death may have come from outside
                yield again.pop(0), _DIED
            self._suspect = job
            for other in again:
                self.submit(other)

    def stop(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=bool(self.queue))
        self._executor, self.queue = None, deque()


def _in_lanes(lanes: list[_Lane], jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
    while True:
        for depth in (1, 2):  # a second job waits in each lane, so that no worker waits for us
            for lane in lanes:
                if len(lane.queue) < depth and (job := next(jobs, None)):
                    lane.submit(job)
        if not (heads := [lane.queue[0][1] for lane in lanes if lane.queue]):
            return
        wait(heads, return_when=FIRST_COMPLETED)
        for lane in lanes:
            yield from lane.finished()


_packed_in_worker: list[bytes] = []


def _start_worker(packed: bytes, parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    _packed_in_worker.append(packed)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C ends
    os.dup2(2, 1)  # a controller's prints must not mix with the results
    if os.name == "posix":
        threading.Thread(target=leave_with_parent, daemon=True).start()


def _play_in_worker(job: Job) -> Outcome:
    return play_job(_packed_in_worker[0], job)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        fix = 'In the checkout, run: pip install ".[dask]"'
        raise InputError(f"a scheduler needs Dask, which is not installed. {fix}") from error
    try:
        return Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        fix = "Check the address, which looks like tcp://host:8786."
        raise InputError(f"no Dask scheduler answers at {brief(scheduler)}. {fix}") from error


def _on_cluster(client: Any, shared: Any, jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
    from distributed import KilledWorker, as_completed

    running, finishing = {}, as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for job in islice(jobs, count):
            future = client.submit(play_job, shared, job, pure=False)
            running[future] = job
            finishing.add(future)

    try:
        submit(64 + 4 * sum(client.nthreads().values()))
        for future in finishing:
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = _DIED
            yield running.pop(future), outcome
            submit(1)
    except Exception as error:  # Dask reports a lost cluster in many ways
        raise RunError(
            f"the Dask cluster failed: {brief(error)}. Its workers need the same cosim. "
            "Finished runs are kept; run the command again with the same --out."
        ) from error
