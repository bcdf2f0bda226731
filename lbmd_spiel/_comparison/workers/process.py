"""Starts a worker, talks to it, and ends it together with whatever it has started."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable
from pathlib import Path

import psutil

from lbmd_spiel._comparison.job import Job, Outcome

# For a user's method to flush its files and close its pools.
_SECONDS_TO_EXIT = 2.0
# JAX sizes its pool of threads by the last two.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "PJRT_NPROC", "NPROC")


class Worker:
    """A process of its own, unlike a pool's, can crash without failing the other jobs.

    Each job of a user's method gets a new process, so that nothing it changes reaches another job.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._lock = threading.Lock()  # `close` comes from another thread.
        self._is_closed = False

    def run(self, job: Job) -> Outcome:
        if job.own:
            self._stop()
        with self._lock:
            if self._is_closed:
                return {"error": "the comparison was stopped"}
            process = self._process = self._process or _start(shows_output=bool(job.own))
        assert process.stdin is not None and process.stdout is not None
        try:
            print(job.text, file=process.stdin, flush=True)
            outcome = json.loads(process.stdout.readline())
        except (OSError, ValueError):
            self._stop(_SECONDS_TO_EXIT)
            return {"error": f"its process died (status {process.returncode}); is memory short?"}
        if job.own:
            self._stop(_SECONDS_TO_EXIT)
        return outcome

    def close(self) -> None:
        self._is_closed = True
        self._stop()

    def _stop(self, patience: float = 0.0) -> None:
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return
            started = descendants(process.pid)
            if patience and process.stdin:
                with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                    process.stdin.close()
                    process.wait(patience)
            kill_all(started, group=process.pid)
            process.kill()
            with contextlib.suppress(OSError), process:
                pass  # Leaving the block closes the pipes and reaps the process.


def _start(shows_output: bool) -> subprocess.Popen[str]:
    """Is neither a fork, which macOS and JAX do not allow, nor a spawn, which runs the script."""
    return subprocess.Popen(
        [
            sys.executable,
            "-P",
            "-u",
            "-m",
            "lbmd_spiel._comparison.workers.worker",
            str(os.getpid()),
        ],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if shows_output and sys.__stderr__ else subprocess.DEVNULL,
        encoding="ascii",
        env=os.environ | {"PYTHONPATH": _import_path()} | dict.fromkeys(_THREAD_LIMITS, "1"),
        start_new_session=True,  # Windows ignores it.
    )


def _import_path() -> str:
    path = [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)]
    # The way to this package may have gone from the path, or with the working directory.
    home = str(Path(__file__).parents[3])
    return os.pathsep.join(path if home in path else [home, *path])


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
