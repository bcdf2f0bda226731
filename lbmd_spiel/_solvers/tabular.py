"""Uncoupled self-play of tables: a learner for each player, and nothing shared between them."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from lbmd_spiel._core.engine.engine import Engine, if_exact
from lbmd_spiel._core.learning.actor import Actor
from lbmd_spiel._core.learning.learner import (
    CHANCE_STREAM,
    Learner,
    PolicyArrays,
    RandomStream,
    TableSpec,
    stream_of,
)
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._errors import GameError
from lbmd_spiel._games import GameSource, game_title
from lbmd_spiel._games.engines.choice import through_states
from lbmd_spiel._policies.learned import LearnedPolicy
from lbmd_spiel._solvers.base import EngineSolver

# This gives one player's rule, whose constants may depend on the game.
SpecMaker = Callable[[Engine, int], TableSpec]


class TabularSolver(EngineSolver):
    """Runs any rule in self-play, on any engine.

    Attributes:
      constant_names: the fields of a learner's state that `constants` reports.
    """

    constant_names: ClassVar[Sequence[str]] = ()

    def __init__(
        self,
        game: GameSource,
        make_spec: SpecMaker,
        seed: int,
        *,
        average: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(game, seed, average=bool(average), **options)
        players = range(self.game.num_players())
        self.learners = [self._new_learner(p, make_spec(self.engine, p)) for p in players]
        self.actors = list(map(Actor, self.learners))
        self._chance = RandomStream(self.options["seed"], CHANCE_STREAM)
        if self._stored:
            self._chance.state[:] = self._stored.arrays["chance"]

    def _stored_engine(self, stored: Snapshot) -> Engine:
        engine = super()._stored_engine(stored)
        # A table that was keyed through OpenSpiel's states has to go on in that way.
        is_keyed = "keys" in stored.header["player0"]["treeplex"]
        is_compiled = engine.has_arena and not engine.lists_histories
        return through_states(engine) if is_keyed and is_compiled else engine

    def _new_learner(self, player: int, spec: TableSpec) -> Learner:
        part = self._stored and self._stored.part(f"player{player}")
        return_range = spec.return_range or self.engine.return_range(player)
        if not math.isfinite(return_range[1] - return_range[0]):
            raise GameError(
                f"{game_title(self.game)} does not bound its returns. Use the adaptive learner, or "
                "a rule with reward_range=(low, high)."
            )
        numbering = self.engine.whole_treeplex if spec.needs_tree else self.engine.learner_treeplex
        treeplex = numbering(player, part and part.part("treeplex"))
        stream = RandomStream(self.options["seed"], stream_of(player))
        learner = spec.learner(treeplex, stream, return_range, self.options["average"])
        if part:
            learner.restore(part)
        return learner

    @property
    def episodes(self) -> int:
        return self.learners[0].episodes

    @property
    def constants(self) -> tuple[dict[str, float], ...]:
        return tuple(learner.constants(self.constant_names) for learner in self.learners)

    @property
    def num_infosets(self) -> tuple[int, ...]:
        return super().num_infosets if self.enumerated else self._visited_infosets()

    def _visited_infosets(self) -> tuple[int, ...]:
        return tuple(learner.treeplex.num_infosets for learner in self.learners)

    def _play(self, episodes: int) -> None:
        self.engine.play(self.actors, self._chance, episodes)

    def current_policy(self) -> LearnedPolicy:
        return self._policy(self._read(average=False))

    def average_policy(self) -> LearnedPolicy:
        """Returns the average of the policies played, in sequence form. Needs `average=True`."""
        return self._policy(self._read(average=True))

    def _read(self, average: bool) -> list[PolicyArrays]:
        return [learner.read(average) for learner in self.learners]

    def _policy(self, readings: Sequence[PolicyArrays]) -> LearnedPolicy:
        tables = map(self.engine.learner_table, itertools.count(), self.learners, readings)
        return self._policy_of(list(tables))

    def bookmark(self) -> Snapshot:
        """Returns the reported policy's arrays, with no treeplex, since the learners' only grow."""
        readings = self._read(self.reports_average)
        by_size = [list(reading.by_size.values()) for reading in readings]
        bookmark = Snapshot({"pulls": [reading.pull for reading in readings], "by_size": by_size})
        for player, reading in enumerate(readings):
            bookmark.arrays[f"earlier{player}"] = reading.behaviour
            if reading.unvisited is not None:
                bookmark.arrays[f"unvisited{player}"] = reading.unvisited
        return bookmark

    def policy_at(self, bookmark: Snapshot) -> LearnedPolicy:
        readings, arrays = [], bookmark.arrays
        for player, pull in enumerate(bookmark.header["pulls"]):
            rows = bookmark.header["by_size"][player] if "by_size" in bookmark.header else ()
            parts = arrays[f"earlier{player}"], arrays.get(f"unvisited{player}"), pull
            readings.append(PolicyArrays(*parts, {len(row): row for row in rows}))
        return self._policy(readings)

    def counts(self) -> dict[str, int]:
        return {} if self.engine.lists_histories else {"infosets": sum(self._visited_infosets())}

    def first_point(self) -> int:
        engine = if_exact(self.engine)
        return max(super().first_point(), engine.episodes_a_score // 2 if engine else 0)

    def _learned(self) -> Snapshot:
        snapshot = Snapshot.of_players([learner.snapshot() for learner in self.learners])
        snapshot.arrays["chance"] = self._chance.state.copy()
        return snapshot
