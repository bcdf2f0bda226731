"""What a second core gives one run of the adaptive learner."""

import statistics
import time

import lbmd_spiel as lb
from benchmarks.common import Setup, power, table

TITLE = "Threads"
_GAMES = {"phantom tic-tac-toe": "phantom_ttt", "limit hold'em": "limit_holdem"}
_ROUNDS = 41


def rates(name: str, first: int, turn: int) -> list[tuple[float, float]]:
    """Returns each turn's trajectories a second on one thread and on two."""
    solver = lb.AdaptiveSolver(name)
    solver.run(first, workers=2)

    def rate(workers: int) -> float:
        start = time.perf_counter()
        solver.run(turn, workers=workers)
        return turn / (time.perf_counter() - start)

    return [(rate(1), rate(2)) for _ in range(_ROUNDS)]


def _cells(turns: list[tuple[float, float]]) -> list[object]:
    one, two = map(statistics.median, zip(*turns, strict=True))
    gains = [both / alone for alone, both in turns]
    gain = statistics.median(gains)
    ranged = f"{gain:.2f}x ({min(gains):.2f} to {max(gains):.2f})"
    return [one, two, ranged, f"{max(2 / gain - 1, 0):.0%}"]


def section(setup: Setup) -> str:
    labels, first, turn = setup.games(*_GAMES), setup.episodes(1e7), setup.episodes(1e6)
    found = setup.measure("threads", rates, [(_GAMES[g], first, turn) for g in labels], timed=True)
    rows = ([label, *_cells(turns)] for label, turns in zip(labels, found, strict=True))
    return f"""Trajectories a second of `adaptive` after its first {power(first)}, as the median of {_ROUNDS} turns of {power(turn)}. Both give the same bits, so they learn equally well.
The serial share is the one that Amdahl's law gives for that gain, so it includes the waits for memory. The gain depends on how quickly the cores pass cache lines to each other, which on a virtual machine changes from minute to minute. In the slow spells, which can last for
a whole run, phantom tic-tac-toe gains only 1.1x to 1.3x. More than two cores have not been measured.

{table(["Game", "One thread", "Two threads", "Gain", "Serial share"], rows)}
"""
