"""The engine that holds no history, and no more of a treeplex than a job needs."""

import contextlib
import functools
import random
import statistics
from collections.abc import Iterator, Sequence

import numpy as np
import pyspiel

from lbmd_spiel._engines.interface.decisions import at_infosets
from lbmd_spiel._engines.interface.engine import ExactEngine
from lbmd_spiel._engines.lockstep.compiled import CompiledEpisodes
from lbmd_spiel._engines.lockstep.episodes import Episodes
from lbmd_spiel._engines.shaped import playing
from lbmd_spiel._engines.shaped.agents import agent_rows
from lbmd_spiel._engines.shaped.rules import Rules
from lbmd_spiel._engines.shaped.seat import Seat
from lbmd_spiel._engines.shaped.table import ShapedTable, infosets_of_keys
from lbmd_spiel._games.stepper import Stepper
from lbmd_spiel._games.tensors import INFORMATION_STATE, OBSERVATION
from lbmd_spiel._kernels.jit import compiled
from lbmd_spiel._learning.learner import Learner, RandomStream, Reading
from lbmd_spiel._storage.checkpoint import Snapshot
from lbmd_spiel._treeplex.found import FoundTreeplex
from lbmd_spiel._treeplex.keyed import KeyedTreeplex
from lbmd_spiel._treeplex.shapes import ShapeGraph, runs
from lbmd_spiel._treeplex.table import KeyedTable, Rows, Table, Unlisted
from lbmd_spiel._treeplex.treeplex import Treeplex

_WITNESSES_A_BATCH = 4096
_SPREAD_EPISODES = 2000
# Room is made for this many episodes that find nothing but new infosets.
_SPARE_EPISODES = 64
# The whole treeplexes, both plans, and one player's behaviour, gradient and scratch.
_BYTES_AN_INFOSET, _BYTES_A_SEQUENCE = 12, 24


