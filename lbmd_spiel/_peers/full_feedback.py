"""What the methods that read an engine's whole gradient share."""

from typing import Any

import numpy as np

from lbmd_spiel._engines.interface.engine import ExactEngine
from lbmd_spiel._kernels.jit import compiled
from lbmd_spiel._peers.runner import Runner
from lbmd_spiel._policies.learned import LearnedPolicy
from lbmd_spiel._treeplex.plans import behaviour_to_plan, uniform_behaviour


class GradientRunner(Runner):
    def __init__(self, engine: ExactEngine) -> None:
        super().__init__(engine)
        self._arrays = [treeplex.arrays() for treeplex in engine.treeplexes]
        self._behaviours = [uniform_behaviour(treeplex) for treeplex in engine.treeplexes]
        self._plans = list(map(behaviour_to_plan, engine.treeplexes, self._behaviours))

    def _gradient(self, player: int) -> np.ndarray:
        return self.engine.gradient(player, self._plans)

    def _replan(self, player: int) -> None:
        treeplex = self.engine.treeplexes[player]
        self._plans[player] = behaviour_to_plan(treeplex, self._behaviours[player])

    def _compile(self, kernel: Any, *arguments: Any) -> Any:
        """Runs it on no infosets, so that compiling is not timed."""
        self._gradient(0)
        compiled(kernel)(self._arrays[0][0][:1], self._arrays[0][1][:0], *arguments)
        return compiled(kernel)

    def _policy_of(self, behaviours: list[np.ndarray]) -> LearnedPolicy:
        tables = {p: self.engine.table(p, behaviour) for p, behaviour in enumerate(behaviours)}
        return LearnedPolicy(self.engine.game, tables, self.engine.max_nodes)
