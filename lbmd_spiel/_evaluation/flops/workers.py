"""Scores flops in this machine's threads or on a Dask cluster, a flop to a task."""

import concurrent.futures
import contextlib
import pickle
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._engines.shaped.threads import num_threads
from lbmd_spiel._errors import InputError
from lbmd_spiel._evaluation.flops.responders import Responder, Task
from lbmd_spiel._machine.cluster import dask_client
from lbmd_spiel._reporting.progress import note

_BYTES_A_THREAD = 200_000_000
_SECONDS_A_WAIT = 0.2


class Workers(NamedTuple):
    submit: Callable[[Task], concurrent.futures.Future]
    result: Callable[[concurrent.futures.Future], np.ndarray]
    at_once: Callable[[], int]


@contextlib.contextmanager
def in_threads(responder: Responder, count: int | None, flops: int) -> Iterator[Workers]:
    threads = count or num_threads(flops, _BYTES_A_THREAD)
    pool = concurrent.futures.ThreadPoolExecutor(threads)
    try:
        yield Workers(
            lambda task: pool.submit(responder.values, task),
            concurrent.futures.Future.result,
            lambda: threads,
        )
    except BaseException:
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown()


@contextlib.contextmanager
def on_dask(responder: Responder, address: str) -> Iterator[Workers]:
    with dask_client(address) as client:
        if not client.nthreads():
            note(f"Waiting for a worker to join the Dask scheduler at {address}.")
            client.wait_for_workers(1)
        with _reporting_failure():
            (scattered,) = client.scatter([responder.values], broadcast=True, hash=False)
        pool = client.get_executor(pure=False)
        try:
            yield Workers(
                lambda task: pool.submit(_values, scattered, zlib.compress(pickle.dumps(task), 1)),
                _reporting_failure()(concurrent.futures.Future.result),
                lambda: max(sum(client.nthreads().values()), 1),
            )
        finally:
            pool.shutdown(wait=False)


@contextlib.contextmanager
def _reporting_failure() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A dead worker, or one without this package.
        raise InputError(
            f"The Dask cluster failed ({type(error).__name__}: {error}). Check that its workers "
            "have this release of lbmd_spiel. With out, a new call goes on from the finished flops."
        ) from error


def _values(of: Callable[[Any], np.ndarray], packed: bytes) -> np.ndarray:
    """A flop's buckets take megabytes, which the scheduler holds until it is done."""
    return of(pickle.loads(zlib.decompress(packed)))


def as_finished(
    workers: Workers, responder: Responder, flops: Sequence[int]
) -> Iterator[tuple[int, str, np.ndarray]]:
    """Yields each flop, its digest and its values. The policy is asked in this thread alone."""
    waiting, running = list(flops)[::-1], dict[concurrent.futures.Future, tuple[int, str]]()
    while waiting or running:
        has_room = waiting and len(running) < 2 * workers.at_once()
        if has_room:
            task = responder.task(flop := waiting.pop())
            running[workers.submit(task)] = flop, task.digest
        seconds = 0.0 if has_room else _SECONDS_A_WAIT
        for future in concurrent.futures.wait(running, seconds, "FIRST_COMPLETED").done:
            yield *running.pop(future), workers.result(future)
