"""Times a job's training, by the wall clock and by the processor."""

import contextlib
import threading
import time
import weakref
from collections.abc import Iterator

import psutil

from lbmd_spiel._core.solver import Solver

# A pool that a method starts in one job may work for the next ones too.
_STARTED_BY_JOBS: weakref.WeakSet[threading.Thread] = weakref.WeakSet()


class Stopwatch:
    """Adds up the time that a solver runs for. Make it before the solver, which may start threads.

    Processor time is that of the whole process, since libraries such as JAX work in threads of
    their own. From it we take what the caller's other Python threads use, and Dask's.
    """

    def __init__(self) -> None:
        self.seconds = self.processor_seconds = 0.0
        self._earlier = set(threading.enumerate()) - set(_STARTED_BY_JOBS)

    @contextlib.contextmanager
    def timing(self, solver: Solver) -> Iterator[None]:
        others_before, before = self._seconds_of_others(), _clocks(solver)
        yield
        wall, process, thread = (b - a for a, b in zip(before, _clocks(solver), strict=True))
        others = sum(s - others_before.get(k, 0.0) for k, s in self._seconds_of_others().items())
        self.seconds += wall
        # The system counts other threads in coarse ticks, but this one exactly.
        self.processor_seconds += max(process - others, thread)

    def _seconds_of_others(self) -> dict[int, float]:
        """Returns the processor time of each Python thread that does not work for the job."""
        threads = set(threading.enumerate()) - {threading.current_thread()}
        others = {t for t in threads if t in self._earlier or t.name.startswith("Dask-")}
        _STARTED_BY_JOBS.update(threads - others)
        ids = {thread.native_id for thread in others}
        listed = psutil.Process().threads()
        return {each.id: each.user_time + each.system_time for each in listed if each.id in ids}


def _clocks(solver: Solver) -> tuple[float, float, float]:
    """Returns the wall's, the process's and this thread's clock, less the time spent measuring."""
    return (
        time.perf_counter() - solver.measuring_seconds,
        time.process_time() - solver.measuring_processor_seconds,
        time.thread_time() - solver.measuring_processor_seconds,
    )
