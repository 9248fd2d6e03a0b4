"""Plays jobs on a Dask cluster, in processes below its workers: a controller cannot kill those."""

import logging
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from cosim.errors import InputError, RunError, brief
from cosim.studies.crew import Crew
from cosim.studies.jobs import Job, Outcome, Play

_CONNECT_S = 10
_LOOK_S = 1.0  # between counts of the workers, while no run ends
_WITHOUT_WORKERS_S = 60
_MOST_LOSSES = 3  # of one job, each after all of Dask's own tries
_RESUME = "Finished runs are kept; run the command again with this study's folder as --out."


@contextmanager
def cluster_at(scheduler: str, packed: bytes) -> Iterator[Play]:
    client = _connect(scheduler)
    try:
        # Unlike scattered data, a task's result is made again when its worker dies. Dask drops it
        # when this client goes, and that ends the crew's processes.
        crew = client.submit(Crew, packed, pure=False)
        yield lambda jobs: _play(client, crew, jobs)
    finally:
        _disconnect(client)


def _disconnect(client: Any) -> None:
    """Quietly: Dask logs a traceback if it was trying to reach a lost scheduler just then."""
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        client.close()
    finally:
        log.setLevel(level)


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


def _play(client: Any, crew: Any, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
    from distributed import KilledWorker

    waiting = iter(jobs)
    running: dict[Any, Job] = {}
    ended: SimpleQueue[Any] = SimpleQueue()
    losses: Counter[Job] = Counter()

    def submit(some: Iterable[Job]) -> None:
        for job in some:
            future = client.submit(Crew.play, crew, job, pure=False)
            running[future] = job
            future.add_done_callback(ended.put)

    try:
        submit(islice(waiting, 64 + 4 * sum(client.nthreads().values())))
        while running:
            job = running.pop(future := _next_ended(client, ended))
            try:
                outcome = _while_staffed(client, future.result)
            except KilledWorker as error:  # Dask blames every job that the worker held
                losses[job] += 1
                if losses[job] == _MOST_LOSSES:
                    raise RunError(
                        f"the Dask cluster's workers keep dying; see their logs. {_RESUME}"
                    ) from error
                submit([job])
            else:
                yield job, outcome
                submit(islice(waiting, 1))
    except RunError:
        raise
    except Exception as error:  # Dask reports a lost cluster in many ways
        raise RunError(
            f"the Dask cluster failed: {brief(error)}. Check that its scheduler runs, and that "
            f"its workers have the same cosim. {_RESUME}"
        ) from error


def _next_ended(client: Any, ended: SimpleQueue[Any]) -> Any:
    return _while_staffed(client, lambda timeout_s: ended.get(timeout=timeout_s))


def _while_staffed(client: Any, get: Callable[[float], Any]) -> Any:
    """Wait for `get(timeout_s)` however long it takes, unless the cluster has no workers."""
    empty_since, timeout_s = None, _LOOK_S
    while True:
        try:
            return get(timeout_s)
        except (Empty, TimeoutError):
            pass
        if client.nthreads():
            empty_since, timeout_s = None, min(2 * timeout_s, _CONNECT_S)  # a link may be slow
            continue
        patience_s, timeout_s = _patience_s(), _LOOK_S
        if empty_since is None:
            empty_since = monotonic()
            message = f"the Dask cluster has no workers. Waiting up to {patience_s:g} s for one."
            print(f"warning: {message}", file=sys.stderr)
        elif monotonic() - empty_since >= patience_s:
            raise RunError(
                f"the Dask cluster has had no workers for {patience_s:g} s. Start some, or set "
                f"DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT=30m to wait longer. {_RESUME}"
            )


def _patience_s() -> float:
    from dask import config
    from dask.utils import parse_timedelta

    setting = config.get("distributed.scheduler.no-workers-timeout", None)
    return float(parse_timedelta(_WITHOUT_WORKERS_S if setting is None else setting))
