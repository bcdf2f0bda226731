"""Runs a job of a user's method in a fork, which has the caller's memory exactly."""

import contextlib
import gc
import io
import multiprocessing
import os
import random
import signal
import sys
import threading
from multiprocessing.connection import Connection

import numba
import psutil
import tqdm

from lbmd_spiel._comparison.job import Job
from lbmd_spiel._comparison.workers.shared_state import one_thread
from lbmd_spiel._comparison.workers.worker import ONE_THREAD, serve

_THREADED_LIBRARIES = {"jax": "JAX", "torch": "torch", "tensorflow": "TensorFlow"}
_REOPENED = {"r": os.O_RDONLY, "r+": os.O_RDWR}


def fork_obstacle() -> str | None:
    """Returns why a fork is not safe, if it is not."""
    if sys.platform != "linux":
        return "this is not Linux"
    for module, name in _THREADED_LIBRARIES.items():
        if sys.modules.get(module):
            return f"{name} is loaded"
    # Any progress bar leaves a monitor behind, and a fork replaces the locks that it takes.
    if sum(not isinstance(each, tqdm.TMonitor) for each in threading.enumerate()) > 1:
        return "another thread is running"
    with contextlib.suppress(ValueError):  # No parallel kernel has run.
        if numba.threading_layer() == "omp":
            return "Numba has started OpenMP"
    return "this is a pool's process" if multiprocessing.current_process().daemon else None


class Fork:
    """Is handled like a `subprocess.Popen`."""

    def __init__(self, channel: Connection, job: Job) -> None:
        _flush_files()  # Else each fork would write their buffers again.
        arguments = channel, os.getpid(), job, random.getstate()
        process = multiprocessing.get_context("fork").Process(target=_run, args=arguments)
        process.start()
        assert process.pid
        self.pid, self.kill, self.wait = process.pid, process.kill, process.join
        self.poll = lambda: process.exitcode


def _run(channel: Connection, parent_id: int, job: Job, random_state: tuple) -> None:
    os.setsid()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # A pool ends its processes with it.
    random.setstate(random_state)  # Python reseeds it in a fork.
    os.environ.update(ONE_THREAD)
    _take_own_streams()
    _reopen_files()
    with one_thread():
        serve(channel, parent_id, job)
    _flush_files()  # A fork ends without closing them.


def _take_own_streams() -> None:
    """The job reads an empty input, and prints to standard error."""
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.__stderr__ else nothing, 1)
    sys.stdout = sys.stderr = os.fdopen(1, "w", 1, errors="backslashreplace", closefd=False)
    tqdm.tqdm.set_lock(threading.RLock())


def _reopen_files() -> None:
    """An inherited file shares its position with the caller, and keeps its folder's lock alive."""
    for file in psutil.Process().open_files():
        if file.fd > 2 and file.mode in _REOPENED:
            with contextlib.suppress(OSError):
                own = os.open(f"/proc/self/fd/{file.fd}", _REOPENED[file.mode])
                os.lseek(own, file.position, os.SEEK_SET)
                os.dup2(own, file.fd, os.get_inheritable(file.fd))
                os.close(own)


def _flush_files() -> None:
    for each in gc.get_objects():
        if type(each) in (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom):
            with contextlib.suppress(OSError, ValueError):
                each.flush()
