"""The single measurements of `full_holdem.py`. Each runs in a process of its own."""

import dataclasses
import time
from pathlib import Path
from typing import Any

import lbmd_spiel as lb
from benchmarks.contenders import peak_megabytes
from lbmd_spiel._experiments.registry import ALGORITHMS
from lbmd_spiel._poker.game.outline import milli_big_blinds, outline_of

_EPISODES_A_CHECKPOINT = 100_000_000


def train(name: str, learner: str, episodes: int, path: str, earlier: str | None) -> dict[str, Any]:
    """Goes on from `path`, or else from `earlier`. The seconds are this process's."""
    start = next((each for each in (path, earlier) if each and Path(each).exists()), None)
    solver = lb.load_solver(start) if start else getattr(lb, learner)(name)
    solver.run(min(episodes - solver.episodes, 1))  # Compiles.
    first, seconds = solver.episodes, 0.0
    while left := episodes - solver.episodes:
        began = time.process_time()
        solver.run(min(left, _EPISODES_A_CHECKPOINT))
        seconds += time.process_time() - began
        solver.save(path)
    rate = (episodes - first) / seconds if seconds else None
    return {"rate": rate, "train_megabytes": peak_megabytes(), **solver.counts()}


def figures_of(score: Any) -> dict[str, Any]:
    fields = dataclasses.asdict(score)
    figures = ("nash_conv", "low", "high", "standard_error")
    return {name: score.mbb_a_chip * fields[name] for name in figures} | {"flops": score.flops}


def score(path: str, flops: int | str) -> dict[str, Any]:
    """Keeps its flops beside the checkpoint, so it resumes."""
    policy = lb.load_policy(path)
    return figures_of(lb.score_by_flop(policy.game, policy, flops, out=f"{path}.flops"))


def score_costs(path: str, flops: int) -> dict[str, Any]:
    """The seconds include setting up, but not loading or compiling."""
    policy = lb.load_policy(path)
    lb.score_by_flop(policy.game, policy, 6, workers=1)
    start = time.process_time()
    lb.score_by_flop(policy.game, policy, flops, workers=1)
    return {"seconds": (time.process_time() - start) / flops, "megabytes": peak_megabytes()}


def peer_curve(
    name: str, method: str, constants: dict, seed: int, points: list[int], flops: int
) -> list[dict[str, Any]]:
    solver, curve = ALGORITHMS[method].solver(name, seed, **constants), []
    for point in points:
        solver.run(point - solver.episodes)
        curve.append(figures_of(lb.score_by_flop(solver.game, solver, flops, seed, workers=1)))
    return curve


def _mbb_a_chip(policy: Any) -> float:
    return milli_big_blinds(outline_of(policy.game)).convert(1.0)


def bound(path: str, method: str, options: dict[str, Any]) -> dict[str, Any]:
    policy = lb.load_policy(path)
    start, mbb = time.process_time(), _mbb_a_chip(policy)
    found = lb.exploit(policy.game, policy, method=method, **options)
    seconds = time.process_time() - start
    return {
        "bound": mbb * found.lower_bound,
        "error": mbb * found.standard_error,
        "seconds": seconds,
    }
