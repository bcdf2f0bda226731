"""Lays out hold'em's cells. Each kind of cell joins some of the betting with some of the cards."""

import itertools
import zlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lbmd_spiel._core.learning.cells import WIDTH
from lbmd_spiel._poker.buckets.views import BettingSummary, bettings
from lbmd_spiel._poker.cells.features import FEATURES, RANKS, card_tables
from lbmd_spiel._poker.engine.betting import DEAL, Node, joined_string
from lbmd_spiel._poker.engine.grouping import RealCards

# Stored policies name their cells by this number. Any change here needs a new one.
_METHOD = 2

_BETTINGS: dict[str, Callable[[Node, BettingSummary], object]] = {
    "view": lambda node, betting: betting.view,
    "pot": lambda node, betting: (betting.moves, node.view[:2], betting.raiser),
    "line": lambda node, betting: node.history,
}
# Each kind has its betting, and the number of values that it tells apart of some features.
KINDS = [
    ("view", {"rank": 8}),
    ("pot", {"rank": 24, "draw": 3}),
    ("line", {"rank": 8, "before": 4}),
    ("view", {"rank": 12, "texture": 8}),
]


class CellArrays(NamedTuple):
    """A cell's first block is `bases[node, kind] + its blocks * indices[bucket, kind]`."""

    bases: np.ndarray  # [nodes, kinds]
    indices: np.ndarray  # [the buckets of all streets, kinds]
    first_buckets: np.ndarray  # [streets + 1]


class CellLayout:
    """Before the flop a bucket is a class of starting hands, which the last kind tells apart.

    Attributes:
      sizes: each player's number of blocks.
      stored: the method and a checksum of its tables, which is what a file holds of them.
    """

    def __init__(self, real: RealCards) -> None:
        self.real, self.poker = real, real.poker
        counts = self._counts()
        self.cards = card_tables(self.poker, counts)
        by_street = [self._first_indices(), *map(_indices, counts)]
        self._widths = [(each.max(axis=0) + 1).tolist() for each in by_street]
        self.sizes, self._runs = [1, 1], list[tuple[int, Node, int]]()  # Block 0 is no cell's.
        starts = np.cumsum([0, *map(len, by_street)])
        self.arrays = CellArrays(self._bases(), np.concatenate(by_street).astype("<u2"), starts)
        checksum = 0
        for table in (self.cards.groups.buckets, *self.arrays[:2]):
            checksum = zlib.crc32(np.ascontiguousarray(table).data, checksum)
        self.stored = np.array([_METHOD, *divmod(checksum, 1 << 16)], np.uint16)

    def _counts(self) -> np.ndarray:
        """Returns [deals, features], how many values of each some kind tells apart."""
        finest = np.lcm.reduce([[cards.get(name, 1) for name in FEATURES] for _, cards in KINDS])
        counts = np.tile(finest, (len(self.poker.cards.sets), 1))
        counts[-1, list(FEATURES).index("draw")] = 1  # No card is to come.
        return counts

    def _first_indices(self) -> np.ndarray:
        groups = self.cards.groups
        ranks = np.zeros(groups.num_holdings, np.int64)
        ranks[groups.holdings] = self.cards.first_ranks
        columns = [ranks * cards.get("rank", 1) // RANKS for _, cards in KINDS[:-1]]
        return np.stack([*columns, np.arange(len(ranks))], axis=1)

    def _bases(self) -> np.ndarray:
        """Gives each kind a run of cells for each betting that it tells apart."""
        bases, firsts = np.zeros((len(self.poker.nodes), len(KINDS)), "<u4"), dict[object, int]()
        for node, betting in bettings(self.poker):
            for kind, (name, _) in enumerate(KINDS if node.mover < DEAL else ()):
                key = kind, node.stage, node.mover, _BETTINGS[name](node, betting), *node.children
                if key not in firsts:
                    firsts[key] = self.sizes[node.mover]
                    self._runs.append((kind, node, firsts[key]))
                    self.sizes[node.mover] += self._widths[node.stage][kind] * _blocks(node)
                bases[node.number, kind] = firsts[key]
        return bases

    def cells(self, player: int) -> Iterator[tuple[str, int, list[int]]]:
        """Yields each cell's key, the position of its first factor, and its actions."""
        for kind, node, first in self._runs:
            if node.mover == player:
                places = itertools.count(WIDTH * first, WIDTH * _blocks(node))
                for index in range(self._widths[node.stage][kind]):
                    key = joined_string(node.text, f"kind {kind}", f"cell {index}")
                    yield key, next(places), list(node.children)


def _blocks(node: Node) -> int:
    return -(-len(node.children) // WIDTH)


def _indices(counts: np.ndarray) -> np.ndarray:
    """Returns [buckets, kinds] for a street whose buckets tell apart that many of each feature."""
    values, columns = np.indices(counts.tolist()).reshape(len(counts), -1).T, []
    for _, cards in KINDS:
        own = np.minimum([cards.get(name, 1) for name in FEATURES], counts)
        columns.append(np.ravel_multi_index(tuple((values * own // counts).T), own))
    return np.stack(columns, axis=1)


def is_cell_recipe(stored: np.ndarray) -> bool:
    return stored.shape == (3,) and stored[0] == _METHOD
