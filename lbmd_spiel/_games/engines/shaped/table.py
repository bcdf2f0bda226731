"""A policy on a large game: rows for some infosets, and a formula for all the others.

At an infoset with A actions that is not listed, action a has the probability

    1 / (A * pull * ratio + price / weight[a])

at the price that makes these sum to 1. The ratio is the own probability of reaching the infoset,
over that under uniform play. With no pull, the policy is proportional to the weights. With one,
it is what the paper's path step plays before its first visit.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pyspiel

from lbmd_spiel._core.kernels.jit import compiled, inlined
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.naming import infoset_key
from lbmd_spiel._core.treeplex.policy_table import (
    ABSTRACTION_KEY,
    FEW_INFOSETS,
    ActionProbabilities,
    PolicyTable,
    Rows,
    Unlisted,
    check_rows,
    checked_sizes,
    checked_views,
)
from lbmd_spiel._core.treeplex.shapes import INFOSETS_A_BATCH, ShapeGraph, joined_ranges

if TYPE_CHECKING:
    from lbmd_spiel._games.engines.shaped.engine import ShapedEngine

_MAX_ITERATIONS = 100
_TOLERANCE = 1e-13


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ShapedTable(PolicyTable):
    """A policy whose memory grows only with the infosets that it lists.

    Attributes:
      infosets: [listed] their numbers in the full treeplex.
      starts: [listed + 1] into `behaviour`.
      weights: [shape sequences] those of the formula above. None stands for equal ones.
    """

    engine: "ShapedEngine"
    player: int
    infosets: np.ndarray
    starts: np.ndarray
    behaviour: np.ndarray
    weights: np.ndarray | None = None
    pull: float = 0.0

    @classmethod
    def from_rows(
        cls, engine: "ShapedEngine", player: int, listed: Rows, unlisted: Unlisted
    ) -> "ShapedTable":
        """Builds a table from rows. Raises ValueError or LookupError for those of another game."""
        graph = engine.graphs[player]
        infosets = infosets_of_keys(engine, player, list(listed))
        shapes = graph.locate(infosets).shape
        actions = [action for row in listed.values() for action, _ in row]
        legal = graph.arrays.actions[
            joined_ranges(graph.arrays.starts[shapes], graph.sizes[shapes])
        ]
        sizes = [len(row) for row in listed.values()]
        if actions != legal.tolist() or sizes != graph.sizes[shapes].tolist():
            raise ValueError("its actions are not the legal ones")
        behaviour = np.array([1.0, *(p for row in listed.values() for _, p in row)])
        if len(np.unique(infosets)) < len(infosets):
            raise ValueError("it lists an infoset twice")
        rule = _rule_of(engine, player, unlisted)
        return cls(engine, player, infosets, np.cumsum([1, *sizes]), behaviour, *rule)

    @property
    def naming(self) -> str:  # type: ignore[override]
        return self.engine.naming

    @property
    def graph(self) -> ShapeGraph:
        return self.engine.graphs[self.player]

    @property
    def abstraction(self) -> np.ndarray | None:
        return self.engine.abstraction

    @property
    def complete(self) -> bool:  # type: ignore[override]
        return len(self.infosets) == self.graph.num_infosets

    def at(self, state: pyspiel.State, player: int) -> ActionProbabilities:
        try:
            history = self.engine.parse_key(player, infoset_key(self.naming)(state, player))
        except (LookupError, ValueError):
            return []
        infosets, shapes = self.graph.follow_one(history)
        if not infosets:
            return []
        # Without a pull, the rule does not depend on the path to the infoset.
        ratio, row = 1.0, ActionProbabilities()
        for level in range(0 if self.pull else len(history) - 1, len(history)):
            if row:
                ratio *= len(row) * dict(row)[history[level][0]]
            row = self._row(infosets[level], shapes[level], ratio)
        return row

    def _row(self, infoset: int, shape: int, ratio: float) -> ActionProbabilities:
        actions = self.graph.legal_actions(shape)
        ordered, order = self._sorted
        position = ordered.searchsorted(infoset)
        if position < len(ordered) and ordered[position] == infoset:
            start = self.starts[order[position]]
            probabilities = self.behaviour[start : start + len(actions)]
        else:
            start, probabilities = self.graph.arrays.starts[shape], np.empty(len(actions))
            weights = self._weights[start : start + len(actions)]
            compiled(_unlisted_row)(weights, self.pull * ratio, probabilities)
        return list(zip(actions, probabilities.tolist(), strict=True))

    def rows_by_number(self, engine: Any) -> Callable[[np.ndarray], np.ndarray] | None:
        is_own = getattr(engine, "identity", None) == self.engine.identity
        return self._rows_of if is_own and len(self.infosets) and not self.pull else None

    def _rows_of(self, infosets: np.ndarray) -> np.ndarray:
        graph, (ordered, order) = self.graph, self._sorted
        shapes, places = graph.locate(infosets).shape, ordered[:-1].searchsorted(infosets)
        sizes, is_listed = graph.sizes[shapes], ordered[places] == infosets
        values = self._weights[own := joined_ranges(graph.arrays.starts[shapes], sizes)]
        listed = joined_ranges(self.starts[order[places[is_listed]]], sizes[is_listed])
        values[np.repeat(is_listed, sizes)] = self.behaviour[listed]
        rows = np.zeros((len(infosets), self.engine.game.num_distinct_actions()))
        rows[np.repeat(np.arange(len(rows)), sizes), graph.arrays.actions[own]] = values
        return rows / np.einsum("ij->i", rows)[:, None]

    @functools.cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self.infosets)
        return self.infosets[order].astype(np.int64), order

    @functools.cached_property
    def _weights(self) -> np.ndarray:
        return np.ones(len(self.graph.arrays.actions)) if self.weights is None else self.weights

    def full_behaviour(self, graph: ShapeGraph) -> np.ndarray:
        """Returns [sequences] over the full treeplex.

        `graph` equals its own, and may be unfolded.
        """
        if self.complete and (np.diff(self.infosets) == 1).all():
            return self.behaviour
        treeplex, shapes = graph.unfolded
        behaviour = np.empty(treeplex.num_sequences)
        ratios = np.empty(treeplex.num_sequences if self.pull else 0)
        listed = *self._sorted, np.asarray(self.starts, np.uint32), self.behaviour
        rule = self.graph.arrays.starts, self._weights, self.pull
        compiled(_fill_behaviour)(*treeplex.arrays(), shapes, listed, rule, behaviour, ratios)
        return behaviour

    def rows(self) -> Iterator[tuple[str, ActionProbabilities]]:
        for position, shapes in enumerate(self.graph.paths(self.infosets)):
            probabilities = self.behaviour[self.starts[position] : self.starts[position + 1]]
            row = zip(self.graph.legal_actions(shapes[-1]), probabilities.tolist(), strict=True)
            yield self.engine.key(self.player, shapes), list(row)

    def unlisted(self) -> Unlisted:
        if self.weights is None or self.complete:
            return None
        by_shape = {"pull": self.pull, "weights": self.weights.tolist()}
        if self.pull:
            return by_shape
        starts, weights = self.graph.arrays.starts.tolist(), self.weights.tolist()
        views: dict[str, list[float]] = {}
        for shape, name in enumerate(self.engine.view_names(self.player)):
            row = weights[starts[shape] : starts[shape + 1]]
            if name and views.setdefault(name, row) != row:
                return by_shape
        uneven = {name: row for name, row in views.items() if min(row) < max(row)}
        return {"views": uneven} if uneven else None

    def listing_all_if_few(self) -> PolicyTable:
        if sum(graph.num_infosets for graph in self.engine.graphs) > FEW_INFOSETS:
            return self
        return self.engine.table(self.player, self.full_behaviour(self.graph))

    def snapshot(self) -> Snapshot:
        arrays = {name: getattr(self, name) for name in ("infosets", "starts", "behaviour")}
        arrays |= {} if self.weights is None else {"weights": self.weights}
        arrays |= {} if self.abstraction is None else {ABSTRACTION_KEY: self.abstraction}
        return Snapshot({"kind": "shaped", "naming": self.naming, "pull": self.pull}, arrays)

    @classmethod
    def from_snapshot(
        cls, engine: "ShapedEngine", player: int, snapshot: Snapshot
    ) -> "ShapedTable":
        header, arrays = snapshot.header, dict(snapshot.arrays)
        arrays.pop(ABSTRACTION_KEY, None)  # The engine was made from it.
        return cls(engine, player, pull=header["pull"], **arrays)

    def check(self) -> None:
        graph, infosets, starts = self.graph, self.infosets, self.starts
        is_listed = np.zeros(graph.num_infosets, bool)
        is_listed[infosets] = True
        if infosets.dtype.kind not in "iu" or starts.dtype.kind not in "iu" or starts[0] != 1:
            raise ValueError("its infosets are not numbered")
        if infosets.shape != (is_listed.sum(),) or infosets.min(initial=0) < 0:
            raise ValueError("it lists an infoset twice")
        for first in range(0, len(infosets) + 1, INFOSETS_A_BATCH):
            shapes = graph.locate(infosets[first : first + INFOSETS_A_BATCH]).shape
            sizes = np.diff(starts[first : first + INFOSETS_A_BATCH + 1])
            if not np.array_equal(sizes, graph.sizes[shapes]):
                raise ValueError("its actions are not the legal ones")
        check_rows(starts, self.behaviour)
        _check_rule(graph, self._weights, self.pull)


def _rule_of(
    engine: "ShapedEngine", player: int, unlisted: Unlisted
) -> tuple[np.ndarray | None, float]:
    if not unlisted or "pull" not in unlisted:
        return engine.weights_of_views(
            player, checked_views(unlisted), checked_sizes(unlisted)
        ), 0.0
    weights, pull = np.array(unlisted["weights"], float), float(unlisted["pull"])
    _check_rule(engine.graphs[player], weights, pull)
    return weights, pull


def _check_rule(graph: ShapeGraph, weights: np.ndarray, pull: float) -> None:
    fits = weights.dtype == float and weights.shape == graph.arrays.actions.shape
    if not (
        fits
        and 0.0 <= pull <= 1.0
        and ((weights >= (1.0 if pull else 0.0)) & (weights < 1e100)).all()
        and np.add.reduceat(weights, graph.arrays.starts[:-1]).all()
    ):
        raise ValueError("its rule for the infosets that it does not list is not one for its game")


def infosets_of_keys(engine: "ShapedEngine", player: int, keys: list[str]) -> np.ndarray:
    """Returns each key's number. Raises ValueError for a key of another game."""
    infosets = engine.find_infosets(player, keys)
    if (infosets < 0).any():
        raise ValueError(f"its game has no infoset {keys[infosets.argmin()]!r}")
    return infosets


