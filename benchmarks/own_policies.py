"""How long it takes to read and score a policy that a user brings."""

import os
import time

import pyspiel

import lbmd_spiel as lb
from benchmarks.common import Setup, listed, power, publish

TITLE = "Scoring pyspiel's MCCFR"


def scoring(name: str, iterations: tuple[int, ...]) -> list[list[float]]:
    os.environ["OMP_NUM_THREADS"] = "1"
    game, rows, done = lb.load_game(name), [], 0
    solver = pyspiel.OutcomeSamplingMCCFRSolver(game, 0.6, 0)
    lb.nash_conv(game, solver)  # Compiles, and unfolds the treeplexes.
    for count in iterations:
        for _ in range(count - done):
            solver.run_iteration()
        done, start = count, time.process_time()
        score = lb.nash_conv(game, solver)
        rows.append(
            [time.process_time() - start, score, solver.__getstate__().count("<~>") // 2 + 1]
        )
    return rows


def section(setup: Setup) -> str:
    iterations = (10, 100) if setup.quick else (1000, 10_000, 100_000)
    (found,) = setup.measure("own_policies", scoring, [("phantom_ttt", iterations)], timed=True)
    lines = (
        [power(n), entries, seconds, score]
        for n, (seconds, score, entries) in zip(iterations, found, strict=True)
    )
    times = publish(
        setup.docs, "mccfr_scores", ["Iterations", "Entries", "Seconds", "NashConv"], lines
    )
    return f"""On phantom tic-tac-toe and one core, `nash_conv` [scores]({times.link}) pyspiel's outcome-sampling solver in {listed(times.column("Seconds"))} s, after
{listed(times.column("Iterations"))} iterations.
"""
