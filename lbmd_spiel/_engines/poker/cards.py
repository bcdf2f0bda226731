"""Numbers the hands and the boards.

A *stage* is the number of deals to the board so far. Each deal takes one *branch*: a set of cards
from the whole deck, so some cannot occur. A board is its branches in order, and so tells which
cards came first. Boards are numbered stage by stage.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lbmd_spiel._games.poker.outline import PokerOutline
from lbmd_spiel._games.poker.ranges import Ranges
from lbmd_spiel._kernels.jit import compiled
from lbmd_spiel._kernels.poker_hands import SUIT_BITS, rank_hands

MOST_DEALS = 4
IMPOSSIBLE = -1  # The bits of a board that repeats a card. No hand fits it.
BINOMIALS = np.array([[math.comb(card, count) for count in range(8)] for card in range(52)])

_HAND_BITS = 11


class Cards:
    """Attributes:
    bits: [cards] each one's bit, as `strength` takes them.
    hands: [hands, hole] and sets: for each deal [branches, cards], numbered by `set_number`.
    widths: the branches of each deal.
    board_starts: [stages + 1] into the boards.
    branches: [boards, MOST_DEALS] those taken so far, and then zeros.
    weights: [2, hands] and chances: [stages]. Two hands and a board that share no card have the
      probability `weights[0, hand0] * weights[1, hand1] * chances[stage]`.
    """

    def __init__(self, outline: PokerOutline, ranges: Ranges | None) -> None:
        self.outline, self.ranges = outline, ranges
        ranks, suits = np.divmod(np.arange(outline.deck), outline.suits)
        self.bits = 1 << SUIT_BITS * suits + ranks
        self.hands = _card_sets(outline.deck, outline.hole)
        self.hand_bits = self.bits[self.hands].sum(axis=1)
        self.sets = [_card_sets(outline.deck, count) for count in outline.deals]
        self.widths = tuple(map(len, self.sets))
        stages = [self.bits[list(outline.board)].sum(keepdims=True)]
        for sets in self.sets:
            old, new = stages[-1][:, None], self.bits[sets].sum(axis=1)
            stages.append(np.where(old & new, IMPOSSIBLE, old | new).ravel())
        self.board_bits = np.concatenate(stages)
        self.board_starts = [0, *itertools.accumulate(map(len, stages))]
        self.branches = np.concatenate([paths(self.widths[:k]) for k in range(len(stages))])
        fits = (self.hand_bits & stages[0] == 0).astype(float)
        self.weights = ranges.weights if ranges else np.array([fits, fits])
        free, hole = outline.deck - len(outline.board), outline.hole
        total = ranges.total if ranges else math.comb(free, hole) * math.comb(free - hole, hole)
        self.chances = [1 / (total * count) for count in self.count_boards(2 * hole)]

    def count_boards(self, held: int) -> list[int]:
        """Returns the boards of each stage that avoid this many cards."""
        counts, free = [1], self.outline.deck - len(self.outline.board) - held
        for dealt in self.outline.deals:
            counts.append(counts[-1] * math.comb(free, dealt))
            free -= dealt
        return counts

    def boards(self, stage: int) -> slice:
        return slice(self.board_starts[stage], self.board_starts[stage + 1])

    def after(self, stage: int, board: Any) -> Any:
        """Returns the board that branch 0 of the next deal leads to. The others follow it."""
        starts = self.board_starts
        return starts[stage + 1] + (board - starts[stage]) * self.widths[stage]

    def board_of(self, deals: Iterable[Iterable[int]]) -> int:
        board = 0
        for stage, cards in enumerate(deals):
            board = self.after(stage, board) + set_number(cards)
        return board

    def deals_of(self, stage: int, board: int) -> list[list[int]]:
        """The reverse of `board_of`."""
        return [self.sets[k][self.branches[board, k]].tolist() for k in range(stage)]

    def ranked(self, board: int) -> tuple[np.ndarray, np.ndarray]:
        """Returns the hands that fit the board, from the weakest up, and their strengths."""
        strengths = np.empty(len(self.hands), np.int64)
        compiled(rank_hands)(self.hand_bits, self.board_bits[board], strengths)
        keys = np.sort(strengths << _HAND_BITS | np.arange(len(strengths)))
        keys = keys[keys.searchsorted(0) :]
        return keys & (1 << _HAND_BITS) - 1, keys >> _HAND_BITS


def set_number(cards: Iterable[int]) -> int:
    """Sets of one size are ordered by their highest card, then by the next, and so on."""
    return sum(math.comb(card, count) for count, card in enumerate(sorted(cards), 1))


def paths(widths: Sequence[int]) -> np.ndarray:
    """[paths, MOST_DEALS] every choice of one branch at each deal, and then zeros."""
    padded = (*widths, *[1] * (MOST_DEALS - len(widths)))
    return np.ascontiguousarray(np.indices(padded, np.int32).reshape(MOST_DEALS, -1).T)


def _card_sets(deck: int, count: int) -> np.ndarray:
    sets = np.array(list(itertools.combinations(range(deck), count)))
    return sets[np.lexsort(sets.T)]