@inlined
def _unlisted_row(weights: np.ndarray, pull: float, row: np.ndarray) -> None:
    """Writes the formula's probabilities into `row`. `pull` is already multiplied by the ratio."""
    size = len(weights)
    total, lightest, heaviest = 0.0, weights[0], weights[0]
    for action in range(size):
        row[action] = weights[action]
        total += weights[action]
        lightest, heaviest = min(lightest, weights[action]), max(heaviest, weights[action])
    if pull != 0.0 and lightest != heaviest:
        total = _solve(weights, size * pull, heaviest if size * pull < 1.0 else lightest, row)
    for action in range(size):
        row[action] /= total


@inlined
def _solve(weights: np.ndarray, base: float, likeliest: float, row: np.ndarray) -> float:
    """Runs Newton's method on 1 / total, which is concave, and returns the row's total."""
    # The level is the denominator of an action of weight `likeliest`. At 1, none is smaller.
    level, total = 1.0, 1.0
    for _ in range(_MAX_ITERATIONS):
        total = slope = 0.0
        for action in range(len(weights)):
            share = likeliest / weights[action]
            row[action] = 1.0 / (base * (1.0 - share) + level * share)
            total += row[action]
            slope += share * row[action] ** 2
        if abs(total - 1.0) < _TOLERANCE:
            break
        level += (total - 1.0) * total / slope
    return total


