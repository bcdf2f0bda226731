"""The kernels for self-play on a compiled game: an episode at a time, or in rounds for cells.

In a large game most infosets are met once, which teaches a cell little. So a cell table that keeps
no average grows by one step at a time. It takes a new infoset only if it holds the player's one
before, or if the view is new and it holds the view before. A large table also takes it only in a
random share of the rounds, so that those that recur come first. Elsewhere only the view learns.
"""

from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.intrinsics import prefetch
from lbmd_spiel._core.kernels.jit import inlined
from lbmd_spiel._core.kernels.random import draw_uniform, scrambled, skipped
from lbmd_spiel._core.learning.cells import NO_CELL, find_cells
from lbmd_spiel._core.learning.learner_table import LearnerTable
from lbmd_spiel._core.learning.rounds import NONE, UNLISTED, Arena, add_to_table
from lbmd_spiel._core.learning.steps import act, add_discovered, finish, table_has_room
from lbmd_spiel._core.learning.trajectory import Trajectory, length
from lbmd_spiel._core.lockstep import START
from lbmd_spiel._core.spiel.states import CHANCE_PLAYER
from lbmd_spiel._core.spiel.stepper import OVER
from lbmd_spiel._games.compiled.calls import Calls, begin, move, real, stop
from lbmd_spiel._games.compiled.moves import CHECK, COUNT, KEY, MOVER, RETURNS, VIEW
from lbmd_spiel._games.engines.hashed.treeplex import (
    CONFLICT,
    MISSING,
    Index,
    add,
    find,
    first_of,
    has_room,
    hashes_of,
    keep_moves,
    shared_of,
)

EPISODE_FIELDS = (("length", "i8"),)  # the moves so far
_NOTHING, _VIEW, _INFOSET = range(3)  # This is what a table holds of a player's latest decision.
# Each time a table has grown by this many infosets, a new one waits a round longer on average.
_INFOSETS_A_WAIT, _LONGEST_WAIT = 4096, 16


@inlined
def advance(calls: Calls, node: np.ndarray, moves: np.ndarray, episode: Any, choice: int) -> None:
    """Makes the mover's choice, or begins anew at START, and plays chance up to a decision."""
    if choice == START:
        episode.length = 0
        begin(calls, node)
    while choice != START or node[MOVER] == CHANCE_PLAYER:
        if choice == START:
            left, choice = draw_uniform(episode) - real(node, calls.first_odds), 0
            while left >= 0.0 and choice + 1 < node[COUNT]:
                choice += 1
                left -= real(node, calls.first_odds + choice)
        move(calls, node, node, choice, moves, episode.length)
        episode.length, choice = episode.length + 1, START
    episode.mover = node[MOVER]
    for player in range(len(episode.earned)):
        episode.earned[player] = real(node, RETURNS + player)


def self_play(
    calls: Calls,
    indexes: tuple[Index, ...],
    tables: tuple[LearnerTable, ...],
    trajectories: tuple[Trajectory, ...],
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    episodes: int,
) -> int:
    """Plays episodes until an array is full, and returns how many it played.

    `scratch` has an episode's record, which holds chance's generator, its node, its moves, and
    what each player has been paid.
    """
    episode, node, moves, paid = scratch[0][0], scratch[1], scratch[2], scratch[3]
    for played in range(episodes):
        for player in range(len(tables)):
            depth, width = trajectories[player].probabilities.shape
            if not has_room(indexes[player], depth, depth * len(moves)):
                return played
            if not table_has_room(tables[player], depth, width):
                return played
            paid[player] = 0.0
        choice = np.int64(START)
        while True:
            advance(calls, node, moves, episode, choice)
            if episode.mover == OVER:
                break
            mover = np.uint32(episode.mover)
            index, table, trajectory = indexes[mover], tables[mover], trajectories[mover]
            infoset = find(index, node[KEY], node[CHECK])
            if infoset == CONFLICT:
                stop(calls, moves, episode.length)
            if infoset == MISSING:
                infoset = _add_visited(index, table, trajectory, node, moves[: episode.length])
            choice = act(table, trajectory, infoset, episode.earned[mover] - paid[mover])
            paid[mover] = episode.earned[mover]
        for player in range(len(tables)):
            finish(tables[player], trajectories[player], episode.earned[player] - paid[player])
    return episodes


