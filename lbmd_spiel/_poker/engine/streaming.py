"""Best responses to a policy that is too large to hold, which is asked about one board at a time.

The walk goes depth first over the boards. On each, it asks both players about all their decisions
and hands, and multiplies the answers into plans [sequences, hands]. `showdown.py` gives the values
at that street's terminals, and the boards that follow give those of its continuations. The best
action at each decision then backs these up to the street's entries. Memory holds only one board
for each stage.

If both policies treat the suits alike, one flop stands for all its isomorphic ones, and one hand
is asked for all that are isomorphic on its board.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lbmd_spiel._core.engine.decisions import Lookup
from lbmd_spiel._core.kernels.jit import compiled, inlined
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._core.system.memory import require_memory
from lbmd_spiel._core.system.progress import report, tell_time
from lbmd_spiel._poker.engine.decisions import AtCards
from lbmd_spiel._poker.engine.game import Poker
from lbmd_spiel._poker.engine.showdown import add_terminal_values, new_scratch
from lbmd_spiel._poker.engine.streets import Street, maximise_up

if TYPE_CHECKING:
    from lbmd_spiel._poker.engine.engine import GroupedEngine

_TIMED_BOARDS = 8
# A plan, its values, and a policy's answers as they are checked.
_BYTES_A_ROW_AND_HAND = 64


class BoardValues(NamedTuple):
    """One player's plan and values on one board, in arrays that the next board overwrites.

    Column k of `plan` and `values` is for `hands[k]`. The values are a best response's, summed over
    the `copies`: the boards that this one stands for.
    """

    player: int
    stage: int
    board: int
    copies: int
    hands: np.ndarray
    decisions: np.ndarray
    plan: np.ndarray
    values: np.ndarray


BoardWatcher = Callable[[BoardValues], None]


def streamed_values(
    engine: "GroupedEngine",
    lookups: Sequence[Lookup],
    ignores_suits: bool,
    watch: BoardWatcher | None = None,
) -> tuple[float, list[float]]:
    """Returns what player 0 expects, and what each player earns by a best response."""
    poker = engine.poker
    require_memory(bytes_to_stream(poker), f"Scoring {game_title(poker.game)}", "Free some.")
    walk = BoardWalk(engine, lookups, ignores_suits and poker.outline.suits_are_alike, watch=watch)
    weights, totals = poker.cards.weights, np.zeros((2, 1, len(poker.cards.hands)))
    walk.visit(0, 0, 1, walk.permutations, weights[:, None], totals)
    return walk.value, np.einsum("ph,ph->p", weights, totals[:, 0]).tolist()


def bytes_to_stream(poker: Poker) -> int:
    rows = sum(len(side.sequences) for street in poker.streets for side in street)
    return _BYTES_A_ROW_AND_HAND * rows * len(poker.cards.hands)


def isomorphic_boards(
    poker: Poker, board: int, count: int, hands: Any
) -> Iterator[tuple[int, Any]]:
    """Yields the `count` boards that one stands for, each with what some hands are there."""
    if count == 1:
        yield board, hands
        return
    suits, boards = poker.suits, np.zeros(1, np.int64)
    images = [suits.set_images[k][:, own] for k, own in enumerate(poker.cards.branches_of(board))]
    for stage, branches in enumerate(images):
        boards = poker.cards.after(stage, boards) + branches
    for permutation in np.unique(images[0], return_index=True)[1]:
        yield int(boards[permutation]), suits.hand_images[permutation, hands].astype(np.int64)


class BoardWalk:
    """Walks the boards. With `by_class`, one flop stands for all its isomorphic ones.

    With `streets` it walks only that part of the betting, and leaves the progress to its caller.
    """

    def __init__(
        self,
        engine: "GroupedEngine",
        lookups: Sequence[Lookup],
        by_class: bool,
        streets: Sequence[Street] | None = None,
        watch: BoardWatcher | None = None,
    ) -> None:
        self._engine, poker = engine, engine.poker
        self._streets, self._is_whole = streets or poker.streets, streets is None
        self._poker, self._cards, self._lookups = poker, poker.cards, lookups
        self._by_class, self._scratch = by_class, new_scratch(poker.cards)
        self.permutations = poker.suits.all_permutations if by_class else np.zeros(1, int)
        self.value, self._watch = 0.0, watch
        self._plans, self._values = (
            [
                [np.empty((len(side.sequences), len(self._cards.hands))) for side in street]
                for street in self._streets
            ]
            for _ in range(2)
        )
        counts = self._cards.count_boards(0)
        self._total = counts[-1]
        if by_class and len(counts) > 1:
            self._total = counts[-1] // counts[1] * len(poker.suits.flops)
        self._done, self._first_ends = 0, list[float]()

    def visit(
        self,
        stage: int,
        board: int,
        count: int,
        permutations: np.ndarray,
        reach: np.ndarray,
        totals: np.ndarray,
    ) -> None:
        """Adds the best values to `totals`. It and `reach` are [players, entries, hands].

        The board stands for `count` boards, and `permutations` leave it as it is.
        """
        street, plans, values = self._streets[stage], self._plans[stage], self._values[stage]
        hands, strengths = self._cards.ranked(board)
        if not self._cards.weights[:, hands].any(axis=1).all():
            return
        canonical = (
            hands
            if len(permutations) == 1
            else self._poker.suits.canonical_hands(permutations)[hands]
        )
        for player in (0, 1):
            self._fill_plan(player, stage, board, hands, canonical, reach[player])
        chance, live = count * self._cards.chances[stage], slice(len(hands))
        for side, own, plan in zip(street, values, plans[::-1], strict=True):
            own.fill(0.0)
            terminals = side.folds, side.showdowns
            compiled(add_terminal_values)(
                self._scratch, hands, strengths, *terminals, chance, plan, own
            )
        self.value += float(np.einsum("ij,ij", plans[0][:, live], values[0][:, live]))
        if stage < len(self._cards.sets):
            self._add_later_streets(stage, board, count, permutations, hands)
        elif self._is_whole:
            self._count_board()
        best = np.empty(len(hands))
        for player, side in enumerate(street):
            compiled(_back_up_to_entries)(
                side.decisions, hands, values[player], best, totals[player]
            )
            if self._watch:
                arrays = side.decisions, plans[player], values[player]
                self._watch(BoardValues(player, stage, board, count, hands, *arrays))

    def pass_through(self, stage: int, board: int, reach: np.ndarray) -> np.ndarray:
        """Returns the reach of a street's continuations, given that of its entries."""
        hands = np.flatnonzero(self._cards.hand_bits & self._cards.bits_of(board) == 0)
        if not self._cards.weights[:, hands].any(axis=1).all():
            return self._reach_of_exits(stage, hands[:0])
        for player in (0, 1):
            self._fill_plan(player, stage, board, hands, hands, reach[player])
        return self._reach_of_exits(stage, hands)

    def _reach_of_exits(self, stage: int, hands: np.ndarray) -> np.ndarray:
        street = self._streets[stage]
        reach = np.zeros((2, len(street[0].continuations), len(self._cards.hands)))
        for player, side in enumerate(street):
            reach[player][:, hands] = self._plans[stage][player][side.continuations, : len(hands)]
        return reach

    def _fill_plan(
        self,
        player: int,
        stage: int,
        board: int,
        hands: np.ndarray,
        canonical: np.ndarray,
        reach: np.ndarray,
    ) -> None:
        """Fills a plan, by asking about the `canonical` form of each hand in the player's range."""
        decisions = self._streets[stage][player].decisions
        is_asked = np.zeros(len(self._cards.hands), bool)
        is_asked[canonical] = self._cards.weights[player, hands] > 0
        asked, rows = np.flatnonzero(is_asked), np.zeros((0, 0))
        if len(decisions):
            nodes = np.repeat(decisions["node"], len(asked))
            cards = np.full(len(nodes), board), np.tile(asked, len(decisions))
            rows = self._lookups[player](AtCards(self._engine, player, nodes, *cards))
        # A hand outside the range has no reach, so any answer will do for it.
        positions = np.maximum(np.cumsum(is_asked) - 1, 0)[canonical].astype(np.uint32)
        plan = self._plans[stage][player]
        compiled(_multiply)(decisions, np.ascontiguousarray(rows), positions, hands, reach, plan)

    def _add_later_streets(
        self, stage: int, board: int, count: int, permutations: np.ndarray, hands: np.ndarray
    ) -> None:
        street, live = self._streets[stage], slice(len(hands))
        reach = self._reach_of_exits(stage, hands)
        totals = np.zeros(reach.shape)
        for later, copies, kept in self._next_boards(stage, board, permutations):
            self.visit(stage + 1, later, count * copies, kept, reach, totals)
        if self._by_class and stage == 0:
            totals = self._poker.suits.class_means(totals)
        for player, side in enumerate(street):
            np.add.at(
                self._values[stage][player][:, live], side.continuations, totals[player][:, hands]
            )

    def _next_boards(
        self, stage: int, board: int, permutations: np.ndarray
    ) -> Iterator[tuple[int, int, np.ndarray]]:
        first, width = self._cards.after(stage, board), self._cards.widths[stage]
        counts = (self._cards.bits_of(np.arange(first, first + width)) >= 0).astype(int)
        if self._by_class and stage == 0:
            counts[:] = 0
            counts[self._poker.suits.flops] = self._poker.suits.flop_counts
        # In a fixed but mixed order, the first boards take as long as the rest.
        for branch in np.random.default_rng(0).permutation(np.flatnonzero(counts)).tolist():
            kept = permutations
            if len(permutations) > 1:
                kept = self._poker.suits.fixing(permutations, stage, branch)
            yield first + branch, int(counts[branch]), kept

    def _count_board(self) -> None:
        self._done += 1
        if self._done <= 1 + _TIMED_BOARDS:
            self._first_ends.append(time.monotonic())
        if self._done == 1 + _TIMED_BOARDS:  # The median leaves out the boards that compiled.
            self._tell_time(float(np.median(np.diff(self._first_ends))) * self._total)
        report("Scoring the boards", self._done / self._total)

    def _tell_time(self, seconds: float) -> None:
        advice = ""
        if self._poker.outline.suits_are_alike and not self._by_class:
            advice = "If the suits' names do not matter to it, pass suit_symmetric=True."
        tell_time(f"Scoring {self._total:,} boards exactly", seconds, advice)


@inlined
def _multiply(
    decisions: np.ndarray,
    rows: np.ndarray,
    positions: np.ndarray,
    hands: np.ndarray,
    reach: np.ndarray,
    plan: np.ndarray,
) -> None:
    """Writes plan[sequence, hand] = plan[parent, hand] * the probability of the action.

    `rows` has a block of answers for each decision, and `positions` each hand's row in a block.
    """
    for entry in range(len(reach)):
        for k in range(len(hands)):
            plan[entry, k] = reach[entry, hands[k]]
    for index in range(len(decisions)):
        decision, run = decisions[index], rows[index * (len(rows) // len(decisions)) :]
        above = plan[decision.parent]
        for choice in range(decision.size):
            row, action = plan[decision.first + choice], np.uint64(decision.actions[choice])
            for k in range(len(hands)):
                row[k] = above[k] * run[positions[k], action]


@inlined
def _back_up_to_entries(
    decisions: np.ndarray,
    hands: np.ndarray,
    values: np.ndarray,
    best: np.ndarray,
    totals: np.ndarray,
) -> None:
    maximise_up(decisions, values, best)
    for entry in range(len(totals)):
        for k in range(len(hands)):
            totals[entry, hands[k]] += values[entry, k]
