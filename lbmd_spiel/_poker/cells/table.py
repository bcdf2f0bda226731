"""A frozen hold'em policy: the product of the factors of the cells that a decision lies in."""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np
import pyspiel

from lbmd_spiel._core.kernels.jit import compiled, inlined
from lbmd_spiel._core.learning.cells import WIDTH, blocks_for
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.naming import HISTORY_MARK
from lbmd_spiel._core.treeplex.policy_table import (
    ABSTRACTION_KEY,
    ActionProbabilities,
    PolicyTable,
    Rows,
    Unlisted,
)
from lbmd_spiel._poker.cells.features import CardTables, bucket_of
from lbmd_spiel._poker.cells.layout import CellArrays, CellLayout
from lbmd_spiel._poker.engine.betting import Node
from lbmd_spiel._poker.engine.cards import MOST_DEALS
from lbmd_spiel._poker.engine.decisions import AtCards
from lbmd_spiel._poker.engine.grouping import (
    branch_of,
    deal_code,
    position_of,
    string_and_board_order,
)
from lbmd_spiel._poker.responder.boards import Board, BucketRows

CARD_CELLS = "card cells"
_WIDEST_FACTOR = 1e30  # No product of them then overflows, or is 0.


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CardCellTable(PolicyTable):
    """Its `rows` are those of the cells, each with its factors scaled to sum to 1."""

    layout: CellLayout
    player: int
    factors: np.ndarray  # [blocks x WIDTH]
    naming, complete = CARD_CELLS, False

    @classmethod
    def from_rows(cls, layout: CellLayout, player: int, rows: Rows) -> "CardCellTable":
        factors, found = np.ones(WIDTH * layout.sizes[player]), 0
        for key, first, actions in layout.cells(player):
            if (row := rows.get(key)) and [action for action, _ in row] == actions:
                factors[first : first + len(row)] = [factor for _, factor in row]
                found += 1
        if found < len(rows):
            raise ValueError("it lists a cell that its game does not have")
        (table := cls(layout, player, factors)).check()
        return table

    @property
    def abstraction(self) -> np.ndarray:
        return self.layout.stored

    def at(self, state: pyspiel.State, player: int) -> ActionProbabilities:
        real, key = self.layout.real, string_and_board_order(state, player)
        try:
            key = key if len(real.widths) > 1 else key.partition(HISTORY_MARK)[0]
            node, board, hand = real.read_cards(key)
        except (LookupError, ValueError):
            return []
        if node.mover != self.player:
            return []
        (row,) = self._rows_of(node, _buckets(self.layout, np.array([board]), np.array([hand])))
        return list(zip(node.children, row.tolist(), strict=True))

    def _rows_of(self, node: Node, buckets: np.ndarray | None = None) -> np.ndarray:
        """Returns [buckets, legal actions], for those buckets of the node's street or for all."""
        cells = self.layout.arrays
        indices = cells.indices[slice(*cells.first_buckets[node.stage :][:2])]
        indices = indices if buckets is None else indices[buckets]
        rows = np.empty((len(indices), len(node.children)))
        compiled(_fill_rows)(self.factors, cells.bases[node.number], indices, rows)
        return rows

    def rows_at(self, decisions: AtCards) -> np.ndarray:
        layout, nodes = self.layout, decisions.engine.numbering.records
        buckets = _buckets(layout, decisions.boards, decisions.hands)
        rows = np.zeros((len(buckets), layout.poker.legal_masks.shape[1]))
        compiled(_look_up)(layout.arrays, self.factors, nodes, decisions.nodes, buckets, rows)
        return rows

    def bucket_rows(self) -> BucketRows:
        recipe = self.layout.stored.astype("<u2").tobytes()
        return BucketRows(self._rows_of, _BucketsOnBoards(self.layout), recipe)

    def rows(self) -> Iterator[tuple[str, ActionProbabilities]]:
        factors = self.factors.tolist()
        for key, first, actions in self.layout.cells(self.player):
            own = factors[first : first + len(actions)]
            if min(own) < max(own):
                total = sum(own)
                yield key, [(a, factor / total) for a, factor in zip(actions, own, strict=True)]

    def unlisted(self) -> Unlisted:
        return None

    def snapshot(self) -> Snapshot:
        arrays = {"factors": self.factors, ABSTRACTION_KEY: self.abstraction}
        return Snapshot({"kind": "cells", "naming": self.naming}, arrays)

    def check(self) -> None:
        factors = self.factors
        fits = factors.dtype == float and factors.shape == (WIDTH * self.layout.sizes[self.player],)
        if not (fits and factors.min() > 1 / _WIDEST_FACTOR and factors.max() < _WIDEST_FACTOR):
            raise ValueError("its factors do not fit its cells")


