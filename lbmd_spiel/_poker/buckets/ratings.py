"""Rates every hand on every class of board.

Stored runs name this method in place of its tables, so it must give the same bytes on any machine
and in any release. It uses only integers. A different one needs a new number in `tables.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.jit import compiled, inlined
from lbmd_spiel._core.system.progress import report
from lbmd_spiel._poker.buckets.classes import BoardClasses
from lbmd_spiel._poker.engine.cards import number_of_set
from lbmd_spiel._poker.engine.game import Poker
from lbmd_spiel._poker.engine.grouping import PERMUTATION_BITS
from lbmd_spiel._poker.engine.hand_strength import HAND_BITS, HAND_MASK

STEPS = 256

_CERTAIN = 65_535
# How likely the worst starting hand is to stay in, beside about STEPS more for the best.
WORST_HANDS_WEIGHT = 32
_CLASSES_A_BATCH = 512
_TITLE = "Making the card tables"


class Ratings(NamedTuple):
    """Each is a quantile in uint8, of the mean squared final equity against likely hands."""

    standings: np.ndarray  # [hands] before the flop
    heights: np.ndarray  # [classes, hands] on each street; finer near the top
    textures: np.ndarray  # [classes] of its mean over the best starting hands


def rate_hands(poker: Poker, classes: BoardClasses) -> Ratings:
    count, streets = len(poker.cards.hands), classes.streets
    values = np.zeros((len(classes.firsts), count), np.uint16)
    # Which hands are likely is judged by the first deal alone, which is quick.
    _find_equities(poker, classes, streets[0], np.ones(count, np.int64), values)
    likely = _standings(poker, classes, values, False).astype(np.int64)
    _find_equities(poker, classes, streets[-1], likely + WORST_HANDS_WEIGHT, values)
    for deal in range(len(streets) - 1, 0, -1):
        for batch in _batches(streets[deal - 1]):
            boards = classes.firsts["cards"][batch].copy()
            values[batch] = _means(poker, classes, deal, boards, values, deal == len(streets) - 1)
    standings = _standings(poker, classes, values, len(streets) == 1)
    ratings = Ratings(standings, np.empty(values.shape, np.uint8), np.empty(len(values), np.uint8))
    for street in streets:
        firsts, masses = classes.firsts[street], np.zeros(_CERTAIN + 1, np.int64)
        favours, best = np.empty(len(firsts), np.int64), standings.astype(np.int64) ** 3 + 1
        compiled(_survey)(values[street], firsts, poker.cards.hand_bits, best, masses, favours)
        above = STEPS**2 - 1 - _quantiles(masses, STEPS**2)
        heights = np.array([STEPS - 1 - math.isqrt(each) for each in above.tolist()], np.uint8)
        for batch in _batches(street):
            ratings.heights[batch] = heights[values[batch]]
        ratings.textures[street] = _quantiles_of(favours, firsts["size"])
    return ratings


def _batches(street: slice) -> list[slice]:
    starts = range(street.start, street.stop, _CLASSES_A_BATCH)
    return [slice(start, min(start + _CLASSES_A_BATCH, street.stop)) for start in starts]


def _find_equities(
    poker: Poker, classes: BoardClasses, street: slice, weights: np.ndarray, values: np.ndarray
) -> None:
    cards, totals = poker.cards, np.zeros((2, poker.outline.deck), np.int64)
    for batch in _batches(street):
        keys = cards.ranked_keys(classes.firsts["bits"][batch].copy())
        compiled(_equities)(keys, cards.hands, weights, totals, values[batch])
        report(_TITLE, batch.stop / (len(values) * 1.5))


def _means(
    poker: Poker,
    classes: BoardClasses,
    deal: int,
    boards: np.ndarray,
    values: np.ndarray,
    squares: bool,
) -> np.ndarray:
    """[boards, hands] the mean of the values, or of their squares, after the deal."""
    cards, sums = poker.cards, np.zeros((len(boards), values.shape[1]), np.int64)
    sets, codes = (1 << cards.sets[deal]).sum(axis=1), classes.codes[classes.starts[deal] :]
    compiled(_add_up)(boards, sets, codes, poker.suits.hand_images, values, squares, sums)
    counts = cards.count_boards(poker.outline.hole)
    return sums // (counts[deal + 1] // counts[deal] * (_CERTAIN if squares else 1))


def _standings(
    poker: Poker, classes: BoardClasses, values: np.ndarray, squares: bool
) -> np.ndarray:
    (means,) = _means(poker, classes, 0, np.zeros(1, np.int64), values, squares)
    return _quantiles_of(means, np.ones(len(means), np.int64))


def _quantiles(masses: np.ndarray, steps: int) -> np.ndarray:
    """Returns the part of the mass that lies below each entry, and half of that at it."""
    return np.minimum((2 * masses.cumsum() - masses) * steps // (2 * masses.sum()), steps - 1)


def _quantiles_of(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    masses = np.zeros(_CERTAIN + 1, np.int64)
    np.add.at(masses, values, weights)
    return _quantiles(masses, STEPS)[values].astype(np.uint8)


@inlined
def _equities(
    keys: np.ndarray, hands: np.ndarray, weights: np.ndarray, totals: np.ndarray, values: np.ndarray
) -> None:
    """Writes the chance to win, and half of that to tie, against the weighted hands."""
    every, passed = totals[0], totals[1]
    for board in range(len(keys)):
        row, start = keys[board], 0
        totals[:] = 0
        while row[start] < 0:
            start += 1
        total, below = _weigh(row[start:], hands, weights, every), 0
        while start < len(row):
            stop = start
            while stop < len(row) and row[stop] >> HAND_BITS == row[start] >> HAND_BITS:
                stop += 1
            # Weaker hands have then been counted twice, and equal ones once.
            below += _weigh(row[start:stop], hands, weights, passed)
            for key in row[start:stop]:
                hand = key & HAND_MASK
                first, second, own = hands[hand, 0], hands[hand, 1], weights[hand]
                wins = below - passed[first] - passed[second] + own
                rivals = total - every[first] - every[second] + own
                values[board, hand] = _CERTAIN * wins // (2 * rivals)
            below += _weigh(row[start:stop], hands, weights, passed)
            start = stop


@inlined
def _weigh(keys: np.ndarray, hands: np.ndarray, weights: np.ndarray, by_card: np.ndarray) -> int:
    total = 0
    for key in keys:
        hand = key & HAND_MASK
        total += weights[hand]
        by_card[hands[hand, 0]] += weights[hand]
        by_card[hands[hand, 1]] += weights[hand]
    return total


@inlined
def _add_up(
    boards: np.ndarray,
    sets: np.ndarray,
    codes: np.ndarray,
    hand_images: np.ndarray,
    values: np.ndarray,
    squares: bool,
    sums: np.ndarray,
) -> None:
    """A hand that shares a card with a board has the value 0 there."""
    for board in range(len(boards)):
        for dealt in sets:
            if not dealt & boards[board]:
                later, permutation = divmod(
                    codes[number_of_set(dealt | boards[board])], 1 << PERMUTATION_BITS
                )
                own, row, images = sums[board], values[later], hand_images[permutation]
                for hand in range(len(images)):
                    value = np.int64(row[images[hand]])
                    own[hand] += value * value if squares else value


@inlined
def _survey(
    values: np.ndarray,
    firsts: np.ndarray,
    hand_bits: np.ndarray,
    weights: np.ndarray,
    masses: np.ndarray,
    means: np.ndarray,
) -> None:
    """Counts the deals that have each value, and finds each class's weighted mean."""
    for board in range(len(values)):
        total = weight = 0
        for hand in range(len(hand_bits)):
            if not hand_bits[hand] & firsts[board].bits:
                masses[values[board, hand]] += firsts[board].size
                total += weights[hand] * values[board, hand]
                weight += weights[hand]
        means[board] = total // weight
