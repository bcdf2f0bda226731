"""Self-play of cell tables in rounds, on any number of threads and with the same bits.

The tables are frozen while a round is played. Each episode is seeded by its number, so the order of
play does not matter. A round has three phases, and each is cut into tasks that any thread may take:

1. A *chunk* of episodes is played in step, which hides the waits for memory, and is logged.
2. Each player adds the infosets that are new, and notes its returns. This is one task a player.
3. Each *share* of a player's cells takes its visits from the logs, in the order of the chunks.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.intrinsics import (
    add_atomically,
    call_at,
    prefetch,
    prefetch_to_write,
    read_atomically,
)
from lbmd_spiel._core.kernels.jit import from_class, inlined, on_records
from lbmd_spiel._core.kernels.random import draw_uniform, scrambled, skipped
from lbmd_spiel._core.learning.cells import (
    DECISION_FIELDS,
    NO_CELL,
    ROW,
    WIDTH,
    action_of,
    add_cells,
    add_visit,
    blocks_for,
    estimate,
    expect_play,
    expect_visit,
    note_returns,
    row_at,
    write_policy,
)
from lbmd_spiel._core.learning.learner_table import LearnerTable, policy_at
from lbmd_spiel._core.learning.steps import next_sequence, share_out_reach, table_has_room
from lbmd_spiel._core.lockstep import START

CHUNK = 64
ROUND_GROWTH = 0.5  # A round has this many times the root of the episodes so far.
NONE = -1  # This ends a list, and stands for an infoset that is new.
UNLISTED = -2  # This stands for an infoset that is new, and that the table will not hold.
_AHEAD = 16  # Cells are loaded this many visits before they are needed.
_SPINS = 200_000  # After these, a waiting thread sleeps.

DECISION = np.dtype(
    [
        *DECISION_FIELDS,
        ("row", "u4"),  # its first in the log
        ("episode", "u4"),  # in the chunk
        ("previous", "i4"),  # the player's decision before it
        ("infoset", "i4"),  # in the table
        ("place", "i8", (2,)),  # what the arena needs to add a new infoset
        ("earned", "f8"),  # by the player so far
    ],
    align=True,
)
VISIT = np.dtype([("cell", "u4"), ("decision", "u4"), ("target", "f4"), ("next", "i4")])
_VISITS_A_LINE, _ROWS_A_LINE = 64 // VISIT.itemsize, 64 // ROW.itemsize
# A player's side of an episode.
SIDE = np.dtype([("random", "u8"), ("latest", "i8"), ("earned", "f8"), ("loss", "f8")])
# These count what a player's log of a chunk holds. The first visit of each share follows.
DECISIONS, ROWS, VISITS, RETURNS, NEW, SHARES = range(6)
# These are the threads' signals, each in a cache line of its own.
TAKEN, DONE, HALT = 0, 16, 32


class Arena:
    """A base for a named tuple of arrays, whose kernels play a game for cell tables."""

    @property
    def fields(self) -> tuple[Any, ...]:
        """What its episodes hold beside `episode_fields` and their `row` in the round."""
        raise NotImplementedError

    def advance(self, episode: Any, choice: int) -> None:
        """Makes the mover's move, or begins anew at START, and goes on to the next decision."""

    def look_up(self, table: LearnerTable, player: int, episode: Any, decision: Any) -> None:
        """Sets the decision's `infoset`, and its `place` if that is NONE."""

    def set_cells(self, table: LearnerTable, player: int, episode: Any, decision: Any) -> None:
        """Sets its `cells`, `num_cells` and `actions`. A cell that is not there yet is NO_CELL."""

    @inlined
    def add_infoset(
        self, table: LearnerTable, player: int, decision: Any, before: int, parent: int
    ) -> None:
        """Sets the `infoset` and the cells of a decision that was new when it was played.

        `before` is the player's infoset before it, or negative, and `parent` is the sequence.
        """

    @inlined
    def has_room(self, player: int, episodes: int, infosets: int) -> bool:
        """Whether its own arrays can take that many more."""
        return True


_advance, _look_up = from_class(Arena.advance), from_class(Arena.look_up)
_set_cells, _add_infoset = from_class(Arena.set_cells), from_class(Arena.add_infoset)
_arena_has_room = from_class(Arena.has_room)


