"""Plans the pass over one board's hands, which then serves every betting line.

The opponent's plan depends on a hand only through its *kind*: all its buckets so far. As in
`showdown.py`, the pass goes from the weakest hand up, with a running total for all hands and one
for each card. Cards whose hands have the same strengths and kinds share their total, and hands that
agree in all of that share their value. About half of the work is left.
"""

from typing import NamedTuple

import numpy as np

from lbmd_spiel._engines.poker.cards import Cards
from lbmd_spiel._kernels.jit import compiled, inlined
from lbmd_spiel._kernels.poker_hands import HAND_BITS, HAND_MASK
from lbmd_spiel._kernels.random import scrambled

ALL_HANDS = 0  # The number of that total.

_ADDITION = np.dtype([("kind", "u4"), ("total", "u2"), ("count", "u2")])
_READING = np.dtype([("kind", "u4"), ("first", "u2"), ("second", "u2")])
_CARD = np.dtype([("digest", "u8"), ("total", "i8"), ("leads", "i8")])
_BOARD = np.dtype([(name, "i8") for name in ("totals", "strengths", "hands")])
_RECENT_BITS = 12


class Sweeps(NamedTuple):
    """Each array has a row for each board.

    Attributes:
      sizes: how many of each there are.
      starts, start_stops: the hands in each total, by kind, and where each total's stop.
      additions: the same for one strength after another.
      readings: the distinct hands, with the totals of their cards, in the same order.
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


def plan_sweeps(cards: Cards, keys: np.ndarray, kinds: np.ndarray) -> Sweeps:
    """Takes `Cards.ranked_keys`, and [boards, hands] the kinds."""
    (boards, hands), deck = keys.shape, cards.outline.deck
    sweeps = Sweeps(
        np.zeros(boards, _BOARD),
        np.empty((boards, 3 * hands), _ADDITION),
        np.empty((boards, 1 + deck), np.uint16),
        np.empty((boards, 3 * hands), _ADDITION),
        np.empty((boards, hands), _READING),
        np.empty((boards, hands, 2), np.uint16),
        np.empty((boards, hands, 2), np.uint16),
    )
    scratch = np.empty(deck, _CARD), np.zeros((2, 1 << _RECENT_BITS), np.uint16)
    compiled(_plan)(keys, kinds, cards.hands, *scratch, np.empty(3 * hands, _ADDITION), sweeps)
    return sweeps


@inlined
def _plan(
    keys: np.ndarray,
    kinds: np.ndarray,
    hands: np.ndarray,
    cards: np.ndarray,
    recent: np.ndarray,
    unsorted: np.ndarray,
    sweeps: Sweeps,
) -> None:
    for board in range(len(keys)):
        ranked, size = keys[board, np.searchsorted(keys[board], 0) :], sweeps.sizes[board]
        size.hands, size.totals = len(ranked), _share_totals(ranked, kinds[board], hands, cards)
        additions, readings = sweeps.additions[board], sweeps.readings[board]
        added = read = first_added = first_read = 0
        for index in range(len(ranked)):
            hand = ranked[index] & HAND_MASK
            kind, first, second = kinds[board, hand], cards[hands[hand, 0]], cards[hands[hand, 1]]
            added = _count_in(additions, first_added, added, recent[0], ALL_HANDS, kind, 1)
            if first.leads:
                added = _count_in(additions, first_added, added, recent[0], first.total, kind, 1)
            if second.leads:
                added = _count_in(additions, first_added, added, recent[0], second.total, kind, 1)
            low, high = min(first.total, second.total), max(first.total, second.total)
            slot = _slot(low << 6 | high, kind)
            place = np.int64(recent[1, slot])
            known = readings[min(place, read)]
            is_known = known.kind == kind and known.first == low and known.second == high
            if not (first_read <= place < read and is_known):
                place = recent[1, slot] = read
                readings[read].kind, readings[read].first, readings[read].second = kind, low, high
                read += 1
            sweeps.hands[board, index, 0], sweeps.hands[board, index, 1] = hand, place
            if index + 1 == len(ranked) or (ranked[index] ^ ranked[index + 1]) >> HAND_BITS:
                sweeps.stops[board, size.strengths, 0] = first_added = added
                sweeps.stops[board, size.strengths, 1] = first_read = read
                size.strengths += 1
        starts, stops = sweeps.starts[board], sweeps.start_stops[board, : size.totals]
        _sum_up(additions[:added], recent[0], unsorted, starts, stops)


@inlined
def _share_totals(
    ranked: np.ndarray, kinds: np.ndarray, hands: np.ndarray, cards: np.ndarray
) -> int:
    """Gives each card a total, and returns their number. The first card to have one leads it."""
    for card in range(len(cards)):
        cards[card].digest = 0
    strength = 0
    for index in range(len(ranked)):
        hand = ranked[index] & HAND_MASK
        strength += index == 0 or (ranked[index] ^ ranked[index - 1]) >> HAND_BITS != 0
        digest = scrambled(np.uint64(strength << 32 | kinds[hand]))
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
def _slot(totals: int, kind: int) -> int:
    """Two things with one slot are only merged less well."""
    return (totals << 32 | kind) * 0x1E3779B97F4A7C15 >> 64 - _RECENT_BITS & (1 << _RECENT_BITS) - 1


@inlined
def _count_in(
    listed: np.ndarray, start: int, stop: int, recent: np.ndarray, total: int, kind: int, count: int
) -> int:
    """Adds to an equal entry from `start` on, or appends one. Returns the new `stop`."""
    slot = _slot(total, kind)
    place = np.int64(recent[slot])
    if start <= place < stop and listed[place].total == total and listed[place].kind == kind:
        listed[place].count += count
        return stop
    recent[slot], listed[stop].kind, listed[stop].total, listed[stop].count = (
        stop,
        kind,
        total,
        count,
    )
    return stop + 1


@inlined
def _sum_up(
    additions: np.ndarray,
    recent: np.ndarray,
    unsorted: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
) -> None:
    """Merges the additions of all strengths, and sorts them by their total."""
    count = 0
    for index in range(len(additions)):
        each = additions[index]
        count = _count_in(unsorted, 0, count, recent, each.total, each.kind, each.count)
    stops[:] = 0
    for index in range(count):
        stops[unsorted[index].total] += 1
    start = 0
    for total in range(len(stops)):
        start, stops[total] = start + stops[total], start
    for index in range(count):
        total = unsorted[index].total
        starts[stops[total]] = unsorted[index]
        stops[total] += 1
