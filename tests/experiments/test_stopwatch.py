"""Work here is an amount of a thread's own processor time, so a busy machine changes nothing."""

import concurrent.futures
import gc
import threading
import time

import pyspiel
import pytest

import lbmd_spiel as lb

WORK = 0.1
TICKS = 0.04  # The system counts other threads in hundredths of a second.


@pytest.fixture(autouse=True)
def no_collection():
    """Collecting other tests' garbage can take as long as the work."""
    gc.disable()
    yield
    gc.enable()


def work():
    end = time.thread_time() + WORK
    while time.thread_time() < end:
        pass


def timed(run, seeds=1):
    class Learner:
        def __init__(self, game, seed):
            self.run, self.current_policy = lambda episodes: run(), pyspiel.UniformPolicy

    options = {"episodes": 2, "seeds": seeds, "workers": 1}
    return lb.compare(["matrix_mp"], [lb.Method("timed", Learner)], **options).rows


def test_waiting_counts_on_the_wall_clock_alone():
    (row,) = timed(lambda: (time.sleep(WORK), work()))
    assert row["seconds"] >= 2 * WORK
    assert row["processor_seconds"] == pytest.approx(WORK, abs=TICKS)


def test_a_methods_own_threads_count_in_every_job():
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        rows = timed(lambda: pool.submit(work).result(), seeds=2)
    assert [row["processor_seconds"] for row in rows] == pytest.approx([WORK] * 2, abs=TICKS)


@pytest.mark.parametrize("name", ["the caller's", "Dask-Default-Threads"])
def test_other_threads_do_not_count(name):
    with concurrent.futures.ThreadPoolExecutor(1, name) as pool:
        if not name.startswith("Dask"):  # Dask starts threads while a job runs.
            pool.submit(threading.get_ident).result()
        (row,) = timed(lambda: pool.submit(work).result())
    assert row["processor_seconds"] < TICKS
