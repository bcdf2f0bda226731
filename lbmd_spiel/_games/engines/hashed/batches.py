"""Plays a batch of episodes of a compiled game, in which tables are looked up by their keys."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.decisions import Decisions, Lookup, ReadBehaviour
from lbmd_spiel._core.kernels.jit import compiled
from lbmd_spiel._core.lockstep import START, CompiledEpisodes, Integers, episode_fields
from lbmd_spiel._core.spiel.tensors import tensors_of
from lbmd_spiel._core.treeplex.policy_table import PolicyTable
from lbmd_spiel._games.compiled.calls import MOVE_TYPE, Calls, choice_of
from lbmd_spiel._games.compiled.moves import COUNT, KEY, VIEW
from lbmd_spiel._games.engines.hashed.playing import EPISODE_FIELDS, advance
from lbmd_spiel._games.engines.hashed.table import HashedTable, RowSource, write_row

if TYPE_CHECKING:
    from lbmd_spiel._games.engines.hashed.engine import HashedEngine


class HashedEpisodes(CompiledEpisodes):
    def __init__(self, engine: "HashedEngine") -> None:
        record = np.dtype([*episode_fields(engine.game.num_players()), *EPISODE_FIELDS], align=True)
        read = functools.partial(_AtNodes, self)
        super().__init__(engine.game, _advance_all, None, record, read, self._views)
        self.engine = engine

    def start(self, streams: np.ndarray) -> None:
        code = self.engine.code
        self.nodes = np.empty((len(streams), len(code.root)), np.int64)
        self.moves = np.empty((len(streams), code.longest), MOVE_TYPE)
        super().start(streams)

    def _views(self, episodes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self.nodes[rows, VIEW]

    def _step(self, rows: Integers, actions: Integers) -> None:
        with self.engine.code.calls() as calls:
            self._world = calls, self.nodes, self.moves
            super()._step(rows, actions)


class _AtNodes(Decisions):
    def __init__(self, batch: HashedEpisodes, player: int, episodes: Any, rows: np.ndarray) -> None:
        self.game, self.player, self.origin = batch.game, player, batch.engine
        self._batch, self._rows, self._lengths = batch, rows, episodes["length"][rows]

    @functools.cached_property
    def legal(self) -> np.ndarray:
        code = self._batch.engine.code
        first, width = code.first_action, code.sizes.width
        nodes = self._batch.nodes[self._rows, : first + width]
        owners, places = np.nonzero(np.arange(width) < nodes[:, COUNT, None])
        legal = np.zeros((len(nodes), self.game.num_distinct_actions()), bool)
        legal[owners, nodes[owners, first + places]] = True
        return legal

    def tensors(self, tensor: str) -> np.ndarray:
        return tensors_of(map(self.state, range(len(self._rows))), self.player, tensor)

    def state(self, row: int) -> pyspiel.State:
        moves = self._batch.moves[self._rows[row], : self._lengths[row]]
        return self._batch.engine.state_after(moves.tolist())

    def lookup(self, read: ReadBehaviour, table: PolicyTable | None) -> Lookup | None:
        if isinstance(table, HashedTable) and table.is_of(self.game):
            return lambda decisions: decisions.rows_in(table)
        return None

    def rows_in(self, table: HashedTable) -> np.ndarray:
        out = np.zeros((len(self._rows), self.game.num_distinct_actions()))
        first = self._batch.engine.code.first_action
        compiled(_look_up)(table.source, self._batch.nodes, first, self._rows, out)
        return out


def _advance_all(
    world: tuple[Calls, np.ndarray, np.ndarray],
    episodes: np.ndarray,
    rows: np.ndarray,
    actions: np.ndarray,
) -> None:
    calls, nodes, moves = world
    for index, row in enumerate(rows):
        choice = START if actions[index] == START else choice_of(calls, nodes[row], actions[index])
        advance(calls, nodes[row], moves[row], episodes[row], choice)


def _look_up(
    source: RowSource, nodes: np.ndarray, first_action: int, rows: np.ndarray, out: np.ndarray
) -> None:
    for index, row in enumerate(rows):
        node, own = nodes[row], out[index]
        write_row(source, node[KEY], node[VIEW], node[COUNT], own)
        for choice in range(node[COUNT] - 1, -1, -1):  # Each moves up to its action's column.
            own[choice], own[node[first_action + choice]] = 0.0, own[choice]
