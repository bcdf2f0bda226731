"""Puts self-play behind the interface that a comparison drives."""

from collections.abc import Sequence
from typing import Any

from lbmd_spiel._engines.engine import ExactEngine
from lbmd_spiel._peers.runner import Runner
from lbmd_spiel._solvers.self_play import RuleMaker, SelfPlay


class SelfPlayRunner(Runner):
    def __init__(
        self,
        engine: ExactEngine,
        make_rule: RuleMaker,
        seed: int,
        average: bool,
        chosen_constants: Sequence[str] = (),
    ) -> None:
        super().__init__(engine)
        self._average, self._chosen_constants = average, chosen_constants
        self._self_play = SelfPlay(engine.game, engine, make_rule, seed, average)
        self._self_play.play(0)

    def _iterate(self, count: int) -> None:
        self._self_play.run(count)

    def policy(self) -> Any:
        return self._self_play.policy(self._self_play.read(self._average))

    def filled_in_constants(self) -> dict[str, Any]:
        first, second = (
            each.constants(self._chosen_constants) for each in self._self_play.learners
        )
        return {k: v if v == second[k] else [v, second[k]] for k, v in first.items()}
