"""Plays a flattened tree for cell tables."""

from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.intrinsics import prefetch
from lbmd_spiel._core.kernels.jit import inlined
from lbmd_spiel._core.kernels.random import draw_uniform
from lbmd_spiel._core.learning.cells import find_cells
from lbmd_spiel._core.learning.learner_table import LearnerTable
from lbmd_spiel._core.learning.rounds import Arena
from lbmd_spiel._core.lockstep import START
from lbmd_spiel._core.spiel.states import CHANCE_PLAYER
from lbmd_spiel._games.engines.flat.playing import chance_child


class _TreeArrays(NamedTuple):
    nodes: np.ndarray
    thresholds: np.ndarray


@inlined
def _advance(tree: _TreeArrays, episode: Any, choice: int) -> None:
    index = episode.first_child + choice
    if choice == START:
        index, episode.earned[:] = 0, 0.0
    while True:
        node = tree.nodes[np.uint64(index)]
        for player in range(len(episode.earned)):
            episode.earned[player] += node.rewards[player]
        if node.mover != CHANCE_PLAYER:
            break
        draw = draw_uniform(episode)
        index = chance_child(tree.thresholds, np.int64(node.first), np.int64(node.size), draw)
    episode.mover, episode.infoset, episode.first_child = node.mover, node.infoset, node.first
    for sibling in range(0, 6, 2):
        prefetch(tree.nodes, node.first + sibling)


@inlined
def _look_up(tree: Any, table: LearnerTable, player: int, episode: Any, decision: Any) -> None:
    decision.infoset = episode.infoset


@inlined
def _set_cells(tree: Any, table: LearnerTable, player: int, episode: Any, decision: Any) -> None:
    find_cells(table, decision.infoset, decision)


class FlatArena(_TreeArrays, Arena):
    fields = (("first_child", "i8"),)
    advance, look_up, set_cells = _advance, _look_up, _set_cells
