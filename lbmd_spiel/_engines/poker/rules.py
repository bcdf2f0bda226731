"""Poker, as one grouping of its cards sees it, for the shaped engine."""

import functools
import math
from collections.abc import Sequence

import numpy as np
import pyspiel

from lbmd_spiel._engines.interface.decisions import Lookup, ReadBehaviour
from lbmd_spiel._engines.poker.betting import FOLDED, SHOWDOWN, Node
from lbmd_spiel._engines.poker.buckets import Buckets
from lbmd_spiel._engines.poker.decisions import AtCards
from lbmd_spiel._engines.poker.gradient import Boards, Player, add_gradient, ranked_boards
from lbmd_spiel._engines.poker.grouping import Grouping, Groups
from lbmd_spiel._engines.poker.numbering import Numbering, shape_of
from lbmd_spiel._engines.poker.play import PokerWorld, new_world
from lbmd_spiel._engines.poker.showdown import new_scratch
from lbmd_spiel._engines.shaped.engine import ShapedEngine
from lbmd_spiel._engines.shaped.rules import Rules
from lbmd_spiel._engines.shaped.table import ShapedTable
from lbmd_spiel._errors import GameTooLargeError
from lbmd_spiel._games import game_title
from lbmd_spiel._games.naming import default_naming
from lbmd_spiel._games.tensors import INFORMATION_STATE, OBSERVATION
from lbmd_spiel._kernels.jit import compiled, inlined
from lbmd_spiel._machine.memory import require_memory
from lbmd_spiel._treeplex.shapes import Lineage, ShapeGraph, Trail, runs
from lbmd_spiel._treeplex.table import Table

# It goes by this and not by the machine, so that a seed gives one run everywhere.
_MOST_SHAPES = 50_000_000
_BYTES_A_SHAPE = 150


