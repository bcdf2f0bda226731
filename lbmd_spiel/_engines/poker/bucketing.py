"""Sorts the hands of flop hold'em into groups before the flop, and into buckets after it.

Only new runs come here. A stored one brings its own table, so this may change between releases.
"""

import functools

import numpy as np

from lbmd_spiel._engines.poker.buckets import MOST_TEXTURES
from lbmd_spiel._engines.poker.game import Poker
from lbmd_spiel._engines.poker.gradient import Boards, ranked_boards
from lbmd_spiel._engines.poker.showdown import add_ends, new_scratch
from lbmd_spiel._engines.poker.streets import END
from lbmd_spiel._kernels.jit import compiled

_LEVELS_A_TEXTURE = 7
# Every group has its own copy of each bucket, so few groups learn much faster than 169 classes.
_BUCKETS_A_GROUP, _FEWEST_GROUPS = 10, 4
# How likely the worst starting hand is to see the flop, beside about 1 for the best.
_WORST_HANDS_WEIGHT = 0.05


@functools.lru_cache(maxsize=2)
def bucket_table(poker: Poker, count: int) -> np.ndarray:
    """Returns a table as `Buckets` takes it, with at most that many."""
    textures = max(round((count / _LEVELS_A_TEXTURE) ** 0.5), 1)
    levels, groups = count // textures, max(count // _BUCKETS_A_GROUP, _FEWEST_GROUPS)
    boards, classes = ranked_boards(poker, 1, by_class=True), poker.suits.hand_classes
    weights = np.broadcast_to(boards.chances[:, None], boards.hands.shape).ravel()
    against_any = _equities(poker, boards, np.ones(len(classes)))

    # A starting hand's standing is the part of all hands that have less equity.
    held = classes[boards.hands].ravel()
    means = np.bincount(held, weights * against_any.ravel()) / np.bincount(held, weights)
    standing = _quantiles(means[classes], np.ones(len(classes)))

    # A level is by the equity against hands that are likely to stay in, and is finer near the top.
    against_likely = _equities(poker, boards, standing + _WORST_HANDS_WEIGHT)
    height = 1 - np.sqrt(1 - _quantiles(against_likely.ravel(), weights))
    level = (height * levels).astype(int).reshape(boards.hands.shape)

    # A flop's texture is how well it suits the best starting hands.
    favour = np.average(against_any, axis=1, weights=standing[boards.hands] ** 3)
    texture = (_quantiles(favour, boards.chances) * textures).astype(int)

    table = np.zeros((1 + len(level), len(classes)), np.uint16)
    table[0] = standing * groups
    np.put_along_axis(table[1:], boards.hands, level * MOST_TEXTURES + texture[:, None], axis=1)
    return table


def _equities(poker: Poker, boards: Boards, opposing: np.ndarray) -> np.ndarray:
    """[boards, hands that fit] the chance to win less that to lose, against weights [hands]."""
    scratch, found = new_scratch(poker.cards), np.empty(boards.hands.shape)
    fold, showdown = (np.array([(row, 0, 1.0)], END) for row in (0, 1))
    for board, (hands, strengths) in enumerate(zip(boards.hands, boards.strengths, strict=True)):
        values, plan = np.zeros((2, len(hands))), opposing[None, hands]
        compiled(add_ends)(scratch, hands, strengths, fold, showdown, 1.0, plan, values)
        found[board] = values[1] / values[0]
    return found


def _quantiles(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Returns the part of the weight that lies below each value, and half of that at it."""
    places = np.unique(values.round(7), return_inverse=True)[1]
    masses = np.bincount(places, weights)
    return ((masses.cumsum() - masses / 2) / masses.sum())[places]
