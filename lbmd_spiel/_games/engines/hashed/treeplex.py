"""A treeplex that finds its infosets by their keys, and keeps the moves to a state of each.

A file holds only those moves. The keys come from playing them again, so no hash is ever stored.
"""

import copy
from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.arrays import grown
from lbmd_spiel._core.kernels.jit import compiled, inlined
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.system.memory import require_memory
from lbmd_spiel._core.treeplex.treeplex import Treeplex
from lbmd_spiel._games.compiled.calls import MOVE_TYPE, Calls, GameCode, begin, choice_of, move
from lbmd_spiel._games.compiled.moves import CHECK, COUNT, KEY, MOVER, VIEW

SLOT = np.dtype([("key", "i8"), ("number", "u4"), ("check", "u4")])  # Number 0 is an empty slot.
RECORD = np.dtype(
    [
        ("parent", "u4"),
        ("stop", "u4"),  # the end of its sequences
        ("shared", "u4"),  # its view's first shared record
        ("length", "u4"),  # the moves to its example state
        ("start", "i8"),  # where those lie
    ]
)
INFOSETS, VIEWS, SHARED, MOVES = range(4)
MISSING, CONFLICT = -1, -2
_MOST_LOAD = 0.7


class Index(NamedTuple):
    slots: np.ndarray  # [a power of 2] one more than the infoset of each key
    views: np.ndarray  # the same, for each view's first shared record; empty if there are no views
    records: np.ndarray  # [>= infosets]
    moves: np.ndarray
    counts: np.ndarray


@inlined
def place_of(slots: np.ndarray, key: int) -> Any:
    """Returns the key's slot, or the empty one that it would take."""
    mask = np.uint64(len(slots) - 1)
    place = np.uint64(key) & mask
    while slots[place].number != 0 and slots[place].key != key:
        place = (place + np.uint64(1)) & mask
    return place


@inlined
def find(index: Index, key: int, check: int) -> Any:
    """Returns an infoset, or MISSING, or CONFLICT if its key was met with another `check`."""
    slot = index.slots[place_of(index.slots, key)]
    if slot.number != 0 and slot.check != np.uint32(check):
        return CONFLICT
    return np.int64(slot.number) - 1


@inlined
def shared_of(index: Index, view: int) -> Any:
    """Returns a view's first shared record, or MISSING."""
    if len(index.views) == 0:
        return MISSING
    return np.int64(index.views[place_of(index.views, view)].number) - 1


@inlined
def first_of(index: Index, infoset: int) -> Any:
    return np.int64(index.records[np.uint64(infoset - 1)].stop) if infoset else 1


@inlined
def has_room(index: Index, infosets: int, moves: int) -> bool:
    counts = index.counts
    fits = counts[INFOSETS] + infosets <= min(len(index.records), _MOST_LOAD * len(index.slots))
    fits &= len(index.views) == 0 or counts[VIEWS] + infosets <= _MOST_LOAD * len(index.views)
    return fits and counts[MOVES] + moves <= len(index.moves)


@inlined
def add(
    index: Index, hashes: tuple[int, int, int], size: int, parent: int, start: int, length: int
) -> Any:
    """Adds an infoset with that key, view and check, and returns its number. There must be room."""
    (key, view, check), counts = hashes, index.counts
    infoset = counts[INFOSETS]
    slot, record = index.slots[place_of(index.slots, key)], index.records[infoset]
    slot.key, slot.number, slot.check = key, infoset + 1, check
    record.parent, record.stop = parent, first_of(index, infoset) + size
    record.shared, record.start, record.length = counts[SHARED], start, length
    if len(index.views):
        slot = index.views[place_of(index.views, view)]
        if slot.number == 0:
            slot.key, slot.number = view, counts[SHARED] + 1
            counts[VIEWS] += 1
        record.shared = slot.number - 1
    counts[SHARED] += size * (record.shared == counts[SHARED])
    counts[INFOSETS] += 1
    return infoset


@inlined
def keep_moves(index: Index, moves: np.ndarray, length: int, before: int) -> Any:
    """Returns where the first `length` moves lie. They may be those of the infoset `before`."""
    stop, matched = index.counts[MOVES], 0
    start = index.records[before].start if before >= 0 else stop
    while matched < min(length, stop - start) and index.moves[start + matched] == moves[matched]:
        matched += 1
    if matched < length:
        if start + matched < stop:
            start, matched = stop, 0
        for place in range(matched, len(moves)):
            index.moves[start + place] = moves[place]
        index.counts[MOVES] = start + len(moves)
    return start


@inlined
def hashes_of(node: np.ndarray) -> tuple[int, int, int]:
    return node[KEY], node[VIEW], node[CHECK]


def _rehash(old: np.ndarray, slots: np.ndarray) -> None:
    for place in range(len(old)):
        if old[place].number:
            slots[place_of(slots, old[place].key)] = old[place]


def _replay(
    calls: Calls,
    index: Index,
    player: int,
    examples: np.ndarray,
    node: np.ndarray,
    moves: np.ndarray,
) -> bool:
    """Adds the infoset that each example leads to, and returns whether all are new."""
    for example in range(len(examples)):
        start, length = examples[example, 0], examples[example, 1]
        begin(calls, node)
        latest = key = check = -1
        for place in range(length):
            choice = choice_of(calls, node, np.int64(index.moves[start + place]))
            if choice < 0:
                return False
            if node[MOVER] == player:
                latest, key, check = choice, node[KEY], node[CHECK]
            move(calls, node, node, choice, moves, place)
        before = find(index, key, check) if latest >= 0 else MISSING
        if (
            before == CONFLICT
            or node[MOVER] != player
            or find(index, node[KEY], node[CHECK]) != MISSING
        ):
            return False
        parent = first_of(index, before) + latest if before >= 0 else 0
        add(index, hashes_of(node), node[COUNT], parent, start, length)
    return True


