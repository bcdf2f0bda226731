"""Runs jobs on this machine or on a Dask cluster."""

import collections
import contextlib
import multiprocessing.connection
import pickle
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence

from lbmd_spiel._comparison.job import Job, Outcome, run_job
from lbmd_spiel._comparison.workers.forking import fork_obstacle
from lbmd_spiel._comparison.workers.process import Worker
from lbmd_spiel._comparison.workers.shared_state import as_if_apart
from lbmd_spiel._comparison.workers.worker import SECONDS_A_CHECK
from lbmd_spiel._machine.cluster import dask_client
from lbmd_spiel._reporting.progress import note

Executor = Callable[[Sequence[Job]], Iterator[tuple[Job, Outcome]]]

# Threads of one Dask worker would share NumPy's generator, and skew the timings.
_ONE_AT_A_TIME = threading.Lock()


@contextlib.contextmanager
def local_executor(num_workers: int) -> Iterator[Executor]:
    """Starts no thread, which would make a fork unsafe."""
    workers = [Worker() for _ in range(num_workers)]

    def execute(jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        obstacle = fork_obstacle()
        yield from _on_workers(workers, (job for job in jobs if job.travels or not obstacle))
        if obstacle and (staying := [job for job in jobs if not job.travels]):
            for worker in workers:
                worker.stop()  # Frees its memory.
            yield from _in_this_process(staying, obstacle)

    with contextlib.ExitStack() as afterwards:
        for worker in workers:
            afterwards.callback(worker.stop)
        yield execute


def _in_this_process(jobs: Sequence[Job], obstacle: str) -> Iterator[tuple[Job, Outcome]]:
    names = ", ".join(dict.fromkeys(repr(job.algorithm) for job in jobs))
    note(
        f"Running {names} in this process, a job at a time, since a fork is not safe ({obstacle}). "
        "Jobs share what they change. Method(..., portable=True) runs them in workers."
    )
    for job in jobs:
        with as_if_apart():
            outcome = run_job(job)
        yield job, outcome


def _on_workers(workers: Sequence[Worker], jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
    waiting = collections.deque(jobs)
    finished: list[tuple[Job, Outcome]] = []
    while waiting or finished or any(worker.job for worker in workers):
        for worker in workers:
            if waiting and not worker.job:
                worker.begin(waiting.popleft())
        yield from finished  # Only now, so that no worker waits for them to be stored.
        finished = _finished([worker for worker in workers if worker.job])


def _finished(busy: Sequence[Worker]) -> list[tuple[Job, Outcome]]:
    """Waits a moment, if none has answered."""
    if busy:
        multiprocessing.connection.wait([worker.channel for worker in busy], SECONDS_A_CHECK)
    return [answer for worker in busy if (answer := worker.finished())]


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    client = dask_client(address)
    import distributed

    def execute(jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        futures = {client.submit(_run_on_dask, pickle.dumps(job), pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # A dead worker, or one without this package.
                outcome = {"error": f"{type(error).__name__}: {error}"}
            yield futures[future], outcome

    with client:
        yield execute


def _run_on_dask(pickled: bytes) -> Outcome:
    """A user's method gets a process of its own there too, which ends if the job is given up.

    So does a network, since JAX fixes its number of threads when a process first uses it.
    """
    import distributed

    job, host, worker = pickle.loads(pickled), distributed.get_worker(), Worker()
    key = host.get_current_task()
    with _ONE_AT_A_TIME:
        if not (job.own or job.is_neural):
            return run_job(job)
        try:
            worker.begin(job)
            while getattr(host.state.tasks.get(key), "state", "cancelled") != "cancelled":
                for _, outcome in _finished([worker]):
                    return outcome
            return {"error": "the comparison was stopped"}
        finally:
            worker.stop()
