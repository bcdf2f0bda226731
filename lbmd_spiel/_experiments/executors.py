"""Runs jobs on local processes or a Dask cluster, and keeps the finished ones on disk."""

import concurrent.futures
import contextlib
import json
import os
import queue
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from tqdm import tqdm

from lbmd_spiel._errors import InputError
from lbmd_spiel._experiments.job import Job, Outcome, run_job
from lbmd_spiel._files import write_text

Executor = Callable[[Sequence[Job]], Iterator[tuple[Job, Outcome]]]


class _Worker:
    """A process of its own, unlike a pool's, can crash without failing the other jobs."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None

    def run(self, job: Job) -> Outcome:
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-m", "lbmd_spiel._experiments.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"},
        )
        assert process.stdin is not None and process.stdout is not None
        try:
            print(job.text, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())
        except (OSError, ValueError):
            self.stop()
            return {"error": f"its process died (status {process.returncode}); is memory short?"}

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            with contextlib.suppress(OSError), process:
                pass  # Leaving the block closes the pipes and reaps the process.


@contextlib.contextmanager
def local_executor(num_workers: int) -> Iterator[Executor]:
    workers = [_Worker() for _ in range(num_workers)]
    idle: queue.LifoQueue[_Worker] = queue.LifoQueue()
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
            worker.stop()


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
        futures = {client.submit(run_job, job.text, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # A dead worker, or one without this package.
                outcome = {"error": f"{type(error).__name__}: {error}"}
            yield futures[future], outcome

    with client:
        yield execute


class JobStore:
    """Runs each distinct job once. A failed job is not kept, so the next comparison retries it."""

    def __init__(self, execute: Executor, folder: Path | None, progress: bool) -> None:
        self._execute = execute
        self._folder = folder
        self._progress = progress
        self._outcomes: dict[str, Outcome] = {}

    def __getitem__(self, job: Job) -> Outcome:
        return self._outcomes[job.name]

    def complete(self, jobs: Sequence[Job], description: str) -> None:
        missing = list({job.name: job for job in jobs if not self._recall(job)}.values())
        hidden = not (self._progress and missing)
        with tqdm(desc=description, total=len(missing), unit="job", disable=hidden or None) as bar:
            for job, outcome in self._execute(missing):
                self._outcomes[job.name] = outcome
                if self._folder and "error" not in outcome:
                    write_text(self._folder / f"{job.name}.json", json.dumps(outcome))
                bar.update()

    def _recall(self, job: Job) -> bool:
        if self._folder and job.name not in self._outcomes:
            with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
                outcome = json.loads((self._folder / f"{job.name}.json").read_text())
                # A job that names no scoring method is from a release whose scores could be wrong.
                if len(outcome["points"]) == len(job.budgets) and outcome["points"][-1]["method"]:
                    self._outcomes[job.name] = outcome
        return job.name in self._outcomes
