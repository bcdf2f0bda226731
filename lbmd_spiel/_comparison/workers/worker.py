"""A worker process: reads a job on each line of input, and answers with a line.

Its argument is the id of the process that started it.
"""

import contextlib
import json
import os
import signal
import sys
import threading
import time

import psutil

from lbmd_spiel._comparison.job import run_job
from lbmd_spiel._comparison.workers.process import descendants, kill_all

_SECONDS_A_CHECK = 0.2


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows sends Ctrl-C to the whole console.
    jobs, answers = _take_pipes()
    threading.Thread(target=_end_with, args=(int(sys.argv[1]),), daemon=True).start()
    with open(jobs, encoding="ascii") as lines, open(answers, "w", encoding="ascii") as output:
        for line in lines:
            print(json.dumps(run_job(line)), file=output, flush=True)


def _take_pipes() -> tuple[int, int]:
    """Moves them out of a job's reach: it reads an empty input, and prints to standard error."""
    pipes = os.dup(0), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)

    def let_go() -> None:
        # A child that held the answers open would hide this process's death.
        for pipe in pipes:
            os.dup2(nothing, pipe, inheritable=False)

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=let_go)
    return pipes


def _end_with(parent_id: int) -> None:
    """Polls, since on Windows a thread that waits on a pipe can hang imports and new processes."""
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_A_CHECK)
    kill_all(descendants(os.getpid()), group=os.getpid())
    os._exit(1)


if __name__ == "__main__":
    main()
