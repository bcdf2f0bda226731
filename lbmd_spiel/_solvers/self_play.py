"""Uncoupled self-play: an engine, a learner for each player, and nothing shared between them."""

import time
from collections.abc import Callable, Iterator, Sequence

import pyspiel

from lbmd_spiel._engines.interface.engine import Engine, if_exact
from lbmd_spiel._learning.learner import (
    CHANCE_STREAM,
    Learner,
    RandomStream,
    Reading,
    Rule,
    stream_of,
)
from lbmd_spiel._policies.learned import LearnedPolicy
from lbmd_spiel._solvers.trainer import Trainer
from lbmd_spiel._storage.checkpoint import Snapshot

# Gives one player's rule, whose constants may depend on the game.
RuleMaker = Callable[[Engine, int], Rule]

# Python sees Ctrl-C only between kernel calls, so each call is kept about this short.
_BATCH_SECONDS = 0.05
_FIRST_POINT = 100


class SelfPlay(Trainer):
    """Any rule on any engine. The public solvers wrap one, and comparisons use it directly."""

    def __init__(
        self,
        game: pyspiel.Game,
        engine: Engine,
        make_rule: RuleMaker,
        seed: int,
        average: bool = False,
        stored: Snapshot | None = None,
    ) -> None:
        self.game, self.engine = game, engine
        self.learners: list[Learner] = []
        for player in range(game.num_players()):
            part = stored and stored.part(f"player{player}")
            rule = make_rule(engine, player)
            return_range = rule.return_range or engine.exact().return_range(player)
            treeplex = engine.learner_treeplex(player, part and part.part("treeplex"))
            learner = Learner(
                rule, treeplex, RandomStream(seed, stream_of(player)), return_range, average
            )
            if part:
                learner.restore(part)
                learner.abandon()
            self.learners.append(learner)
        self._chance = RandomStream(seed, CHANCE_STREAM)
        if stored:
            self._chance.state[:] = stored.arrays["chance"]
        self._batch = 1

    @property
    def episodes(self) -> int:
        return self.learners[0].episodes

    @property
    def num_known_infosets(self) -> tuple[int, ...]:
        """Those that the learners hold records for."""
        return tuple(learner.treeplex.num_infosets for learner in self.learners)

    def play(self, episodes: int) -> None:
        """Plays in one call of the engine. Zero episodes compile its kernel."""
        self.engine.play(self.learners, self._chance, episodes)

    @property
    def scoring_engine(self) -> Engine:
        return self.engine.real

    def warm_up(self) -> None:
        self.play(0)

    def run_in_batches(self, episodes: int) -> Iterator[int]:
        while episodes:
            batch = min(self._batch, episodes)
            start = time.perf_counter()
            self.play(batch)
            elapsed = time.perf_counter() - start
            if elapsed > 2 * _BATCH_SECONDS:
                self._batch = max(batch // 2, 1)
            elif elapsed < _BATCH_SECONDS and batch == self._batch:
                self._batch *= 2
            episodes -= batch
            yield batch

    def read(self, average: bool = False) -> list[Reading]:
        return [learner.read(average) for learner in self.learners]

    def policy(self, readings: Sequence[Reading]) -> LearnedPolicy:
        """Takes what `read` returned, now or earlier."""
        tables = {
            player: self.engine.learner_table(player, learner, readings[player])
            for player, learner in enumerate(self.learners)
        }
        max_nodes = self.engine.max_nodes if if_exact(self.engine) else None
        return LearnedPolicy(self.game, tables, max_nodes)

    def current_policy(self) -> LearnedPolicy:
        return self.policy(self.read())

    def bookmark(self) -> Snapshot:
        """A reading holds no treeplex, since the learners' only grow."""
        readings = self.read()
        bookmark = Snapshot({"pulls": [reading.pull for reading in readings]})
        for player, reading in enumerate(readings):
            bookmark.arrays[f"earlier{player}"] = reading.behaviour
            if reading.unvisited is not None:
                bookmark.arrays[f"unvisited{player}"] = reading.unvisited
        return bookmark

    def policy_at(self, bookmark: Snapshot) -> LearnedPolicy:
        arrays, players = bookmark.arrays, range(len(self.learners))
        pulls = bookmark.header.get("pulls") or [0.0 for _ in players]
        return self.policy(
            [Reading(arrays[f"earlier{p}"], arrays.get(f"unvisited{p}"), pulls[p]) for p in players]
        )

    def counts(self) -> dict[str, int]:
        return {} if self.engine.lists_histories else {"infosets": sum(self.num_known_infosets)}

    def first_point(self) -> int:
        engine = if_exact(self.engine)
        return max(_FIRST_POINT, engine.episodes_a_score // 2 if engine else 0)

    def snapshot(self) -> Snapshot:
        snapshot = Snapshot.of_players([learner.snapshot() for learner in self.learners])
        snapshot.header["naming"] = self.engine.naming
        snapshot.arrays["chance"] = self._chance.state.copy()
        if self.engine.buckets is not None:
            snapshot.arrays["buckets"] = self.engine.buckets
        return snapshot
