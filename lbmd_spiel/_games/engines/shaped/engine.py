"""The engine for games that are too large to enumerate, but whose infosets have few shapes."""

import abc
import contextlib
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.decisions import at_infosets
from lbmd_spiel._core.engine.engine import ExactEngine, foreign_observations
from lbmd_spiel._core.kernels.jit import compiled
from lbmd_spiel._core.learning.actor import Actor
from lbmd_spiel._core.learning.learner import Learner, PolicyArrays, RandomStream
from lbmd_spiel._core.lockstep import CompiledEpisodes, Episodes
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.naming import default_naming, view_digest, view_key
from lbmd_spiel._core.spiel.states import stock_parameters
from lbmd_spiel._core.spiel.tensors import OBSERVATION
from lbmd_spiel._core.treeplex.keyed import KeyedTreeplex
from lbmd_spiel._core.treeplex.policy_table import (
    FEW_INFOSETS,
    KeyedTable,
    PolicyTable,
    Rows,
    Unlisted,
)
from lbmd_spiel._core.treeplex.responses import reached_rows
from lbmd_spiel._core.treeplex.shapes import INFOSETS_A_BATCH, OwnHistory, ShapeGraph, joined_ranges
from lbmd_spiel._core.treeplex.treeplex import Treeplex
from lbmd_spiel._core.treeplex.visited import VisitedTreeplex
from lbmd_spiel._games.engines.shaped import playing
from lbmd_spiel._games.engines.shaped.arena import ShapedArena
from lbmd_spiel._games.engines.shaped.playing import ShapedPlayer
from lbmd_spiel._games.engines.shaped.table import ShapedTable
from lbmd_spiel._games.identity import same_game

# Room is made for this many episodes that find nothing but new infosets.
_SPARE_EPISODES = 64
# The whole treeplexes, both plans, and one player's behaviour, gradient and scratch.
_BYTES_AN_INFOSET, _BYTES_A_SEQUENCE = 12, 24

_LEAST_MATCHED = 0.9


