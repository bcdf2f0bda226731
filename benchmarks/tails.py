"""The paper's claim that the log-barrier is more stable than the entropy."""

import numpy as np

import lbmd_spiel as lb
from benchmarks.common import Setup, number, power, publish, require_wide_grids
from benchmarks.theorem import GAMES, load, shared_constants
from lbmd_spiel._experiments.comparing.statistics import by_seed, grouped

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
    found = publish(setup.docs, "tails", ["Game", *_METHODS], rows)
    return f"""The paper argues that the log-barrier is more stable than the entropy. [The table]({found.link}) has the median and the 95th percentile of EG on those games, over
{len(setup.seeds(60))} seeds of {power(setup.episodes(1e6))} episodes. The log-barrier's percentile is worse than the tuned entropy's on {losses[0]} of {len(rows)} games with the default constants, and on {losses[1]}
when tuned. Its tuned median is within a tenth of the default one, or better, on {len(rows) - mistuned}.
"""
