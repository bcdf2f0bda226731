"""The adaptive learner on large and deep games, beside compiled outcome sampling."""

import numpy as np

from benchmarks.common import (
    NAMES,
    Setup,
    learning_curve,
    number,
    power,
    table,
    with_range,
)

TITLE = "Learning on large and deep games"
# Each game's number of seeds. The second group was kept out of all tuning.
_TUNED_ON = {
    "phantom tic-tac-toe": 5,
    "abrupt phantom tic-tac-toe": 3,
    "abrupt dark hex": 3,
    "Leduc, 9 ranks": 5,
    "tic-tac-toe": 5,
}
_HELD_OUT = {"dark hex": 3, "liar's dice 2x5": 3, "big Leduc": 3}
_METHODS = {"adaptive": (), "outcome_sampling_compiled": (("epsilon", 0.6),)}


def section(setup: Setup) -> str:
    points, counts = (setup.episodes(1e6), setup.episodes(1e7)), _TUNED_ON | _HELD_OUT
    labels = ("big Leduc",) if setup.quick else tuple(counts)
    longer = (points[1], setup.episodes(1e8))
    long_labels = ("Leduc",) if setup.quick else ("phantom tic-tac-toe", "Leduc")
    cases = [(NAMES[label], "adaptive", (), 0, longer) for label in long_labels]
    cases += [
        (NAMES[label], method, changes, seed, points)
        for label in labels
        for method, changes in _METHODS.items()
        for seed in setup.seeds(counts[label])
    ]
    curves = iter(setup.measure("curves", learning_curve, cases))
    falls = [
        f"from {number(a)} to {number(b)} on {label}"
        for label, (a, b) in zip(long_labels, curves, strict=False)
    ]
    rows = []
    for label in labels:
        seeds = setup.seeds(counts[label])
        ours, theirs = (np.array([next(curves) for _ in seeds]) for _ in _METHODS)
        name = f"{label} (held out)" if label in _HELD_OUT else label
        cells = [with_range(scores[:, point]) for point in (0, 1) for scores in (ours, theirs)]
        rows.append([name, str(len(seeds)), *cells])
    columns = [
        f"{method} at {power(point)}" for point in points for method in ("Adaptive", "MCCFR")
    ]
    return f"""Exact NashConv by the sequence form: the median over seeds from 0, and their range. The adaptive learner's is that of
its last iterate. MCCFR is `outcome_sampling_compiled` with an exploration of 0.6, not tuned, and its figure is that of
its *average*. It is the only peer here, so this is no ranking of the field. No constant was chosen on a held-out game, and on the abrupt games only with one cell blocked.
[Large games](large_games.md#the-games) has the games' names; Leduc with 9 ranks has `numRanks=9` and `maxRaises=2 2`.

{table(["Game", "Seeds", *columns], rows)}

From {power(longer[0])} to {power(longer[1])} trajectories, seed 0 of the adaptive learner goes {" and ".join(falls)}.
"""
