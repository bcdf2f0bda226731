"""A hold'em policy that sees its cards only through the user's buckets."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.decisions import AtStates, Decisions
from lbmd_spiel._core.engine.engine import ExactEngine
from lbmd_spiel._core.spiel.states import users_code
from lbmd_spiel._errors import GameError, InputError
from lbmd_spiel._games import GameSource, game_title, load_game
from lbmd_spiel._games.engines.shaped.table import ShapedTable
from lbmd_spiel._games.identity import same_game
from lbmd_spiel._poker.cells.table import CardCellTable
from lbmd_spiel._poker.engine.betting import DEAL, NEXT_DEAL, Node
from lbmd_spiel._poker.engine.choice import poker_engine
from lbmd_spiel._poker.engine.decisions import AtCards
from lbmd_spiel._poker.engine.engine import BucketEngine
from lbmd_spiel._poker.engine.game import Poker
from lbmd_spiel._poker.engine.suit_checks import board_name, check_buckets, hand_name
from lbmd_spiel._poker.responder.boards import Board, BucketRows, uniform_rows
from lbmd_spiel._policies.asking import read_state_by_state
from lbmd_spiel._policies.base import OwnPolicy
from lbmd_spiel._policies.batched import as_array, by_value_if_local, normalised
from lbmd_spiel._policies.faults import Fault, Row, sum_tolerance
from lbmd_spiel._policies.strategy import ReadWhole, Strategy, Uniform

_CHECKED_BOARDS_A_STAGE = 8


class BucketedPolicy(OwnPolicy):
    """A hold'em policy that goes by your card buckets, which `score_by_flop` scores at any size.

        game = lb.load_game("flop_holdem(numRanks=4,numSuits=2)")
        is_pair = lambda board, hands: hands[:, 0] // 2 == hands[:, 1] // 2
        always_call = lambda state: [[0, 1, 0], [0, 1, 0]]  # [buckets, actions]
        policy = lb.BucketedPolicy(game, is_pair, always_call)

    Args:
      game: hold'em for two, of two to four rounds.
      bucket: takes the board and hands [n, 2] that share no card with it, and returns integers [n]
        from 0. Cards are OpenSpiel's numbers. The board is a tuple in the order of the deals, empty
        before the flop. A hand and each deal are sorted. Renaming the suits must change no bucket,
        which a score checks on every board that it covers.
      rows: takes a state, and returns probabilities [buckets, actions] for its betting, whatever
        its cards. A score asks it once for each decision. A round has one number of buckets.
    """

    def __init__(
        self,
        game: GameSource,
        bucket: Callable[[Board, np.ndarray], Any],
        rows: Callable[[pyspiel.State], Any],
    ) -> None:
        super().__init__(load_game(game), [0, 1])
        if not (callable(bucket) and callable(rows)):
            raise InputError(
                "Expected the functions bucket(board, hands) and rows(state), not a "
                f"{type(bucket).__name__} and a {type(rows).__name__}."
            )
        self.bucket, self.rows = bucket, rows
        self._abstraction.spot_check()

    @functools.cached_property
    def _abstraction(self) -> "_Abstraction":
        engine = poker_engine(self.game, 1)
        if not (engine and engine.poker.is_holdem):
            raise GameError(
                "A BucketedPolicy is for hold'em for two, with two hole cards, two to four rounds, "
                f"no given board or ranges, and fc, fcpa or fchpa betting; {game_title(self.game)} "
                "is not. Use a BatchedPolicy, or a function of a state."
            )
        return _Abstraction(engine.poker, self.bucket, self.rows)

    def __repr__(self) -> str:
        return f"<BucketedPolicy of {game_title(self.game)} by {self.bucket!r}>"

    def _strategy(self, player: int) -> Strategy:
        self._ask_anew()
        return _Bucketed(player, self)

    def _ask_anew(self) -> None:
        """Forgets the user's earlier answers, since their table may have changed."""
        self._abstraction.start(self.bucket, self.rows)

    def __copy__(self) -> Self:
        twin = super().__copy__()
        twin.__dict__.pop("_abstraction", None)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("_abstraction", None)
        return state | {name: by_value_if_local(state[name]) for name in ("bucket", "rows")}


