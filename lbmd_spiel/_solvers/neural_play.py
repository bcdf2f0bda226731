"""Uncoupled self-play of a neural learner for each player."""

import functools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pyspiel

from lbmd_spiel._algorithms.neural.architecture import is_module
from lbmd_spiel._algorithms.neural.constants import Constants
from lbmd_spiel._algorithms.neural.inputs import inputs_of
from lbmd_spiel._algorithms.neural.library import learner_class
from lbmd_spiel._engines.choice import engine_if_any, episodes_for
from lbmd_spiel._engines.interface.engine import Engine, if_exact
from lbmd_spiel._engines.lockstep.episodes import Episodes
from lbmd_spiel._games.states import samples_chance
from lbmd_spiel._policies.neural import NeuralPolicy
from lbmd_spiel._solvers.rollout import Batch, LearningSeat
from lbmd_spiel._solvers.trainer import Trainer
from lbmd_spiel._storage.checkpoint import Snapshot

if TYPE_CHECKING:
    from lbmd_spiel._algorithms.neural.learner import Learner

_FIRST_POINT = 1000
# A network plays about a hundred times more slowly than a table, and is read five times so.
_SCORE_COST = 1 / 20


class NeuralPlay(Trainer):
    def __init__(
        self,
        game: pyspiel.Game,
        tensor: str,
        constants: Constants,
        seed: int,
        max_nodes: int,
        stored: Snapshot | None = None,
        kind: "type[Learner] | None" = None,
        network: Any = None,
    ) -> None:
        self.game, self.tensor, self._seed, self._max_nodes = game, tensor, seed, max_nodes
        self._inputs = inputs_of(game, tensor, reads_cards=not is_module(network))
        kind = kind or learner_class()
        self.learners = [
            kind.new(constants, seed, player, *self._inputs.sizes, network)
            for player in range(game.num_players())
        ]
        if stored:
            self.learners = [
                each.restored(stored.part(f"player{each.player}")) for each in self.learners
            ]

    @functools.cached_property
    def _episodes(self) -> Episodes:
        return episodes_for(self.game, self.tensor)

    @property
    def episodes(self) -> int:
        return self.learners[0].tally.episodes

    @property
    def decisions(self) -> int:
        return sum(learner.tally.decisions for learner in self.learners)

    @functools.cached_property
    def scoring_engine(self) -> Engine | None:
        return engine_if_any(self.game, self._max_nodes)

    def warm_up(self) -> None:
        if not samples_chance(self.game):  # Else an episode would move the game's generator on.
            learners = self.learners
            self.run(learners[0].room)
            self.learners = learners

    def run_in_batches(self, episodes: int) -> Iterator[int]:
        while episodes:
            count = min(episodes, self.learners[0].room)
            batch = Batch(self._seed, self.episodes, count)
            seats = [LearningSeat(each, self._inputs, batch) for each in self.learners]
            returns = batch.play(self._episodes, seats)
            # One assignment, so that an error or Ctrl-C leaves all as they were.
            self.learners = [
                learner.after(count, seat.experience(own))
                for learner, seat, own in zip(self.learners, seats, returns.T, strict=True)
            ]
            episodes -= count
            yield count

    def current_policy(self) -> NeuralPolicy:
        networks = {learner.player: learner.network for learner in self.learners}
        return self._policy(networks, self.episodes)

    def _policy(self, networks: Mapping[int, Any], episodes: int) -> NeuralPolicy:
        return NeuralPolicy(self.game, networks, self._inputs, episodes, False, self._max_nodes)

    def snapshot(self) -> Snapshot:
        return Snapshot.of_players([learner.snapshot() for learner in self.learners])

    def bookmark(self) -> Snapshot:
        return Snapshot.of_players([learner.network.snapshot() for learner in self.learners])

    def policy_at(self, bookmark: Snapshot) -> NeuralPolicy:
        networks = {
            each.player: each.network.restored(bookmark.part(f"player{each.player}"))
            for each in self.learners
        }
        return self._policy(networks, 0)

    def counts(self) -> dict[str, int]:
        return {"decisions": self.decisions}

    def first_point(self) -> int:
        engine = if_exact(self.scoring_engine)
        score = engine.episodes_a_score if engine else 0
        return max(_FIRST_POINT, int(score * _SCORE_COST))