@dataclasses.dataclass(frozen=True)
class _BucketsOnBoards:
    """Is equal for seats with one layout, which then share the work of a score."""

    layout: CellLayout

    def __call__(self, board: Board) -> np.ndarray:
        cards, sizes = self.layout.poker.cards, self.layout.poker.outline.board_sizes
        deals = [
            board[start:stop] for start, stop in itertools.pairwise(sizes) if stop <= len(board)
        ]
        hands = np.arange(len(cards.hands))
        return _buckets(self.layout, np.full_like(hands, cards.board_of(deals)), hands)


def _buckets(layout: CellLayout, boards: np.ndarray, hands: np.ndarray) -> np.ndarray:
    buckets, deals = np.empty(len(hands), np.int64), np.zeros((MOST_DEALS + 1, 2), np.int64)
    compiled(_fill_buckets)(layout.cards, boards, hands, deals, buckets)
    return buckets


@inlined
def _fill_buckets(
    tables: CardTables,
    boards: np.ndarray,
    hands: np.ndarray,
    deals: np.ndarray,
    buckets: np.ndarray,
) -> None:
    """`deals` is scratch, for the code and the bits of the board on each street."""
    stage, groups = 0, tables.groups
    for row in range(len(boards)):
        if row == 0 or boards[row] != boards[row - 1]:
            stage = _read_board(tables, boards[row], deals)
        hand = np.int64(hands[row])
        if stage == 0:
            buckets[row] = groups.holdings[hand]
            continue
        before = tables.first_ranks[hand]
        if stage > 1:
            before = branch_of(groups, deals[stage - 1, 0], hand)
        ranks = before, branch_of(groups, deals[stage, 0], hand)
        buckets[row] = bucket_of(tables, stage - 1, deals[stage, 0], deals[stage, 1], hand, ranks)


@inlined
def _read_board(tables: CardTables, board: int, deals: np.ndarray) -> int:
    """Fills `deals` in, and returns the board's street."""
    groups, stage, cards = tables.groups, 0, 0
    for index in range(len(groups.deals) - 1, -1, -1):
        deal = groups.deals[index]
        if board >= deal.first_board:
            board, deals[index + 1, 0] = divmod(board - deal.shift, deal.width)
            stage += 1
    for index in range(stage):
        dealt = groups.dealt_sets[groups.deals[index].first_set + deals[index + 1, 0]]
        cards |= dealt.cards
        deals[index + 1, 0] = deal_code(groups, 0, position_of(groups, index, cards))
        deals[index + 1, 1] = deals[index, 1] | dealt.bits
    return stage


@inlined
def _write_row(
    factors: np.ndarray, bases: np.ndarray, indices: np.ndarray, size: int, out: np.ndarray
) -> None:
    total = 0.0
    for choice in range(size):
        product = 1.0
        for kind in range(len(bases)):
            cell = bases[kind] + blocks_for(size) * indices[kind]
            product *= factors[np.uint64(WIDTH * cell + choice)]
        out[choice] = product
        total += product
    for choice in range(size):
        out[choice] /= total


@inlined
def _fill_rows(
    factors: np.ndarray, bases: np.ndarray, indices: np.ndarray, rows: np.ndarray
) -> None:
    for row in range(len(rows)):
        _write_row(factors, bases, indices[row], rows.shape[1], rows[row])


@inlined
def _look_up(
    cells: CellArrays,
    factors: np.ndarray,
    records: np.ndarray,
    nodes: np.ndarray,
    buckets: np.ndarray,
    rows: np.ndarray,
) -> None:
    for row in range(len(rows)):
        node, out = records[nodes[row]], rows[row]
        indices = cells.indices[cells.first_buckets[node.stage] + buckets[row]]
        _write_row(factors, cells.bases[nodes[row]], indices, np.int64(node.size), out)
        for choice in range(node.size - 1, -1, -1):  # Each moves up to its action's column.
            out[choice], out[node.actions[choice]] = 0.0, out[choice]