class _Abstraction:
    """Asks the user's two functions, and checks what they give."""

    def __init__(self, poker: Poker, bucket: Callable[..., Any], rows: Callable[..., Any]) -> None:
        self.poker = poker
        self._firsts = {node.stage: node for node in poker.nodes[::-1] if node.mover < DEAL}
        self._board_sizes = poker.outline.board_sizes
        self.start(bucket, rows)

    def start(self, bucket: Callable[..., Any], rows: Callable[..., Any]) -> None:
        self._bucket, self._rows, self._asked = bucket, rows, dict[int, np.ndarray]()

    def rows(self, node: Node) -> np.ndarray:
        """Returns the user's probabilities at a decision, as [buckets, actions]."""
        if (rows := self._asked.get(node.number)) is None:
            rows = self._asked[node.number] = self._ask_rows(node)
        return rows

    def _ask_rows(self, node: Node) -> np.ndarray:
        poker, cards = self.poker, self.poker.cards
        # The lowest cards make the board, and the highest the hand.
        deals = itertools.starmap(range, itertools.pairwise(self._board_sizes[: node.stage + 1]))
        state = poker.example_state(node, cards.board_of(deals), len(cards.hands) - 1)
        with users_code():
            answer = self._rows(state.clone())
        given, first = as_array(answer, AtStates(poker.game, node.mover, [state])), self._firsts
        count = len(self.rows(first[node.stage])) if node is not first[node.stage] else None
        width = poker.game.num_distinct_actions()
        if given.shape[1:] != (width,) or not len(given) or count not in (None, len(given)):
            problem = f"rows of the shape {given.shape}, not ({count or 'buckets'}, {width})"
            cure = "Return a row for each of the round's buckets, and a column for each action."
            raise Fault(problem, cure).at(state, node.mover)
        return normalised(given, _AtOneState(state, len(given)), sum_tolerance(answer))

    def buckets(self, board: Board, hands: np.ndarray) -> np.ndarray:
        """Returns the user's buckets of `hands`, which are cards [n, 2] that fit the board."""
        with users_code():
            answer = self._bucket(board, hands.copy())
        try:
            given = np.asarray(answer)
        except (RuntimeError, TypeError, ValueError):
            given = np.array(None)
        if given.shape != (len(hands),) or given.dtype.kind not in "biu":
            raise InputError(
                f"For {len(hands)} hands {board_name(self.poker, board)}, bucket gives a "
                f"{type(answer).__name__} of {given.dtype} and the shape {given.shape}. Return "
                "one integer for each hand."
            )
        count = len(self.rows(self._firsts[self._board_sizes.index(len(board))]))
        if (is_wrong := (given < 0) | (given >= count)).any():
            name = hand_name(self.poker, hands[is_wrong][0], board)
            raise InputError(
                f"bucket gives {given[is_wrong][0]} for {name}, but rows gives {count} rows in "
                "that round. Number the buckets from 0, with a row for each."
            )
        return given.astype(np.int64)

    def of_every_hand(self, board: Board) -> np.ndarray:
        """Returns every hand's bucket, with 0 for one that shares a card with the board."""
        cards = self.poker.cards
        fitting = np.flatnonzero(cards.hand_bits & cards.bits[list(board)].sum() == 0)
        buckets = np.zeros(len(cards.hands), np.int64)
        if self._board_sizes.index(len(board)) in self._firsts:
            buckets[fitting] = self.buckets(board, cards.hands.take(fitting, axis=0))
        return buckets

    def spot_check(self) -> None:
        """Refuses most faulty buckets at once. A score checks the suits in full."""
        poker, rng = self.poker, np.random.default_rng(0)
        for stage in sorted(self._firsts) * _CHECKED_BOARDS_A_STAGE:
            sizes = self._board_sizes[1 : stage + 1]
            board = _board(np.split(rng.permutation(poker.outline.deck), sizes)[:stage])
            permutations = np.array([0, rng.choice(poker.suits.all_permutations)])
            check_buckets(poker, self.of_every_hand, board, permutations)
            hands = poker.cards.hands[~np.isin(poker.cards.hands, board).any(axis=1)]
            alone = rng.integers(len(hands), size=1)
            if self.buckets(board, hands[alone]) != self.buckets(board, hands)[alone]:
                raise InputError(
                    f"bucket gives {hand_name(poker, hands[alone][0], board)} one bucket alone and "
                    "another among all hands. Make it depend on the board and that hand alone."
                )


