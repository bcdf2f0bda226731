"""Exact best responses below one flop, to a policy that goes by buckets."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.jit import compiled, inlined
from lbmd_spiel._poker.engine.betting import DEAL, MOST_ACTIONS, NEXT_DEAL, Node, subtree
from lbmd_spiel._poker.engine.cards import Cards
from lbmd_spiel._poker.engine.game import Poker
from lbmd_spiel._poker.engine.streets import Side, maximise_up
from lbmd_spiel._poker.responder.boards import BoardTree, BucketRows, flop_tree
from lbmd_spiel._poker.responder.last_street import LastDeal, last_values
from lbmd_spiel._poker.responder.lines import Lines, lay_out_lines
from lbmd_spiel._poker.responder.sweeps import plan_sweeps

# Past this many deals of hands and boards, the streets after the flop are summed in float32.
_MOST_IN_DOUBLE_PRECISION = 1e9


class _Range(NamedTuple):
    """One player's reach on one board."""

    histories: np.ndarray  # [hands] equal for those that have had the same buckets
    reach: np.ndarray  # [continuations, histories]


class FlopResponder:
    """Responds below any flop. `task` asks the policy for its buckets, and `values` does the rest.

    `values` needs no policy, and threads may share it.

    Attributes:
      first_plans: each player's [sequences, hands] on the first street.
      reach: [players, continuations, hands] their rows that lead to the flop.
      fingerprint: a digest of all the rows that matter.
    """

    def __init__(self, poker: Poker, seats: Sequence[BucketRows]) -> None:
        self._asked: tuple[Poker, Sequence[BucketRows]] | None = poker, seats
        self._cards, self._streets = poker.cards, poker.streets[:-1]
        self._hand_images = poker.suits.hand_images
        size = len(poker.cards.hands) * poker.cards.count_boards(0)[-1]
        self._dtype = np.float32 if size > _MOST_IN_DOUBLE_PRECISION else np.float64
        digests: dict[int, bytes] = {}
        seats = [seat._replace(rows=_digesting(seat.rows, digests)) for seat in seats]
        self._rows = [self._early_rows(poker, seat, player) for player, seat in enumerate(seats)]
        self._lines = [self._last_lines(poker, seat, player) for player, seat in enumerate(seats)]
        self._first_ranges, self.first_plans = list[_Range](), list[np.ndarray]()
        first_buckets = np.array([seat.buckets(()) for seat in seats], "<i8")
        for side, rows, own in zip(self._streets[0], self._rows, first_buckets, strict=True):
            buckets, histories = np.unique(own, return_inverse=True)
            plan = _plan_of(side, rows[0], np.ones((1, 1)), buckets)
            self._first_ranges.append(_Range(histories, plan[side.continuations]))
            self.first_plans.append(plan[:, histories])
        self.reach = np.array([own.reach[:, own.histories] for own in self._first_ranges])
        self.fingerprint = _fingerprint(first_buckets, digests)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_asked": None}

    def _early_rows(self, poker: Poker, seat: BucketRows, player: int) -> list[np.ndarray]:
        """Returns the policy on each street but the last, as [decisions, actions, buckets]."""
        by_street = []
        for street in self._streets:
            asked = [seat.rows(poker.nodes[number]) for number in street[player].decisions["node"]]
            rows = np.zeros((len(asked), MOST_ACTIONS, len(asked[0]) if asked else 0))
            for own, given in zip(rows, asked, strict=True):
                own[: given.shape[1]] = given.T
            by_street.append(rows)
        return by_street

    def _last_lines(self, poker: Poker, seat: BucketRows, player: int) -> list[Lines]:
        """Lays out the last street against this player, without the lines that it never reaches."""
        is_played = np.ones(1, bool)
        for street, rows in zip(self._streets, self._rows[player], strict=True):
            ever = rows.any(axis=2, keepdims=True).astype(float)
            plan = _plan_of(street[player], ever, is_played[:, None], np.zeros(1, np.int64))
            is_played = plan[street[player].continuations, 0] > 0
        last = len(self._streets)
        deals = [node for node in poker.nodes if node.mover == DEAL and node.stage == last - 1]
        lines = {
            k: subtree(poker.nodes, deals[k].children[NEXT_DEAL])
            for k in np.flatnonzero(is_played).tolist()
        }
        return lay_out_lines(lines, 1 - player, seat.rows, self._dtype)

    def task(self, flop: int) -> BoardTree:
        """Lists the boards and buckets below a flop, which is a branch of the first deal."""
        assert self._asked is not None
        return flop_tree(*self._asked, flop)

    def values(self, task: BoardTree) -> np.ndarray:
        """Returns the counterfactual values [responders, continuations, hands] of one flop."""
        values = self._values(1, task, self._first_ranges)
        return np.array(values, float) * self._cards.chances[0]

    def _values(self, stage: int, deal: BoardTree, ranges: Sequence[_Range]) -> list[np.ndarray]:
        """Returns each responder's [entries, hands], in units of the chance of the stage before."""
        cards = self._cards
        chances = deal.counts * (cards.chances[stage] / cards.chances[stage - 1])
        fits = deal.bits[:, None] & cards.hand_bits == 0
        if not deal.later:
            return self._last_values(deal, chances, ranges)
        street = self._streets[stage]
        totals = np.zeros((2, len(ranges[0].reach), len(cards.hands)))
        for board, later in enumerate(deal.later):
            plans, next_ranges = [], []
            for player, side in enumerate(street):
                own = ranges[player]
                pairs = own.histories << 32 | deal.buckets[player][board]
                # A hand that does not fit the board is never read.
                pairs[~fits[board]] = pairs[fits[board].argmax()]
                pairs, histories = np.unique(pairs, return_inverse=True)
                reach, buckets = own.reach[:, pairs >> 32], pairs & 0xFFFFFFFF
                plans.append(_plan_of(side, self._rows[player][stage], reach, buckets))
                next_ranges.append(_Range(histories, plans[-1][side.continuations]))
            for player, below in enumerate(self._values(stage + 1, later, next_ranges)):
                opposing = plans[1 - player], next_ranges[1 - player].histories
                values = _best_values(cards, street[player], *opposing, fits[board], below)
                totals[player] += values[: totals.shape[1]] * (chances[board] * fits[board])
        means = totals[:, :, self._hand_images[deal.permutations]].mean(axis=2)
        return list(np.ascontiguousarray(means, self._dtype))

    def _last_values(
        self, deal: BoardTree, chances: np.ndarray, ranges: Sequence[_Range]
    ) -> list[np.ndarray]:
        keys, images = self._cards.ranked_keys(deal.bits), self._hand_images[deal.permutations]
        had_same_histories = np.array_equal(ranges[0].histories, ranges[1].histories)
        is_shared = had_same_histories and deal.buckets[0] is deal.buckets[1]
        values = list[np.ndarray]()
        for player, own in enumerate(ranges):
            if not (player and is_shared):
                present, buckets = _renumbered(deal.buckets[player])
                sweeps = plan_sweeps(self._cards, keys, own.histories, buckets)
                known = LastDeal(sweeps, chances.astype(self._dtype), images, present)
            values.insert(0, last_values(self._lines[player], known, own.reach, self._dtype))
        return values


