"""Numbers the shapes of a grouping. That is part of the stored formats.

Copy the betting below each deal once for each branch, and number a player's *decisions* in that
tree in prefix order. A shape is a decision together with a holding, and is one infoset.
"""

import functools
from typing import Any

import numpy as np

from lbmd_spiel._engines.poker.betting import DEAL, MOST_ACTIONS, Node
from lbmd_spiel._engines.poker.cards import MOST_DEALS, paths
from lbmd_spiel._engines.poker.grouping import Grouping, Groups, branch_of
from lbmd_spiel._engines.poker.streets import padded
from lbmd_spiel._errors import GameTooLargeError
from lbmd_spiel._games import game_title
from lbmd_spiel._kernels.jit import on_records
from lbmd_spiel._machine.memory import require_memory
from lbmd_spiel._treeplex.shapes import NO_SHAPE, ShapeGraph

NODE = np.dtype(
    [
        ("mover", "i4"),
        ("stage", "i4"),
        ("size", "i4"),
        ("children", "i4", (MOST_ACTIONS,)),
        ("actions", "i4", (MOST_ACTIONS,)),
        # Its signal is signal + the last branch x by_branch + the holding x by_holding.
        ("signal", "i4"),
        ("by_branch", "i4"),
        ("by_holding", "i4"),
        ("stake", "f8"),
        # Its decision is base + the branches @ strides.
        ("base", "i8"),
        ("strides", "i8", (MOST_DEALS,)),
    ],
    align=True,
)

# It goes by this and not by the machine, so that a seed gives one run everywhere.
_MOST_SHAPES = 50_000_000
_BYTES_A_SHAPE = 150


@on_records
def shape_of(groups: Groups, node: Any, board: int, hand: int) -> int:
    decision = node.base
    for deal in range(node.stage):
        decision += node.strides[deal] * branch_of(groups, deal, board, hand)
    return decision * groups.num_holdings + groups.holdings[np.uint64(hand)]