class ShapedEngine(ExactEngine):
    """The base for a family of large two-player zero-sum games that pay only at their end.

    It holds no histories, and no more of a treeplex than a job needs. An argument `shapes` lists
    the shapes of a player's decisions up to one infoset, as `ShapeGraph.paths` does.

    Attributes:
      graphs: each player's shapes.
      dynamics: the game's rules, as `Dynamics` in `playing.py` describes.
      episodes_a_sequence: about how many episodes take as long as a score, for each sequence.
      gradient_scratch_bytes: the memory that a gradient works in on one thread, if that is much.
      has_wide_slots: as in `VisitedTreeplex`. That pays if most visits are to infosets that were
        met before, and have left the processor's cache since.
    """

    graphs: Sequence[ShapeGraph]
    dynamics: Any
    episodes_a_sequence = 0.05
    gradient_scratch_bytes = 0
    has_wide_slots = False
    choice_type, has_arena = np.uint8, True

    def __init__(self, game: pyspiel.Game, max_nodes: int) -> None:
        self.game, self.max_nodes, self.naming = game, max_nodes, default_naming(game)

    @abc.abstractmethod
    def parse_key(self, player: int, key: str) -> OwnHistory:
        """Returns what leads to a key's infoset.

        Raises ValueError or LookupError for a foreign key.
        """

    @abc.abstractmethod
    def key(self, player: int, shapes: Sequence[int]) -> str:
        """Returns the infoset's key. It is the reverse of `parse_key`."""

    @abc.abstractmethod
    def example_state(self, player: int, shapes: Sequence[int]) -> pyspiel.State:
        """Returns some state in the infoset."""

    @abc.abstractmethod
    def _tensors(self, player: int, paths: np.ndarray, tensor: str) -> np.ndarray:
        """Returns [infosets, size] from paths of shapes. An observation needs only the last."""

    @abc.abstractmethod
    def _gradient(self, player: int, opposing_plan: np.ndarray, unit_payoffs: bool) -> np.ndarray:
        """Returns the gradient.

        With `unit_payoffs`, each terminal pays 1 to its own last sequence.
        """

    @property
    def episodes_a_score(self) -> int:
        return int(self.episodes_a_sequence * sum(self.num_sequences))

    @property
    def bytes_to_score(self) -> int:
        return (
            _BYTES_AN_INFOSET * sum(self.num_infosets)
            + _BYTES_A_SEQUENCE * sum(self.num_sequences)
            + self.gradient_scratch_bytes
        )

    @functools.cached_property
    def treeplexes(self) -> tuple[Treeplex, ...]:
        self.require_memory_to_score()
        return tuple(graph.unfolded[0] for graph in self.graphs)

    @property
    def num_infosets(self) -> tuple[int, ...]:
        return tuple(graph.num_infosets for graph in self.graphs)

    @property
    def num_sequences(self) -> tuple[int, ...]:
        return tuple(graph.num_sequences for graph in self.graphs)

    def num_first_sequences(self, player: int) -> int:
        graph = self.graphs[player]
        return int(graph.sizes[graph.locate(graph.first_infosets).shape].sum())

    def return_range(self, player: int) -> tuple[float, float]:
        return -1.0, 1.0

    def learner_treeplex(self, player: int, stored: Snapshot | None = None) -> VisitedTreeplex:
        if stored is None:
            return VisitedTreeplex(self.graphs[player], self.has_wide_slots)
        infosets = stored.arrays["infosets"]
        return VisitedTreeplex.of_infosets(self.graphs[player], self.has_wide_slots, infosets)

    def play(self, actors: Sequence[Actor], chance: RandomStream, episodes: int) -> None:
        dynamics, kernel = self.dynamics, compiled(playing.play)
        scratch = np.zeros(1, playing.episode_record(dynamics))
        while True:
            first, second = map(_player_with_room, actors)
            episodes -= kernel(first, second, dynamics, scratch, chance.state, episodes)
            if not episodes:
                return

    @contextlib.contextmanager
    def arena(self, learners: Sequence[Learner], episodes: int) -> Iterator[ShapedArena]:
        room = 2 * episodes * max(graph.depth for graph in self.graphs)
        seats = tuple(_player_with_room(Actor(learner), room) for learner in learners)
        yield ShapedArena(self.dynamics, seats)

    def gradient(self, player: int, plans: Sequence[np.ndarray], shift: float = 0.0) -> np.ndarray:
        gradient = self._gradient(player, np.ascontiguousarray(plans[1 - player]), False)
        gradient[0] += shift
        return gradient

    def terminal_reaches(self, player: int, plans: Sequence[np.ndarray]) -> np.ndarray:
        return self._gradient(player, np.ascontiguousarray(plans[1 - player]), True)

    def batched_episodes(self, tensor: str | None) -> Episodes:
        dynamics, graphs = self.dynamics, tuple(graph.arrays for graph in self.graphs)
        record, read = playing.episode_record(dynamics), functools.partial(at_infosets, self)
        return CompiledEpisodes(
            self.game, playing.advance, (graphs, dynamics), record, read, _both_shapes
        )

    def learner_table(self, player: int, learner: Learner, reading: PolicyArrays) -> PolicyTable:
        treeplex, graph = learner.treeplex, self.graphs[player]
        starts = treeplex.starts
        count = int(np.searchsorted(starts, len(reading.behaviour)))
        listed = treeplex.full_numbers[:count].copy(), starts[: count + 1], reading.behaviour
        weights = reading.unvisited
        if weights is not None:
            slots = graph.shared_slots(learner.table.shared_by)[0]
            weights = np.r_[1.0, weights[joined_ranges(slots, graph.sizes)]]
        return ShapedTable(self, player, *listed, weights, reading.pull)

    def table(self, player: int, behaviour: np.ndarray) -> PolicyTable:
        treeplex = self.graphs[player].unfolded[0]
        infosets = np.arange(treeplex.num_infosets, dtype=np.uint32)
        return ShapedTable(self, player, infosets, treeplex.starts, behaviour)

    def pure_table(self, player: int, choices: np.ndarray) -> PolicyTable:
        """Freezes a pure policy. On a large game it lists only the infosets that it can reach."""
        if sum(self.num_infosets) <= FEW_INFOSETS:
            return super().pure_table(player, choices)
        return ShapedTable(self, player, *reached_rows(self.graphs[player], choices))

    def keys_and_actions(
        self, player: int, infosets: np.ndarray
    ) -> Iterator[tuple[str, list[int]]]:
        graph = self.graphs[player]
        for shapes in graph.paths(infosets):
            yield self.key(player, shapes), graph.legal_actions(shapes[-1])

    def stored_table(self, player: int, snapshot: Snapshot) -> PolicyTable:
        return ShapedTable.from_snapshot(self, player, snapshot)

    def table_of_rows(
        self, player: int, rows: Rows, complete: bool, unlisted: Unlisted
    ) -> PolicyTable:
        table = ShapedTable.from_rows(self, player, rows, unlisted)
        if complete and not table.complete:
            raise ValueError("it lacks some of the game's infosets")
        return table

    def behaviour(self, player: int, table: PolicyTable) -> np.ndarray | None:
        if isinstance(table, KeyedTable) and table.naming == self.naming:
            # Rows that do not fit are asked state by state, which shows where they fail.
            with contextlib.suppress(LookupError, ValueError):
                rows = dict(table.rows())
                table = self.table_of_rows(player, rows, table.complete, table.unlisted())
        if isinstance(table, ShapedTable) and table.engine.identity == self.identity:
            return table.full_behaviour(self.graphs[player])
        return None

    def agent_table(
        self, player: int, known: KeyedTreeplex, reading: PolicyArrays, tensor: str
    ) -> PolicyTable:
        listed = _agent_rows(self, player, known, reading.behaviour, tensor)
        views = known.by_view(reading.unvisited) if tensor == OBSERVATION else {}
        weights = self.weights_of_views(player, views, reading.by_size)
        return ShapedTable(self, player, *listed, weights)

    @property
    def identity(self) -> object:
        """A value that is equal for engines that number the same infosets."""
        abstraction = None if self.abstraction is None else self.abstraction.tobytes()
        return same_game(self.game), abstraction

    def find_infosets(self, player: int, keys: Sequence[str]) -> np.ndarray:
        infosets = np.full(len(keys), -1)
        for start in range(0, len(keys), INFOSETS_A_BATCH):
            positions, *histories = self._parse_keys(player, keys[start : start + INFOSETS_A_BATCH])
            infosets[start + positions] = self.graphs[player].follow(*histories)
        return infosets

    def _parse_keys(self, player: int, keys: Sequence[str]) -> tuple[np.ndarray, ...]:
        """Returns the positions of the keys that parse, and their histories as `follow` takes them.

        A family may do this in bulk, far more quickly than by `parse_key`.
        """
        histories = {}
        for position, key in enumerate(keys):
            with contextlib.suppress(LookupError, ValueError):
                histories[position] = self.parse_key(player, key)
        steps = [step for history in histories.values() for step in history]
        lengths = list(map(len, histories.values()))
        return tuple(np.array(each, np.int64) for each in (list(histories), steps, lengths))

    def example_states(
        self, player: int, infosets: np.ndarray | None = None
    ) -> Iterator[pyspiel.State]:
        graph = self.graphs[player]
        paths = graph.paths(range(graph.num_infosets) if infosets is None else infosets)
        return (self.example_state(player, shapes) for shapes in paths)

    def tensors(self, player: int, infosets: np.ndarray, tensor: str) -> np.ndarray:
        located = self.graphs[player].locate(infosets)
        paths = located.shape[:, None] if tensor == OBSERVATION else located.shapes
        return self._tensors(player, paths, tensor)

    def legal_masks(self, player: int, infosets: np.ndarray) -> np.ndarray:
        return self._legal_masks[player][self.graphs[player].locate(infosets).shape]

    @functools.cached_property
    def _legal_masks(self) -> list[np.ndarray]:
        masks = [
            np.zeros((len(g.sizes), self.game.num_distinct_actions()), bool) for g in self.graphs
        ]
        for mask, graph in zip(masks, self.graphs, strict=True):
            mask[np.repeat(np.arange(len(mask)), graph.sizes), graph.arrays.actions[1:]] = True
        return masks

    def name_views(self, player: int, shapes: np.ndarray) -> list[str]:
        """Returns the name that `observed_view` gives at each of those shapes."""
        tensors = self._tensors(player, shapes[:, None], OBSERVATION).tolist()
        legal_actions = map(self.graphs[player].legal_actions, shapes.tolist())
        return list(map(view_digest, tensors, legal_actions))

    def view_names(self, player: int) -> list[str]:
        """Returns every shape's name from `name_views`, or "" for a view that cannot occur."""
        if player not in self._view_names:
            (shapes, positions), names = self.graphs[player].one_shape_a_view(), list[str]()
            for start in range(0, len(shapes), INFOSETS_A_BATCH):
                names += self.name_views(player, shapes[start : start + INFOSETS_A_BATCH])
            names.append("")
            self._view_names[player] = [names[position] for position in positions.tolist()]
        return self._view_names[player]

    @functools.cached_property
    def _view_names(self) -> dict[int, list[str]]:
        return {}

    def weights_of_views(
        self, player: int, views: Mapping[str, list[float]], by_size: Mapping[int, list[float]]
    ) -> np.ndarray | None:
        """Returns [shape sequences] for a policy by view, else by size, else uniform."""
        if not (views or by_size):
            return None
        sizes, weights = self.graphs[player].sizes.tolist(), [1.0]
        for name, size in zip(self.view_names(player), sizes, strict=True):
            if len(row := views.get(name) or by_size.get(size) or [1.0] * size) != size:
                raise ValueError("the policy of one of its views is for other actions")
            weights += row
        return np.array(weights)