def _board(deals: Any) -> Board:
    return tuple(int(card) for deal in deals for card in sorted(deal))


class _AtOneState(AtStates):
    """The same decision, once for each bucket."""

    def __init__(self, state: pyspiel.State, count: int) -> None:
        super().__init__(state.get_game(), state.current_player(), [state] * count)
        self.legal = np.tile(np.array(state.legal_actions_mask(), bool), (count, 1))


class _Bucketed(Strategy):
    is_batched = is_symmetric = claims_symmetry = True

    def __init__(self, player: int, policy: BucketedPolicy) -> None:
        super().__init__(player)
        self._policy = policy

    def check_game(self, game: pyspiel.Game) -> None:
        """Checks the game and forgets earlier answers. Every score and match starts here."""
        self._check_is_own(game)
        self._policy._ask_anew()

    def _check_is_own(self, game: pyspiel.Game) -> None:
        if same_game(game) != same_game(self._policy.game):
            raise InputError(
                f"The policy was made for {game_title(self._policy.game)}, and not for "
                f"{game_title(game)}. Use it on its own game."
            )

    def at(self, state: pyspiel.State) -> Row:
        if state.get_game() is not self._policy.game:
            self._check_is_own(state.get_game())
        abstraction, history = self._policy._abstraction, state.history()
        hand, later = sorted(history[2 * self.player :][:2]), iter(history[4:])
        node, deals = abstraction.poker.nodes[0], []
        for action in later:
            if node.mover == DEAL:
                size = abstraction.poker.outline.deals[node.stage]
                deals.append([action, *itertools.islice(later, size - 1)])
            node = node.children[NEXT_DEAL if node.mover == DEAL else action]
        row = abstraction.rows(node)[abstraction.buckets(_board(deals), np.array([hand]))[0]]
        return {action: float(row[action]) for action in node.children}

    def rows(self, decisions: Decisions) -> np.ndarray:
        if not isinstance(decisions, AtCards):
            return super().rows(decisions)
        abstraction, cards = self._policy._abstraction, decisions.poker.cards
        nodes, buckets = abstraction.poker.nodes, np.empty(len(decisions.nodes), np.int64)
        for board, among in _groups(decisions.boards):
            hands, places = np.unique(decisions.hands[among], return_inverse=True)
            deals = cards.deals_of(board)
            buckets[among] = abstraction.buckets(_board(deals), cards.hands[hands])[places]
        rows = np.empty(decisions.legal.shape)
        for node, among in _groups(decisions.nodes):
            rows[among] = abstraction.rows(nodes[node])[buckets[among]]
        return rows

    def bucket_rows(self) -> BucketRows:
        abstraction = self._policy._abstraction
        return BucketRows(
            lambda node: abstraction.rows(node)[:, list(node.children)], abstraction.of_every_hand
        )

    def behaviour(self, engine: ExactEngine) -> np.ndarray:
        return read_state_by_state(self, engine)


def bucket_rows(poker: Poker, strategies: Sequence[Strategy]) -> list[BucketRows] | None:
    """Returns both seats' `BucketRows`, or None unless both go by buckets."""
    seats = [rows for strategy in strategies if (rows := seat_rows(poker, strategy))]
    return seats if len(seats) == len(strategies) else None


def seat_rows(poker: Poker, strategy: Strategy) -> BucketRows | None:
    if isinstance(strategy, _Bucketed):
        return strategy.bucket_rows()
    if isinstance(strategy, Uniform):
        return uniform_rows(len(poker.cards.hands))
    table = strategy.table if isinstance(strategy, ReadWhole) else None
    if isinstance(table, CardCellTable) and same_game(table.layout.poker.game) == same_game(
        poker.game
    ):
        return table.bucket_rows()
    engine = table.engine if isinstance(table, ShapedTable) else None
    if isinstance(engine, BucketEngine) and same_game(engine.game) == same_game(poker.game):
        rows = engine.bucket_rows(strategy.player, strategy.behaviour(engine))
        return rows._replace(recipe=engine.grouping.stored.astype("<u2").tobytes())
    return None


def _groups(keys: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Returns each key, and the rows that have it."""
    order = keys.argsort(kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return list(zip(distinct.tolist(), np.split(order, starts)[1:], strict=True))
