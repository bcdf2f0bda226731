"""The engine that holds a game's whole tree."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.decisions import at_infosets
from lbmd_spiel._core.engine.engine import Engine, ExactEngine, foreign_observations
from lbmd_spiel._core.kernels.jit import compiled, inlined
from lbmd_spiel._core.learning.actor import Actor
from lbmd_spiel._core.learning.learner import Learner, PolicyArrays, RandomStream
from lbmd_spiel._core.lockstep import CompiledEpisodes, Episodes, StateEpisodes
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.naming import view_key, view_of
from lbmd_spiel._core.spiel.states import turn_based
from lbmd_spiel._core.spiel.tensors import masks_of, tensor_size, tensors_of
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._core.treeplex.keyed import KeyedTreeplex, check_same_infosets
from lbmd_spiel._core.treeplex.policy_table import KeyedTable, PolicyTable, Rows, Unlisted
from lbmd_spiel._core.treeplex.treeplex import behaviour_to_plan, uniform_behaviour
from lbmd_spiel._errors import GameError
from lbmd_spiel._games.engines.flat import playing
from lbmd_spiel._games.engines.flat.arena import FlatArena
from lbmd_spiel._games.engines.flat.flatten import flatten
from lbmd_spiel._games.engines.flat.playing import self_play
from lbmd_spiel._games.engines.flat.tree import Tree
from lbmd_spiel._games.engines.size import too_large_for

_MOST_KEPT_ENTRIES = 10_000_000


class FlatEngine(ExactEngine):
    lists_histories = has_arena = True

    def __init__(
        self, game: pyspiel.Game, max_nodes: int, naming: str, most_nodes: int | None = None
    ) -> None:
        self.game, self.max_nodes, self.naming = game, max_nodes, naming
        self.tree = flatten(game, most_nodes or max_nodes, naming)
        self._agent_trees: dict[str, Tree] = {}
        self._kept: dict[tuple[int, str], np.ndarray] = {}
        self.num_histories = len(self.tree.nodes)
        self.hides_information = (self.tree.nodes["mover"] >= 0).sum() > sum(self.num_infosets)

    @property
    def treeplexes(self) -> Sequence[KeyedTreeplex]:
        return self.tree.treeplexes

    def num_first_sequences(self, player: int) -> int:
        return self.treeplexes[player].num_first_sequences

    def return_range(self, player: int) -> tuple[float, float]:
        return self.tree.return_range(player)

    @functools.cached_property
    def uniform_spread(self) -> float:
        leaves, (low, high) = self.tree.leaves, self.return_range(0)
        reach = self._reach(list(map(uniform_behaviour, self.treeplexes)))
        scaled = (leaves.returns[0] - low) / (high - low)
        return math.sqrt(reach @ (scaled - reach @ scaled) ** 2)

    def stakes(self, behaviours: Sequence[np.ndarray]) -> float:
        """Returns the mean deviation of the return, so a huge payoff counts only if it is played.

        Where the return is certain, the least gap between two returns stands for it.
        """
        reach, returns = self._reach(behaviours), self.tree.leaves.returns[0]
        return max(float(reach @ np.abs(returns - reach @ returns)), self._least_gap)

    @functools.cached_property
    def _least_gap(self) -> float:
        gaps = np.diff(np.unique(self.tree.leaves.returns[0]))
        return float(gaps.min()) if gaps.size else 0.0

    def _reach(self, behaviours: Sequence[np.ndarray]) -> np.ndarray:
        """Returns the probability of each leaf."""
        reach = self.tree.leaves.chance
        for player, sequences in enumerate(self.tree.leaves.sequences):
            reach = (
                reach * behaviour_to_plan(self.treeplexes[player], behaviours[player])[sequences]
            )
        return reach

    def learner_treeplex(self, player: int, stored: Snapshot | None = None) -> KeyedTreeplex:
        if stored:
            check_same_infosets(stored, self.treeplexes[player], self.game)
        return self.treeplexes[player]

    def play(self, actors: Sequence[Actor], chance: RandomStream, episodes: int) -> None:
        tables = tuple(actor.learner.table for actor in actors)
        trajectories, tree = tuple(actor.trajectory for actor in actors), self.tree
        kernel, owed = compiled(self_play), np.zeros(len(actors))
        kernel(tables, trajectories, tree.nodes, tree.thresholds, chance.state, owed, episodes)

    @contextlib.contextmanager
    def arena(self, learners: Sequence[Learner], episodes: int) -> Iterator[FlatArena]:
        yield FlatArena(self.tree.nodes, self.tree.thresholds)

    def gradient(self, player: int, plans: Sequence[np.ndarray], shift: float = 0.0) -> np.ndarray:
        return self._sum_leaves(player, plans, self.tree.leaves.returns[player], float(shift))

    def terminal_reaches(self, player: int, plans: Sequence[np.ndarray]) -> np.ndarray:
        return self._sum_leaves(player, plans, np.zeros(len(self.tree.leaves.chance)), 1.0)

    def payoff_matrix(self, shift: float = 0.0) -> Any:
        from scipy import sparse

        leaves = self.tree.leaves
        entries = leaves.chance * (leaves.returns[0] + shift)
        return sparse.csr_array((entries, tuple(leaves.sequences)), self.num_sequences)

    def _sum_leaves(
        self, player: int, plans: Sequence[np.ndarray], returns: np.ndarray, shift: float
    ) -> np.ndarray:
        gradient, leaves = np.zeros(self.treeplexes[player].num_sequences), self.tree.leaves
        # A kernel takes a tuple only if its arrays are all of one kind.
        alike = tuple(np.require(plan, float, ["C", "W"]) for plan in plans)
        compiled(_add_leaves)(
            player, leaves.sequences, leaves.chance, returns, alike, shift, gradient
        )
        return gradient

    def find_infosets(self, player: int, keys: Sequence[str]) -> np.ndarray:
        index = self.treeplexes[player].index
        return np.array([index.get(key, -1) for key in keys], np.int64)

    def keys_and_actions(
        self, player: int, infosets: np.ndarray
    ) -> Iterator[tuple[str, list[int]]]:
        keys = (self.treeplexes[player].keys[infoset] for infoset in infosets.tolist())
        return zip(keys, self._legal_actions(player, infosets), strict=True)

    def example_states(
        self, player: int, infosets: np.ndarray | None = None
    ) -> Iterator[pyspiel.State]:
        chosen = range(self.num_infosets[player]) if infosets is None else infosets.tolist()
        return (self.tree.example_state(self.game, player, infoset) for infoset in chosen)

    def tensors(self, player: int, infosets: np.ndarray, tensor: str) -> np.ndarray:
        def read(chosen: np.ndarray) -> np.ndarray:
            return tensors_of(self.example_states(player, chosen), player, tensor)

        return self._rows(player, infosets, tensor, tensor_size(self.game, tensor), read)

    def legal_masks(self, player: int, infosets: np.ndarray) -> np.ndarray:
        def read(chosen: np.ndarray) -> np.ndarray:
            return masks_of(self.game, self._legal_actions(player, chosen))

        return self._rows(player, infosets, "legal", self.game.num_distinct_actions(), read)

    def _rows(
        self,
        player: int,
        infosets: np.ndarray,
        name: str,
        width: int,
        read: Callable[[np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """Returns `read(infosets)`, from a kept array of all infosets if that is small."""
        if self.num_infosets[player] * width > _MOST_KEPT_ENTRIES:
            return read(infosets)
        if (player, name) not in self._kept:
            self._kept[player, name] = read(np.arange(self.num_infosets[player]))
        return self._kept[player, name][infosets]

    def batched_episodes(self, tensor: str | None) -> Episodes:
        if tensor and self._differs_within_an_infoset(tensor):
            return StateEpisodes(self.game)
        tree = self.tree
        setting = tree.nodes, tree.thresholds, tree.actions
        read = functools.partial(at_infosets, self)
        record = playing.episode_record(len(self.treeplexes))
        return CompiledEpisodes(self.game, playing.advance, setting, record, read, _node_of)

    def _differs_within_an_infoset(self, tensor: str) -> bool:
        nodes, seen = self.tree.nodes, self.agent_tree(tensor).nodes["infoset"]
        pairs = np.c_[nodes["mover"], nodes["infoset"], seen][nodes["mover"] >= 0]
        return len(np.unique(pairs, axis=0)) > sum(self.num_infosets)

    def actions(self, player: int, infosets: np.ndarray) -> np.ndarray:
        # A game need not list its legal actions in increasing order.
        return np.concatenate(self._legal_actions(player, infosets))

    def _legal_actions(self, player: int, infosets: np.ndarray) -> list[list[int]]:
        return list(map(self.treeplexes[player].legal_actions, infosets.tolist()))

    def turn_based_keys(self, player: int) -> list[str]:
        """Returns each infoset's string in the sequential form that OpenSpiel's solvers need."""
        game, treeplex = turn_based(self.game), self.treeplexes[player]
        if game is self.game:
            return treeplex.keys
        states = (self.tree.example_state(game, player, x) for x in range(treeplex.num_infosets))
        return [state.information_state_string(player) for state in states]

    def learner_table(self, player: int, learner: Learner, reading: PolicyArrays) -> PolicyTable:
        return self.table(player, reading.behaviour)

    def table(self, player: int, behaviour: np.ndarray) -> PolicyTable:
        return KeyedTable(self.treeplexes[player], behaviour, self.naming, complete=True)

    def table_of_rows(
        self, player: int, rows: Rows, complete: bool, unlisted: Unlisted
    ) -> PolicyTable:
        treeplex = self.treeplexes[player]
        given = KeyedTable.from_rows(rows, self.naming, complete, unlisted)
        if foreign := rows.keys() - treeplex.index.keys():
            raise ValueError(f"its game has no infoset {min(foreign)!r}")
        behaviour = [1.0]
        for infoset, (key, view) in enumerate(zip(treeplex.keys, treeplex.views, strict=True)):
            legal_actions = treeplex.legal_actions(infoset)
            row = rows.get(key) or ([] if complete else given.unlisted_row(view, legal_actions))
            if [action for action, _ in row] != legal_actions:
                raise ValueError(f"it has no infoset {key!r} with the actions {legal_actions}")
            behaviour += [probability for _, probability in row]
        return self.table(player, np.array(behaviour))

    def behaviour(self, player: int, table: PolicyTable) -> np.ndarray | None:
        treeplex = self.treeplexes[player]
        if isinstance(table, KeyedTable) and table.treeplex == treeplex:
            return table.behaviour if len(table.behaviour) == treeplex.num_sequences else None
        return None

    def agent_tree(self, tensor: str) -> Tree:
        """Returns the tree with the infosets that an agent shown `tensor` tells apart."""
        if tensor not in self._agent_trees:
            self._agent_trees[tensor] = flatten(self.game, self.max_nodes, tensor)
        return self._agent_trees[tensor]

    def agent_table(
        self, player: int, known: KeyedTreeplex, reading: PolicyArrays, tensor: str
    ) -> PolicyTable:
        trees = self.tree, self.agent_tree(tensor)
        return self.table(player, _agent_behaviour(self.game, *trees, player, known, reading))


def _node_of(episodes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return episodes["node"][rows]


def require_flat(engine: Engine, purpose: str, other_cure: str = "do without") -> FlatEngine:
    """Returns the engine if it has enumerated the game, and else refuses the job."""
    if isinstance(engine, FlatEngine):
        return engine
    raise too_large_for(engine, purpose, f"Use a smaller game, or {other_cure}")


@inlined
def _add_leaves(
    player: int,
    sequences: np.ndarray,
    chance: np.ndarray,
    returns: np.ndarray,
    plans: tuple[np.ndarray, ...],
    shift: float,
    gradient: np.ndarray,
) -> None:
    """Adds each leaf's chance x the others' plans x (return + shift) to the player's sequence."""
    for leaf in range(len(chance)):
        reach = chance[leaf]
        for other in range(len(plans)):
            if other != player:
                reach *= plans[other][sequences[other, leaf]]
        gradient[sequences[player, leaf]] += reach * (returns[leaf] + shift)


