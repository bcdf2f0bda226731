"""A worker's own side: it answers jobs, and ends with the process that started it."""

import contextlib
import multiprocessing.connection
import os
import signal
import threading
import time
from collections.abc import Iterable
from multiprocessing.connection import Connection

import psutil

from lbmd_spiel._comparison.job import Job, run_job

READY = "ready"
SECONDS_A_CHECK = 0.2
# JAX sizes its pool of threads by the last two.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "PJRT_NPROC", "NPROC"), "1")


def serve(channel: Connection, parent_id: int, job: Job | None = None) -> None:
    """Answers each job until it is sent None. A fork brings its first job along."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows sends Ctrl-C to the whole console.
    threading.Thread(target=_end_with, args=(parent_id,), daemon=True).start()
    with contextlib.suppress(EOFError, ConnectionError):
        channel.send(run_job(job) if job else READY)
        while job := channel.recv():
            channel.send(run_job(job))


def _end_with(parent_id: int) -> None:
    """Polls, since on Windows a thread that waits on a pipe can hang imports and new processes."""
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(SECONDS_A_CHECK)
    kill_all(descendants(os.getpid()), group=os.getpid())
    os._exit(1)


def descendants(process_id: int) -> list[psutil.Process]:
    try:
        return psutil.Process(process_id).children(recursive=True)
    except psutil.Error:
        return []


def kill_all(processes: Iterable[psutil.Process], group: int) -> None:
    """The list has those that left the worker's group, and the group has those left orphans."""
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(group, signal.SIGKILL)


def main(handle: int, parent_id: int) -> None:
    channel_class = getattr(multiprocessing.connection, "PipeConnection", Connection)  # Windows
    serve(channel_class(handle), parent_id)