class Logs(NamedTuple):
    """Each array is [players, chunks, ...]."""

    counts: np.ndarray
    decisions: np.ndarray
    rows: np.ndarray
    visits: np.ndarray
    returns: np.ndarray
    new: np.ndarray  # the decisions whose infosets are new


class ChunkLog(NamedTuple):
    """One player's part of one chunk."""

    counts: np.ndarray
    decisions: np.ndarray
    rows: np.ndarray
    visits: np.ndarray
    returns: np.ndarray
    new: np.ndarray


class Workspace(NamedTuple):
    """Each thread has its own."""

    episodes: np.ndarray  # [CHUNK]
    sides: np.ndarray  # [players, CHUNK]
    movers: np.ndarray  # [CHUNK + 1] the episodes in which it is a player's turn
    policy: np.ndarray  # [actions]


class Schedule(NamedTuple):
    first: int  # the episodes that have been learned from
    last: int  # No round goes past this many.
    longest: int  # the most episodes in a round
    threads: int
    shares: int
    new_infosets: int  # the most that a player can find in an episode
    width: int  # the most actions at one
    sleep: int  # the address of a C function that sleeps for a moment


@inlined
def round_size(schedule: Schedule, episodes: int) -> int:
    return max(min(int(ROUND_GROWTH * math.sqrt(episodes)), schedule.longest), 1)


