"""Walks a game once, without recursion, checking that it is one that the learners solve."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._engines.flat import size
from lbmd_spiel._engines.flat.self_play import CHANCE, NODE, TERMINAL
from lbmd_spiel._engines.flat.tree import Tree
from lbmd_spiel._errors import GameError
from lbmd_spiel._games import game_title
from lbmd_spiel._games.states import (
    CHANCE_PLAYER,
    SIMULTANEOUS_PLAYER,
    cumulative_probabilities,
    infoset_key,
    pays_mid_game,
    view_digest,
    view_key,
)
from lbmd_spiel._treeplex.keyed import Treeplex
from lbmd_spiel._validation import whole_number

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

# Names an infoset, given the state, the player, their last sequence and their legal actions.
_Namer = Callable[[pyspiel.State, int, int, list[int]], str]


class _SameGame:
    """Compares by identity: pyspiel calls two games equal when only their names are."""

    def __init__(self, game: pyspiel.Game) -> None:
        self.game = game

    def __hash__(self) -> int:
        return id(self.game)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SameGame) and other.game is self.game


def tree_of(game: pyspiel.Game, max_nodes: int, tensor: str | None = None) -> Tree:
    """Returns the game's tree, from a small cache where possible.

    Infosets are named by their strings or, given the name of a state's `tensor` method, by what an
    agent sees. Nodes are numbered alike either way.
    """
    return _cached_tree(_SameGame(game), whole_number("max_nodes", max_nodes, 1), tensor)


@functools.lru_cache(maxsize=3)
def _cached_tree(handle: _SameGame, max_nodes: int, tensor: str | None) -> Tree:
    game = handle.game
    try:
        size.refuse_if_hopeless(game, max_nodes)
        return _Walk(game, max_nodes, _namer(game, tensor)).run()
    except pyspiel.SpielError as error:
        cause = str(error).strip().splitlines()[0]
        raise GameError(
            f"OpenSpiel cannot play {game_title(game)}: {cause}. Check the game's parameters."
        ) from error


def _namer(game: pyspiel.Game, tensor: str | None) -> _Namer:
    if tensor is None:
        key = infoset_key(game)
        return lambda state, player, parent, legal: key(state, player)
    return lambda state, player, parent, legal: view_key(
        parent, view_digest(getattr(state, tensor)(player), legal)
    )


class _Walk:
    def __init__(self, game: pyspiel.Game, max_nodes: int, name_infoset: _Namer) -> None:
        self._game = game
        self._max_nodes = max_nodes
        self._name_infoset = name_infoset
        self._pays_mid_game = pays_mid_game(game)
        self._treeplexes = (Treeplex(), Treeplex())
        self._rows = np.zeros(1024, _ROW)
        self._count = 1
        self._pays_off_turn = [False, False]
        self._stack: list[tuple[Any, ...]] = []

    def run(self) -> Tree:
        root = self._game.new_initial_state()
        self._visit(0, (0.0, 0, -1), root, (), (0, 0), 1.0, (0.0, 0.0), 0)
        while self._stack:
            self._visit(*self._stack.pop())
        rows = self._rows[: self._count]
        leaves = _columns(rows[rows["mover"] == TERMINAL], np.dtype(_LEAF_FIELDS))
        self._check_returns(rows, leaves)
        return Tree(
            game=self._game,
            max_nodes=self._max_nodes,
            treeplexes=self._treeplexes,
            nodes=_columns(rows, NODE),
            thresholds=rows["threshold"].copy(),
            parents=rows["parent"].copy(),
            actions=rows["action"].copy(),
            leaves=leaves,
            pays_off_turn=(self._pays_off_turn[0], self._pays_off_turn[1]),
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
        if depth > size.MAX_DEPTH:
            raise size.too_deep(self._game)
        state, chosen, mover = _advance(state, chosen)
        returns = paid
        if mover == TERMINAL or (self._pays_mid_game and mover != CHANCE):
            returns = tuple(state.returns())
            if mover != TERMINAL and not state.is_simultaneous_node():
                self._pays_off_turn[1 - mover] |= returns[1 - mover] != paid[1 - mover]
        infoset = 0
        # Each child's action, threshold, sequences and chance reach.
        children: list[tuple[int, float, tuple[int, int], float]] = []
        if mover == CHANCE:
            outcomes = state.chance_outcomes()
            thresholds = cumulative_probabilities(outcomes)
            children = [
                (action, threshold, sequences, chance * probability)
                for (action, probability), threshold in zip(outcomes, thresholds, strict=True)
            ]
        elif mover != TERMINAL:
            legal, treeplex = state.legal_actions(mover), self._treeplexes[mover]
            if not legal:
                raise GameError(
                    f"Player {mover} has no legal action after [{state.history_str()}], though "
                    "the game is not over. Give them one, or end the game there."
                )
            key = self._name_infoset(state, mover, sequences[mover], legal)
            infoset = treeplex._visit(key, sequences[mover], legal)
            children = [
                (action, 0.0, (sequences[0], own) if mover else (own, sequences[1]), chance)
                for own, action in enumerate(legal, treeplex.starts[infoset])
            ]
        first = self._reserve(len(children))
        self._rows[node] = (
            *(mover, infoset, first, len(children), returns[0] - paid[0], returns[1] - paid[1]),
            *(*origin, *sequences, chance, *returns),
        )
        for offset in range(len(children) - 1, -1, -1):
            action, threshold, sequences, chance = children[offset]
            origin, moves = (threshold, node, action), (*chosen, action)
            self._stack.append(
                (first + offset, origin, state, moves, sequences, chance, returns, depth + 1)
            )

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
    """Applies `chosen` once it is a whole move. Returns the state, the rest, and who is next."""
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
    return state, (), CHANCE if player == CHANCE_PLAYER else player


def _columns(rows: np.ndarray, dtype: np.dtype) -> np.ndarray:
    return rows[list(dtype.names or ())].astype(dtype)