class ShapedEngine(ExactEngine):
    def __init__(self, rules: Rules, max_nodes: int, naming: str) -> None:
        self.game, self.max_nodes, self.naming = rules.game, max_nodes, naming
        self.rules, self.num_histories, self.buckets = rules, rules.fewest_histories, rules.buckets

    @property
    def _graphs(self) -> Sequence[ShapeGraph]:
        return self.rules.graphs

    @property
    def episodes_a_score(self) -> int:
        return int(self.rules.episodes_a_sequence * sum(self.num_sequences))

    @property
    def bytes_to_score(self) -> int:
        return (
            _BYTES_AN_INFOSET * sum(self.num_infosets)
            + _BYTES_A_SEQUENCE * sum(self.num_sequences)
            + self.rules.gradient_scratch_bytes
        )

    @functools.cached_property
    def treeplexes(self) -> tuple[Treeplex, ...]:
        self.require_memory_to_score()
        return tuple(graph.unfolded[0] for graph in self._graphs)

    @property
    def num_infosets(self) -> tuple[int, ...]:
        return tuple(graph.num_infosets for graph in self._graphs)

    @property
    def num_sequences(self) -> tuple[int, ...]:
        return tuple(graph.num_sequences for graph in self._graphs)

    def num_first_sequences(self, player: int) -> int:
        graph = self._graphs[player]
        return int(graph.sizes[graph.lineage(graph.first_infosets).shape].sum())

    def return_range(self, player: int) -> tuple[float, float]:
        low, high = self.rules.return_range
        return (-high, -low) if player else (low, high)

    @functools.cached_property
    def uniform_spread(self) -> float:
        """Is estimated from a fixed sample, since the exact value would cost as much as a score."""
        rng, (low, high) = random.Random(0), self.rules.return_range
        returns = []
        for _ in range(_SPREAD_EPISODES):
            for state, _ in (episode := Stepper(self.game, rng.random)):
                episode.step(rng.choice(state.legal_actions()))
            returns.append(episode.state.player_return(0))
        return statistics.pstdev(returns) / (high - low)

    def learner_treeplex(self, player: int, stored: Snapshot | None = None) -> FoundTreeplex:
        if stored is None:
            return FoundTreeplex(self._graphs[player])
        if "keys" in stored.header:  # It was played through OpenSpiel's states.
            infosets = infosets_of_keys(self.rules, player, stored.header["keys"])
        else:
            infosets = stored.arrays["infosets"]
        return FoundTreeplex.of_infosets(self._graphs[player], infosets)

    def play(self, learners: Sequence[Learner], chance: RandomStream, episodes: int) -> None:
        world, kernel = self.rules.world, compiled(playing.play, learners[0].memory_class)
        scratch = np.zeros(1, playing.episode_record(world))
        while True:
            first, second = map(_seat_with_room, learners)
            episodes -= kernel(first, second, world, scratch, chance.state, episodes)
            if not episodes:
                return

    def gradient(self, player: int, plans: Sequence[np.ndarray], shift: float = 0.0) -> np.ndarray:
        gradient = self.rules.gradient(player, np.ascontiguousarray(plans[1 - player]), False)
        gradient[0] += shift
        return gradient

    def ends(self, player: int, plans: Sequence[np.ndarray]) -> np.ndarray:
        return self.rules.gradient(player, np.ascontiguousarray(plans[1 - player]), True)

    def owns(self, player: int, key: str) -> bool:
        try:
            return bool(self.rules.trail(player, key))
        except (LookupError, ValueError):
            return False

    def witnesses(self, player: int, infosets: np.ndarray | None = None) -> Iterator[pyspiel.State]:
        graph = self._graphs[player]
        chosen = range(graph.num_infosets) if infosets is None else infosets
        for start in range(0, len(chosen), _WITNESSES_A_BATCH):
            batch = np.asarray(chosen[start : start + _WITNESSES_A_BATCH])
            for shapes in graph.lineage(batch).shape_lists():
                yield self.rules.witness(player, shapes)

    def tensors(self, player: int, infosets: np.ndarray, tensor: str) -> np.ndarray:
        lineage = self._graphs[player].lineage(infosets)
        if tensor == INFORMATION_STATE:
            return self.rules.tensors(player, lineage)
        return self.rules.observations(player, lineage.shape)

    def legal_masks(self, player: int, infosets: np.ndarray) -> np.ndarray:
        return self._legal_masks[player][self._graphs[player].lineage(infosets).shape]

    @functools.cached_property
    def _legal_masks(self) -> list[np.ndarray]:
        masks = [
            np.zeros((len(g.sizes), self.game.num_distinct_actions()), bool) for g in self._graphs
        ]
        for mask, graph in zip(masks, self._graphs, strict=True):
            mask[np.repeat(np.arange(len(mask)), graph.sizes), graph.arrays.actions[1:]] = True
        return masks

    def in_step(self, tensor: str) -> Episodes:
        world, graphs = self.rules.world, tuple(graph.arrays for graph in self._graphs)
        record, read = playing.episode_record(world), functools.partial(at_infosets, self)
        return CompiledEpisodes(self.game, playing.advance, (graphs, world), record, read)

    def learner_table(self, player: int, learner: Learner, reading: Reading) -> Table:
        treeplex, graph = learner.treeplex, self._graphs[player]
        starts = treeplex.starts
        count = int(np.searchsorted(starts, len(reading.behaviour)))
        listed = treeplex.wholes[:count].copy(), starts[: count + 1], reading.behaviour
        weights = reading.unvisited
        if weights is not None:
            slots = graph.shared_slots(learner.memory.shared_by)[0]
            weights = np.r_[1.0, weights[runs(slots, graph.sizes)]]
        return ShapedTable(self.rules, player, self.naming, *listed, weights, reading.pull)

    def table(self, player: int, behaviour: np.ndarray) -> Table:
        return ShapedTable.of_whole(self.rules, player, self.naming, behaviour)

    def table_of_rows(self, player: int, rows: Rows, complete: bool, unlisted: Unlisted) -> Table:
        table = ShapedTable.from_rows(self.rules, player, self.naming, rows, unlisted)
        if complete and not table.complete:
            raise ValueError("it lacks some of the game's infosets")
        return table

    def behaviour(self, player: int, table: Table) -> np.ndarray | None:
        if isinstance(table, KeyedTable) and table.naming == self.naming:
            # Rows that do not fit are asked state by state, which shows where they fail.
            with contextlib.suppress(LookupError, ValueError):
                rows = dict(table.rows())
                table = self.table_of_rows(player, rows, table.complete, table.unlisted())
        if isinstance(table, ShapedTable) and table.rules.identity == self.rules.identity:
            return table.whole_behaviour(self._graphs[player])
        return None

    def agent_table(
        self, player: int, known: KeyedTreeplex, reading: Reading, tensor: str
    ) -> Table:
        listed = agent_rows(self.rules, player, known, reading.behaviour, tensor)
        views = known.by_view(reading.unvisited) if tensor == OBSERVATION else {}
        weights = self.rules.weights_of_views(player, views)
        return ShapedTable(self.rules, player, self.naming, *listed, weights)


def _seat_with_room(learner: Learner) -> Seat:
    found, graph = learner.treeplex, learner.treeplex.graph
    spare = _SPARE_EPISODES * (graph.depth + 1)
    found.reserve(found.num_infosets + spare)
    learner.reserve(found.num_infosets + spare, found.num_sequences + spare * graph.width)
    shared_slots = graph.shared_slots(learner.memory_class.shared_by)[0]
    return Seat(learner.memory, graph.arrays, found.records, found.slots, found.count, shared_slots)
