"""Gives the kernels of `rounds.py` their memory and their threads."""

import concurrent.futures
import ctypes
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lbmd_spiel._core.kernels.jit import compiled
from lbmd_spiel._core.learning import rounds
from lbmd_spiel._core.learning.cells import MOST_CELLS, ROW, WIDTH
from lbmd_spiel._core.learning.learner import Learner, RandomStream
from lbmd_spiel._core.learning.rounds import CHUNK, Logs, Schedule
from lbmd_spiel._core.lockstep import episode_fields
from lbmd_spiel._core.system.interrupts import deferring_interrupts

_MOST_CHUNKS = 128
# A round is shorter where the logs of its longest episodes could take more than this.
_MOST_LOG_BYTES = 1 << 27
# Threads pass the cells of a smaller table to and fro for as long as they save.
_FEWEST_BLOCKS_FOR_THREADS = 5_000
_COUNTS_A_CACHE_LINE = 32


@ctypes.CFUNCTYPE(ctypes.c_double)
def _sleep() -> float:
    time.sleep(5e-5)
    return 0.0


class RoundRunner:
    """Plays rounds for some learners, and keeps the logs between calls.

    Args:
      arena: is `Engine.arena`.
    """

    def __init__(
        self,
        learners: Sequence[Learner],
        chance: RandomStream,
        arena: Callable[[Sequence[Learner], int], Any],
    ) -> None:
        self._learners, self._chance, self._arena = learners, chance, arena
        depth = max(max(each.treeplex.depth for each in learners), 1)
        width, decisions = max(each.treeplex.width for each in learners), CHUNK * depth
        self._parts = [
            (decisions, rounds.DECISION),
            (decisions * -(-width // WIDTH), ROW),
            (decisions * MOST_CELLS, rounds.VISIT),
            (CHUNK + 1, np.dtype("f8")),
            (decisions + 1, np.dtype("i4")),
        ]
        chunk_bytes = len(learners) * sum(length * kind.itemsize for length, kind in self._parts)
        longest = CHUNK * min(max(_MOST_LOG_BYTES // chunk_bytes, 1), _MOST_CHUNKS)
        new_infosets = depth if learners[0].treeplex.is_found_in_play else 0
        sleep = ctypes.cast(_sleep, ctypes.c_void_p).value or 0
        self._schedule = Schedule(0, 0, longest, 1, 1, new_infosets, width, sleep)
        self._logs: Logs | None = None

    @property
    def gains_from_threads(self) -> bool:
        used = sum(each.table.state[0]["used"] for each in self._learners)
        return used >= _FEWEST_BLOCKS_FOR_THREADS

    def warm_up(self) -> None:
        self._run(self._schedule)

    def play(self, last: int, workers: int) -> None:
        """Plays every round that ends within that many episodes in all."""
        while True:
            first = self._learners[0].episodes
            if first + (size := compiled(rounds.round_size)(self._schedule, first)) > last:
                return
            # A short round would not keep more threads busy.
            threads = min(workers, max(size // CHUNK, 1))
            shares = -(-threads // len(self._learners))
            self._run(
                self._schedule._replace(first=first, last=last, threads=threads, shares=shares)
            )

    def _run(self, schedule: Schedule) -> None:
        largest = compiled(rounds.round_size)(schedule, schedule.last)
        logs = self._logs_for(-(-largest // CHUNK), schedule.shares)
        with self._arena(self._learners, largest) as arena:
            self._run_in(arena, schedule, logs)

    def _run_in(self, arena: Any, schedule: Schedule, logs: Logs) -> None:
        tables, players = tuple(each.table for each in self._learners), len(self._learners)
        record = np.dtype([*episode_fields(players), ("row", "i8"), *arena.fields], align=True)

        def work(signals: np.ndarray) -> None:
            sides, movers = np.zeros((players, CHUNK), rounds.SIDE), np.zeros(CHUNK + 1, np.uint32)
            scratch = rounds.Workspace(
                np.zeros(CHUNK, record), sides, movers, np.zeros(schedule.width)
            )
            kernel = compiled(rounds.play_rounds)
            try:
                kernel(arena, tables, self._chance.state, schedule, logs, signals, scratch)
            except BaseException:
                signals[rounds.HALT] = 0  # The other threads would wait for this one's task.
                raise

        signals, threads = np.zeros(rounds.HALT + 1, np.int64), schedule.threads
        if threads > 1:
            work(signals.copy())  # It halts at once, but compiles where Ctrl-C can stop it.
        signals[rounds.HALT] = schedule.last
        if threads == 1:
            return work(signals)
        # The threads finish their rounds before Ctrl-C is heard, so the tables stay whole.
        with deferring_interrupts(), concurrent.futures.ThreadPoolExecutor(threads) as pool:
            for future in [pool.submit(work, signals) for _ in range(threads)]:
                future.result()

    def _logs_for(self, chunks: int, shares: int) -> Logs:
        lines = -(-(rounds.SHARES + shares) // _COUNTS_A_CACHE_LINE)
        counts = lines * _COUNTS_A_CACHE_LINE
        held = (0, 0) if self._logs is None else self._logs.counts.shape[1:]
        if self._logs is None or held[0] < chunks or held[1] < counts:
            shape = len(self._learners), min(2 * chunks, self._schedule.longest // CHUNK)
            parts = [(counts, np.dtype("i4")), *self._parts]
            self._logs = Logs(*(np.zeros((*shape, length), kind) for length, kind in parts))
        return self._logs