class PokerRules(Rules):
    """Nothing of the size of a treeplex is built before it is needed."""

    def __init__(self, grouping: Grouping) -> None:
        self.grouping, self.poker = grouping, grouping.poker
        self.game, self._numbering = self.poker.game, Numbering(grouping)
        self._num_shapes = sum(self._numbering.num_decisions) * grouping.groups.num_holdings
        self.can_be_held = self._num_shapes <= _MOST_SHAPES
        outline, cards = self.poker.outline, self.poker.cards
        deals = math.perm(outline.deck - len(outline.board), 2 * outline.hole)
        boards = cards.count_boards(2 * outline.hole)
        self.fewest_histories = deals * sum(boards[node.stage] for node in self.poker.nodes)

    @functools.cached_property
    def graphs(self) -> Sequence[ShapeGraph]:
        title = game_title(self.game)
        if not self.can_be_held:
            raise GameTooLargeError(
                f"{title} has {sum(self.poker.num_infosets):,} infosets: too many to list, and "
                "asking a policy about them state by state would take hours or days. Score a "
                "BatchedPolicy or a new solver's policy, or bound NashConv from below with exploit."
            )
        cure = "Free some, or use a smaller game."
        require_memory(_BYTES_A_SHAPE * self._num_shapes, f"Listing the infosets of {title}", cure)
        return [self._numbering.graph(player) for player in (0, 1)]

    @functools.cached_property
    def return_range(self) -> tuple[float, float]:
        stakes = [node.stake for node in self.poker.nodes if node.mover in (FOLDED, SHOWDOWN)]
        stakes += [-node.stake for node in self.poker.nodes if node.mover == SHOWDOWN]
        return min(stakes), max(stakes)

    @functools.cached_property
    def world(self) -> PokerWorld:
        return new_world(self.poker.cards, self._numbering.records, self.grouping.groups)

    @functools.cached_property
    def _boards(self) -> list[Boards]:
        stages, by_class = range(len(self.poker.streets)), self.buckets is not None
        return [ranked_boards(self.poker, stage, by_class) for stage in stages]

    @functools.cached_property
    def _firsts(self) -> list[np.ndarray]:
        """[shapes] for each player, each one's first sequence in the whole treeplex.

        One that cannot occur has 0, which keeps an index in bounds.
        """
        firsts = [np.zeros(len(graph.sizes), np.uint32) for graph in self.graphs]
        for own, graph in zip(firsts, self.graphs, strict=True):
            treeplex, shapes = graph.unfolded
            own[shapes] = treeplex.starts[:-1]
        return firsts

    def gradient(self, player: int, opposing_plan: np.ndarray, counts: bool) -> np.ndarray:
        cards, gradient = self.poker.cards, np.zeros(self.graphs[player].num_sequences)
        setting = self._numbering.records, self.grouping.groups, new_scratch(cards)
        for street, boards in zip(self.poker.streets, self._boards, strict=True):
            players, sides = [], [side.counting() if counts else side for side in street]
            for seat, whole in ((player, gradient), (1 - player, opposing_plan)):
                rows = np.empty((len(sides[seat].sequences), boards.hands.shape[1]))
                players.append(
                    Player(sides[seat], cards.weights[seat], self._firsts[seat], whole, rows)
                )
            compiled(add_gradient)(*setting, boards, *players)
        return gradient

    def lookup(self, player: int, read: ReadBehaviour, table: Table | None) -> Lookup | None:
        """A table of this game is read by its own grouping, which may be held where this is not."""
        rules = table.rules if isinstance(table, ShapedTable) else None
        if not (isinstance(rules, PokerRules) and rules.poker.identity == self.poker.identity):
            rules = self
        if not rules.can_be_held:
            return None
        behaviour = read(ShapedEngine(rules, 1, default_naming(self.game)))
        return functools.partial(rules._look_up, rules._rows_by_shape(player, behaviour))

    def _rows_by_shape(self, player: int, behaviour: np.ndarray) -> np.ndarray:
        nodes = self._numbering.decisions(player)[0]
        legal = np.repeat(self.poker.legal_masks[nodes], self.grouping.groups.num_holdings, axis=0)
        rows = np.zeros(legal.shape)
        rows[legal] = behaviour[runs(self._firsts[player], self.graphs[player].sizes)]
        return rows

    def _look_up(self, rows_by_shape: np.ndarray, decisions: AtCards) -> np.ndarray:
        shapes = np.empty(len(decisions.nodes), np.int64)
        places = decisions.nodes, decisions.boards, decisions.hands
        compiled(_find_shapes)(self._numbering.records, self.grouping.groups, *places, shapes)
        return rows_by_shape.take(shapes, axis=0)

    def trail(self, player: int, key: str) -> Trail:
        node, branches, holding = self.grouping.read(key)
        if node.mover != player:
            raise ValueError(f"its infoset {key!r} is the other player's")
        return [
            (action, signal + by_branch * branches[deal] + by_holding * holding)
            for action, deal, signal, by_branch, by_holding in self._ways[node]
        ]

    @functools.cached_property
    def _ways(self) -> dict[Node, list[tuple[int, ...]]]:
        """The steps to each decision: the own action, the last deal, and the signal's parts."""
        ways: dict[Node, list[tuple[int, ...]]] = {}
        parts = self._numbering.records[["signal", "by_branch", "by_holding"]].tolist()
        for node in (*self.poker.decisions[0], *self.poker.decisions[1]):
            way, action = [], -1
            if latest := node.latest[node.mover]:
                way, action = ways[latest[0]], list(latest[0].children)[latest[1]]
            ways[node] = [*way, (action, max(node.stage - 1, 0), *parts[node.number])]
        return ways

    def _place(self, player: int, shape: int) -> tuple[Node, int, int]:
        """Returns the node, the path and the holding."""
        decision, holding = divmod(shape, self.grouping.groups.num_holdings)
        listed = self._numbering.decisions(player)
        return self.poker.nodes[listed.item(0, decision)], listed.item(1, decision), holding

    def key(self, player: int, shapes: Sequence[int]) -> str:
        return self.grouping.key(*self._place(player, shapes[-1]))

    def history(self, player: int, shapes: Sequence[int]) -> list[int]:
        node, path, holding = self._place(player, shapes[-1])
        return self.poker.history(node, *self.grouping.examples(node.stage, path, holding))

    def replay(self, history: Sequence[int]) -> pyspiel.State:
        return self.poker.replay(history)

    def at_shapes(self, player: int, shapes: np.ndarray) -> AtCards:
        decisions, holdings = np.divmod(shapes, self.grouping.groups.num_holdings)
        nodes, paths = self._numbering.decisions(player)[:, decisions]
        stages = self._numbering.records["stage"][nodes]
        return AtCards(self, player, nodes, *self.grouping.examples(stages, paths, holdings))

    def tensors(self, player: int, lineage: Lineage) -> np.ndarray:
        return self.at_shapes(player, lineage.shape).tensors(INFORMATION_STATE)

    def observations(self, player: int, shapes: np.ndarray) -> np.ndarray:
        return self.at_shapes(player, shapes).tensors(OBSERVATION)

    def name_views(self, player: int, shapes: np.ndarray) -> list[str]:
        if isinstance(self.grouping, Buckets):
            return [self.grouping.view_name(*self._place(player, k)[:2]) for k in shapes.tolist()]
        return super().name_views(player, shapes)

    @property
    def identity(self) -> object:
        return self.poker.identity, isinstance(self.grouping, Buckets) and self.grouping.digest

    @property
    def buckets(self) -> np.ndarray | None:
        return self.grouping.table if isinstance(self.grouping, Buckets) else None


@inlined
def _find_shapes(
    records: np.ndarray,
    groups: Groups,
    nodes: np.ndarray,
    boards: np.ndarray,
    hands: np.ndarray,
    shapes: np.ndarray,
) -> None:
    for row in range(len(shapes)):
        shapes[row] = shape_of(groups, records[np.uint64(nodes[row])], boards[row], hands[row])
