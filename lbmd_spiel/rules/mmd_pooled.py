"""`mmd_sampled` on the cells of our adaptive learner, to tell what the cells alone are worth.

The critic is the sum of the cells' baselines. At the end of an epoch of n visits, a cell takes
MMD's closed-form step on its logits z, with the mean over those visits of the critic's Q - V:

    z <- (z - eta (Q - V)) / (1 + eta alpha)

With T visits in all, K cells at a decision and t episodes, eta is `step_size n / (K sqrt(T))`, and
the regularisation is `alpha (t / 1e6)^(-1/4)`.
"""

import math
from collections.abc import Mapping

from lbmd_spiel._core.kernels.jit import inlined
from lbmd_spiel._core.learning.cell_learner import CellSpec
from lbmd_spiel._core.learning.cells import CellTable, action_of
from lbmd_spiel._core.learning.learner_table import LearnerTable
from lbmd_spiel.rules import adaptive
from lbmd_spiel.rules.mmd_sampled import LAMBDA, REFERENCE_EPISODES

CONSTANTS: dict[str, float] = {"step_size": 1.0, "alpha": 0.03, "critic_rate": 0.015}


@inlined
def _step_logits(
    table: LearnerTable, cell: int, actions: int, num_cells: int, is_coarsest: bool
) -> None:
    c, sums = table.state[0], table.values[cell]
    eta = c.step_size * sums.recent / (num_cells * math.sqrt(sums.visits))
    alpha = c.alpha * math.sqrt(math.sqrt(REFERENCE_EPISODES / (c.episodes + 1.0)))
    # Cells count losses in standard deviations, and `mmd_sampled` in the range of the returns.
    to_range = c.deviation / max(c.highest_return - c.lowest_return, 1e-300)
    for a in range(actions):
        own = action_of(table.values, cell, a)
        advantage = to_range * own.gradient / (own.mass + 1e-30)
        own.logit = (own.logit - eta * advantage) / (1.0 + eta * alpha)


class PooledMmdTable(CellTable):
    state_fields = (*CellTable.state_fields, *((name, "f8") for name in CONSTANTS))
    step_logits = _step_logits


def spec(constants: Mapping[str, float]) -> CellSpec:
    """MMD steps on its critic alone, so a visit's error does not enter the gradient."""
    critic = {"trace": LAMBDA, "baseline_rate": constants["critic_rate"], "error_weight": 0.0}
    cells = {name: adaptive.CONSTANTS[name] for name in ("epoch", "prior")}
    return CellSpec(PooledMmdTable, {**constants, **critic, **cells})
