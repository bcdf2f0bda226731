"""Picks the best responder below a flop for a policy, and identifies the policy by a digest."""

import functools
import hashlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyspiel

from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._core.system.progress import report
from lbmd_spiel._errors import GameError, InputError
from lbmd_spiel._poker.buckets.policy import bucket_rows, seat_rows
from lbmd_spiel._poker.engine.choice import poker_engine
from lbmd_spiel._poker.engine.decisions import AtCards
from lbmd_spiel._poker.engine.engine import PokerEngine
from lbmd_spiel._poker.engine.game import Poker
from lbmd_spiel._poker.engine.streaming import BoardWalk
from lbmd_spiel._poker.flops.estimator import reach_of
from lbmd_spiel._poker.responder.boards import Board, BucketRows, first_boards
from lbmd_spiel._poker.responder.responder import FlopResponder
from lbmd_spiel._policies.strategy import Strategy


class Responder(NamedTuple):
    """The functions that score a policy below any flop.

    Attributes:
      first_plans: each player's [rows of the first street, hands].
      by_class: whether one flop stands for all that differ from it only in their suits.
      identify: gives a digest of the whole policy, or None if that would cost a whole score.
      task: asks the policy about a flop, and so may run the user's code.
      values: gives a task's [players, continuations, hands], in any thread or process.
      by_buckets: what does both for a policy with buckets.
    """

    first_plans: Sequence[np.ndarray]
    by_class: bool
    identify: Callable[[], str | None]
    task: Callable[[int], Any]
    values: Callable[[Any], np.ndarray]
    by_buckets: FlopResponder | None = None


def holdem_engine(game: pyspiel.Game) -> PokerEngine:
    engine = poker_engine(game, 1)
    if not (engine and engine.poker.is_holdem):
        raise GameError(
            f"{game_title(game)} cannot be scored by flop. That takes hold'em for two, with two "
            "hole cards, two to four rounds, no given board or ranges, and fc, fcpa or fchpa "
            "betting. If the game is small enough, use evaluate (lbmd eval without --flops). If "
            'not, exploit (lbmd eval --exploit) gives a lower bound, by method="local" in fullgame.'
        )
    return engine


def responder_to(engine: PokerEngine, strategies: Sequence[Strategy]) -> Responder:
    poker, identifier = engine.poker, Identifier(engine.poker)
    if seats := bucket_rows(poker, strategies):
        own = FlopResponder(poker, seats)
        identify = functools.partial(identifier.of_buckets, seats, own.fingerprint)
        return Responder(own.first_plans, True, identify, own.task, own.values, own)
    is_batched = all(each.is_batched for each in strategies)
    if len(poker.cards.sets) > 1 or not is_batched:
        raise InputError(
            "A score by flop takes our tables that group cards, uniform play or a BucketedPolicy, "
            f"and on flop hold'em also a network or a BatchedPolicy. {_cure(engine, is_batched)}"
        )
    batched = _BatchedResponder(engine, strategies)
    of_members = functools.partial(identifier.of_members, strategies)
    return Responder(batched.first_plans, batched.by_class, of_members, batched.task, np.asarray)


def _cure(engine: PokerEngine, is_batched: bool) -> str:
    if engine.poker.is_scorable and (is_batched or engine.numbering.can_be_held):
        return "Use evaluate (lbmd eval without --flops), which scores this policy exactly."
    method = 'method="late"' if is_batched else 'method="trained"'
    return f"For a lower bound on this one, use exploit (lbmd eval --exploit) with {method}."


class _BatchedResponder:
    """Responds to any batched policy. Asking it is nearly all the work, so `task` does it all."""

    def __init__(self, engine: PokerEngine, strategies: Sequence[Strategy]) -> None:
        self._engine, self._poker, self._strategies = engine, engine.poker, strategies
        self.by_class = all(strategy.is_symmetric for strategy in strategies)
        self.first_plans = list(map(self._first_plan, strategies))
        self._reach = reach_of(self._poker, self.first_plans)

    def _first_plan(self, strategy: Strategy) -> np.ndarray:
        side = self._poker.streets[0][strategy.player]
        hands = np.arange(len(self._poker.cards.hands))
        plan = np.ones((len(side.sequences), len(hands)))
        for node, parent, first, size, actions in side.decisions:
            rows = self._ask(strategy, np.full(len(hands), node), 0, hands)
            plan[first : first + size] = plan[parent] * rows[:, actions[:size]].T
        return plan

    def _ask(
        self, strategy: Strategy, nodes: np.ndarray, board: int, hands: np.ndarray
    ) -> np.ndarray:
        boards = np.full(len(hands), board)
        return strategy.rows(AtCards(self._engine, strategy.player, nodes, boards, hands))

    def task(self, flop: int) -> np.ndarray:
        lookups = [each.rows for each in self._strategies]
        walk = BoardWalk(self._engine, lookups, self.by_class, self._poker.streets)
        permutations = self._poker.suits.fixing(walk.permutations, 0, flop)
        board, values = self._poker.cards.after(0, 0) + flop, np.zeros(self._reach.shape)
        walk.visit(1, board, 1, permutations, self._reach, values)
        return values


class Identifier:
    """Digests all that a policy's values depend on.

    Folders store the digests, so they are fixed.
    """

    def __init__(self, poker: Poker) -> None:
        self._poker = poker
        self._of_function = functools.cache(self._ask_every_board)

    def of_buckets(self, seats: Sequence[BucketRows], rows_digest: str) -> str:
        return _digest([rows_digest.encode(), *map(self._buckets_digest, seats)]).hex()

    def of_members(self, strategies: Sequence[Strategy]) -> str | None:
        """Digests any strategies, or returns None if that takes asking one everything."""
        parts = list[bytes]()
        for strategy in strategies:
            for share, member in strategy.members():
                if seat := seat_rows(self._poker, member):
                    rows = map(seat.rows, self._poker.decisions[strategy.player])
                    own = [self._buckets_digest(seat), *map(_in_float32, rows)]
                elif weights := member.weights():
                    text, arrays = weights
                    own = [text.encode(), *map(_in_float32, arrays)]
                else:
                    return None
                parts.append(_digest([_in_float32(np.array([strategy.player, share])), *own]))
        return _digest(parts).hex()

    def _buckets_digest(self, seat: BucketRows) -> bytes:
        return self._of_function(seat.buckets) if seat.recipe is None else seat.recipe

    def _ask_every_board(self, buckets: Callable[[Board], np.ndarray]) -> bytes:
        """Digests the buckets on one board of each class. The others are checked to be alike."""
        digest = hashlib.sha256()
        for share, board in first_boards(self._poker, self._poker.suits.flops.tolist()):
            report("Identifying the buckets", share)
            digest.update(buckets(board).astype("<u4").data)
        return digest.digest()


def _in_float32(array: np.ndarray) -> bytes:
    return array.astype("<f4").tobytes()


def _digest(parts: Iterable[bytes]) -> bytes:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).digest()
