"""Plays a large game for cell tables, which find its infosets as they go."""

from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.intrinsics import prefetch
from lbmd_spiel._core.kernels.jit import inlined
from lbmd_spiel._core.learning.cells import NO_CELL, find_cells
from lbmd_spiel._core.learning.learner_table import LearnerTable
from lbmd_spiel._core.learning.rounds import NONE, Arena, add_to_table
from lbmd_spiel._core.lockstep import START
from lbmd_spiel._core.spiel.stepper import OVER
from lbmd_spiel._games.engines.shaped.playing import SHAPED_FIELDS, ShapedPlayer, step_of


class _ShapedArrays(NamedTuple):
    dynamics: Any
    seats: tuple[ShapedPlayer, ...]


@inlined
def _advance(arena: _ShapedArrays, episode: Any, choice: int) -> None:
    action: Any = choice
    if choice == START:
        episode.full_number[:] = episode.sequence[:] = 0
        episode.earned[:] = 0.0
    else:
        episode.sequence[episode.mover] += choice
        action = np.int64(arena.seats[episode.mover].graph.actions[episode.sequence[episode.mover]])
    step_of(arena.dynamics, episode, choice, action)
    if episode.mover != OVER:
        player, seat = episode.mover, arena.seats[episode.mover]
        edge = seat.graph.edges[seat.graph.edge_starts[episode.sequence[player]] + episode.signal]
        episode.full_number[player] += edge.infosets
        episode.shape_id = edge.target
        prefetch(seat.slots, episode.full_number[player] * seat.slots.shape[1])
        prefetch(seat.graph.starts, edge.target)


@inlined
def _look_up(arena: Any, table: LearnerTable, player: int, episode: Any, decision: Any) -> None:
    seat = arena.seats[player]
    decision.infoset = np.int64(seat.slots[episode.full_number[player], 0]) - 1
    prefetch(table.infosets, decision.infoset)
    episode.sequence[player] = seat.graph.starts[episode.shape_id]
    prefetch(seat.graph.edge_starts, episode.sequence[player])
    prefetch(seat.graph.actions, episode.sequence[player])


@inlined
def _set_cells(arena: Any, table: LearnerTable, player: int, episode: Any, decision: Any) -> None:
    seat, shape = arena.seats[player], episode.shape_id
    first = np.int64(seat.graph.edge_starts[episode.sequence[player]])
    for offset in range(0, 12, 4):
        prefetch(seat.graph.edges, first + offset)
    if decision.infoset != NONE:
        find_cells(table, decision.infoset, decision)
        return
    decision.place[0], decision.place[1] = episode.full_number[player], shape
    decision.cells[0], decision.cells[1] = table.shared[seat.shared_slots[shape]].cell, NO_CELL
    decision.num_cells, decision.actions = (
        2,
        seat.graph.starts[shape + 1] - episode.sequence[player],
    )


@inlined
def _add_infoset(
    arena: Any, table: LearnerTable, player: int, decision: Any, before: int, parent: int
) -> None:
    seat, full_number, shape = arena.seats[player], decision.place[0], decision.place[1]
    if seat.slots[full_number, 0] == 0:
        index = table.state[0].num_infosets
        add_to_table(table, np.int64(decision.actions), parent, np.int64(seat.shared_slots[shape]))
        record = seat.records[index]
        record.full_number, record.shape_id, record.parent = full_number, shape, parent
        record.stop = table.infosets[index].first + decision.actions
        seat.slots[full_number, 0] = seat.num_visited[0] = index + 1
    decision.infoset = seat.slots[full_number, 0] - 1
    find_cells(table, decision.infoset, decision)


class ShapedArena(_ShapedArrays, Arena):
    advance, look_up, set_cells, add_infoset = _advance, _look_up, _set_cells, _add_infoset

    @property
    def fields(self) -> tuple[Any, ...]:
        return *SHAPED_FIELDS, ("shape_id", "i8"), *self.dynamics.fields