class Numbering:
    """`records` has one of `NODE` for each node of the betting tree."""

    def __init__(self, grouping: Grouping) -> None:
        self.grouping, self._nodes = grouping, grouping.poker.nodes
        self.records = records = np.zeros(len(self._nodes), NODE)
        for name in ("mover", "stage", "stake"):
            records[name] = [getattr(node, name) for node in self._nodes]
        children = [node.children for node in self._nodes]
        records["size"] = list(map(len, children))
        records["actions"] = [padded(list(each)) for each in children]
        records["children"] = [padded([n.number for n in each.values()]) for each in children]
        counts = [self._count(player) for player in (0, 1)]
        self._upcoming = [np.array(upcoming) for _, upcoming in counts]
        self.num_decisions = [below[0] for below, _ in counts]
        for player in (0, 1):
            self._place(player, *counts[player])
        self._num_shapes = sum(self.num_decisions) * grouping.groups.num_holdings
        self.can_be_held = self._num_shapes <= _MOST_SHAPES
        self.decisions = functools.cache(self._list_decisions)

    def _count(self, player: int) -> tuple[list[int], list[int]]:
        """Returns the player's decisions from each node on, and those that can come first."""
        below, upcoming = [0] * len(self._nodes), [0] * len(self._nodes)
        for node in reversed(self._nodes):
            copies = self.grouping.widths[node.stage] if node.mover == DEAL else 1
            children, is_own = [n.number for n in node.children.values()], node.mover == player
            below[node.number] = is_own + copies * sum(below[k] for k in children)
            upcoming[node.number] = 1 if is_own else copies * sum(upcoming[k] for k in children)
        return below, upcoming

    def _place(self, player: int, below: list[int], upcoming: list[int]) -> None:
        places = {self._nodes[0]: (0, list[int](), 0, 0)}
        for node in self._nodes:
            base, strides, signal, by_branch = places.pop(node)
            if is_own := node.mover == player:
                record = self.records[node.number]
                record["base"], record["strides"] = base, padded(strides, MOST_DEALS)
                record["signal"], record["by_branch"] = signal, by_branch
                record["by_holding"] = 0 if node.latest[player] else upcoming[0]
                base += 1
            for child in node.children.values():
                if node.mover == DEAL:
                    strides, by_branch = [*strides, below[child.number]], upcoming[child.number]
                places[child] = (base, strides, *((0, 0) if is_own else (signal, by_branch)))
                base, signal = base + below[child.number], signal + upcoming[child.number]

    def _copies(self, node: Node, branches: np.ndarray) -> np.ndarray:
        """Returns the node's decision on each path, which may go on past it."""
        record = self.records[node.number]
        return record["base"] + branches @ record["strides"]

    def _list_decisions(self, player: int) -> np.ndarray:
        """[2, decisions] each one's node and path."""
        listed = np.empty((2, self.num_decisions[player]), np.int64)
        for node in self.grouping.poker.decisions[player]:
            copies = self._copies(node, paths(self.grouping.widths[: node.stage]))
            listed[0, copies], listed[1, copies] = node.number, np.arange(len(copies))
        return listed

    @functools.cached_property
    def graphs(self) -> list[ShapeGraph]:
        poker = self.grouping.poker
        title = game_title(poker.game)
        if not self.can_be_held:
            raise GameTooLargeError(
                f"{title} has {sum(poker.num_infosets):,} infosets: too many to list, and "
                "asking a policy about them state by state would take hours or days. Score a "
                "BatchedPolicy or a new solver's policy, or bound NashConv from below with exploit."
            )
        cure = "Free some, or use a smaller game."
        require_memory(_BYTES_A_SHAPE * self._num_shapes, f"Listing the infosets of {title}", cure)
        return [self._graph(player) for player in (0, 1)]

    @functools.cached_property
    def firsts(self) -> list[np.ndarray]:
        """[shapes] for each player, each one's first sequence in the whole treeplex.

        One that cannot occur has 0, which keeps an index in bounds.
        """
        firsts = [np.zeros(len(graph.sizes), np.uint32) for graph in self.graphs]
        for own, graph in zip(firsts, self.graphs, strict=True):
            treeplex, shapes = graph.unfolded
            own[shapes] = treeplex.starts[:-1]
        return firsts

    def _graph(self, player: int) -> ShapeGraph:
        records, count = self.records, self.grouping.groups.num_holdings
        nodes, own_paths = self.decisions(player)
        is_action = np.arange(MOST_ACTIONS) < records["size"][:, None]
        signals = self._upcoming[player][records["children"]] * is_action

        def by_sequence(values: np.ndarray) -> np.ndarray:
            every = np.broadcast_to(values[nodes, None], (len(nodes), count, MOST_ACTIONS))
            return every[np.broadcast_to(is_action[nodes, None], every.shape)]

        return ShapeGraph(
            np.repeat(records["size"][nodes].astype(np.int64), count),
            by_sequence(records["actions"]),
            np.r_[count * self._upcoming[player][0], by_sequence(signals)],
            self._targets(player, signals),
            self.grouping.views(nodes, own_paths).ravel(),
        )

    def _targets(self, player: int, signals: np.ndarray) -> np.ndarray:
        """`signals` [nodes, actions] counts the decisions that can follow each."""
        grouping, openings = self.grouping, self._upcoming[player][0]
        holdings = np.arange(grouping.groups.num_holdings)
        edges = np.r_[openings, signals.sum(axis=1)[self.decisions(player)[0]]]
        stops = len(holdings) * np.cumsum(edges)
        targets = np.empty(stops[-1], np.int32)
        possible = functools.cache(functools.partial(grouping.possible, player))
        for node in grouping.poker.decisions[player]:
            record, branches = self.records[node.number], paths(grouping.widths[: node.stage])
            firsts = record["signal"] + record["by_branch"] * branches[:, node.stage - 1]
            step = openings
            if latest := node.latest[player]:
                earlier, step = signals[latest[0].number], signals[latest[0].number].sum()
                firsts = firsts + stops[self._copies(latest[0], branches)]
                firsts += earlier[: latest[1]].sum()
            shapes = self._copies(node, branches)[:, None] * len(holdings) + holdings
            places = firsts[:, None] + step * holdings
            targets[places] = np.where(possible(node.stage), shapes, NO_SHAPE)
        return targets
