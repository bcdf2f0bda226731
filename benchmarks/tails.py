"""The paper's claim that the log-barrier is more stable than the entropy."""

import numpy as np

import lbmd_spiel as lb
from benchmarks.common import Setup, number, power, require_wide_grids, table
from benchmarks.theorem import GAMES, load, shared_constants
from lbmd_spiel._comparison.results import by_seed, grouped

TITLE = "Tails over many seeds"
_METHODS = ("log_barrier_exact", "log_barrier_tuned", "entropy_ix")


def section(setup: Setup) -> str:
    rows, losses, mistuned = [], np.zeros(2, int), 0
    for label in setup.games(*GAMES):
        game = load(label)
        result = setup.compare(
            game,
            _METHODS,
            setup.work / "tails",
            episodes=setup.episodes(1e6),
            seeds=setup.seeds(60),
            sweep={name: [value] for name, value in shared_constants(game).items()},
            first_point=setup.episodes(1e6),
        )
        require_wide_grids(setup, result)
        curves = grouped(result.rows, "algorithm").values()
        gaps = np.array([by_seed(curve, "nash_conv")[:, -1] for curve in curves])
        medians, tails = np.percentile(gaps / lb.SequenceForm(game).utility_range, [50, 95], axis=1)
        rows.append(
            [label, *(f"{number(m)}, {number(t)}" for m, t in zip(medians, tails, strict=True))]
        )
        losses += tails[:2] > tails[2]
        mistuned += medians[1] > 1.1 * medians[0]
    return f"""The paper argues that the log-barrier is more stable than the entropy. Cells are the median and the 95th percentile of EG over
{len(setup.seeds(60))} seeds, after {power(setup.episodes(1e6))} episodes. The first column has the constants of the theorem's test, and the other two are tuned for each game.

{table(["Game", *(f"`{method}`" for method in _METHODS)], rows)}

The log-barrier's 95th percentile is worse than the entropy's on {losses[0]} of {len(rows)} games untuned, and on {losses[1]} tuned. Tuned,
its median is within a tenth of the first column's, or better, on {len(rows) - mistuned}.
"""
