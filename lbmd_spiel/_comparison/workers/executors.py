"""Runs jobs on local processes or a Dask cluster, and keeps the finished ones on disk."""

import concurrent.futures
import contextlib
import json
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from lbmd_spiel._comparison.job import Job, Outcome, run_job
from lbmd_spiel._comparison.workers.process import Worker
from lbmd_spiel._errors import InputError
from lbmd_spiel._reporting.progress import Progress
from lbmd_spiel._storage.files import write_text

Executor = Callable[[Sequence[Job]], Iterator[tuple[Job, Outcome]]]

# Threads of one Dask worker would share NumPy's generator, and skew the timings.
_ONE_AT_A_TIME = threading.Lock()
_SECONDS_A_CHECK = 0.2


@contextlib.contextmanager
def local_executor(num_workers: int) -> Iterator[Executor]:
    workers = [Worker() for _ in range(num_workers)]
    idle: queue.LifoQueue[Worker] = queue.LifoQueue()
    for worker in workers:
        idle.put(worker)

    def run_on_idle_worker(job: Job) -> tuple[Job, Outcome]:
        worker = idle.get()
        try:
            return job, worker.run(job)
        finally:
            idle.put(worker)

    def execute(jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        futures = [threads.submit(run_on_idle_worker, job) for job in jobs]
        return (future.result() for future in concurrent.futures.as_completed(futures))

    threads = concurrent.futures.ThreadPoolExecutor(num_workers)
    try:
        yield execute
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.close()


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            'A scheduler needs Dask. Install it with: pip install "dask[distributed]"'
        ) from error
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one, or correct the address."
        ) from error

    def execute(jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        futures = {client.submit(_run_on_dask, job.text, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # A dead worker, or one without this package.
                outcome = {"error": f"{type(error).__name__}: {error}"}
            yield futures[future], outcome

    with client:
        yield execute


def _run_on_dask(text: str) -> Outcome:
    """A user's method gets a process of its own there too, which ends if the job is given up.

    So does a network, since JAX fixes its number of threads when a process first uses it.
    """
    import distributed

    job, host = Job(**json.loads(text)), distributed.get_worker()
    key = host.get_current_task()
    with _ONE_AT_A_TIME:
        if not (job.own or job.is_neural):
            return run_job(text)
        with (
            concurrent.futures.ThreadPoolExecutor(1) as thread,
            contextlib.closing(Worker()) as worker,
        ):
            running = thread.submit(worker.run, job)
            while concurrent.futures.wait([running], _SECONDS_A_CHECK).not_done:
                if getattr(host.state.tasks.get(key), "state", "cancelled") == "cancelled":
                    worker.close()
            return running.result()


class JobStore:
    """Runs each distinct job once. A failed job is not kept, so the next comparison retries it."""

    def __init__(self, execute: Executor, folder: Path | None, progress: Progress | None) -> None:
        self._execute = execute
        self._folder = folder
        self._progress = progress
        self._outcomes: dict[str, Outcome] = {}

    def __getitem__(self, job: Job) -> Outcome:
        return self._outcomes[job.name]

    def complete(self, jobs: Sequence[Job], description: str) -> None:
        missing = list({job.name: job for job in jobs if not self._recall(job)}.values())
        self._show(description, 0, len(missing))
        for done, (job, outcome) in enumerate(self._execute(missing), 1):
            self._outcomes[job.name] = outcome
            if self._folder and job.can_be_stored and "error" not in outcome:
                write_text(self._folder / f"{job.name}.json", json.dumps(outcome))
            self._show(description, done, len(missing))

    def _show(self, description: str, done: int, total: int) -> None:
        if self._progress and total:
            self._progress.count(description, done, total, "jobs")

    def _recall(self, job: Job) -> bool:
        if self._folder and job.can_be_stored and job.name not in self._outcomes:
            with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
                outcome = json.loads((self._folder / f"{job.name}.json").read_text())
                # A job that names no scoring method is from a release whose scores could be wrong.
                if len(outcome["points"]) == len(job.budgets) and outcome["points"][-1]["method"]:
                    self._outcomes[job.name] = outcome
        return job.name in self._outcomes
