"""The grouping of a table with card buckets.

A player remembers its group and all its buckets, so it has perfect recall. The adaptive learner
pools by the *view*: this street's moves, the bets and the last raiser of the street before, and the
latest level.
"""

import functools
from collections.abc import Sequence

import numpy as np

from lbmd_spiel._core.spiel.naming import HISTORY_MARK
from lbmd_spiel._poker.buckets.tables import BucketTables
from lbmd_spiel._poker.buckets.views import bettings
from lbmd_spiel._poker.engine.betting import Node, joined_string, split_string
from lbmd_spiel._poker.engine.cards import set_number
from lbmd_spiel._poker.engine.grouping import PERMUTATION_BITS, Grouping, Groups, RealCards

_GROUP, _BUCKET = "group ", "bucket "
_REMEMBERED_BOARDS = 64


class Buckets(Grouping):
    """The grouping by card buckets. `stored` is what a file holds of it."""

    whole_deals = 1

    def __init__(self, real: RealCards, tables: BucketTables) -> None:
        self.poker, self.stored, self._real, self._tables = real.poker, tables.stored, real, tables
        self.widths = tuple(map(len, tables.levels))
        cards, classes = self.poker.cards, tables.classes
        holdings = tables.groups, int(tables.groups.max()) + 1
        lookup = classes.starts, classes.codes, tables.buckets, self.poker.suits.hand_images
        self.groups = Groups(*holdings, cards.deals, cards.dealt_sets, *lookup)
        self._board_sizes = self.poker.outline.board_sizes
        self._stems = functools.lru_cache(_REMEMBERED_BOARDS)(self._find_stems)
        # [stages, buckets] the level of each.
        self._levels = np.zeros((1 + len(self.widths), max(self.widths)), np.int64)
        for row, levels in zip(self._levels[1:], tables.levels, strict=True):
            row[: len(levels)] = levels

    def paths_on(self, board: tuple[int, ...]) -> np.ndarray:
        """Returns, for each hand, its path of buckets times the number of groups, plus its group.

        The board's cards are in the order dealt.
        """
        groups = self.groups
        if not board:
            return groups.holdings
        deal = self._board_sizes.index(len(board)) - 1
        code = groups.classes.item(groups.class_starts[deal] + set_number(board))
        row, permutation = divmod(code, 1 << PERMUTATION_BITS)
        buckets = groups.buckets[row].take(groups.hand_images[permutation]).astype(np.int64)
        return self._stems(board[: self._board_sizes[deal]]) + buckets * groups.num_holdings

    def _find_stems(self, board: tuple[int, ...]) -> np.ndarray:
        """Returns the paths that bucket 0 of the next deal would lead to."""
        holdings, width = self.groups.holdings, self.widths[self._board_sizes.index(len(board))]
        return (self.paths_on(board) - holdings) * width + holdings

    def possible(self, player: int, stage: int) -> np.ndarray:
        """Returns the paths that can occur on the flop. On later streets it allows all."""
        groups, classes = self.groups, self._tables.classes
        if stage != 1:
            return np.ones((1, groups.num_holdings), bool)
        flops = classes.streets[0]
        fits = classes.firsts["bits"][flops, None] & self.poker.cards.hand_bits == 0
        occurs = np.zeros((self.widths[0], groups.num_holdings), bool)
        occurs[groups.buckets[flops][fits], np.broadcast_to(groups.holdings, fits.shape)[fits]] = 1
        return occurs

    @functools.cached_property
    def _first_alike(self) -> np.ndarray:
        """[nodes] the first one whose betting has the same view."""
        firsts: dict[object, int] = {}
        return np.array(
            [
                firsts.setdefault((node.stage, node.mover, own.view, *node.children), node.number)
                for node, own in bettings(self.poker)
            ]
        )

    def views(self, nodes: np.ndarray, paths: np.ndarray) -> np.ndarray:
        stages = np.array([node.stage for node in self.poker.nodes])[nodes]
        views = self._first_alike[nodes] * (self._levels.max() + 1) + self._levels[stages, paths]
        return np.repeat(views[:, None], self.groups.num_holdings, axis=1)

    def view_name(self, node: Node, path: int) -> str:
        level = f"level {self._levels[node.stage, path]}" if node.stage else ""
        return joined_string(self.poker.nodes[self._first_alike[node.number]].text, "", level)

    def key(self, node: Node, buckets: Sequence[int], holding: int) -> str:
        listed = " ".join(map(str, buckets))
        return joined_string(node.text, f"{_GROUP}{holding}", listed and _BUCKET + listed)

    def read(self, key: str) -> tuple[Node, Sequence[int], int]:
        """Reads a key of buckets, or one of OpenSpiel's strings with the order of the board."""
        string = key.partition(HISTORY_MARK)[0]
        text, hand_name, board_text = split_string(string)
        if not hand_name.startswith(_GROUP):
            node, board, hand = self._real.read_cards(key if len(self.widths) > 1 else string)
            cards = [card for deal in self.poker.cards.deals_of(board) for card in deal]
            sizes = *self.widths[: node.stage], self.groups.num_holdings
            *own, holding = map(int, np.unravel_index(self.paths_on(tuple(cards))[hand], sizes))
            return node, own or [0], holding
        node, holding = self._real.nodes_by_text[text], int(hand_name.removeprefix(_GROUP))
        buckets = list(map(int, board_text.removeprefix(_BUCKET).split()))
        limits = zip((holding, *buckets), (self.groups.num_holdings, *self.widths), strict=False)
        is_listed = len(buckets) == node.stage and all(0 <= own < stop for own, stop in limits)
        if not (is_listed and self.key(node, buckets, holding) == key):
            raise ValueError(f"its game has no infoset {key!r}")
        return node, buckets or [0], holding
