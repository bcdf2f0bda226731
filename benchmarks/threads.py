"""What a second core gives one run of the adaptive learner."""

import statistics
import time

import lbmd_spiel as lb
from benchmarks.common import Setup, power, table

TITLE = "Threads"
_GAMES = {"phantom tic-tac-toe": "phantom_ttt", "limit hold'em": "limit_holdem"}
_ROUNDS = 3


def rates(name: str, first: int, turn: int) -> list[float]:
    """Returns the median trajectories a second on one thread and on two, which take turns."""
    solver = lb.AdaptiveSolver(name)
    solver.run(first, workers=2)

    def rate(workers: int) -> float:
        start = time.perf_counter()
        solver.run(turn, workers=workers)
        return turn / (time.perf_counter() - start)

    rounds = [(rate(1), rate(2)) for _ in range(_ROUNDS)]
    return list(map(statistics.median, zip(*rounds, strict=True)))


def section(setup: Setup) -> str:
    labels, first, turn = setup.games(*_GAMES), setup.episodes(1e7), setup.episodes(2e6)
    found = setup.measure("threads", rates, [(_GAMES[g], first, turn) for g in labels], timed=True)
    rows = (
        [label, one, two, f"{two / one:.2f}x", f"{max(2 * one / two - 1, 0):.0%}"]
        for label, (one, two) in zip(labels, found, strict=True)
    )
    return f"""Trajectories a second of `adaptive` after its first {power(first)}, as the median of {_ROUNDS} turns of {power(turn)}. Both give the same bits, so they learn equally well.
The serial share is the one that Amdahl's law gives for that gain, so it includes the waits for memory. The gain also depends on how quickly the cores pass cache lines to each other. More than two cores have not been measured.

{table(["Game", "One thread", "Two threads", "Gain", "Serial share"], rows)}
"""
