"""A local worker process: reads a job on each line of input, and answers with a line."""

import json
import os
import queue
import signal
import sys
import threading

from lbmd_spiel._experiments.job import run_job


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever a game prints must not mix with the answers.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[str] = queue.SimpleQueue()

    def read_jobs() -> None:
        for line in sys.stdin:
            jobs.put(line)
        os._exit(0)  # The parent is done or dead, so stop even in mid-job.

    threading.Thread(target=read_jobs, daemon=True).start()
    while True:
        print(json.dumps(run_job(jobs.get())), file=answers, flush=True)


if __name__ == "__main__":
    main()
