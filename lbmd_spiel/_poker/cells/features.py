"""What a player sees of the cards on one street: a few features, which together are its bucket.

Stored policies name these in place of their tables, so they use integers alone and never change.
"""

from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.intrinsics import count_bits
from lbmd_spiel._core.kernels.jit import compiled, inlined
from lbmd_spiel._poker.buckets.classes import board_classes
from lbmd_spiel._poker.buckets.ratings import STEPS, WORST_HANDS_WEIGHT
from lbmd_spiel._poker.buckets.tables import ratings_for
from lbmd_spiel._poker.engine.game import Poker
from lbmd_spiel._poker.engine.grouping import PERMUTATION_BITS, Groups
from lbmd_spiel._poker.engine.hand_strength import SUIT_BITS, ranks_of

RANKS, TEXTURES = 96, 8
# Each feature has this many values, which a cell may merge.
FEATURES = {
    "rank": RANKS,  # of the hand's rating among likely hands on this board; finer near the top
    "before": RANKS,  # the rank on the street before
    "draw": 3,
    "texture": TEXTURES,  # how much the board favours the best starting hands
}
_RANGES = tuple(FEATURES.values())
_ONE_SUIT = (1 << SUIT_BITS) - 1


class CardTables(NamedTuple):
    groups: Groups  # Its holdings are the classes of starting hands, and its buckets are ranks.
    first_ranks: np.ndarray  # [hands] before the flop
    textures: np.ndarray  # [classes of boards]
    hand_bits: np.ndarray
    # [deals, features, values] what each value adds to the number of a bucket
    strides: np.ndarray


def card_tables(poker: Poker, counts: np.ndarray) -> CardTables:
    """Makes the tables for buckets that tell apart `counts` [deals, features] values of each."""
    classes, cards, suits = board_classes(poker), poker.cards, poker.suits
    standings, ranks, textures = ratings_for(poker, classes)
    weights = standings.astype(np.int64) + WORST_HANDS_WEIGHT
    compiled(_rank_hands)(
        ranks, classes.firsts, cards.hand_bits, weights, np.empty(STEPS, np.int64)
    )
    starting, holdings = np.unique(
        suits.canonical_hands(suits.all_permutations), return_inverse=True
    )
    lookup = classes.starts, classes.codes, ranks, suits.hand_images
    groups = Groups(holdings, len(starting), cards.deals, cards.dealt_sets, *lookup)
    first_ranks = standings.astype(np.int64) * RANKS // STEPS
    later = counts.prod(axis=1, keepdims=True) // counts.cumprod(axis=1)
    merged = np.arange(max(_RANGES)) * counts[..., None] // np.array(_RANGES)[:, None]
    textures = textures // (STEPS // TEXTURES)
    return CardTables(groups, first_ranks, textures, cards.hand_bits, merged * later[..., None])


@inlined
def _rank_hands(
    ratings: np.ndarray,
    boards: np.ndarray,
    hand_bits: np.ndarray,
    weights: np.ndarray,
    by_rating: np.ndarray,
) -> None:
    """Turns the ratings [classes, hands] into ranks."""
    for board in range(len(ratings)):
        row, by_rating[:] = ratings[board], 0
        for hand in range(len(row)):
            by_rating[row[hand]] += weights[hand] * (hand_bits[hand] & boards[board].bits == 0)
        total, above, from_top = by_rating.sum(), 0, 0
        for rating in range(STEPS - 1, -1, -1):
            # The best k ranks hold the share (k / RANKS)^2 of the likely hands.
            middle = (2 * above + by_rating[rating]) * RANKS**2
            while from_top + 1 < RANKS and middle >= 2 * total * (from_top + 1) ** 2:
                from_top += 1
            above += by_rating[rating]
            by_rating[rating] = RANKS - 1 - from_top
        for hand in range(len(row)):
            row[hand] = by_rating[row[hand]]


@inlined
def bucket_of(
    tables: CardTables, deal: int, code: int, board: int, hand: int, ranks: tuple[int, int]
) -> int:
    """Returns a hand's bucket after the deal with that `deal_code`, from its last two ranks."""
    is_last = deal + 1 == len(tables.strides)
    values = (
        ranks[1],
        ranks[0],
        0 if is_last else _draw(board, tables.hand_bits[hand]),
        np.int64(tables.textures[np.uint64(code >> PERMUTATION_BITS)]),
    )
    bucket = 0
    for feature in range(len(values)):
        bucket += tables.strides[np.uint64(deal), feature, np.uint64(values[feature])]
    return bucket


@inlined
def _outs_to_straight(cards: int) -> int:
    """Returns a bit for each rank that would make five in a row."""
    ranks = ranks_of(cards) << 1 | ranks_of(cards) >> 12  # An ace is also low.
    up1, down1 = ranks >> 1, ranks << 1
    up2, down2 = up1 & ranks >> 2, down1 & ranks << 2
    up3, down3 = up2 & ranks >> 3, down2 & ranks << 3
    outs = up3 & ranks >> 4 | up3 & down1 | up2 & down2 | up1 & down3 | down3 & ranks << 4
    return outs & ~ranks & (1 << 14) - 1


@inlined
def _draw(board: int, hand: int) -> Any:
    """Is 2 for a draw to a flush or to two ranks of a straight, 1 for one such rank, and else 0."""
    outs = count_bits(_outs_to_straight(board | hand) & ~_outs_to_straight(board))
    for suit in range(4):
        own, both = hand >> suit * SUIT_BITS & _ONE_SUIT, (hand | board) >> suit * SUIT_BITS
        outs += 2 * ((own != 0) & (count_bits(both & _ONE_SUIT) == 4))
    return min(outs, 2)
