"""Plans the pass over one board's hands, which then serves every betting line.

The opponent's plan for a hand is its reach before the street, which goes by its history, times the
plan of its bucket on the street. As in `showdown.py`, the pass goes from the weakest hand up, with
a running total for all hands and one for each card. A hand is added to its totals once before its
strength is read, and once after.

The pass is bound by loads and stores, so the plan saves those. Cards whose hands have the same
strengths, histories and buckets share a total. The hands of one strength and bucket in a total form
an *entry*, whose reach is summed first. A second addition waits until its total is next needed, and
entries are added two at a time.
"""

from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.jit import compiled, inlined, on_records
from lbmd_spiel._core.kernels.random import scrambled
from lbmd_spiel._poker.engine.cards import Cards
from lbmd_spiel._poker.engine.hand_strength import HAND_BITS, HAND_MASK

ALL_HANDS = 0  # The number of that total.
_NO_ENTRY = 0  # It has no hands.

_START = np.dtype([("bucket", "u4"), ("entry", "u4")])
_ADDITION = np.dtype([("buckets", "u4", (2,)), ("entries", "u2", (2,)), ("total", "u4")])
_READING = np.dtype(
    [
        ("bucket", "u4"),
        ("history", "u2"),
        ("totals", "u1", (2,)),  # of its cards
        ("entries", "u2", (3,)),  # in the total of all hands, and in those two
        ("counts", "u2", (3,)),  # of its hands in each
    ]
)
_CARD = np.dtype([("digest", "u8"), ("total", "i8"), ("leads", "i8")])
# `earlier` is the entry before it in its total.
_ENTRY = np.dtype([(name, "i4") for name in ("bucket", "total", "earlier", "is_waiting")])
# `open` is an addition to it that has room for another entry.
_TOTAL = np.dtype([("latest", "i8"), ("open", "i8")])
_BOARD = np.dtype(
    [(name, "i8") for name in ("totals", "strengths", "hands", "entries", "readings")]
)
_NONE = -1
_RECENT_BITS = 12


class Sweeps(NamedTuple):
    """The plan of the pass over each board. Every array has a row for each board.

    Attributes:
      sizes: how many of each there are.
      starts, start_stops: the entries of each total, and where each total's stop.
      additions, readings: for one strength after another. A reading is for hands that are alike.
      stops: [boards, strengths, 2] where each strength's additions and readings stop.
      hands: [boards, hands, 2] each one that fits the board, and its reading.
    """

    sizes: np.ndarray
    starts: np.ndarray
    start_stops: np.ndarray
    additions: np.ndarray
    readings: np.ndarray
    stops: np.ndarray
    hands: np.ndarray


class _SweepScratch(NamedTuple):
    cards: np.ndarray
    totals: np.ndarray
    entries: np.ndarray
    recent: np.ndarray  # [2, slots] where an equal entry or reading may be


def plan_sweeps(
    cards: Cards, keys: np.ndarray, histories: np.ndarray, buckets: np.ndarray
) -> Sweeps:
    """Plans from `Cards.ranked_keys`, the histories [hands] and the buckets [boards, hands]."""
    (boards, hands), totals = keys.shape, 1 + cards.outline.deck
    sweeps = Sweeps(
        np.zeros(boards, _BOARD),
        np.empty((boards, 3 * hands), _START),
        np.empty((boards, totals), np.uint16),
        np.empty((boards, 6 * hands), _ADDITION),
        np.empty((boards, hands), _READING),
        *np.empty((2, boards, hands, 2), np.uint16),
    )
    scratch = _SweepScratch(
        np.empty(cards.outline.deck, _CARD),
        np.empty(totals, _TOTAL),
        np.empty(1 + 3 * hands, _ENTRY),
        np.zeros((2, 1 << _RECENT_BITS), np.uint16),
    )
    compiled(_plan)(keys, histories, buckets, cards.hands, scratch, sweeps)
    return sweeps


@inlined
def _plan(
    keys: np.ndarray,
    histories: np.ndarray,
    buckets: np.ndarray,
    hands: np.ndarray,
    scratch: _SweepScratch,
    sweeps: Sweeps,
) -> None:
    """Lists each board's additions and readings, one strength after another."""
    for board in range(len(keys)):
        ranked, size = keys[board, np.searchsorted(keys[board], 0) :], sweeps.sizes[board]
        size.hands, size.entries = len(ranked), _NO_ENTRY + 1
        size.totals = _share_totals(ranked, histories, buckets[board], hands, scratch.cards)
        for total in range(size.totals):
            scratch.totals[total].latest = _NO_ENTRY
        firsts, added, readings = (size.entries, 0), 0, sweeps.readings[board]
        for index in range(len(ranked)):
            hand = ranked[index] & HAND_MASK
            own = histories[hand], np.int64(buckets[board, hand])
            sweeps.hands[board, index, 0] = hand
            sweeps.hands[board, index, 1] = _add_hand(
                scratch, size, firsts, readings, hands[hand], own
            )
            if index + 1 == len(ranked) or (ranked[index] ^ ranked[index + 1]) >> HAND_BITS:
                added += _pair_up(scratch, firsts[0], size.entries, sweeps.additions[board, added:])
                stops, firsts = sweeps.stops[board, size.strengths], (size.entries, size.readings)
                stops[0], stops[1] = added, size.readings
                size.strengths += 1
        _list_starts(scratch, sweeps.starts[board], sweeps.start_stops[board, : size.totals])


