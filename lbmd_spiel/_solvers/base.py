"""Uncoupled self-play: two learners, a game, and nothing shared between the learners."""

import abc
import time
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
import pyspiel

from lbmd_spiel._checkpoint import Checkpointable, Snapshot
from lbmd_spiel._engines.flat.flatten import tree_of
from lbmd_spiel._engines.flat.tree import Tree
from lbmd_spiel._engines.stepping import play_flattened, play_sampled
from lbmd_spiel._errors import CheckpointError, GameTooLargeError
from lbmd_spiel._games import GameSource, from_recipe, game_title, load_game, to_recipe
from lbmd_spiel._games.states import infoset_key
from lbmd_spiel._learning.learner import CHANCE_STREAM, Learner, RandomStream, Rule
from lbmd_spiel._policies.learned import LearnedPolicy, Table
from lbmd_spiel._treeplex.keyed import Treeplex
from lbmd_spiel._validation import whole_number

# Python sees Ctrl-C only between kernel calls, so each call is kept about this short.
_BATCH_SECONDS = 0.05


class Solver(Checkpointable):
    """What every solver shares. A subclass supplies the learning rule."""

    _finds_tree_while_playing: ClassVar[bool] = False
    _constant_names: ClassVar[tuple[str, ...]] = ()

    def __init__(
        self, game: GameSource, seed: int, average: bool, max_nodes: int, options: dict[str, Any]
    ) -> None:
        seed, max_nodes = whole_number("seed", seed), whole_number("max_nodes", max_nodes, 1)
        self._options = {"seed": seed, "average": bool(average), "max_nodes": max_nodes, **options}
        self._game = load_game(game)
        self._tree: Tree | None = None
        try:
            self._tree = tree_of(self._game, max_nodes)
        except GameTooLargeError:
            if not self._finds_tree_while_playing:
                raise
            infoset_key(self._game)  # Refuses now, not at the first episode.
        treeplexes = self._tree.treeplexes if self._tree else (Treeplex(), Treeplex())
        self._learners = [self._new_learner(player, treeplexes[player]) for player in (0, 1)]
        self._chance = RandomStream(seed, CHANCE_STREAM)
        self._batch = 1

    @abc.abstractmethod
    def _rule(self, treeplex: Treeplex) -> Rule: ...

    def _return_range(self, player: int) -> tuple[float, float]:
        assert self._tree is not None
        return self._tree.return_range(player)

    def _new_learner(self, player: int, treeplex: Treeplex) -> Learner:
        stream = RandomStream(self._options["seed"], player)
        return_range, average = self._return_range(player), self._options["average"]
        return Learner(self._rule(treeplex), treeplex, stream, return_range, average)

    @property
    def game(self) -> pyspiel.Game:
        return self._game

    @property
    def episodes(self) -> int:
        """The number of trajectories played so far."""
        return self._learners[0].episodes

    @property
    def enumerated(self) -> bool:
        """Whether the whole tree is known, so that play is compiled and exploitability exact."""
        return self._tree is not None

    @property
    def num_infosets(self) -> tuple[int, ...]:
        """Each player's infosets: all of them, or those visited if the game is not enumerated."""
        return tuple(len(learner.treeplex.keys) for learner in self._learners)

    @property
    def constants(self) -> tuple[dict[str, float], ...]:
        """Each player's adjustable constants, with the defaults filled in."""
        return tuple(learner.constants(self._constant_names) for learner in self._learners)

    def run(self, episodes: int | float) -> None:
        """Plays that many more episodes. After Ctrl-C, the solver can go on or be saved."""
        for _ in self._run_in_batches(whole_number("episodes", episodes)):
            pass

    def iteration(self) -> None:
        """Plays one episode."""
        self._play(1)

    def current_policy(self) -> LearnedPolicy:
        """Returns the policy being played: the last iterate of both players."""
        return self._policy(Learner.behaviour)

    def average_policy(self) -> LearnedPolicy:
        """Returns the average of the policies played, in sequence form. Needs `average=True`."""
        return self._policy(Learner.average_behaviour)

    def _policy(self, read: Callable[[Learner], np.ndarray]) -> LearnedPolicy:
        tables = (Table(learner.treeplex, read(learner)) for learner in self._learners)
        max_nodes = self._options["max_nodes"] if self._tree else None
        return LearnedPolicy(self._game, dict(enumerate(tables)), max_nodes)

    def _run_in_batches(self, episodes: int) -> Iterator[int]:
        """Yields the size of each batch played. Batch sizes do not affect the result."""
        while episodes:
            batch = min(self._batch, episodes)
            start = time.perf_counter()
            self._play(batch)
            elapsed = time.perf_counter() - start
            if elapsed > 2 * _BATCH_SECONDS:
                self._batch = max(batch // 2, 1)
            elif elapsed < _BATCH_SECONDS and batch == self._batch:
                self._batch *= 2
            episodes -= batch
            yield batch

    def _play(self, episodes: int) -> None:
        if self._tree:
            play_flattened(self._tree, self._learners, self._chance, episodes)
        else:
            play_sampled(self._game, self._learners, self._chance, episodes)

    def _snapshot(self) -> Snapshot:
        header = {"game": to_recipe(self._game), "options": dict(self._options)}
        snapshot = Snapshot(header, {"chance": self._chance.state.copy()})
        for player, learner in enumerate(self._learners):
            snapshot.attach(f"player{player}", learner.snapshot())
        return snapshot

    def _restore(self, snapshot: Snapshot) -> None:
        # The registered class, not type(self): a user's subclass may take other arguments.
        constructor: Any = self._kinds[self._kind].__init__
        constructor(self, from_recipe(snapshot.header["game"]), **snapshot.header["options"])
        self._chance.state[:] = snapshot.arrays["chance"]
        for player in (0, 1):
            part = snapshot.part(f"player{player}")
            treeplex = Treeplex._from_snapshot(part.part("treeplex"))
            if not self._tree:
                self._learners[player] = self._new_learner(player, treeplex)
            check_same_infosets(treeplex, self._learners[player].treeplex, self._game)
            self._learners[player].restore(part)
            self._learners[player].abandon()


def check_same_infosets(stored: Treeplex, rebuilt: Treeplex, game: pyspiel.Game) -> None:
    if stored != rebuilt:
        raise CheckpointError(
            f"The checkpoint's infosets are those of another game than today's {game_title(game)}. "
            "Load it with the OpenSpiel version that wrote it."
        )
