"""The engines of a poker game: the real one, and the one that a table with card buckets plays."""

import functools
import itertools
import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.decisions import Lookup, ReadBehaviour
from lbmd_spiel._core.engine.engine import Engine, EngineLeak, Minimiser, Score, ScoredStrategy
from lbmd_spiel._core.kernels.jit import compiled, inlined
from lbmd_spiel._core.lockstep import CompiledEpisodes, Episodes
from lbmd_spiel._core.treeplex.policy_table import PolicyTable
from lbmd_spiel._core.treeplex.shapes import OwnHistory, ShapeGraph
from lbmd_spiel._games.engines.shaped.engine import ShapedEngine
from lbmd_spiel._games.engines.shaped.playing import episode_record
from lbmd_spiel._games.engines.shaped.table import ShapedTable
from lbmd_spiel._games.identity import same_game
from lbmd_spiel._poker.buckets.grouping import Buckets
from lbmd_spiel._poker.cells.table import CardCellTable
from lbmd_spiel._poker.engine.betting import FOLDED, SHOWDOWN, Node
from lbmd_spiel._poker.engine.cards import MOST_DEALS
from lbmd_spiel._poker.engine.decisions import AtCards
from lbmd_spiel._poker.engine.gradient import Boards, GradientPlayer, add_gradient, ranked_boards
from lbmd_spiel._poker.engine.grouping import CARD_BUCKETS, Groups, RealCards, fill_deal_codes
from lbmd_spiel._poker.engine.numbering import Numbering, infoset_index
from lbmd_spiel._poker.engine.play import PokerDynamics, advance, new_dynamics, situate
from lbmd_spiel._poker.engine.regrets import BoardRegrets
from lbmd_spiel._poker.engine.showdown import new_scratch
from lbmd_spiel._poker.engine.streaming import BoardWatcher, bytes_to_stream, streamed_values
from lbmd_spiel._poker.engine.watchers import InfosetLeaks, ResponseChoices, StartingHandLeaks
from lbmd_spiel._poker.responder.boards import BucketRows

# About how many infosets differ only in their suits, and how many a table's score reads in the
# time of an episode.
_INFOSETS_A_CLASS, _INFOSETS_AN_EPISODE = 20, 1500
_MOST_TO_ASK = 5_000_000  # Asking about these infosets, state by state, takes minutes.
_NO_STATES = "a bucket has no state or tensor of its own: ask the real engine"