@inlined
def _add_visited(
    index: Index, table: LearnerTable, trajectory: Trajectory, node: np.ndarray, moves: np.ndarray
) -> Any:
    before, parent = np.int64(MISSING), 0
    if length(trajectory) > 0:
        step = trajectory.steps[length(trajectory) - 1]
        before = np.int64(step.infoset)
        parent = first_of(index, before) + step.choice
    start = keep_moves(index, moves, len(moves), before)
    infoset = add(index, hashes_of(node), node[COUNT], parent, start, len(moves))
    add_discovered(table, trajectory, first_of(index, infoset), node[COUNT], 0)
    return infoset


class _HashedArrays(NamedTuple):
    calls: Calls
    indexes: tuple[Index, ...]
    # Each of these has a row for each episode of a round.
    nodes: np.ndarray
    moves: np.ndarray
    lengths: np.ndarray
    hashes: np.ndarray  # [rows, moves, 3] those of an infoset that was new after that many moves


@inlined
def _advance(arena: _HashedArrays, episode: Any, choice: int) -> None:
    node = arena.nodes[episode.row]
    if choice == START:
        episode.held[:] = _INFOSET
    advance(arena.calls, node, arena.moves[episode.row], episode, choice)
    arena.lengths[episode.row] = episode.length
    if episode.mover != OVER:
        index = arena.indexes[episode.mover]
        prefetch(index.slots, node[KEY] & len(index.slots) - 1)


@inlined
def _look_up(arena: Any, table: LearnerTable, player: int, episode: Any, decision: Any) -> None:
    node, index = arena.nodes[episode.row], arena.indexes[player]
    decision.infoset = find(index, node[KEY], node[CHECK])
    if decision.infoset == CONFLICT:
        stop(arena.calls, arena.moves[episode.row], episode.length)
    if decision.infoset == MISSING:
        prefetch(index.views, node[VIEW] & len(index.views) - 1)
    else:
        prefetch(table.infosets, decision.infoset)


@inlined
def _is_due(table: LearnerTable, key: int) -> bool:
    """Whether a new infoset may be added in this round. It draws from the player's own seed."""
    state = table.state[0]
    wait = min(1 + state.num_infosets // _INFOSETS_A_WAIT, _LONGEST_WAIT)
    draw = scrambled(skipped(state.random ^ np.uint64(key), state.episodes)) >> np.uint64(32)
    return draw * np.uint64(wait) < np.uint64(1 << 32)


@inlined
def _set_cells(arena: Any, table: LearnerTable, player: int, episode: Any, decision: Any) -> None:
    before, episode.held[player] = episode.held[player], _INFOSET
    if decision.infoset != NONE:
        find_cells(table, decision.infoset, decision)
        return
    node = arena.nodes[episode.row]
    shared = shared_of(arena.indexes[player], node[VIEW])
    decision.cells[0] = NO_CELL if shared == MISSING else table.shared[shared].cell
    decision.cells[1], decision.num_cells, decision.actions = NO_CELL, 2, node[COUNT]
    episode.held[player] = _NOTHING if shared == MISSING else _VIEW
    is_taken = before > episode.held[player] and _is_due(table, node[KEY])
    if is_taken or table.state[0].keeps_average:
        kept = arena.hashes[episode.row, episode.length]
        kept[0], kept[1], kept[2] = hashes_of(node)
        decision.place[0], decision.place[1] = episode.row, episode.length
    else:
        decision.infoset = UNLISTED


@inlined
def _add_infoset(
    arena: Any, table: LearnerTable, player: int, decision: Any, before: int, parent: int
) -> None:
    index, (row, moved) = arena.indexes[player], decision.place
    key, view, check = arena.hashes[row, moved]
    infoset, size = find(index, key, check), np.int64(decision.actions)
    if infoset == CONFLICT:
        stop(arena.calls, arena.moves[row], moved)
    if infoset == MISSING:
        start = keep_moves(index, arena.moves[row, : arena.lengths[row]], moved, before)
        infoset = add(index, (key, view, check), size, parent, start, moved)
        add_to_table(table, size, parent, np.int64(index.records[infoset].shared))
    decision.infoset = infoset
    find_cells(table, infoset, decision)


@inlined
def _has_room(arena: Any, player: int, episodes: int, infosets: int) -> bool:
    return has_room(arena.indexes[player], infosets, episodes * arena.moves.shape[1])


class HashedArena(_HashedArrays, Arena):
    advance, look_up, set_cells = _advance, _look_up, _set_cells
    add_infoset, has_room = _add_infoset, _has_room

    @property
    def fields(self) -> tuple[Any, ...]:
        return *EPISODE_FIELDS, ("held", "i8", (len(self.indexes),))