def play_rounds(
    arena: Any,
    tables: tuple[LearnerTable, ...],
    chance: np.ndarray,
    schedule: Schedule,
    logs: Logs,
    signals: np.ndarray,
    scratch: Workspace,
) -> None:
    """Takes tasks until the rounds are over. Any number of threads may call it at any time.

    All tasks are numbered in order, and one may begin when those of earlier phases are done.
    """
    players, first, before = len(tables), schedule.first, 0
    size = round_size(schedule, first)
    while True:
        task, chunks = add_atomically(signals, TAKEN, 1), -(-size // CHUNK)
        while task >= before + chunks + players * (1 + schedule.shares):
            before, first = before + chunks + players * (1 + schedule.shares), first + size
            size = round_size(schedule, first)
            chunks = -(-size // CHUNK)
        task -= before
        ready = before + (
            chunks + players if task >= chunks + players else chunks * (task >= chunks)
        )
        if first + size > schedule.last or not _wait(signals, ready, first, schedule.sleep):
            return
        if task < chunks:
            for player in range(players * (schedule.threads > 1)):
                _expect_to_write(_log_of(logs, player, task))
            episodes = scratch.episodes[: min(CHUNK, size - task * CHUNK)]
            _play(arena, tables, chance, first + task * CHUNK, logs, task, episodes, scratch)
            for player in range(players):
                log = _log_of(logs, player, task)
                _back_up(
                    tables[player], log, episodes, player, scratch.sides[player], schedule.shares
                )
        elif task < chunks + players:
            table = tables[task - chunks]
            table.state[0].episodes += size
            for chunk in range(chunks):
                log = _log_of(logs, task - chunks, chunk)
                _take_note(arena, table, task - chunks, log, schedule.shares)
            _extend_average(table, logs, task - chunks, chunks, size, scratch.policy)
            following = round_size(schedule, first + size)
            most = following * schedule.new_infosets
            has_room = _arena_has_room(arena, task - chunks, following, most)
            if not (has_room and _has_room(table, most, schedule.width)):
                signals[HALT] = first + size
        else:
            share, player = divmod(task - chunks - players, players)
            for chunk in range(chunks):
                log = _log_of(logs, player, chunk)
                if schedule.threads > 1:
                    _expect_to_read(log, share)
                _add_visits(tables[player], log, share)
        add_atomically(signals, DONE, 1)


@inlined
def _wait(signals: np.ndarray, done: int, first: int, sleep: int) -> bool:
    """Waits until that many tasks are done. Returns False if the round has been called off."""
    spins = 0
    while read_atomically(signals, DONE) < done and first < read_atomically(signals, HALT):
        spins += 1
        if spins > _SPINS:
            call_at(sleep, ())
    return first < read_atomically(signals, HALT)


@inlined
def _has_room(table: LearnerTable, infosets: int, width: int) -> bool:
    """A new infoset adds at most two cells."""
    fits = table.state[0].used + 2 * infosets * blocks_for(width) <= len(table.values)
    return fits and table_has_room(table, infosets, width)


@inlined
def add_to_table(table: LearnerTable, size: int, parent: int, shared: int) -> None:
    index = table.state[0].num_infosets
    infoset = table.infosets[index]
    infoset.first, infoset.size = next_sequence(table), size
    infoset.parent, infoset.shared = parent, shared
    table.state[0].num_infosets += 1
    add_cells(table, index)


@on_records
def _log_of(logs: Logs, player: int, chunk: int) -> ChunkLog:
    return ChunkLog(
        logs.counts[player, chunk],
        logs.decisions[player, chunk],
        logs.rows[player, chunk],
        logs.visits[player, chunk],
        logs.returns[player, chunk],
        logs.new[player, chunk],
    )


@inlined
def _play(
    arena: Any,
    tables: tuple[LearnerTable, ...],
    chance: np.ndarray,
    number: int,
    logs: Logs,
    chunk: int,
    episodes: np.ndarray,
    scratch: Workspace,
) -> None:
    """Plays the episodes from that number on. The players take turns, each in all where it can."""
    sides, movers = scratch.sides, scratch.movers
    for index in range(len(episodes)):
        episodes[index].row = chunk * CHUNK + index
        episodes[index].random = scrambled(skipped(chance[0].random, number + index))
        _advance(arena, episodes[index], np.int64(START))
    for player in range(len(tables)):
        logs.counts[player, chunk, :SHARES] = 0
        for index in range(len(episodes)):
            side, seed = sides[player, index], tables[player].state[0].random
            side.random, side.latest = scrambled(skipped(seed, number + index)), NONE
    player = idle = 0
    while idle < len(tables):
        count = 0
        for index in range(len(episodes)):
            movers[count] = index
            count += episodes[index].mover == player
        if count:
            log = _log_of(logs, player, chunk)
            _take_turn(arena, tables[player], player, log, episodes, sides[player], movers[:count])
        idle = 0 if count else idle + 1
        player = player + 1 if player + 1 < len(tables) else 0


@inlined
def _expect_to_write(log: ChunkLog) -> None:
    """Starts to take back from the other cores' caches as much of a log as was last used."""
    for index in range(log.counts[DECISIONS]):
        prefetch_to_write(log.decisions, index)
    for index in range(0, log.counts[ROWS], _ROWS_A_LINE):
        prefetch_to_write(log.rows, index)
    for index in range(0, log.counts[VISITS], _VISITS_A_LINE):
        prefetch_to_write(log.visits, index)


@inlined
def _expect_to_read(log: ChunkLog, share: int) -> None:
    """Starts to load a share's part of a log, which another core may have written."""
    for first in range(0, log.counts[VISITS], _VISITS_A_LINE):
        prefetch(log.visits, first)
    index = np.int64(log.counts[SHARES + share])
    while index != NONE:
        prefetch(log.decisions, log.visits[np.uint64(index)].decision)
        index = np.int64(log.visits[np.uint64(index)].next)


@inlined
def _take_turn(
    arena: Any,
    table: LearnerTable,
    player: int,
    log: ChunkLog,
    episodes: np.ndarray,
    sides: np.ndarray,
    movers: np.ndarray,
) -> None:
    """Each loop starts the loads that the next one needs."""
    first, row = np.int64(log.counts[DECISIONS]), np.int64(log.counts[ROWS])
    decisions = log.decisions[first:]
    for index in range(len(movers)):
        _look_up(arena, table, player, episodes[movers[index]], decisions[index])
    for index in range(len(movers)):
        _set_cells(arena, table, player, episodes[movers[index]], decisions[index])
        decision = decisions[index]
        for level in range(decision.num_cells):
            expect_play(table.values, decision.cells[level], decision.actions)
    for index in range(len(movers)):
        decision, episode, side = decisions[index], episodes[movers[index]], sides[movers[index]]
        rows = log.rows[row:]
        write_policy(table.values, decision, rows)
        draw, choice, cumulative = draw_uniform(side), 0, 0.0
        for block in range(blocks_for(decision.actions)):
            for lane in range(WIDTH):
                cumulative += row_at(rows, block).mass[lane]
                choice += cumulative <= draw
        choice = min(choice, decision.actions - 1)
        decision.choice, decision.row, decision.episode = choice, row, movers[index]
        decision.previous, decision.earned = side.latest, episode.earned[player]
        side.latest, row = first + index, row + blocks_for(decision.actions)
        log.new[log.counts[NEW]] = first + index
        log.counts[NEW] += decision.infoset == NONE
        _advance(arena, episode, choice)
    log.counts[DECISIONS], log.counts[ROWS] = first + len(movers), row


@inlined
def _back_up(
    table: LearnerTable,
    log: ChunkLog,
    episodes: np.ndarray,
    player: int,
    sides: np.ndarray,
    shares: int,
) -> None:
    """Estimates each decision's gradient, the last one first, and lists its visits."""
    state = table.state[0]
    log.counts[SHARES : SHARES + shares] = NONE
    for index in range(len(episodes)):
        sides[index].earned = episodes[index].earned[player]
        sides[index].loss = state.mean_return * state.scale
    for index in range(log.counts[DECISIONS] - 1, -1, -1):
        decision = log.decisions[np.uint64(index)]
        side = sides[decision.episode]
        loss = side.loss - (side.earned - decision.earned) * state.scale
        side.loss = estimate(table, decision, log.rows[decision.row :], loss)
        side.earned = decision.earned
        if decision.infoset != NONE:
            _list_visits(table, log, index, shares)
    for index in range(len(episodes)):
        log.returns[log.counts[RETURNS]] = episodes[index].earned[player] - sides[index].earned
        log.counts[RETURNS] += sides[index].latest != NONE


@inlined
def _list_visits(table: LearnerTable, log: ChunkLog, index: int, shares: int) -> None:
    decision, count = log.decisions[np.uint64(index)], log.counts[VISITS]
    target = decision.target
    for level in range(decision.num_cells):
        cell, visit = decision.cells[level], log.visits[np.uint64(count + level)]
        share = SHARES + ((cell * 0x9E3779B1 & 0xFFFFFFFF) * shares >> 32)
        visit.cell, visit.decision, visit.target, visit.next = (
            cell,
            index,
            target,
            log.counts[share],
        )
        log.counts[share] = visit.next if cell == NO_CELL else count + level
        target -= action_of(table.values, cell, np.int64(decision.choice)).baseline
    log.counts[VISITS] = count + decision.num_cells


@inlined
def _take_note(arena: Any, table: LearnerTable, player: int, log: ChunkLog, shares: int) -> None:
    table.state[0].decisions += log.counts[DECISIONS]
    if log.counts[RETURNS]:
        note_returns(table, log.returns[: log.counts[RETURNS]])
    for index in log.new[: log.counts[NEW]]:
        prefetch_to_write(log.decisions, index)
        prefetch(log.decisions, log.decisions[index].previous)
    for index in log.new[: log.counts[NEW]]:
        decision, before, parent = log.decisions[index], np.int64(NONE), 0
        if decision.previous != NONE:
            earlier = log.decisions[decision.previous]
            before = np.int64(earlier.infoset)
            parent = np.int64(table.infosets[before].first) + earlier.choice if before >= 0 else 0
        _add_infoset(arena, table, player, decision, before, parent)
        _list_visits(table, log, np.int64(index), shares)


@inlined
def _extend_average(
    table: LearnerTable, logs: Logs, player: int, chunks: int, size: int, policy: np.ndarray
) -> None:
    """The policy has stood still for the whole round, so one visit shares out all its reach."""
    if not table.state[0].keeps_average:
        return
    table.sequences[0].summed_reach += size
    for chunk in range(chunks):
        log = _log_of(logs, player, chunk)
        for decision in log.decisions[: log.counts[DECISIONS]]:
            policy_at(table, np.int64(decision.infoset), 1.0, policy)
            share_out_reach(table, np.int64(decision.infoset), policy)


@inlined
def _add_visits(table: LearnerTable, log: ChunkLog, share: int) -> None:
    index = ahead = np.int64(log.counts[SHARES + share])
    lead = 0
    while index != NONE:
        while lead < _AHEAD and ahead != NONE:
            upcoming = log.visits[np.uint64(ahead)]
            decision = log.decisions[upcoming.decision]
            expect_visit(table.values, upcoming.cell, decision.actions)
            prefetch(log.rows, decision.row)
            prefetch(log.rows, decision.row + blocks_for(decision.actions) - 1)
            ahead, lead = np.int64(upcoming.next), lead + 1
        visit = log.visits[np.uint64(index)]
        decision = log.decisions[visit.decision]
        add_visit(table, decision, visit.cell, visit.target, log.rows[decision.row :])
        index, lead = np.int64(visit.next), lead - 1