class GroupedEngine(ShapedEngine):
    """Poker under one grouping of its cards.

    It builds its large arrays only when they are needed.
    """

    def __init__(self, numbering: Numbering, max_nodes: int) -> None:
        self.numbering, self.grouping = numbering, numbering.grouping
        self.poker = self.grouping.poker
        super().__init__(self.poker.game, max_nodes)
        outline, cards = self.poker.outline, self.poker.cards
        deals = math.perm(outline.deck - len(outline.board), 2 * outline.hole)
        boards = cards.count_boards(2 * outline.hole)
        self.num_histories = deals * sum(boards[node.stage] for node in self.poker.nodes)

    @property
    def graphs(self) -> Sequence[ShapeGraph]:  # type: ignore[override]
        return self.numbering.graphs

    @property
    def holds_treeplexes(self) -> bool:
        return self.numbering.can_be_held

    def return_range(self, player: int) -> tuple[float, float]:
        stakes = [node.stake for node in self.poker.nodes if node.mover in (FOLDED, SHOWDOWN)]
        stakes += [-node.stake for node in self.poker.nodes if node.mover == SHOWDOWN]
        return (-max(stakes), -min(stakes)) if player else (min(stakes), max(stakes))

    @functools.cached_property
    def dynamics(self) -> PokerDynamics:
        return new_dynamics(self.poker.cards, self.numbering.records, self.grouping.groups)

    @functools.cached_property
    def _boards(self) -> list[Boards]:
        self.real.exact()  # Refuses a game with too many boards.
        stages, by_class = range(len(self.poker.streets)), self.abstraction is not None
        return [ranked_boards(self.poker, stage, by_class) for stage in stages]

    def _gradient(self, player: int, opposing_plan: np.ndarray, unit_payoffs: bool) -> np.ndarray:
        cards, gradient = self.poker.cards, np.zeros(self.graphs[player].num_sequences)
        scratch = new_scratch(cards), np.zeros(MOST_DEALS, np.int64)
        setting = self.numbering.records, self.grouping.groups, *scratch
        for street, boards in zip(self.poker.streets, self._boards, strict=True):
            sides = [side.with_unit_payoffs() if unit_payoffs else side for side in street]
            players = []
            for seat, whole in ((player, gradient), (1 - player, opposing_plan)):
                rows = np.empty((len(sides[seat].sequences), boards.hands.shape[1]))
                weights, firsts = cards.weights[seat], self.numbering.firsts[seat]
                players.append(GradientPlayer(sides[seat], weights, firsts, whole, rows))
            compiled(add_gradient)(*setting, boards, *players)
        return gradient

    def minimiser(self) -> Minimiser | None:
        return BoardRegrets(self.numbering, self._boards) if self.abstraction is None else None

    def lookup(self, player: int, read: ReadBehaviour, table: PolicyTable | None) -> Lookup | None:
        """Returns a function that looks `AtCards` up in a policy, or None if that cannot be held.

        A table of this game is read by its own grouping, which may be far smaller than this one.
        """
        own = same_game(self.game)
        if isinstance(table, CardCellTable) and same_game(table.layout.poker.game) == own:
            return table.rows_at
        engine = table.engine if isinstance(table, ShapedTable) else None
        if not (isinstance(engine, GroupedEngine) and same_game(engine.game) == own):
            engine = self
        if not engine.numbering.can_be_held:
            return None
        return functools.partial(engine._look_up, read(engine))

    def _look_up(self, behaviour: np.ndarray, decisions: AtCards) -> np.ndarray:
        rows = np.zeros((len(decisions.nodes), self.poker.legal_masks.shape[1]))
        setting = self.numbering.records, self.grouping.groups, np.zeros(MOST_DEALS, np.int64)
        places = decisions.nodes, decisions.boards, decisions.hands
        firsts = self.numbering.firsts[decisions.player]
        compiled(_copy_rows)(*setting, *places, firsts, behaviour, rows)
        return rows

    def parse_key(self, player: int, key: str) -> OwnHistory:
        node, branches, holding = self.grouping.read(key)
        if node.mover != player:
            raise ValueError(f"its infoset {key!r} is the other player's")
        return [
            (action, signal + by_branch * branches[deal] + by_holding * holding)
            for action, deal, signal, by_branch, by_holding in self._paths[node]
        ]

    @functools.cached_property
    def _paths(self) -> dict[Node, list[tuple[int, ...]]]:
        """The steps to each decision, as the own action, the last deal and the signal's parts."""
        paths: dict[Node, list[tuple[int, ...]]] = {}
        for node in (*self.poker.decisions[0], *self.poker.decisions[1]):
            path, action = [], -1
            if latest := node.latest[node.mover]:
                path, action = paths[latest[0]], list(latest[0].children)[latest[1]]
            paths[node] = [
                *path,
                (action, max(node.stage - 1, 0), *self.numbering.signals[node.number]),
            ]
        return paths

    def _read_shape(self, player: int, shape: int) -> tuple[Node, int, int]:
        """Returns the node, the path and the holding."""
        decision, holding = divmod(shape, self.grouping.groups.num_holdings)
        listed = self.numbering.decisions(player)
        return self.poker.nodes[listed.item(0, decision)], listed.item(1, decision), holding


@inlined
def _copy_rows(
    records: np.ndarray,
    groups: Groups,
    codes: np.ndarray,
    nodes: np.ndarray,
    boards: np.ndarray,
    hands: np.ndarray,
    firsts: np.ndarray,
    behaviour: np.ndarray,
    rows: np.ndarray,
) -> None:
    for row in range(len(rows)):
        if row == 0 or boards[row] != boards[row - 1]:
            fill_deal_codes(groups, boards[row], codes)
        node = records[np.uint64(nodes[row])]
        first = firsts[np.uint64(infoset_index(groups, node, codes, hands[row]))]
        for choice in range(node.size):
            rows[row, np.uint64(node.actions[choice])] = behaviour[np.uint64(first + choice)]


