"""A game as a deal of two hands, public moves, and payoffs that are matrices over the hands."""

import abc
import dataclasses
import functools
from collections.abc import Iterator, Sequence

import numpy as np

from lbmd_spiel._engines.public.kernels import END, FIRSTS, NODE, World, add_gradient
from lbmd_spiel._engines.shaped.rules import Rules
from lbmd_spiel._kernels.jit import compiled
from lbmd_spiel._treeplex.shapes import ShapeGraph


@dataclasses.dataclass(eq=False)
class Public:
    """A public node. Histories with the same future may share one.

    Attributes:
      mover: a player, or END.
      table, stake: at an end, player 0 gets `stake * payoffs[table, hand0, hand1]`.
    """

    mover: int
    children: dict[int, "Public"] = dataclasses.field(default_factory=dict)
    table: int = 0
    stake: float = 0.0


class PublicRules(Rules):
    """A shape is a player's public decision together with a hand."""

    num_hands: int

    @property
    @abc.abstractmethod
    def nodes(self) -> Sequence[Public]:
        """The root first, and parents before children."""

    @abc.abstractmethod
    def deal(self) -> list[list[int]]:
        """Lists each chance state's equally likely successors, in OpenSpiel's order.

        The first state is 0, and a finished deal is `~(hand0 * num_hands + hand1)`.
        """

    @abc.abstractmethod
    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        """[tables, hands, hands] player 0's payoffs, and the chance of those hands."""

    @functools.cached_property
    def decisions(self) -> list[list[Public]]:
        return [[node for node in self.nodes if node.mover == player] for player in (0, 1)]

    @functools.cached_property
    def signals(self) -> dict[Public, int]:
        """Each decision's position among those that can follow the mover's previous action."""
        starts = [(p, self.nodes[0]) for p in (0, 1)]
        for player, decisions in enumerate(self.decisions):
            starts += [(player, child) for node in decisions for child in node.children.values()]
        return {node: k for p, start in starts for k, node in enumerate(next_decisions(start, p))}

    def first_signal(self, player: int, hand: int, node: Public) -> int:
        """The first signal tells the hand too."""
        return hand * self._num_openings[player] + self.signals[node]

    @functools.cached_property
    def _num_openings(self) -> list[int]:
        return [len(list(next_decisions(self.nodes[0], player))) for player in (0, 1)]

    @functools.cached_property
    def graphs(self) -> Sequence[ShapeGraph]:
        return [self._graph(player) for player in (0, 1)]

    def _graph(self, player: int) -> ShapeGraph:
        decisions, hands = self.decisions[player], np.arange(self.num_hands)[:, None]
        numbers = {node: number for number, node in enumerate(decisions)}

        def targets(nodes: list[Public]) -> np.ndarray:
            following = np.array([numbers[node] for node in nodes], int)
            return (following * self.num_hands + hands).ravel()

        edges = [targets(list(next_decisions(self.nodes[0], player)))]
        signals, actions = [len(edges[0])], []
        for node in decisions:
            following = [list(next_decisions(child, player)) for child in node.children.values()]
            edges.append(targets([each for nodes in following for each in nodes]))
            signals += [len(nodes) for nodes in following] * self.num_hands
            actions += list(node.children) * self.num_hands
        sizes = np.repeat([len(node.children) for node in decisions], self.num_hands)
        views = np.arange(len(sizes))
        return ShapeGraph(sizes, np.array(actions), np.array(signals), np.concatenate(edges), views)

    @functools.cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray]:
        return self.tables()

    @functools.cached_property
    def world(self) -> World:
        numbers = {node: number for number, node in enumerate(self.nodes)}
        decision = {node: k for each in self.decisions for k, node in enumerate(each)}
        records, children = [], list[int]()
        for node in self.nodes:
            place = decision.get(node, 0), self.signals.get(node, 0), len(children)
            records.append((node.mover, *place, len(node.children), node.table, node.stake))
            children += [numbers[child] for child in node.children.values()]
        deal = self.deal()
        return World(
            np.array(records, NODE),
            np.array(children, np.uint32),
            np.array([[len(row), *row] + [0] * (len(deal[0]) - len(row)) for row in deal]),
            self._tables[0],
            np.array(self._num_openings),
        )

    @functools.cached_property
    def return_range(self) -> tuple[float, float]:
        possible = [table[odds > 0] for table, odds in zip(*self._tables, strict=True)]
        extremes = np.array([(each.min(), each.max()) for each in possible])
        ends = self.world.nodes[self.world.nodes["mover"] == END]
        returns = ends["stake"][:, None] * extremes[ends["table"]]
        return float(returns.min()), float(returns.max())

    def gradient(self, player: int, opposing_plan: np.ndarray, counts: bool) -> np.ndarray:
        world, (payoffs, chances) = self.world, self._tables
        weighted = chances if counts else (-payoffs if player else payoffs) * chances
        by_opposing_hand = np.ascontiguousarray(weighted if player else weighted.transpose(0, 2, 1))
        if counts:
            world = world._replace(nodes=world.nodes.copy())
            world.nodes["stake"] = 1.0
        gradient = np.zeros(self.graphs[player].num_sequences)
        depth = sum(graph.depth for graph in self.graphs) + 3
        scratch = np.zeros((depth, FIRSTS + self.num_hands), np.int64), np.zeros(self.num_hands)
        graphs = tuple(graph.arrays for graph in self.graphs)
        kernel = compiled(add_gradient)
        kernel(world, graphs, player, by_opposing_hand, opposing_plan, gradient, *scratch)
        return gradient


def next_decisions(node: Public, player: int) -> Iterator[Public]:
    if node.mover == player:
        yield node
    else:
        for child in node.children.values():
            yield from next_decisions(child, player)
