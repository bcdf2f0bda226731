"""Starts a worker, talks to it, and ends it together with whatever it has started."""

import contextlib
import multiprocessing
import os
import subprocess
import sys
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from lbmd_spiel._comparison.job import Job, Outcome
from lbmd_spiel._comparison.workers import worker
from lbmd_spiel._comparison.workers.forking import Fork

# For a user's method to flush its files and close its pools.
_SECONDS_TO_EXIT = 2.0


class Worker:
    """A process of its own, unlike a pool's, can crash without failing the other jobs.

    Each job of a user's method gets a new process, so that nothing it changes reaches another job.
    """

    def __init__(self) -> None:
        self.job: Job | None = None
        self._process: subprocess.Popen[bytes] | Fork | None = None

    def begin(self, job: Job) -> None:
        if job.own:
            self.stop()
        self.job = job
        if self._process:
            self._send(job)
            return
        self.channel, theirs = multiprocessing.Pipe()
        with theirs:
            self._process = _spawn(theirs, bool(job.own)) if job.travels else Fork(theirs, job)

    def finished(self) -> tuple[Job, Outcome] | None:
        """Returns its job and the outcome, if there is one yet."""
        job, process = self.job, self._process
        assert job and process
        # A child of its own may keep the channel open after it has died.
        if process.poll() is None and not self.channel.poll():
            return None
        outcome = None
        with contextlib.suppress(EOFError, OSError):
            outcome = self.channel.poll() and self.channel.recv()
        if outcome == worker.READY:  # A large job sent before this would hold up the others.
            self._send(job)
            return None
        if job.own or not outcome:
            self.stop(_SECONDS_TO_EXIT)
        self.job = None
        died = {"error": f"its process died (status {process.poll()}); is memory short?"}
        return job, outcome or died

    def stop(self, patience: float = 0.0) -> None:
        if process := self._process:
            started, deadline = worker.descendants(process.pid), time.monotonic() + patience
            if patience:
                self._send(None)
            while process.poll() is None and time.monotonic() < deadline:
                time.sleep(0.002)
            worker.kill_all(started, group=process.pid)
            process.kill()
            process.wait()
            self.channel.close()
        self.job = self._process = None

    def _send(self, job: Job | None) -> None:
        with contextlib.suppress(OSError):  # `finished` will find that it has died.
            self.channel.send(job)


def _spawn(channel: Connection, shows_output: bool) -> subprocess.Popen[bytes]:
    """Unlike multiprocessing's spawn, this does not run the caller's script."""
    handle = channel.fileno()
    passed: dict[str, Any] = {"pass_fds": [handle]}
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        passed = {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})}
    program = f"from {worker.__name__} import main; main({handle}, {os.getpid()})"
    output = 2 if shows_output and sys.__stderr__ else subprocess.DEVNULL
    return subprocess.Popen(
        [sys.executable, "-P", "-u", "-c", program],
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        env=os.environ | {"PYTHONPATH": _import_path()} | worker.ONE_THREAD,
        start_new_session=True,  # Windows ignores it.
        **passed,
    )


def _import_path() -> str:
    path = [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)]
    # The way to this package may have gone from the path, or with the working directory.
    home = str(Path(__file__).parents[3])
    return os.pathsep.join(path if home in path else [home, *path])
