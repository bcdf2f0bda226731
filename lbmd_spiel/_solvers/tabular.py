"""What the solvers that hold a table share."""

import abc
from typing import Any, ClassVar

import pyspiel

from lbmd_spiel._engines.bucket_counts import checked_buckets, default_buckets
from lbmd_spiel._engines.choice import table_engine, through_states
from lbmd_spiel._engines.interface.engine import Engine, if_exact
from lbmd_spiel._games import GameSource, load_game
from lbmd_spiel._games.naming import naming_of_format_1
from lbmd_spiel._learning.learner import Rule
from lbmd_spiel._policies.learned import LearnedPolicy
from lbmd_spiel._solvers.base import Solver
from lbmd_spiel._solvers.self_play import SelfPlay
from lbmd_spiel._storage.checkpoint import POKER_FORMAT, Snapshot
from lbmd_spiel._validation import whole_number


class TabularSolver(Solver):
    _constant_names: ClassVar[tuple[str, ...]] = ()
    _trainer: SelfPlay

    def __init__(
        self,
        game: GameSource,
        seed: int,
        average: bool,
        max_nodes: int,
        buckets: int | None,
        options: dict[str, Any],
    ) -> None:
        seed, max_nodes = whole_number("seed", seed), whole_number("max_nodes", max_nodes, 1)
        self._options = {"seed": seed, "average": bool(average), "max_nodes": max_nodes, **options}
        game, stored, buckets = load_game(game), self._stored, checked_buckets(buckets)
        if stored:
            engine = _stored_engine(game, max_nodes, stored)
        else:
            engine = table_engine(game, max_nodes, buckets=buckets)
        if buckets is not None or engine.buckets is not None:
            self._options["buckets"] = default_buckets(game) if buckets is None else buckets
        self._trainer = SelfPlay(game, engine, self._rule, seed, bool(average), stored)

    @property
    def _written_version(self) -> int:
        least = POKER_FORMAT if "buckets" in self._options else 0
        return max(least, self._trainer.engine.format_version, super()._written_version)

    @abc.abstractmethod
    def _rule(self, engine: Engine, player: int) -> Rule: ...

    @property
    def num_infosets(self) -> tuple[int, ...]:
        return super().num_infosets if self.enumerated else self._trainer.num_known_infosets

    @property
    def constants(self) -> tuple[dict[str, float], ...]:
        return tuple(learner.constants(self._constant_names) for learner in self._trainer.learners)

    def iteration(self) -> None:
        self._trainer.play(1)

    def current_policy(self) -> LearnedPolicy:
        return self._trainer.current_policy()

    def average_policy(self) -> LearnedPolicy:
        return self._trainer.policy(self._trainer.read(average=True))


def _stored_engine(game: pyspiel.Game, max_nodes: int, stored: Snapshot) -> Engine:
    naming = stored.header.get("naming") or naming_of_format_1(game)
    engine = table_engine(game, max_nodes, naming, stored.arrays.get("buckets", 0))
    # A learner that pooled by the views of OpenSpiel's states has to go on with those.
    learner = stored.part("player0")
    has_own_views = "keys" in learner.header["treeplex"] and "shared" in learner.arrays
    is_compiled = if_exact(engine) and not engine.lists_histories
    return through_states(engine) if has_own_views and is_compiled else engine


def self_play_of(solver: TabularSolver) -> SelfPlay:
    return solver._trainer
