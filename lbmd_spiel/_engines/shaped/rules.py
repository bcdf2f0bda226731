"""What a family of large games tells the shaped engine."""

import abc
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._games.naming import view_digest
from lbmd_spiel._games.states import replayed, stock_parameters
from lbmd_spiel._games.tensors import OBSERVATION, tensors_of
from lbmd_spiel._treeplex.shapes import Lineage, ShapeGraph, Trail

_VIEWS_A_BATCH = 1 << 14


class Rules(abc.ABC):
    """One zero-sum game that pays at its end. `shapes` below is one row of a `Lineage`.

    Attributes:
      fewest_histories: a lower bound on the nodes of the game's tree, found without walking it.
      episodes_a_sequence: about how many episodes could be played in the time that scoring takes,
        for each sequence of the game.
    """

    game: pyspiel.Game
    fewest_histories: int
    episodes_a_sequence = 0.05

    @property
    @abc.abstractmethod
    def graphs(self) -> Sequence[ShapeGraph]: ...

    @property
    @abc.abstractmethod
    def return_range(self) -> tuple[float, float]:
        """Player 0's."""

    @property
    @abc.abstractmethod
    def world(self) -> Any:
        """How an episode goes, as `playing.py` describes."""

    @abc.abstractmethod
    def gradient(self, player: int, opposing_plan: np.ndarray, counts: bool) -> np.ndarray:
        """With `counts`, every end of the game pays 1, and is credited to its own sequence."""

    @property
    def gradient_scratch_bytes(self) -> int:
        """The memory that `gradient` works in on one thread, if that is much."""
        return 0

    @abc.abstractmethod
    def trail(self, player: int, key: str) -> Trail:
        """Reads an infoset's key. Raises ValueError or LookupError for another game or player."""

    @abc.abstractmethod
    def key(self, player: int, shapes: Sequence[int]) -> str: ...

    @abc.abstractmethod
    def history(self, player: int, shapes: Sequence[int]) -> list[int]:
        """Returns the actions that lead to some state in the infoset."""

    @abc.abstractmethod
    def tensors(self, player: int, lineage: Lineage) -> np.ndarray:
        """[infosets, size] OpenSpiel's information-state tensors."""

    @property
    def identity(self) -> object:
        """Is equal for the rules of one game."""
        return self.game.get_type().short_name, self.game.get_parameters()

    def witness(self, player: int, shapes: Sequence[int]) -> pyspiel.State:
        return self.replay(self.history(player, shapes))

    @property
    def buckets(self) -> np.ndarray | None:
        """The card buckets, if players see those in place of cards."""
        return None

    def observations(self, player: int, shapes: np.ndarray) -> np.ndarray:
        """[shapes, size] OpenSpiel's observation tensors."""
        if player not in self._observations:
            graph = self.graphs[player]
            infosets, positions = graph.one_infoset_a_view()
            states = [self.witness(player, each) for each in graph.lineage(infosets).shape_lists()]
            tensors = tensors_of(states, player, OBSERVATION)
            self._observations[player] = tensors[positions]
        return self._observations[player][shapes]

    def view_names(self, player: int) -> list[str]:
        """[shapes] each one's from `name_views`, or "" for a view that cannot occur."""
        if player not in self._view_names:
            graph, names = self.graphs[player], list[str]()
            infosets, positions = graph.one_infoset_a_view()
            for start in range(0, len(infosets), _VIEWS_A_BATCH):
                lineage = graph.lineage(infosets[start : start + _VIEWS_A_BATCH])
                names += self.name_views(player, lineage.shape)
            names.append("")
            self._view_names[player] = [names[position] for position in positions.tolist()]
        return self._view_names[player]

    def name_views(self, player: int, shapes: np.ndarray) -> list[str]:
        """Names them as `observed_view` does."""
        legal_actions = map(self.graphs[player].legal_actions, shapes.tolist())
        return list(map(view_digest, self.observations(player, shapes).tolist(), legal_actions))

    def weights_of_views(self, player: int, views: Mapping[str, list[float]]) -> np.ndarray | None:
        """[shape sequences] for a policy that is given by view, and is uniform at other views."""
        if not views:
            return None
        sizes, weights = self.graphs[player].sizes.tolist(), [1.0]
        for name, size in zip(self.view_names(player), sizes, strict=True):
            if len(row := views.get(name, [1.0] * size)) != size:
                raise ValueError("the policy of one of its views is for other actions")
            weights += row
        return np.array(weights)

    @functools.cached_property
    def _view_names(self) -> dict[int, list[str]]:
        return {}

    @functools.cached_property
    def _observations(self) -> dict[int, np.ndarray]:
        return {}

    def replay(self, history: Sequence[int]) -> pyspiel.State:
        return replayed(self.game, history)


def covered_parameters(
    game: pyspiel.Game, name: str, fixed: Mapping[str, Any], free: Sequence[str]
) -> dict[str, Any] | None:
    """Returns a stock game's parameters if they are `fixed` and `free`, and there are no others."""
    given = stock_parameters(game, name)
    if given is None or not fixed.keys() <= given.keys() <= {*fixed, *free}:
        return None
    return given if all(given[key] == value for key, value in fixed.items()) else None