def _digesting(
    rows: Callable[[Node], np.ndarray], digests: dict[int, bytes]
) -> Callable[[Node], np.ndarray]:
    def noted(node: Node) -> np.ndarray:
        given = rows(node)
        digests[node.number] = hashlib.sha256(given.astype("<f4").tobytes()).digest()
        return given

    return noted


def _fingerprint(first_buckets: np.ndarray, digests: dict[int, bytes]) -> str:
    """Digests the rows by node. Folders of flops store it, so it must not depend on our layout."""
    rows = b"".join(digests[number] for number in sorted(digests))
    return hashlib.sha256(first_buckets.tobytes() + rows).hexdigest()


def _plan_of(side: Side, rows: np.ndarray, reach: np.ndarray, buckets: np.ndarray) -> np.ndarray:
    """Returns [sequences, histories], from `rows` [decisions, actions, buckets] and the reach."""
    plan = np.empty((len(side.sequences), len(buckets)))
    plan[: len(reach)] = reach
    compiled(_multiply)(side.decisions, rows, buckets, plan)
    return plan


def _best_values(
    cards: Cards,
    side: Side,
    plan: np.ndarray,
    histories: np.ndarray,
    fits: np.ndarray,
    later: np.ndarray,
) -> np.ndarray:
    """Returns [sequences, hands] on a street with no showdown, given the continuations' `later`."""
    holders = np.zeros((plan.shape[1], cards.outline.deck))
    np.add.at(holders, (histories[fits, None], cards.hands[fits]), 1.0)
    values = np.zeros((len(side.sequences), len(histories)), later.dtype)
    hands = np.array([*cards.hands.T, histories], np.uint32)
    scratch = np.empty(cards.outline.deck), np.empty(len(histories), later.dtype)
    compiled(_back_up)(side, plan, holders, hands, later, *scratch, values)
    return values


@inlined
def _multiply(
    decisions: np.ndarray, rows: np.ndarray, buckets: np.ndarray, plan: np.ndarray
) -> None:
    for index in range(len(decisions)):
        decision = decisions[index]
        for choice in range(decision.size):
            row, above, own = (
                plan[decision.first + choice],
                plan[decision.parent],
                rows[index, choice],
            )
            for history in range(len(buckets)):
                row[history] = above[history] * own[buckets[history]]


@inlined
def _back_up(
    side: Side,
    plan: np.ndarray,
    holders: np.ndarray,
    hands: np.ndarray,
    later: np.ndarray,
    by_card: np.ndarray,
    best: np.ndarray,
    values: np.ndarray,
) -> None:
    """Adds the continuations' and the folds' values, and takes the best action at each decision.

    `holders` [histories, cards] counts the hands with each card. `hands` [3, hands] has each hand's
    two cards and its history.
    """
    count = values.shape[1]
    for index in range(len(side.continuations)):
        row, source = values[side.continuations[index]], later[index]
        for hand in range(count):
            row[hand] += source[hand]
    for index in range(len(side.folds)):
        terminal = side.folds[index]
        opposing, row, stake = plan[terminal.opposing], values[terminal.own], terminal.stake
        by_card[:] = 0.0
        for history in range(len(opposing)):
            share, own = opposing[history], holders[history]
            for card in range(len(by_card)):
                by_card[card] += share * own[card]
        total = by_card.sum() / 2
        if total > 0.0:
            for hand in range(count):
                # Both cards' sums hold the hand itself, so it is added back once.
                sharing = by_card[hands[0, hand]] + by_card[hands[1, hand]]
                row[hand] += stake * (total - sharing + opposing[hands[2, hand]])
    maximise_up(side.decisions, values, best)


def _renumbered(buckets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the buckets that occur, and the position of each given one among those."""
    occurs = np.bincount(buckets.ravel()) > 0
    return np.flatnonzero(occurs), (occurs.cumsum() - 1)[buckets]
