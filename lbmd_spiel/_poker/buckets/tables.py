"""Makes the tables of card buckets from what a checkpoint holds of them.

That is a *recipe* in uint16: the method of rating, the groups, the levels and the textures of each
street, and a checksum of the tables in two halves. On flop hold'em it may instead be the table.
"""

import contextlib
import zlib
from typing import NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.cache import cache_root
from lbmd_spiel._core.kernels.jit import compiled, inlined
from lbmd_spiel._core.system.files import atomic_writer
from lbmd_spiel._core.system.memory import require_memory
from lbmd_spiel._core.system.progress import Progress, note
from lbmd_spiel._errors import InputError
from lbmd_spiel._poker.buckets.classes import BoardClasses, board_classes
from lbmd_spiel._poker.buckets.ratings import STEPS, Ratings, rate_hands
from lbmd_spiel._poker.engine.cards import MOST_DEALS
from lbmd_spiel._poker.engine.game import Poker
from lbmd_spiel._poker.game.outline import PokerOutline

DEFAULT_BUCKETS, MOST_BUCKETS = 60, 256

_METHOD = 1
_LONGEST_RECIPE = 4 + 2 * MOST_DEALS

_LEVELS_A_TEXTURE = 7
# Every group has its own copy of each bucket, so few groups learn much faster than 169 classes.
_BUCKETS_A_GROUP, _FEWEST_GROUPS = 10, 3
# The same holds for the buckets of each street but the last.
_EARLIER_PART = 0.65
_LISTED_TEXTURES = 16

# Fewer are made in under a second.
_FEWEST_KEPT = 20_000_000
_BYTES_AN_ENTRY = 3


def default_buckets(outline: PokerOutline) -> int:
    """Returns a table's buckets. A player remembers every street's, so more streets get fewer."""
    return max(DEFAULT_BUCKETS // len(outline.deals) ** 2, 8)


class BucketTables(NamedTuple):
    """A bucket is a *level* of strength on boards of one *texture*."""

    stored: np.ndarray
    classes: BoardClasses
    groups: np.ndarray  # [hands]
    buckets: np.ndarray  # as in `Groups`
    levels: list[np.ndarray]  # for each deal [buckets]


def counts_for(buckets: int, deals: int) -> tuple[int, ...]:
    """Returns a recipe's counts, for at most that many on a street. They may change by release."""
    counts = [max(buckets // _BUCKETS_A_GROUP, _FEWEST_GROUPS)]
    for most in [*[max(round(_EARLIER_PART * buckets), 1)] * (deals - 1), buckets]:
        textures = max(round((most / _LEVELS_A_TEXTURE) ** 0.5), 1)
        counts += most // textures, textures
    return tuple(counts)


def is_recipe(stored: np.ndarray) -> bool:
    return stored.size <= _LONGEST_RECIPE


def counts_in(recipe: np.ndarray) -> tuple[int, ...]:
    if recipe.ndim != 1 or recipe[:1].tolist() != [_METHOD]:
        raise ValueError("its card buckets were made in a way that this release does not know")
    return tuple(recipe[1:-2].tolist())


def tables_of_counts(poker: Poker, counts: tuple[int, ...]) -> BucketTables:
    """Makes the tables from a recipe's counts. Raises ValueError for those of another game."""
    groups, streets = counts[0], list(zip(counts[1::2], counts[2::2], strict=True))
    widths = [groups, *(levels * textures for levels, textures in streets)]
    if len(streets) != len(poker.cards.sets) or not 0 < min(widths) <= max(widths) <= MOST_BUCKETS:
        raise ValueError("its card buckets are not for its game")
    classes = board_classes(poker)
    standings, table, board_textures = ratings_for(poker, classes)
    for street, (levels, textures) in zip(classes.streets, streets, strict=True):
        compiled(_turn_to_buckets)(table[street], board_textures[street], levels, textures)
    holdings = np.unique(standings.astype(int) * groups // STEPS, return_inverse=True)[1]
    checksum = zlib.crc32(table.data, zlib.crc32(holdings.astype(np.uint8).data))
    recipe = np.array([_METHOD, *counts, *divmod(checksum, 1 << 16)], np.uint16)
    by_street = [np.arange(levels * textures) // textures for levels, textures in streets]
    return BucketTables(recipe, classes, holdings, table, by_street)


@inlined
def _turn_to_buckets(
    heights: np.ndarray, board_textures: np.ndarray, levels: int, textures: int
) -> None:
    for board in range(len(heights)):
        row, texture = heights[board], board_textures[board] * textures // STEPS
        for hand in range(len(row)):
            row[hand] = np.uint16(row[hand] * levels) // np.uint16(STEPS) * textures + texture


def listed_tables(poker: Poker, table: np.ndarray) -> BucketTables:
    """Reads a stored table: each hand's group, and then its bucket on each class of flop."""
    suits = poker.suits
    if len(poker.cards.sets) > 1 or table.size != (1 + len(suits.flops)) * len(poker.cards.hands):
        raise ValueError("its card buckets are not for its game")
    # Hands that differ only in their suits must play alike, whatever a file says.
    every = suits.all_permutations
    permutations = [every, *(suits.fixing(every, 0, flop) for flop in suits.flops)]
    rows = zip(table.reshape(len(permutations), -1), permutations, strict=True)
    table = np.array([row[suits.canonical_hands(kept)] for row, kept in rows])
    is_used = np.bincount(table[1:].ravel()) > 0
    if is_used.sum() > MOST_BUCKETS:
        raise ValueError("it has too many card buckets")
    groups = np.unique(table[0], return_inverse=True)[1]
    buckets = (np.cumsum(is_used) - 1).astype(np.uint8)[table[1:]]
    levels = np.flatnonzero(is_used) // _LISTED_TEXTURES
    return BucketTables(table, board_classes(poker), groups, buckets, [levels])


def ratings_for(poker: Poker, classes: BoardClasses) -> Ratings:
    """Returns the hands' ratings. A large deck's are cached, where a fault costs only time."""
    outline, shape = poker.outline, (len(classes.firsts), len(poker.cards.hands))
    if shape[0] * shape[1] < _FEWEST_KEPT:
        return rate_hands(poker, classes)
    require_memory(_BYTES_AN_ENTRY * shape[0] * shape[1], "Making the card tables", "Free some.")
    name = "-".join(map(str, ("cards", _METHOD, outline.ranks, outline.suits, *outline.deals)))
    # A damaged file can raise nearly anything. The zip's checksums cover the arrays.
    with contextlib.suppress(Exception), np.load(cache_root() / f"{name}.npz") as stored:
        ratings = Ratings(**stored)
        if [each.shape for each in ratings] == [shape[1:], shape, shape[:1]]:
            return ratings
    note(f"Making the card tables of {shape[0]:,} boards, which are then kept in the cache.")
    with Progress():
        ratings = rate_hands(poker, classes)
    with contextlib.suppress(OSError, InputError, RuntimeError):
        cache_root().mkdir(parents=True, exist_ok=True)
        with atomic_writer(cache_root() / f"{name}.npz") as file:
            np.savez(file, **ratings._asdict())
    return ratings