@inlined
def _share_totals(
    ranked: np.ndarray,
    histories: np.ndarray,
    buckets: np.ndarray,
    hands: np.ndarray,
    cards: np.ndarray,
) -> int:
    """Gives each card a total, and returns their number. Only its first card adds to a total."""
    for card in range(len(cards)):
        cards[card].digest = 0
    strength = 0
    for index in range(len(ranked)):
        hand = ranked[index] & HAND_MASK
        strength += index == 0 or (ranked[index] ^ ranked[index - 1]) >> HAND_BITS != 0
        digest = scrambled(np.uint64((strength << 16 | histories[hand]) << 32 | buckets[hand]))
        cards[hands[hand, 0]].digest += digest
        cards[hands[hand, 1]].digest += digest
    count = ALL_HANDS + 1
    for card in range(len(cards)):
        own, first = cards[card], 0
        while cards[first].digest != own.digest:
            first += 1
        own.leads = first == card
        own.total = count if own.leads else cards[first].total
        count += own.leads
    return count


@inlined
def _slot(key: int, bucket: int) -> int:
    """Hashes both. A collision only means that two entries or readings are not merged."""
    mixed = (key << 32 | bucket) * 0x1E3779B97F4A7C15
    return mixed >> 64 - _RECENT_BITS & (1 << _RECENT_BITS) - 1


@on_records
def _add_hand(
    scratch: _SweepScratch,
    size: Any,
    firsts: tuple[int, int],
    readings: np.ndarray,
    hand: np.ndarray,
    own: tuple[int, int],
) -> Any:
    """Counts a hand in its reading, and returns that. Its strength's entries begin at `firsts`."""
    (history, bucket), low, high = own, scratch.cards[hand[0]], scratch.cards[hand[1]]
    if low.total > high.total:
        low, high = high, low
    slot = _slot((history << 6 | low.total) << 6 | high.total, bucket)
    place = np.int64(scratch.recent[1, slot])
    reading = readings[min(place, size.readings)]
    found = reading.totals[0], reading.totals[1], reading.history, reading.bucket
    if not (
        firsts[1] <= place < size.readings and found == (low.total, high.total, history, bucket)
    ):
        place = scratch.recent[1, slot] = size.readings
        reading, size.readings = readings[place], place + 1
        reading.bucket, reading.history = bucket, history
        reading.totals[0], reading.totals[1] = low.total, high.total
        for side, total in enumerate((np.int64(ALL_HANDS), low.total, high.total)):
            entry = _entry(scratch, firsts[0], size.entries, total, bucket)
            reading.entries[side], reading.counts[side] = entry, 0
            size.entries += entry == size.entries
    reading.counts[0] += 1
    reading.counts[1] += low.leads
    reading.counts[2] += high.leads
    return place


@inlined
def _entry(scratch: _SweepScratch, start: int, stop: int, total: int, bucket: int) -> Any:
    """Returns the position of an equal entry from `start` on, or appends one at `stop`."""
    slot = _slot(total, bucket)
    place = np.int64(scratch.recent[0, slot])
    known = scratch.entries[min(place, stop)]  # type: ignore[call-overload]
    if start <= place < stop and known.total == total and known.bucket == bucket:
        return place
    scratch.recent[0, slot], entry, own = stop, scratch.entries[stop], scratch.totals[total]
    entry.bucket, entry.total, entry.earlier, entry.is_waiting = bucket, total, own.latest, False
    own.latest, own.open = stop, _NONE
    return stop


@inlined
def _pair_up(scratch: _SweepScratch, start: int, stop: int, additions: np.ndarray) -> int:
    """Lists the additions of those entries, and of the ones that wait for their totals."""
    count, entries = 0, scratch.entries
    for index in range(start, stop):
        count = _add_entry(scratch, index, additions, count)
        earlier = np.int64(entries[index].earlier)
        while _NO_ENTRY < earlier < start and entries[earlier].is_waiting:
            count = _add_entry(scratch, earlier, additions, count)
            earlier = np.int64(entries[earlier].earlier)
    return count


@inlined
def _add_entry(scratch: _SweepScratch, index: int, additions: np.ndarray, count: int) -> int:
    """Puts an entry in its total's open addition or in a new one, and returns their new number."""
    entry, total = scratch.entries[index], scratch.totals[scratch.entries[index].total]
    entry.is_waiting = not entry.is_waiting
    if total.open != _NONE:
        addition, total.open = additions[total.open], _NONE
        addition.buckets[1], addition.entries[1] = entry.bucket, index
        return count
    addition, total.open = additions[count], count
    addition.buckets[0] = addition.buckets[1] = entry.bucket
    addition.total, addition.entries[0], addition.entries[1] = entry.total, index, _NO_ENTRY
    return count + 1


@inlined
def _list_starts(scratch: _SweepScratch, starts: np.ndarray, stops: np.ndarray) -> None:
    count = 0
    for total in range(len(stops)):
        index = scratch.totals[total].latest
        while index != _NO_ENTRY:
            starts[count].bucket, starts[count].entry = scratch.entries[index].bucket, index
            index, count = np.int64(scratch.entries[index].earlier), count + 1
        stops[total] = count
