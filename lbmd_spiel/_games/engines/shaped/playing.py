"""The kernels for self-play and for batched episodes, shared by every family of large games."""

import functools
from typing import Any, NamedTuple, Protocol

import numpy as np

from lbmd_spiel._core.kernels.intrinsics import prefetch
from lbmd_spiel._core.kernels.jit import from_class, inlined, on_records
from lbmd_spiel._core.learning.learner_table import LearnerTable, expect
from lbmd_spiel._core.learning.steps import act, add_discovered, finish
from lbmd_spiel._core.learning.trajectory import Trajectory
from lbmd_spiel._core.lockstep import START, episode_fields
from lbmd_spiel._core.spiel.stepper import OVER
from lbmd_spiel._core.treeplex.shapes import GraphArrays

# Batched episodes keep each player's `Position` in the last two.
SHAPED_FIELDS = [("signal", "i8"), ("full_number", "i8", (2,)), ("sequence", "i8", (2,))]

# Where a player is in its full treeplex: its latest infoset, and the shape sequence it chose.
Position = tuple[int, int]

_MOST_PREFETCHED = 20


class Dynamics(Protocol):
    """The rules of a family's games, as a named tuple of arrays with one kernel.

    Attributes:
      fields: what its episodes hold beside `SHAPED_FIELDS`.
    """

    @property
    def fields(self) -> tuple[Any, ...]: ...

    def step(self, episode: Any, choice: int, action: int) -> None:
        """Applies the mover's action, or begins a new episode if both numbers are START.

        It plays chance, and then sets `episode.mover` and `episode.signal`, or calls `end_episode`.
        `choice` is the action's position among the legal ones.
        """


step_of = from_class(Dynamics.step)


class ShapedPlayer(NamedTuple):
    """What the self-play kernel needs of one learner."""

    table: LearnerTable
    trajectory: Trajectory
    graph: GraphArrays
    records: np.ndarray  # These three are a FoundTreeplex's.
    slots: np.ndarray
    num_visited: np.ndarray
    shared_slots: np.ndarray  # [shapes]


def episode_record(dynamics: Dynamics) -> np.dtype:
    return _record(dynamics.fields)


@functools.cache
def _record(fields: tuple[Any, ...]) -> np.dtype:
    return np.dtype([*episode_fields(2), *SHAPED_FIELDS, *fields], align=True)


@on_records
def end_episode(episode: Any, payoff: float) -> None:
    episode.mover = OVER
    episode.earned[0], episode.earned[1] = payoff, -payoff


@inlined
def play(
    player0: ShapedPlayer,
    player1: ShapedPlayer,
    dynamics: Any,
    scratch: np.ndarray,
    chance: np.ndarray,
    episodes: int,
) -> int:
    """Plays episodes until a learner's arrays are full, and returns how many it played.

    `scratch` holds one episode's record.
    """
    episode, played = scratch[0], 0
    episode.random = chance[0].random
    while played < episodes and _has_room(player0) and _has_room(player1):
        position0 = position1 = (0, 0)
        step_of(dynamics, episode, np.int64(START), np.int64(START))
        while episode.mover != OVER:
            if episode.mover == 0:
                position0, choice = decide(player0, position0, episode.signal)
                _prefetch_slots(player0, position0)
                action = player0.graph.actions[position0[1]]
            else:
                position1, choice = decide(player1, position1, episode.signal)
                _prefetch_slots(player1, position1)
                action = player1.graph.actions[position1[1]]
            step_of(dynamics, episode, choice, np.int64(action))
        finish(player0.table, player0.trajectory, episode.earned[0])
        finish(player1.table, player1.trajectory, episode.earned[1])
        played += 1
    chance[0].random = episode.random
    return played