def _both_shapes(episodes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """What the two players know is most of the state."""
    return episodes["sequence"][rows] @ np.array([1 << 32, 1])


def covered_parameters(
    game: pyspiel.Game, name: str, fixed: Mapping[str, Any], free: Sequence[str]
) -> dict[str, Any] | None:
    """Returns a stock game's parameters if they are `fixed` and `free`, and there are no others."""
    given = stock_parameters(game, name)
    if given is None or not fixed.keys() <= given.keys() <= {*fixed, *free}:
        return None
    return given if all(given[key] == value for key, value in fixed.items()) else None


def _player_with_room(actor: Actor, spare: int = 0) -> ShapedPlayer:
    learner = actor.learner
    visited, graph = learner.treeplex, learner.treeplex.graph
    spare = spare or _SPARE_EPISODES * (graph.depth + 1)
    learner.reserve(visited.num_infosets + spare, visited.num_sequences + spare * graph.width)
    visited.reserve(len(learner.table.infosets))
    shared_slots = graph.shared_slots(learner.table.shared_by)[0]
    index = visited.records, visited.slots, visited.count
    return ShapedPlayer(learner.table, actor.trajectory, graph.arrays, *index, shared_slots)


def _agent_rows(
    engine: ShapedEngine, player: int, known: KeyedTreeplex, learned: np.ndarray, tensor: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Matches an agent's infosets with the game's, and returns their numbers, starts and policy."""
    graph = engine.graphs[player]
    legal_actions = functools.cache(graph.legal_actions)
    matches: dict[int, int] = {}
    pending = [graph.first_infosets]
    while pending:
        infosets = pending.pop()
        if len(infosets) > INFOSETS_A_BATCH:
            pending += np.array_split(infosets, 2)
            continue
        located, matched = graph.locate(infosets), []
        if tensor == OBSERVATION:
            views = map(engine.view_names(player).__getitem__, located.shape.tolist())
        else:
            rows = engine.tensors(player, infosets, tensor).tolist()
            views = map(view_digest, rows, map(legal_actions, located.shape.tolist()))
        columns = infosets.tolist(), located.previous.tolist(), located.choice.tolist()
        for infoset, previous, choice, view in zip(*columns, views, strict=True):
            parent = known.starts[matches[previous]] + choice if previous >= 0 else 0
            if (match := known.index.get(view_key(parent, view))) is not None:
                matches[infoset] = match
                matched.append(infoset)
        if matched:
            pending.append(graph.children(np.array(matched)))
    # A wrong guess at where an episode began can leave a few infosets that the game lacks.
    if len(set(matches.values())) < _LEAST_MATCHED * known.num_infosets:
        raise foreign_observations()
    starts, sources = np.array(known.starts), np.array(list(matches.values()), np.int64)
    sizes = starts[sources + 1] - starts[sources]
    behaviour = np.r_[1.0, learned[joined_ranges(starts[sources], sizes)]]
    return np.array(list(matches), np.int64), np.cumsum(np.r_[1, sizes]), behaviour