def mark_legal_actions(
    calls: Calls,
    index: Index,
    infosets: np.ndarray,
    node: np.ndarray,
    moves: np.ndarray,
    masks: np.ndarray,
) -> None:
    for row in range(len(infosets)):
        record = index.records[infosets[row]]
        begin(calls, node)
        for place in range(record.length):
            choice = choice_of(calls, node, np.int64(index.moves[record.start + place]))
            move(calls, node, node, choice, moves, place)
        for choice in range(node[COUNT]):
            masks[row, node[calls.first_action + choice]] = True


class HashedTreeplex(Treeplex):
    """One player's infosets, numbered in the order in which play or a walk has found them.

    An infoset has the empty parent if a cell table has left out the one before it.
    """

    graph, is_found_in_play = None, True

    def __init__(self, code: GameCode) -> None:
        self.depth, self.width = code.sizes.most_turns, code.sizes.width
        slots, views = np.zeros(2, SLOT), np.zeros(2 * code.has_views, SLOT)
        counts = np.zeros(4, np.int64)
        self.index = Index(slots, views, np.zeros(0, RECORD), np.zeros(0, MOVE_TYPE), counts)

    @classmethod
    def from_snapshot(cls, code: GameCode, player: int, stored: Snapshot) -> "HashedTreeplex":
        moves, examples = stored.arrays["moves"], stored.arrays["examples"].astype(np.int64)
        starts, lengths = examples.T
        # Kernels do not check bounds, so a bad index must stop here.
        fit = (starts >= 0) & (lengths >= 0) & (lengths <= len(moves) - starts.clip(0))
        if not (fit & (lengths < code.longest)).all():
            raise ValueError("its infosets lie outside its moves")
        (treeplex := cls(code)).reserve(len(examples), len(moves))
        index, scratch = treeplex.index, np.zeros(code.longest, MOVE_TYPE)
        index.moves[:], index.counts[MOVES] = moves, len(moves)
        with code.calls() as calls:
            if not compiled(_replay)(calls, index, player, examples, code.root.copy(), scratch):
                raise ValueError("it has an infoset that its game does not")
        return treeplex

    def copy(self) -> "HashedTreeplex":
        other = copy.copy(self)
        other.index = Index(*map(np.copy, self.index))
        return other

    def snapshot(self, count: int | None = None) -> Snapshot:
        """Stores the first `count` infosets, or all."""
        records = self.records[:count]
        examples = np.stack([records["start"], records["length"]], axis=1)
        moves = self.index.moves[: self.index.counts[MOVES]]
        return Snapshot({}, {"moves": moves, "examples": examples})

    @property
    def records(self) -> np.ndarray:
        return self.index.records[: self.num_infosets]

    @property
    def num_infosets(self) -> int:
        return int(self.index.counts[INFOSETS])

    @property
    def num_sequences(self) -> int:
        return int(self.records[-1]["stop"]) if self.num_infosets else 1

    @property
    def starts(self) -> Any:
        return np.r_[np.uint32(1), self.records["stop"]]

    @property
    def parents(self) -> Any:
        return np.ascontiguousarray(self.records["parent"])

    def example_moves(self, infoset: int) -> list[int]:
        *_, length, start = self.index.records[infoset].item()
        return self.index.moves[start : start + length].tolist()

    def shared_slots(self, by: str, start: int) -> tuple[np.ndarray, int]:
        shared = self.records["shared"][start:]
        return (shared, int(self.index.counts[SHARED])) if by == "view" else (0 * shared, 0)

    def first_of_each_view(self) -> np.ndarray:
        """Returns the infosets at which a view was new, or none if the game has no views."""
        shared = self.records["shared"][: None if len(self.index.views) else 0].astype(np.int64)
        return np.flatnonzero(np.diff(np.maximum.accumulate(shared), prepend=-1))

    def view_sizes(self) -> np.ndarray:
        sizes = np.diff(self.starts)[self.first_of_each_view()].astype(np.int64)
        return np.repeat(sizes, sizes)

    def reserve(self, infosets: int, moves: int) -> None:
        """Makes room for that many more. One array grows at a time, to keep the peak low."""
        counts = self.index.counts
        for name, count, more in (
            ("records", counts[INFOSETS], infosets),
            ("moves", counts[MOVES], moves),
        ):
            longer = grown(getattr(self.index, name), int(count) + more, int(count))
            self.index = self.index._replace(**{name: longer})
        for name, count in (("slots", counts[INFOSETS]), ("views", counts[VIEWS])):
            old, needed = getattr(self.index, name), (count + infosets) / _MOST_LOAD
            if 0 < len(old) < needed:
                length = 1 << int(needed).bit_length()
                require_memory(length * SLOT.itemsize, "Room for more infosets", "Free some.")
                compiled(_rehash)(old, slots := np.zeros(length, SLOT))
                self.index = self.index._replace(**{name: slots})
