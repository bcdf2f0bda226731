"""Our adaptive learner: regularised, optimistic mirror descent on cells. It has no theorem.

A decision lies in K cells, from coarse to fine, and plays the softmax of the sum of their logits.
`_core/learning/cells.py` says what a visit adds to each. This is the step that ends a cell's epoch
of n visits. The cell has A actions, the mean policy p and the summed gradient g in this epoch, and
T visits in all, its prior included. The player has played t episodes.

    eta = step_size n T^(-3/4) K^(-1/2) (A / 3)^(1/4)
    tau = regularisation T^(-1/8) min(t, last_fading)^(-1/4) (A / 3)^(1/2)

    x = eta g / (n s p)                                  the estimate of each action's loss
        + eta tau (1 - 1 / (A p))                        the gradient of the log-barrier
        + decay (n / T) z                                which forgets early evidence
    w = p / (p + eta tau / A)                            the barrier's curvature shortens the step
    step = w (the mean of x, weighted by p w  -  x), clipped at largest_step

    z += step
    f += optimism step - optimism_fade n T^(-2/3) f      and the cell's logits are z + f

s is the standard deviation of the cell's own errors d, to the power `spread_power`.
"""

import math
from collections.abc import Mapping

import numpy as np

from lbmd_spiel._core.kernels.jit import inlined
from lbmd_spiel._core.learning.cell_learner import CellSpec
from lbmd_spiel._core.learning.cells import CellTable, action_of, prior_visits
from lbmd_spiel._core.learning.learner_table import LearnerTable
from lbmd_spiel._validation import number_within, one_of

_OF_THE_STEP = {
    "step_size": 0.75,
    "regularisation": 0.5,
    "last_fading": 1e12,
    "decay": 0.45,
    "largest_step": 0.25,
    "optimism": 1.5,
    "optimism_fade": 0.6,
    "spread_power": 0.35,
}
_OF_THE_CELLS = {
    "trace": 0.84,
    "baseline_rate": 0.01,
    "epoch": 0.3,
    "prior": 50.0,
    "least_unit": 0.8,
}
CONSTANTS = _OF_THE_STEP | _OF_THE_CELLS
# Where cards are grouped, the opponent is as blind to them as the learner is. A barrier that faded
# away would fit that blindness. Pots also differ so widely that each cell scales more by itself.
WITH_ABSTRACTION = {
    "step_size": 1.1,
    "regularisation": 1.0,
    "last_fading": 1e8,
    "decay": 0.6,
    "spread_power": 0.6,
    "trace": 0.7,
    "prior": 20.0,
    "least_unit": 0.75,
}


@inlined
def _power(base: float, exponent: float) -> float:
    return math.exp(
        np.float32(exponent) * math.log(np.float32(base))
    )  # Single precision is faster.


@inlined
def _spread(table: LearnerTable, cell: int) -> float:
    """Takes the epoch into the variance of the cell's errors, which starts at 1, and returns s."""
    sums = table.values[cell]
    if sums.visits == sums.recent:
        sums.variance = 1.0
    rate = min(1.0, 1.5 * sums.recent / (sums.visits + 4.5))
    sums.variance += rate * (sums.squares / sums.recent - sums.variance)
    return _power(sums.variance + 0.0025, 0.5 * table.state[0].spread_power)


@inlined
def _step_logits(
    table: LearnerTable, cell: int, actions: int, num_cells: int, is_coarsest: bool
) -> None:
    c, values = table.state[0], table.values
    n = np.float64(values[cell].recent)
    visits = values[cell].visits + prior_visits(c, is_coarsest)
    root = math.sqrt(actions / 3.0)
    eta = c.step_size * n * _power(visits, -3 / 4) * math.sqrt(root / num_cells)
    fading = 1.0 / math.sqrt(math.sqrt(min(c.episodes + 1.0, c.last_fading)))
    tau = c.regularisation * _power(visits, -1 / 8) * fading * root
    s = _spread(table, cell)
    decay = min(1.0, c.decay * n / visits)
    fade = min(1.0, c.optimism_fade * n * _power(visits, -2 / 3))

    mean = total = 0.0
    for a in range(actions):
        own = action_of(values, cell, a)
        p = own.mass / n + 1e-9
        loss = own.gradient / (n * s * p)
        x = eta * (loss + tau * (1.0 - 1.0 / (actions * p))) + decay * own.logit
        w = p / (p + eta * tau / actions)
        mean, total = mean + p * w * x, total + p * w
        own.gradient = x
    for a in range(actions):
        own = action_of(values, cell, a)
        p = own.mass / n + 1e-9
        step = p / (p + eta * tau / actions) * (mean / total - own.gradient)
        step = min(max(step, -c.largest_step), c.largest_step)
        own.logit += step
        own.momentum += c.optimism * step - fade * own.momentum


class AdaptiveTable(CellTable):
    state_fields = (*CellTable.state_fields, *((name, "f8") for name in _OF_THE_STEP))
    step_logits = _step_logits


def checked_constant(name: str, value: object) -> float:
    one_of("A constant of the adaptive learner", name, CONSTANTS)
    if name in ("trace", "baseline_rate", "spread_power", "least_unit"):
        return number_within(name, value, 0.0, 1.0)
    if name in ("last_fading", "prior"):
        return number_within(name, value, 1.0, 1e12)
    return number_within(name, value, 0.0, 1e3)


def spec(changes: Mapping[str, float] | None = None, is_abstracted: bool = False) -> CellSpec:
    constants = CONSTANTS | (WITH_ABSTRACTION if is_abstracted else {}) | dict(changes or {})
    return CellSpec(AdaptiveTable, constants | {"error_weight": 1.0})
