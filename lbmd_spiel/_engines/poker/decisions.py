"""A batch of poker decisions, each given by its betting and its cards."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyspiel

from lbmd_spiel._engines.interface.decisions import Decisions, Lookup, ReadBehaviour
from lbmd_spiel._kernels.intrinsics import count_bits
from lbmd_spiel._kernels.jit import compiled, inlined
from lbmd_spiel._kernels.poker_hands import SUIT_BITS
from lbmd_spiel._treeplex.table import Table

if TYPE_CHECKING:
    from lbmd_spiel._engines.poker.grouped import GroupedEngine


@dataclasses.dataclass(eq=False)
class AtCards(Decisions):
    engine: "GroupedEngine"
    player: int
    nodes: np.ndarray
    boards: np.ndarray
    hands: np.ndarray

    def __post_init__(self) -> None:
        self.game, self.poker = self.engine.game, self.engine.poker
        self.origin = self.engine.numbering

    @functools.cached_property
    def legal(self) -> np.ndarray:
        return self.poker.legal_masks.take(self.nodes, axis=0)

    def tensors(self, tensor: str) -> np.ndarray:
        tensors = self.poker.blank_tensors(tensor).take(self.nodes, axis=0)
        cards, outline = self.poker.cards, self.poker.outline
        mark = compiled(_mark_cards)
        first = outline.first_card_entry
        mark(cards.hand_bits[self.hands], outline.suits, first, tensors)
        mark(cards.board_bits[self.boards], outline.suits, first + outline.deck, tensors)
        return tensors

    def state(self, row: int) -> pyspiel.State:
        node = self.poker.nodes[self.nodes[row]]
        return self.poker.witness(node, self.boards[row], self.hands[row])

    def parts(self, size: int) -> Iterator["AtCards"]:
        for start in range(0, len(self.nodes), size):
            columns = (each[start : start + size] for each in (self.nodes, self.boards, self.hands))
            yield AtCards(self.engine, self.player, *columns)

    def lookup(self, read: ReadBehaviour, table: Table | None) -> Lookup | None:
        return self.engine.lookup(self.player, read, table)

    def earlier(self) -> Iterator[tuple[np.ndarray, Decisions, np.ndarray]]:
        rows, latest, actions = self._latest()
        if len(rows):
            for among, decisions, taken in latest.earlier():
                yield rows[among], decisions, taken
            yield rows, latest, actions

    def _latest(self) -> tuple[np.ndarray, "AtCards", np.ndarray]:
        """Returns the rows that follow an own decision, those decisions, and the actions there."""
        poker, cards = self.poker, self.poker.cards
        facts = np.full((len(poker.nodes), 3), -1)
        for node in poker.decisions[self.player]:
            if latest := node.latest[self.player]:
                earlier, choice = latest
                facts[node.number] = earlier.number, list(earlier.children)[choice], earlier.stage
        rows = np.flatnonzero(facts[self.nodes, 0] >= 0)
        nodes, actions, stages = facts[self.nodes[rows]].T.copy()
        boards, branches = np.zeros(len(rows), np.int64), cards.branches[self.boards[rows]]
        for stage in range(len(cards.sets)):
            later = cards.after(stage, boards) + branches[:, stage]
            boards = np.where(stage < stages, later, boards)
        return rows, AtCards(self.engine, self.player, nodes, boards, self.hands[rows]), actions


@inlined
def _mark_cards(sets: np.ndarray, suits: int, offset: int, tensors: np.ndarray) -> None:
    for row in range(len(sets)):
        bits = sets[row]
        while bits:
            suit, rank = divmod(count_bits((bits & -bits) - 1), SUIT_BITS)
            tensors[row, offset + rank * suits + suit] = 1.0
            bits &= bits - 1
