"""Our adaptive learner in self-play."""

from lbmd_spiel._algorithms.adaptive.constants import ADAPTIVE_RULE, STORED_RULE
from lbmd_spiel._engines.choice import DEFAULT_MAX_NODES
from lbmd_spiel._engines.interface.engine import Engine
from lbmd_spiel._games import GameSource
from lbmd_spiel._learning.learner import Rule
from lbmd_spiel._solvers.tabular import TabularSolver


class AdaptiveSolver(TabularSolver, kind="adaptive solver"):
    """Self-play with our adaptive learner, which has no constants to tune and no theorem.

    It takes any number of players and any payoffs. Outside two-player constant-sum games, play
    may cycle, or settle in a poor equilibrium.

    Args:
      game, seed, average, buckets: as for `LogBarrierSolver`.
      max_nodes: a larger tree is not enumerated, and memory grows with the infosets visited.
        Unless it is one of the large benchmarks, it is then played slowly, through OpenSpiel's
        states, and has no exact score.
    """

    def __init__(
        self,
        game: GameSource,
        seed: int = 0,
        *,
        average: bool = False,
        max_nodes: int = DEFAULT_MAX_NODES,
        buckets: int | None = None,
    ) -> None:
        super().__init__(game, seed, average, max_nodes, buckets, {})

    def _rule(self, engine: Engine, player: int) -> Rule:
        return STORED_RULE if self._stored else ADAPTIVE_RULE
