"""Self-play of the two sampled peers that need more than a `Rule` is given."""

import functools
from typing import Any

import numpy as np

from lbmd_spiel._core.learning.grids import EXPLORATION
from lbmd_spiel._core.learning.learner import Learner, PolicyArrays
from lbmd_spiel._core.treeplex.treeplex import plan_to_behaviour
from lbmd_spiel._games import GameSource
from lbmd_spiel._solvers.adaptive import CellSolver
from lbmd_spiel._solvers.tabular import TabularSolver
from lbmd_spiel.rules import mmd_pooled, outcome_sampling


class PooledMmdSolver(CellSolver, kind="pooled MMD solver"):
    """Runs sampled MMD on the adaptive learner's cells."""

    algorithm, constant_names = "mmd_sampled_pooled", tuple(mmd_pooled.CONSTANTS)

    def __init__(self, game: GameSource, seed: int, **options: Any) -> None:
        spec = mmd_pooled.spec({name: options[name] for name in self.constant_names})
        super().__init__(game, lambda engine: spec, seed, **options)


class OutcomeSamplingSolver(TabularSolver, kind="outcome-sampling solver"):
    """Runs compiled outcome-sampling MCCFR, whose players read each other's reach."""

    algorithm, reports_average, constant_names = "outcome_sampling_compiled", True, ("epsilon",)

    def __init__(
        self, game: GameSource, seed: int, *, epsilon: float = EXPLORATION.start, **options: Any
    ) -> None:
        make_spec = functools.partial(outcome_sampling.rule, epsilon)
        super().__init__(game, make_spec, seed, epsilon=epsilon, **options)
        outcome_sampling.couple(self.actors)

    def _read(self, average: bool) -> list[PolicyArrays]:
        read = outcome_sampling.average_behaviour if average else _regret_matching
        return [PolicyArrays(read(learner)) for learner in self.learners]


def _regret_matching(learner: Learner) -> np.ndarray:
    """Returns a learner's behaviour without the exploration that it adds on its turns."""
    regrets = learner.table.sequences["regret"][: learner.treeplex.num_sequences]
    return plan_to_behaviour(learner.treeplex, np.maximum(regrets, 0.0))