class PokerEngine(GroupedEngine):
    """The engine of the real game.

    It scores and plays batches even if its treeplexes do not fit.
    """

    grouping: RealCards

    @property
    def num_infosets(self) -> tuple[int, ...]:
        return self.poker.num_infosets

    @property
    def num_sequences(self) -> tuple[int, ...]:
        return self.poker.num_sequences

    @property
    def episodes_a_score(self) -> int:
        goes_by_class = not self.numbering.can_be_held and self.poker.outline.suits_are_alike
        return super().episodes_a_score // (_INFOSETS_A_CLASS if goes_by_class else 1)

    @property
    def bytes_to_score(self) -> int:
        held = self.numbering.can_be_held
        return super().bytes_to_score if held else bytes_to_stream(self.poker)

    def score(self, strategies: Sequence[ScoredStrategy]) -> Score:
        if not self._can_stream(strategies):
            return super().score(strategies)
        value, best_values = self._stream(strategies)
        return Score([value, -value], best_values)

    def best_choices(self, strategies: Sequence[ScoredStrategy]) -> list[np.ndarray]:
        if not self._can_stream(strategies):
            return super().best_choices(strategies)
        self._stream(strategies, chooser := ResponseChoices(self))
        return chooser.choices

    @property
    def groups_leaks(self) -> bool:
        """Whether `leaks` sums them by the betting and the starting hand."""
        return self.poker.is_holdem and len(self.poker.outline.deals) == 1

    def leaks(self, strategies: Sequence[ScoredStrategy], top: int | None) -> list[EngineLeak]:
        if not (self.groups_leaks or self._can_stream(strategies)):
            return super().leaks(strategies, top)
        collector = StartingHandLeaks if self.groups_leaks else InfosetLeaks
        self._stream(strategies, found := collector(self.grouping, self.tie_units, top))
        return list(itertools.islice(found, top and min(top, sys.maxsize)))

    def _stream(
        self, strategies: Sequence[ScoredStrategy], watch: BoardWatcher | None = None
    ) -> tuple[float, list[float]]:
        ignores_suits = all(strategy.is_symmetric for strategy in strategies)
        return streamed_values(self, list(map(self._lookup_of, strategies)), ignores_suits, watch)

    def _can_stream(self, strategies: Sequence[ScoredStrategy]) -> bool:
        """Whether all strategies can be asked board by board.

        Narrow ranges leave few infosets on many boards, and even a table is then asked about each.
        """
        asks_tables = not self.numbering.can_be_held and sum(self.num_infosets) <= _MOST_TO_ASK
        return all(
            each.is_batched or (asks_tables and not getattr(each, "needs_states", True))
            for each in strategies
        )

    def _lookup_of(self, strategy: ScoredStrategy) -> Lookup:
        """Returns a function that asks the strategy in batches, or else reads it whole."""
        if self._can_stream([strategy]):
            return strategy.rows
        return functools.partial(self._look_up, strategy.behaviour(self))

    def batched_episodes(self, tensor: str | None) -> Episodes:
        dynamics = self.dynamics
        return CompiledEpisodes(
            self.game,
            advance,
            dynamics,
            episode_record(dynamics),
            self._decisions,
            self._situations,
        )

    def key(self, player: int, shapes: Sequence[int]) -> str:
        return self.grouping.key(*self._read_shape(player, shapes[-1]))

    def example_state(self, player: int, shapes: Sequence[int]) -> pyspiel.State:
        node, path, hand = self._read_shape(player, shapes[-1])
        return self.poker.example_state(node, self.grouping.board_of(node.stage, path), hand)

    def _tensors(self, player: int, paths: np.ndarray, tensor: str) -> np.ndarray:
        shapes = paths.max(axis=1)  # Every edge leads to a later one.
        decisions, hands = np.divmod(shapes, self.grouping.groups.num_holdings)
        nodes, deals = self.numbering.decisions(player)[:, decisions]
        boards = self.grouping.board_of(self.numbering.records["stage"][nodes], deals)
        return AtCards(self, player, nodes, boards, hands).tensors(tensor)

    def _situations(self, episodes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        compiled(situate)(
            self.dynamics, episodes, rows, situations := np.empty(len(rows), np.int64)
        )
        return situations

    def _decisions(self, player: int, episodes: Any, rows: np.ndarray) -> AtCards:
        places = episodes["node"][rows], episodes["board"][rows], episodes["hands"][rows, player]
        return AtCards(self, player, *places)


class BucketEngine(GroupedEngine):
    """The engine of the abstract game, in which the players see only card buckets."""

    grouping: Buckets
    has_wide_slots = True

    def __init__(self, numbering: Numbering, real: Engine) -> None:
        super().__init__(numbering, real.max_nodes)
        self.naming, self.abstraction, self._real = CARD_BUCKETS, self.grouping.stored, real

    @property
    def real(self) -> Engine:
        return self._real

    @property
    def episodes_a_score(self) -> int:
        """About how many episodes take as long as a score or, if it has none, as one flop."""
        flops = 1 if self.poker.is_scorable else self.poker.cards.widths[0]
        return sum(self.poker.num_infosets) // (flops * _INFOSETS_AN_EPISODE)

    def bucket_rows(self, player: int, behaviour: np.ndarray) -> BucketRows:
        """Returns a policy as the responder takes it.

        Its bucket is the group with all later buckets.
        """
        firsts = self.numbering.firsts[player]

        def rows(node: Node) -> np.ndarray:
            own = firsts[self.numbering.infoset_indices(node).ravel(), None]
            return behaviour[own + np.arange(len(node.children))] * (own > 0)

        return BucketRows(rows, self.grouping.paths_on)

    def key(self, player: int, shapes: Sequence[int]) -> str:
        path = [self._read_shape(player, shape) for shape in shapes]
        buckets = {node.stage: branch for node, branch, _ in path if node.stage}
        return self.grouping.key(path[-1][0], list(buckets.values()), path[-1][2])

    def name_views(self, player: int, shapes: np.ndarray) -> list[str]:
        return [self.grouping.view_name(*self._read_shape(player, k)[:2]) for k in shapes.tolist()]

    def example_state(self, player: int, shapes: Sequence[int]) -> pyspiel.State:
        raise NotImplementedError(_NO_STATES)

    def _tensors(self, player: int, paths: np.ndarray, tensor: str) -> np.ndarray:
        raise NotImplementedError(_NO_STATES)
