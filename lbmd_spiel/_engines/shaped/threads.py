"""Runs a long kernel's tasks in threads, while the main one shows progress and hears Ctrl-C."""

import concurrent.futures
import os
import queue
from collections.abc import Callable

import numba
import numpy as np

# A task's signals: it counts its work in the first, and gives up once the second is set.
DONE, STOP = 0, 1

_SECONDS_A_REPORT = 0.2
_INTEGERS_A_CACHE_LINE = 16


def num_threads(tasks: int) -> int:
    """One a core, unless NUMBA_NUM_THREADS or OMP_NUM_THREADS asks for fewer."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    cores = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return max(min(tasks, cores, int(limit) if limit.isdecimal() else tasks), 1)


def run_in_threads(
    task: Callable[[int, int, np.ndarray], None],
    count: int,
    threads: int,
    report: Callable[[int], None],
) -> None:
    """Calls `task(number, thread, signals)`. No two that run at once get the same thread."""
    signals = np.zeros((count, _INTEGERS_A_CACHE_LINE), np.int64)
    task(0, 0, np.ones_like(signals[0]))  # Compiles here, where Ctrl-C can stop it.
    idle: queue.SimpleQueue[int] = queue.SimpleQueue()
    for thread in range(threads):
        idle.put(thread)

    def run(number: int) -> None:
        thread = idle.get()
        try:
            task(number, thread, signals[number])
        finally:
            idle.put(thread)

    with concurrent.futures.ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(run, number) for number in range(count)]
            while concurrent.futures.wait(futures, _SECONDS_A_REPORT).not_done:
                report(int(signals[:, DONE].sum()))
            for future in futures:
                future.result()
        finally:
            signals[:, STOP] = 1
