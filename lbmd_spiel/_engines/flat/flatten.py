"""Walks a game once, without recursion, checking that it is one that the learners solve."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._engines.flat import size
from lbmd_spiel._engines.flat.replaying import check_repeats
from lbmd_spiel._engines.flat.self_play import CHANCE, NODE, TERMINAL
from lbmd_spiel._engines.flat.tree import Tree
from lbmd_spiel._errors import GameError
from lbmd_spiel._games import game_title
from lbmd_spiel._games.limits import MAX_DEPTH
from lbmd_spiel._games.naming import has_views, infoset_key, observed_view, view_digest, view_key
from lbmd_spiel._games.states import (
    CHANCE_PLAYER,
    SIMULTANEOUS_PLAYER,
    checked_legal_actions,
    checked_player,
    cumulative_probabilities,
    may_run_python,
    pays_mid_game,
    playable_outcomes,
    reporting_game_errors,
)
from lbmd_spiel._reporting.progress import report
from lbmd_spiel._treeplex.keyed import KeyedTreeplex

_LEAF_FIELDS = [
    ("sequence0", "u4"),
    ("sequence1", "u4"),
    ("chance", "f8"),
    ("return0", "f8"),
    ("return1", "f8"),
]
_ROW = np.dtype(
    [*NODE.descr, ("threshold", "f8"), ("parent", "u4"), ("action", "i8"), *_LEAF_FIELDS]
)
_SUM_TOLERANCE = 1e-9
_NODES_A_REPORT = 1000

# Names an infoset, given the state, the player, their last sequence and their legal actions.
_Namer = Callable[[pyspiel.State, int, int, list[int]], str]


def flatten(game: pyspiel.Game, max_nodes: int, naming: str) -> Tree:
    """Names infosets by a naming or, given the name of a state's tensor method, as an agent does.

    Nodes are numbered alike either way.
    """
    with reporting_game_errors(game):
        tree = _Walk(game, max_nodes, naming).run(size.estimated_nodes(game, max_nodes))
        if may_run_python(game) and not naming.endswith("_tensor"):
            check_repeats(game, tree, infoset_key(naming))
        return tree


def _namer(naming: str) -> _Namer:
    if naming.endswith("_tensor"):
        return lambda state, player, parent, legal: view_key(
            parent, view_digest(getattr(state, naming)(player), legal)
        )
    key = infoset_key(naming)
    return lambda state, player, parent, legal: key(state, player)


class _Walk:
    def __init__(self, game: pyspiel.Game, max_nodes: int, naming: str) -> None:
        self._game = game
        self._max_nodes = max_nodes
        self._name_infoset = _namer(naming)
        self._has_views = has_views(game) and not naming.endswith("_tensor")
        self._pays_mid_game = pays_mid_game(game)
        self._treeplexes = (KeyedTreeplex(), KeyedTreeplex())
        self._rows = np.zeros(1024, _ROW)
        self._count = 1
        self._pays_off_turn = [False, False]
        self._depth = 0
        self._has_odd_outcomes = False
        self._stack: list[tuple[Any, ...]] = []

    def run(self, expected_nodes: float) -> Tree:
        root = self._game.new_initial_state()
        self._visit(0, (0.0, 0, -1), root, (), (0, 0), 1.0, (0.0, 0.0), 0)
        while self._stack:
            for _ in range(_NODES_A_REPORT):
                if self._stack:
                    self._visit(*self._stack.pop())
            report("Enumerating the game", self._count / expected_nodes)
        rows = self._rows[: self._count]
        leaves = _columns(rows, np.dtype(_LEAF_FIELDS))[rows["mover"] == TERMINAL]
        self._check_returns(rows, leaves)
        return Tree(
            treeplexes=self._treeplexes,
            nodes=_columns(rows, NODE),
            thresholds=rows["threshold"].copy(),
            parents=rows["parent"].copy(),
            actions=rows["action"].copy(),
            leaves=leaves,
            pays_off_turn=(self._pays_off_turn[0], self._pays_off_turn[1]),
            depth=self._depth,
            has_odd_outcomes=self._has_odd_outcomes,
        )

    def _visit(
        self,
        node: int,
        origin: tuple[float, int, int],
        state: pyspiel.State,
        chosen: tuple[int, ...],
        sequences: tuple[int, int],
        chance: float,
        paid: tuple[float, float],
        depth: int,
    ) -> None:
        """Records the node that `chosen` leads to from `state`, and queues its children."""
        if depth > self._depth:
            self._depth = depth
            if depth > MAX_DEPTH:
                raise size.too_deep(self._game)
        state, chosen, mover = _advance(state, chosen)
        returns = paid
        if mover == TERMINAL or (self._pays_mid_game and mover != CHANCE):
            returns = tuple(state.returns())
            if len(returns) != 2:
                raise GameError(
                    f"The game has {len(returns)} returns after [{state.history_str()}]. "
                    "Give one for each of the two players."
                )
            if mover != TERMINAL and not state.is_simultaneous_node():
                self._pays_off_turn[1 - mover] |= returns[1 - mover] != paid[1 - mover]
        infoset = 0
        # Each child's action, threshold, sequences and chance reach.
        children: list[tuple[int, float, tuple[int, int], float]] = []
        if mover == CHANCE:
            outcomes = playable_outcomes(state)
            self._has_odd_outcomes |= len(dict(outcomes)) < len(state.chance_outcomes())
            thresholds = cumulative_probabilities(outcomes)
            children = [
                (action, threshold, sequences, chance * probability)
                for (action, probability), threshold in zip(outcomes, thresholds, strict=True)
            ]
        elif mover != TERMINAL:
            legal, treeplex = checked_legal_actions(state, mover), self._treeplexes[mover]
            key = self._name_infoset(state, mover, sequences[mover], legal)
            view = functools.partial(observed_view, state, mover) if self._has_views else None
            infoset = treeplex.visit(key, sequences[mover], legal, view)
            children = [
                (action, 0.0, (sequences[0], own) if mover else (own, sequences[1]), chance)
                for own, action in enumerate(legal, treeplex.starts[infoset])
            ]
        first = self._reserve(len(children))
        self._rows[node] = (
            *(mover, infoset, first, len(children), returns[0] - paid[0], returns[1] - paid[1]),
            *(*origin, *sequences, chance, *returns),
        )
        if mover == 1 and isinstance(self._game, pyspiel.MatrixGame):
            self._record_matrix_row(node, first, chosen[0], sequences[0], treeplex.starts[infoset])
            return
        for offset in range(len(children) - 1, -1, -1):
            action, threshold, sequences, chance = children[offset]
            origin, moves = (threshold, node, action), (*chosen, action)
            self._stack.append(
                (first + offset, origin, state, moves, sequences, chance, returns, depth + 1)
            )

    def _record_matrix_row(
        self, parent: int, first: int, row: int, row_sequence: int, first_column_sequence: int
    ) -> None:
        """Reads the leaves from the payoff matrices, which is far quicker than making states."""
        columns = np.arange(self._game.num_cols())
        leaves = self._rows[first : first + len(columns)]
        leaves["mover"], leaves["parent"], leaves["action"] = TERMINAL, parent, columns
        leaves["sequence0"], leaves["sequence1"] = row_sequence, first_column_sequence + columns
        leaves["chance"] = 1.0
        for player, payoffs in enumerate(self._payoff_matrices):
            leaves[f"reward{player}"] = leaves[f"return{player}"] = payoffs[row]
        self._depth = 2

    @functools.cached_property
    def _payoff_matrices(self) -> list[np.ndarray]:
        return [self._game.row_utilities(), self._game.col_utilities()]

    def _reserve(self, count: int) -> int:
        first = self._count
        self._count += count
        if self._count > self._max_nodes:
            raise size.too_large(self._game, self._max_nodes)
        if self._count > len(self._rows):
            self._rows.resize(min(2 * self._count, self._max_nodes), refcheck=False)
        return first

    def _check_returns(self, rows: np.ndarray, leaves: np.ndarray) -> None:
        title = game_title(self._game)
        largest = np.max([np.abs(rows[name]).max() for name in ("return0", "return1")])
        if not math.isfinite(4 * float(largest)):
            raise GameError(f"{title} has a payoff that is not finite, or nearly so. Rescale it.")
        totals = leaves["return0"] + leaves["return1"]
        slack = _SUM_TOLERANCE * np.ptp(leaves["return0"]) + 64 * np.spacing(largest)
        if np.ptp(totals) > slack:
            raise GameError(
                f"{title} is general-sum: the returns add up to {totals.min():.12g} in one outcome "
                f"and to {totals.max():.12g} in another. Use a zero- or constant-sum game."
            )


def _advance(
    state: pyspiel.State, chosen: tuple[int, ...]
) -> tuple[pyspiel.State, tuple[int, ...], int]:
    """Applies a whole move to a copy. Returns the state, any choices left, and who is next."""
    player = state.current_player()
    if chosen and player != SIMULTANEOUS_PLAYER:
        return _advance(state.child(chosen[0]), ())
    if player == SIMULTANEOUS_PLAYER:
        for mover in range(len(chosen), 2):
            if state.legal_actions(mover):
                return state, chosen, mover
            chosen = (*chosen, pyspiel.INVALID_ACTION)
        if max(chosen) == pyspiel.INVALID_ACTION:
            return state, (), 0
        state = state.clone()
        state.apply_actions(list(chosen))
        return _advance(state, ())
    if state.is_terminal():
        return state, (), TERMINAL
    return state, (), CHANCE if player == CHANCE_PLAYER else checked_player(state, player)


def _columns(rows: np.ndarray, dtype: np.dtype) -> np.ndarray:
    return rows[list(dtype.names or ())].astype(dtype)
