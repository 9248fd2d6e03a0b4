"""Where jobs are played: in this process, in worker processes, or on a Dask cluster."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from queue import SimpleQueue

from loky import cpu_count  # unlike the standard library's, it heeds a container's quota

from cosim import limits
from cosim.errors import InputError
from cosim.studies.cluster import cluster_at
from cosim.studies.crew import Crew
from cosim.studies.jobs import Job, Outcome, Play, Variants, pack, play_job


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
    if scheduler:
        with cluster_at(scheduler, packed) as play:
            yield play
    else:
        with closing(Crew(packed)) as crew:
            yield lambda jobs: _side_by_side(crew, workers or cpu_count(), jobs)


def _side_by_side(crew: Crew, workers: int, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
    """A thread feeds each process. Ctrl-C can leave a `Future` locked, but not these queues."""
    waiting = deque(jobs)
    count = len(waiting)
    ended: SimpleQueue[tuple[Job, Outcome] | Exception] = SimpleQueue()

    def next_job() -> Job | None:
        with suppress(IndexError):
            return waiting.popleft()
        return None

    def feed() -> None:
        try:
            for job in iter(next_job, None):
                ended.put((job, crew.play(job)))
        except Exception as error:
            ended.put(error)

    try:
        for _ in range(min(workers, count)):
            threading.Thread(target=feed, daemon=True).start()
        for _ in range(count):
            if isinstance(result := ended.get(), Exception):
                raise result
            yield result
    finally:
        waiting.clear()