@inlined
def advance(
    setting: tuple[tuple[GraphArrays, GraphArrays], Any],
    episodes: np.ndarray,
    rows: np.ndarray,
    actions: np.ndarray,
) -> None:
    """Applies one action in each of those episodes, and finds the next mover's infoset."""
    graphs, dynamics = setting
    for index in range(len(rows)):
        episode, choice = episodes[rows[index]], START
        if actions[index] != START:
            choice, first = 0, episode.sequence[episode.mover]
            while graphs[episode.mover].actions[first + choice] != actions[index]:
                choice += 1
            episode.sequence[episode.mover] += choice
        step_of(dynamics, episode, choice, actions[index])
        if episode.mover != OVER:
            player, graph = episode.mover, graphs[episode.mover]
            edge = graph.edges[graph.edge_starts[episode.sequence[player]] + episode.signal]
            episode.full_number[player] += edge.infosets
            episode.sequence[player] = graph.starts[np.int64(edge.target)]
            episode.infoset = episode.full_number[player]


@inlined
def _has_room(player: ShapedPlayer) -> bool:
    """Whether the arrays can take any one episode."""
    count, (rows, columns) = player.num_visited[0], player.trajectory.probabilities.shape
    sequences = np.int64(player.records[count - 1].stop) if count else 1
    infosets_fit = count + rows <= min(len(player.records), len(player.table.infosets))
    return infosets_fit and sequences + rows * columns <= len(player.table.sequences)


@inlined
def _prefetch_slots(player: ShapedPlayer, position: Position) -> None:
    """Starts to load the slot of each infoset that can be next, while the opponent chooses."""
    starts = player.graph.edge_starts
    first, stop = starts[position[1]], starts[position[1] + 1]
    if stop - first <= _MOST_PREFETCHED:
        for edge in range(first, stop):
            full_number = position[0] + player.graph.edges[edge].infosets
            prefetch(player.slots, full_number * player.slots.shape[1])
            prefetch(player.graph.starts, player.graph.edges[edge].target)


@inlined
def decide(player: ShapedPlayer, position: Position, signal: int) -> tuple[Position, int]:
    """Follows the signal to the next infoset, and lets the learner act there.

    It returns the new `Position`, and the index of the chosen action among the legal ones.
    """
    graph = player.graph
    edge = graph.edges[graph.edge_starts[position[1]] + signal]
    full_number, shape = position[0] + edge.infosets, np.uint32(edge.target)
    infoset = np.int64(player.slots[full_number, 0]) - 1
    if player.slots.shape[1] > 1:  # Its sequences then load together with its record.
        prefetch(player.table.infosets, infoset + 1)
        expect(player.table, infoset, np.int64(player.slots[full_number, 1]))
    _prefetch_edges(graph, shape)
    if infoset < 0:
        infoset = _add_infoset(player, full_number, shape)
    choice = act(player.table, player.trajectory, infoset, 0.0)
    return (full_number, graph.starts[shape] + choice), choice


@inlined
def _prefetch_edges(graph: GraphArrays, shape: int) -> None:
    """Starts to load the edges that leave a shape, while the learner makes its choice."""
    first = np.int64(graph.edge_starts[graph.starts[shape]])
    for offset in range(0, 16, 4):  # Four edges fill a cache line.
        prefetch(graph.edges, first + offset)


@inlined
def _add_infoset(player: ShapedPlayer, full_number: int, shape: int) -> int:
    """Adds an infoset at its first visit, and returns the learner's number for it."""
    infoset = player.num_visited[0]
    first = np.int64(player.records[infoset - 1].stop) if infoset else 1
    size = np.int64(player.graph.starts[shape + 1]) - player.graph.starts[shape]
    add_discovered(player.table, player.trajectory, first, size, player.shared_slots[shape])
    record = player.records[infoset]
    record.full_number, record.shape_id, record.stop = full_number, shape, first + size
    record.parent = player.table.infosets[infoset].parent
    player.slots[full_number, 0] = player.num_visited[0] = infoset + 1
    if player.slots.shape[1] > 1:
        player.slots[full_number, 1] = first
    return infoset