def _agent_behaviour(
    game: pyspiel.Game,
    by_name: Tree,
    by_view: Tree,
    player: int,
    known: KeyedTreeplex,
    reading: PolicyArrays,
) -> np.ndarray:
    """Carries an agent's policy, which is indexed by what it saw, over to the game's infosets."""
    views = by_view.treeplexes[player]
    behaviour = _on_every_view(views, known, reading)
    own = by_name.nodes["mover"] == player
    name_of_node, view_of_node = by_name.nodes["infoset"][own], by_view.nodes["infoset"][own]
    view_of_name = np.zeros(by_name.treeplexes[player].num_infosets, dtype=int)
    view_of_name[name_of_node] = view_of_node
    if (view_of_name[name_of_node] != view_of_node).any():
        raise GameError(
            f"The tensors of {game_title(game)} tell apart states that its strings do not, so no "
            "policy over its infosets describes the agent. Train a solver, or use a variant where "
            "they agree."
        )
    return np.concatenate([[1.0], *(behaviour[views.sequences(view)] for view in view_of_name)])


def _on_every_view(views: KeyedTreeplex, known: KeyedTreeplex, reading: PolicyArrays) -> np.ndarray:
    """Returns the agent's policy on the game's whole treeplex."""
    if not {view_of(key) for key in known.keys} <= {view_of(key) for key in views.keys}:
        raise foreign_observations()
    behaviour = uniform_behaviour(views)
    by_view = known.by_view(reading.unvisited)
    known_sequence = np.full(views.num_sequences, -1)
    known_sequence[0] = 0
    for infoset, key in enumerate(views.keys):
        parent = int(known_sequence[views.parents[infoset]])
        match = known.index.get(view_key(parent, view_of(key)))
        if match is not None:
            known_sequence[views.sequences(infoset)] = range(*known.starts[match : match + 2])
            behaviour[views.sequences(infoset)] = reading.behaviour[known.sequences(match)]
        elif view_of(key) in by_view:
            behaviour[views.sequences(infoset)] = by_view[view_of(key)]
        elif row := reading.by_size.get(len(views.legal_actions(infoset))):
            behaviour[views.sequences(infoset)] = row
    return behaviour