@inlined
def _fill_behaviour(
    starts: np.ndarray,
    parents: np.ndarray,
    shapes: np.ndarray,
    listed: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    rule: tuple[np.ndarray, np.ndarray, float],
    behaviour: np.ndarray,
    ratios: np.ndarray,
) -> None:
    """Writes every infoset's listed row or else the formula's. `ratios` is scratch for the pull."""
    ordered, order, listed_starts, listed_behaviour = listed
    shape_starts, weights, pull = rule
    behaviour[0], ratio, upcoming = 1.0, 1.0, 0
    for infoset in range(len(parents)):
        first, size = np.int64(starts[infoset]), np.int64(starts[infoset + 1]) - starts[infoset]
        if pull != 0.0:
            ratio = ratios[parents[infoset]] if parents[infoset] else 1.0
        if upcoming < len(ordered) and ordered[upcoming] == infoset:
            source = listed_starts[order[upcoming]]
            for action in range(size):
                behaviour[first + action] = listed_behaviour[source + action]
            upcoming += 1
        elif size == 1:
            behaviour[first] = 1.0
        else:
            source = shape_starts[shapes[infoset]]
            _unlisted_row(weights[source : source + size], pull * ratio, behaviour[first:])
        if pull != 0.0:
            for action in range(size):
                ratios[first + action] = ratio * size * behaviour[first + action]
