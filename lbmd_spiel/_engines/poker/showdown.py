"""What each hand earns at a street's folds and showdowns: the hot loop of every score.

With the hands in order of strength, a running total gives the opposing probability that a hand
beats, and a running total for each card takes out the hands that share it. Each step depends on the
last, so LANES ends are laid side by side, and one vector operation serves them all.
"""

from typing import NamedTuple

import numpy as np

from lbmd_spiel._engines.poker.cards import Cards
from lbmd_spiel._kernels.intrinsics import LANES, add_lanes
from lbmd_spiel._kernels.jit import inlined
from lbmd_spiel._kernels.vectors import new_rows

# The rows of the lanes: the total, one for each card, and then two for each hand.
_TOTAL, _FIRST_HAND = 0, 128
_HANDS_A_TILE = 64


class Scratch(NamedTuple):
    card_rows: np.ndarray  # [hands, 2]
    lanes: np.ndarray  # [rows, LANES]


def new_scratch(cards: Cards) -> Scratch:
    rows = 1 + cards.hands
    if cards.outline.hole == 1:  # A second card that no other hand has changes nothing.
        rows = np.hstack([rows, rows + cards.outline.deck])
    return Scratch(rows, new_rows(_FIRST_HAND + 2 * len(rows), float))


@inlined
def add_ends(
    scratch: Scratch,
    hands: np.ndarray,
    strengths: np.ndarray,
    folds: np.ndarray,
    showdowns: np.ndarray,
    chance: float,
    plan: np.ndarray,
    values: np.ndarray,
) -> None:
    """Adds to `values` against the opponent's `plan`. Their column k is for `hands[k]`."""
    lanes, count = scratch.lanes, len(hands)
    for kind in range(2):
        ends = showdowns if kind else folds
        for start in range(0, len(ends), LANES):
            some = ends[start : start + LANES]
            _lay_out(some, plan, lanes, count)
            if kind:
                _compare(scratch, hands, strengths)
            else:
                _count_all(scratch, hands)
            _collect(some, chance, lanes, count, values)


@inlined
def _lay_out(ends: np.ndarray, plan: np.ndarray, lanes: np.ndarray, count: int) -> None:
    lanes[:_FIRST_HAND] = 0.0
    for start in range(0, count, _HANDS_A_TILE):
        tile = lanes[_FIRST_HAND + start :]
        for lane in range(len(ends)):
            row = plan[ends[lane].opposing, start : min(start + _HANDS_A_TILE, count)]
            for k in range(len(row)):
                tile[k, lane] = row[k]


@inlined
def _collect(
    ends: np.ndarray, chance: float, lanes: np.ndarray, count: int, values: np.ndarray
) -> None:
    for start in range(0, count, _HANDS_A_TILE):
        tile = lanes[_FIRST_HAND + count + start :]
        for lane in range(len(ends)):
            row = values[ends[lane].own, start : min(start + _HANDS_A_TILE, count)]
            stake = chance * ends[lane].stake
            for k in range(len(row)):
                row[k] += stake * tile[k, lane]


@inlined
def _count_all(scratch: Scratch, hands: np.ndarray) -> None:
    """Finds the probability of the opposing hands that share no card with each."""
    _add_to_totals(scratch, hands, 0, len(hands), 1.0)
    for k in range(len(hands)):
        _take_totals(scratch, hands, k, 0.0)
        # The totals of its two cards both took out the very same hand.
        add_lanes(scratch.lanes, _FIRST_HAND + len(hands) + k, _FIRST_HAND + k, 1.0, 1.0)


@inlined
def _compare(scratch: Scratch, hands: np.ndarray, strengths: np.ndarray) -> None:
    """Finds weaker less stronger, as (weaker - all / 2) + (weaker or equal - all / 2)."""
    _add_to_totals(scratch, hands, 0, len(hands), -0.5)
    start = 0
    while start < len(hands):
        stop = start
        while stop < len(hands) and strengths[stop] == strengths[start]:
            _take_totals(scratch, hands, stop, 0.0)
            stop += 1
        _add_to_totals(scratch, hands, start, stop, 1.0)
        for k in range(start, stop):
            _take_totals(scratch, hands, k, 1.0)
        start = stop


@inlined
def _add_to_totals(
    scratch: Scratch, hands: np.ndarray, start: int, stop: int, factor: float
) -> None:
    for k in range(start, stop):
        first, second = _card_rows(scratch, hands, k)
        add_lanes(scratch.lanes, _TOTAL, _FIRST_HAND + k, factor, 1.0)
        add_lanes(scratch.lanes, first, _FIRST_HAND + k, factor, 1.0)
        add_lanes(scratch.lanes, second, _FIRST_HAND + k, factor, 1.0)


@inlined
def _take_totals(scratch: Scratch, hands: np.ndarray, k: int, kept: float) -> None:
    result, (first, second) = _FIRST_HAND + len(hands) + k, _card_rows(scratch, hands, k)
    add_lanes(scratch.lanes, result, _TOTAL, 1.0, kept)
    add_lanes(scratch.lanes, result, first, -1.0, 1.0)
    add_lanes(scratch.lanes, result, second, -1.0, 1.0)


@inlined
def _card_rows(scratch: Scratch, hands: np.ndarray, k: int) -> tuple[int, int]:
    hand = np.uint64(hands[np.uint64(k)])
    return scratch.card_rows[hand, 0], scratch.card_rows[hand, 1]
