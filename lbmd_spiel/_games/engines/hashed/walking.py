"""Walks a compiled game's whole tree by copying states, and holds only one path of it.

The first walk finds the treeplexes, and each later one adds up gradients.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.jit import compiled, inlined
from lbmd_spiel._core.spiel.states import CHANCE_PLAYER
from lbmd_spiel._core.spiel.stepper import OVER
from lbmd_spiel._core.system.progress import report, tell_time
from lbmd_spiel._games.compiled.calls import MOVE_TYPE, Calls, GameCode, begin, move, real, stop
from lbmd_spiel._games.compiled.moves import CHECK, COUNT, KEY, MOVER, RETURNS
from lbmd_spiel._games.engines.hashed.treeplex import (
    CONFLICT,
    MISSING,
    HashedTreeplex,
    Index,
    add,
    find,
    first_of,
    has_room,
    hashes_of,
    keep_moves,
)

_NODES_A_CALL = 2_000_000  # Ctrl-C is heard between calls.
_SPARE_INFOSETS = 1024
_DEPTH, _NODES = range(2)
_LEVEL = [
    ("choice", "i8"),  # the next child, or -1 before the node's infoset has been found
    ("first", "i8"),  # the infoset's first sequence
    ("before", "i8"),  # the mover's sequence before the node
    ("chance", "f8"),  # chance's reach
    ("zeros", "i8"),  # the sum of `WalkSums.weights` over the players who never come here
]


class WalkPath(NamedTuple):
    nodes: np.ndarray  # [depth, words]
    levels: np.ndarray  # [depth]
    moves: np.ndarray
    sequences: np.ndarray  # [players] each one's latest
    counts: np.ndarray


class WalkSums(NamedTuple):
    """Each has an entry for each player. All gradients are empty in the first walk.

    Attributes:
      gradients: one that is empty is not wanted.
      weights: a node is skipped if those of the players who never come to it add up to 2.
    """

    plans: tuple[np.ndarray, ...]
    gradients: tuple[np.ndarray, ...]
    weights: np.ndarray
    scale: float  # A terminal pays its return times this, plus the shift.
    shift: float


@inlined
def _add_terminal(sums: WalkSums, node: np.ndarray, sequences: np.ndarray, chance: float) -> None:
    for player in range(len(sums.plans)):
        if len(sums.gradients[player]):
            value = chance * (sums.scale * real(node, RETURNS + player) + sums.shift)
            for other in range(len(sums.plans)):
                if other != player:
                    value *= sums.plans[other][np.uint64(sequences[other])]
            sums.gradients[player][np.uint64(sequences[player])] += value


def _walk(
    calls: Calls, indexes: tuple[Index, ...], path: WalkPath, sums: WalkSums, limit: int
) -> None:
    """Goes on until the depth is -1, or `limit` nodes are counted, or an index is full."""
    depth, count, sequences = path.counts[_DEPTH], path.counts[_NODES], path.sequences
    if count == 0:
        begin(calls, path.nodes[0])
        if path.nodes[0, MOVER] == OVER:
            _add_terminal(sums, path.nodes[0], sequences, 1.0)
            depth = -1
    while depth >= 0 and count < limit:
        node, level = path.nodes[depth], path.levels[depth]
        mover = node[MOVER]
        if level.choice < 0 and mover != CHANCE_PLAYER:
            index = indexes[mover]
            infoset = find(index, node[KEY], node[CHECK])
            if infoset == CONFLICT or (infoset == MISSING and len(sums.plans[mover])):
                stop(calls, path.moves, depth)
            if infoset == MISSING:
                if not has_room(index, 1, depth):
                    break
                start = keep_moves(index, path.moves[:depth], depth, MISSING)
                infoset = add(index, hashes_of(node), node[COUNT], sequences[mover], start, depth)
            level.first, level.before = first_of(index, infoset), sequences[mover]
        child, following, descends = path.nodes[depth + 1], path.levels[depth + 1], False
        for choice in range(max(level.choice, 0), node[COUNT]):
            chance, zeros = level.chance, level.zeros
            if mover == CHANCE_PLAYER:
                chance *= real(node, calls.first_odds + choice)
            else:
                sequences[mover], plan = level.first + choice, sums.plans[mover]
                if len(plan) and plan[level.first + choice] == 0.0 and plan[level.before] != 0.0:
                    zeros += sums.weights[mover]
            if zeros < 2:
                move(calls, node, child, choice, path.moves, depth)
                count += 1
                descends = child[MOVER] != OVER
                if descends:
                    level.choice, following.choice = choice + 1, -1
                    following.chance, following.zeros = chance, zeros
                    break
                _add_terminal(sums, child, sequences, chance)
        if not descends and mover != CHANCE_PLAYER:
            sequences[mover] = level.before
        depth += 1 if descends else -1
    path.counts[_DEPTH], path.counts[_NODES] = depth, count


def walk(
    code: GameCode, calls: Calls, treeplexes: Sequence[HashedTreeplex], sums: WalkSums, nodes: float
) -> None:
    """Walks the whole tree, which has about that many `nodes`."""
    depth, is_first = code.longest + 2, not len(sums.plans[0])
    path = WalkPath(
        np.zeros((depth, len(code.root)), np.int64),
        np.zeros(depth, np.dtype(_LEVEL, align=True)),
        np.zeros(depth, MOVE_TYPE),
        np.zeros(len(treeplexes), np.int64),
        np.zeros(2, np.int64),
    )
    path.levels[0] = -1, 0, 0, 1.0, 0
    seconds, has_told, kernel = 0.0, not is_first, compiled(_walk)
    kernel(calls, tuple(each.index for each in treeplexes), path, sums, 0)  # Compiles.
    while path.counts[_DEPTH] >= 0:
        for treeplex in treeplexes if is_first else ():
            treeplex.reserve(_SPARE_INFOSETS, _SPARE_INFOSETS * depth)
        start, indexes = time.perf_counter(), tuple(each.index for each in treeplexes)
        kernel(calls, indexes, path, sums, int(path.counts[_NODES]) + _NODES_A_CALL)
        seconds, done = seconds + time.perf_counter() - start, int(path.counts[_NODES])
        if done >= _NODES_A_CALL and not has_told:
            work, has_told = f"Walking the {nodes:.2g} nodes of {code.title}", True
            tell_time(work, seconds * nodes / done, "Each score walks them again.")
        report("Walking the tree", done / nodes)
