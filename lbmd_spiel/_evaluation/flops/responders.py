"""Finds who responds below a flop to a policy, or says why nobody can."""

import hashlib
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyspiel

from lbmd_spiel._engines.poker.choice import poker_engine
from lbmd_spiel._engines.poker.decisions import AtCards
from lbmd_spiel._engines.poker.engine import PokerEngine
from lbmd_spiel._engines.poker.flops.responder import FlopResponder
from lbmd_spiel._engines.poker.streaming import BoardWalk
from lbmd_spiel._errors import GameError, InputError
from lbmd_spiel._evaluation.flops.before_flop import reach_of
from lbmd_spiel._games import game_title
from lbmd_spiel._policies.bucketed import bucket_rows
from lbmd_spiel._policies.strategy import Strategy


class Task(Protocol):
    @property
    def digest(self) -> str: ...


class Responder(NamedTuple):
    """Attributes:
    first_plans: each player's [rows of the first street, hands].
    by_class: whether one flop stands for all that differ from it only in their suits.
    fingerprint, digest: tell policies apart, as a whole and on one flop.
    task: asks the policy about a flop, and so may run the user's code.
    values: gives a task's [players, exits, hands], in any thread or process.
    """

    first_plans: Sequence[np.ndarray]
    by_class: bool
    fingerprint: str
    digest: Callable[[int], str]
    task: Callable[[int], Task]
    values: Callable[[Any], np.ndarray]


def holdem_engine(game: pyspiel.Game) -> PokerEngine:
    engine = poker_engine(game, 1)
    if not (engine and engine.poker.is_holdem):
        raise GameError(
            f"{game_title(game)} cannot be scored by flop. That takes hold'em for two, with two "
            "hole cards, two to four rounds, no given board or ranges, and fc, fcpa or fchpa "
            'betting. Use evaluate, or exploit for a lower bound (method="local" in fullgame).'
        )
    return engine


def responder_to(engine: PokerEngine, strategies: Sequence[Strategy]) -> Responder:
    if seats := bucket_rows(engine.poker, strategies):
        own = FlopResponder(engine.poker, seats)

        def digest(flop: int) -> str:
            return own.task(flop).digest

        return Responder(own.first_plans, True, own.fingerprint, digest, own.task, own.values)
    if len(engine.poker.cards.sets) > 1 or not all(each.is_batched for each in strategies):
        raise InputError(
            "A score by flop takes our tables with card buckets, uniform play or a BucketedPolicy, "
            "and on flop hold'em also a network or a BatchedPolicy. For a lower bound on any "
            'policy that answers in batches, use exploit(method="late"), or lbmd eval --exploit.'
        )
    asking = _Asking(engine, strategies)
    plans, values = asking.first_plans, operator.attrgetter("values")
    return Responder(plans, asking.by_class, _digest(plans), asking.digest, asking.task, values)


class _Answered(NamedTuple):
    digest: str
    values: np.ndarray


class _Asking:
    """Responds to any batched policy. Asking it is nearly all the work, so a task does the rest."""

    def __init__(self, engine: PokerEngine, strategies: Sequence[Strategy]) -> None:
        self._engine, self._poker, self._strategies = engine, engine.poker, strategies
        self.by_class = all(strategy.ignores_suits for strategy in strategies)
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

    def digest(self, flop: int) -> str:
        """Asks about each hand at one decision. All its answers would cost as much as the flop."""
        board = self._poker.cards.after(0, 0) + flop
        hands, answers = np.sort(self._poker.cards.ranked(board)[0]), []
        for strategy, side in zip(self._strategies, self._poker.streets[1], strict=True):
            if len(side.decisions):
                nodes = side.decisions["node"].take(flop + np.arange(len(hands)), mode="wrap")
                answers.append(self._ask(strategy, nodes, board, hands))
        return _digest(answers)

    def task(self, flop: int) -> _Answered:
        askers = [each.rows for each in self._strategies]
        walk = BoardWalk(self._engine, askers, self.by_class, self._poker.streets)
        renamings = self._poker.suits.keeping(walk.renamings, 0, flop)
        board, values = self._poker.cards.after(0, 0) + flop, np.zeros(self._reach.shape)
        walk.visit(1, board, 1, renamings, self._reach, values)
        return _Answered(self.digest(flop), values)


def _digest(arrays: Sequence[np.ndarray]) -> str:
    return hashlib.sha256(b"".join(each.astype("<f4").tobytes() for each in arrays)).hexdigest()
