"""Scores flops in this machine's threads or on a Dask cluster, a flop to a task."""

import collections
import concurrent.futures
import contextlib
import pickle
import queue
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._core.system.cluster import dask_client
from lbmd_spiel._core.system.progress import note
from lbmd_spiel._core.system.threads import num_threads
from lbmd_spiel._errors import InputError
from lbmd_spiel._poker.flops.responders import Responder

_BYTES_A_THREAD = 200_000_000
_SECONDS_A_WAIT = 0.2
# By default Dask itself tries a task on four workers before it gives it up once.
_MOST_LOSSES = 10
_TO_GO_ON = "With out, a new call goes on from the kept flops."


class Workers(NamedTuple):
    """A pool of threads or of Dask workers. `result` gives None for a task that was lost."""

    submit: Callable[[Any], Any]
    result: Callable[[Any], np.ndarray | None]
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
        cluster = _Cluster(client, address, responder.values)
        yield Workers(cluster.submit, cluster.result, cluster.at_once)


@contextlib.contextmanager
def _reporting_failure() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise InputError(
            f"The Dask cluster failed ({type(error).__name__}: {error}). Check that its scheduler "
            f"runs, and that it and the workers have this release of lbmd_spiel. {_TO_GO_ON}"
        ) from error


class _Cluster:
    """Runs flops on Dask. The responder is a task's result, so that Dask can remake it if lost.

    It uses Dask's own futures. Those of `Client.get_executor` never finish if the cluster restarts
    while a result is being fetched.
    """

    def __init__(self, client: Any, address: str, values: Callable[[Any], np.ndarray]) -> None:
        self._client, self._address, self._values = client, address, values
        self._shared: Any = None
        self._had_workers = True

    @_reporting_failure()
    def submit(self, task: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # It advises scattering.
            if self._shared is None or self._shared.status in ("error", "cancelled"):
                self._shared = self._client.submit(_unpacked, _packed(self._values), pure=False)
            return self._client.submit(_values, self._shared, _packed(task), pure=False)

    @_reporting_failure()
    def result(self, future: Any) -> np.ndarray | None:
        from distributed import KilledWorker

        with contextlib.suppress(KilledWorker, concurrent.futures.CancelledError):
            return future.result()
        return None

    @_reporting_failure()
    def at_once(self) -> int:
        threads = sum(self._client.nthreads().values())
        if self._had_workers and not threads:
            note(f"Waiting for a worker to join the Dask scheduler at {self._address}.")
        self._had_workers = bool(threads)
        return max(threads, 1)


def _packed(thing: Any) -> bytes:
    """Pickles and compresses, since the scheduler holds megabytes of buckets for each flop."""
    return zlib.compress(pickle.dumps(thing), 1)


def _unpacked(packed: bytes) -> Any:
    return pickle.loads(zlib.decompress(packed))


def _values(of: Callable[[Any], np.ndarray], packed: bytes) -> np.ndarray:
    return of(_unpacked(packed))


def as_finished(
    workers: Workers, responder: Responder, flops: Sequence[int]
) -> Iterator[tuple[int, np.ndarray]]:
    """Yields each flop and its values. The policy is asked in this thread alone."""
    waiting, running, finished = list(flops)[::-1], dict[Any, int](), queue.SimpleQueue[Any]()
    losses = collections.Counter[int]()
    while waiting or running:
        has_room = len(running) < 2 * workers.at_once() and waiting
        if has_room:
            flop = waiting.pop()
            future = workers.submit(responder.task(flop))
            running[future] = flop
            future.add_done_callback(finished.put)
        try:
            future = finished.get(timeout=0.0 if has_room else _SECONDS_A_WAIT)
        except queue.Empty:
            continue
        flop = running.pop(future)
        if (values := workers.result(future)) is not None:
            losses.clear()
            yield flop, values
        elif losses[flop] < _MOST_LOSSES:
            losses[flop] += 1
            waiting.append(flop)
        else:
            raise InputError(
                "The Dask workers keep dying before they finish a flop. Give each more "
                f"memory, or leave the scheduler out. {_TO_GO_ON}"
            )
