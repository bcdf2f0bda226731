"""What the large games cost: speed beside pyspiel, scoring, building and memory."""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import lbmd_spiel as lb
from benchmarks.common import GAMES, LARGE_GAMES, Setup, number, power, publish, span
from benchmarks.contenders import COMPILED_PEER, OURS, PEER, peak_megabytes
from benchmarks.speed import leads, solver_rates, with_ratios

TITLE = "Speed and memory on large games"


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def costs(name: str, episodes: int) -> list[float]:
    os.environ["OMP_NUM_THREADS"] = "1"
    solver, building = timed(lb.AdaptiveSolver, name)
    _, training = timed(solver.run, episodes)
    memory = peak_megabytes()
    _, scoring = timed(lambda: lb.nash_conv(solver.game, solver.current_policy()))
    with_scoring = peak_megabytes()
    with tempfile.TemporaryDirectory() as folder:
        solver.save(Path(folder, "run"))
        stored = Path(folder, "run").stat().st_size / 2**20
    return [building, training, scoring, memory, with_scoring, stored]


def flat_costs(side: int, episodes: int) -> list[float]:
    """A matrix from start to end, and then one score of a tree that is enumerated."""

    def whole_job() -> float:
        solver = lb.AdaptiveSolver(np.random.default_rng(0).random((side, side)))
        solver.run(episodes)
        return lb.nash_conv(solver.game, solver.current_policy())

    matrix = [timed(whole_job)[1], peak_megabytes()]
    solver = lb.AdaptiveSolver(GAMES["liar's dice"])
    solver.run(episodes)
    policy = solver.current_policy()
    return [*matrix, timed(lb.nash_conv, solver.game, policy, "sequence_form")[1]]


def warm_up() -> None:
    """Fills Numba's cache for every kernel that is timed."""
    for name in (
        "dark_hex(board_size=2)",
        "dark_hex(board_size=2,gameversion=adh)",
        "liars_dice(dice_sides=2)",
    ):
        for max_nodes in (1, 10_000):
            solver = lb.AdaptiveSolver(name, max_nodes=max_nodes)
            solver.run(10)
            lb.nash_conv(solver.game, solver.current_policy(), "sequence_form")


def section(setup: Setup) -> str:
    warm_up()
    labels, methods = (
        ("big Leduc",) if setup.quick else tuple(LARGE_GAMES),
        (PEER, *OURS, COMPILED_PEER),
    )
    cases = [(LARGE_GAMES[label], methods, 0.01 if setup.quick else 1.0) for label in labels]
    rates = setup.measure("large_rates", solver_rates, cases, timed=True)
    episodes, side, few = setup.episodes(1e7), 30 if setup.quick else 1000, setup.episodes(1e5)
    runs = setup.measure(
        "large_costs", costs, [(LARGE_GAMES[g], episodes) for g in labels], timed=True
    )
    ((seconds, memory, dice),) = setup.measure("flat_costs", flat_costs, [(side, few)], timed=True)
    header = [
        "Game",
        "Build, s",
        "Train, s",
        "Score, s",
        "Peak MB",
        "With the score",
        "Checkpoint MB",
    ]
    rate_rows = ([label, *with_ratios(each)] for label, each in zip(labels, rates, strict=True))
    speeds = publish(setup.docs, "large_speed", ["Game", *methods], rate_rows)
    cost_rows = ([label, *run] for label, run in zip(labels, runs, strict=True))
    spent = publish(setup.docs, "large_costs", header, cost_rows)
    build, train, score, peak, with_score, stored = (
        span(spent.column(name)) for name in header[1:]
    )
    return f"""Measured likewise from an untrained start, the [speed over pyspiel's]({speeds.link}) is {leads(speeds)}.

[By game]({spent.link}), a new process on one core with a warm cache builds an `AdaptiveSolver` in {build} s, and trains it for {power(episodes)} episodes in {train} s and {peak} MB.
Its checkpoint has {stored} MB. The first score takes {score} s and {with_score} MB, and unfolds the treeplexes, which later ones reuse.
Of enumerated games, liar's dice is scored by the sequence form in {number(dice)} s, and a {side}x{side}
matrix is built, trained for {power(few)} episodes and scored in {number(seconds)} s and {number(memory)} MB.
"""
