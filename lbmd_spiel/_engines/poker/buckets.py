"""Flop hold'em as a table learns it: by the hand's group, and after the flop also by a bucket.

A bucket is a *level* of strength on flops of one *texture*. A player remembers its group, so it has
perfect recall. The adaptive learner pools over groups and textures.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from lbmd_spiel._engines.bucket_counts import MOST_BUCKETS
from lbmd_spiel._engines.poker.betting import Node, joined_string, split_string
from lbmd_spiel._engines.poker.grouping import Grouping, Groups, RealCards, branch_of

MOST_TEXTURES = 16

_GROUP, _BUCKET = "group ", "bucket "


class Buckets(Grouping):
    """Raises ValueError for a table that does not fit the game.

    Attributes:
      table: [1 + flop classes, hands] uint16. Row 0 has each hand's group. The others have its
        `level * MOST_TEXTURES + texture` on the first flop of each class.
    """

    def __init__(self, real: RealCards, table: np.ndarray) -> None:
        self.poker, self._real = real.poker, real
        cards, suits = self.poker.cards, self.poker.suits
        if table.size != (1 + len(suits.flops)) * len(cards.hands):
            raise ValueError("its card buckets are not for its game")
        # Hands that differ only in their suits must play alike, whatever a file or rounding says.
        every = suits.every_renaming
        renamings = [every, *(suits.keeping(every, 0, flop) for flop in suits.flops)]
        rows = zip(table.reshape(len(renamings), -1), renamings, strict=True)
        self.table = np.array([row[suits.first_alike(kept)] for row, kept in rows])
        _, self._group_hands, groups = np.unique(self.table[0], True, True)
        is_used = np.bincount(self.table[1:].ravel()) > 0
        self._levels = np.flatnonzero(is_used) // MOST_TEXTURES
        self.widths = (len(self._levels),)
        if self.widths[0] > MOST_BUCKETS:
            raise ValueError("it has too many card buckets")
        buckets = (np.cumsum(is_used) - 1).astype(np.uint8)[self.table[1:]]
        flops = np.zeros((len(cards.board_bits), 2), np.uint16)
        flops[1:] = np.c_[suits.flop_classes, suits.flop_renamings]
        lookup = cards.branches, buckets, flops, suits.hand_images
        self.groups = Groups(groups, len(self._group_hands), *lookup)

    @functools.cached_property
    def _examples(self) -> np.ndarray:
        """[buckets, groups] a position in the flattened `groups.buckets`, or -1."""
        cards, groups = self.poker.cards, self.groups
        fits = cards.board_bits[1 + self.poker.suits.flops, None] & cards.hand_bits == 0
        examples = np.full((self.widths[0], groups.num_holdings), -1)
        holdings = np.broadcast_to(groups.holdings, fits.shape)
        examples[groups.buckets[fits], holdings[fits]] = np.flatnonzero(fits)
        return examples

    def possible(self, player: int, stage: int) -> np.ndarray:
        return self._examples >= 0 if stage else np.ones((1, self.groups.num_holdings), bool)

    def views(self, nodes: np.ndarray, paths: np.ndarray) -> np.ndarray:
        views = nodes * (self._levels[-1] + 1) + self._levels[paths]
        return np.repeat(views[:, None], self.groups.num_holdings, axis=1)

    def view_name(self, node: Node, path: int) -> str:
        return joined_string(node.text, "", f"level {self._levels[path]}" if node.stage else "")

    def examples(self, stages: Any, paths: Any, holdings: Any) -> tuple[Any, Any]:
        flops, hands = np.divmod(self._examples[paths, holdings], self.table.shape[1])
        boards, early_hands = 1 + self.poker.suits.flops[flops], self._group_hands[holdings]
        return stages * boards, stages * hands + (1 - stages) * early_hands

    def key(self, node: Node, path: int, holding: int) -> str:
        bucket = f"{_BUCKET}{path}" if node.stage else ""
        return joined_string(node.text, f"{_GROUP}{holding}", bucket)

    def read(self, key: str) -> tuple[Node, Sequence[int], int]:
        """Also takes OpenSpiel's strings."""
        (text, hand_name, lying), groups = split_string(key), self.groups
        if not hand_name.startswith(_GROUP):
            node, board, hand = self._real.read_cards(key)
            bucket = int(branch_of.py_func(groups, 0, board, hand))  # type: ignore[attr-defined]
            return node, [bucket], int(groups.holdings[hand])
        node, holding = self._real.nodes_by_text[text], int(hand_name.removeprefix(_GROUP))
        bucket = int(lying.removeprefix(_BUCKET)) if node.stage else 0
        is_listed = 0 <= bucket < self.widths[0] and 0 <= holding < groups.num_holdings
        if not (is_listed and self.key(node, bucket, holding) == key):
            raise ValueError(f"its game has no infoset {key!r}")
        return node, [bucket], holding
