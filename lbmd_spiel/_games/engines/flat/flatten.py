"""Walks a game once, without recursion, and checks that it can be learned."""

import functools
import random
import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pyspiel

from lbmd_spiel._core.spiel.family import InfosetKey
from lbmd_spiel._core.spiel.naming import (
    has_views,
    infoset_key,
    view_digest,
    view_key,
    view_reader,
)
from lbmd_spiel._core.spiel.states import (
    CHANCE_PLAYER,
    SIMULTANEOUS_PLAYER,
    checked_legal_actions,
    cumulative_probabilities,
    may_run_python,
    pays_mid_game,
    playable_outcomes,
    reporting_game_errors,
    unknown_player,
)
from lbmd_spiel._core.spiel.stepper import OVER, Stepper
from lbmd_spiel._core.spiel.titles import ListedGame, game_title
from lbmd_spiel._core.system.progress import report
from lbmd_spiel._errors import GameError
from lbmd_spiel._games.engines.flat.tree import Tree, TreeBuilder
from lbmd_spiel._games.engines.size import estimated_nodes, too_deep, too_large
from lbmd_spiel._games.limits import MAX_DEPTH
from lbmd_spiel._games.payoffs import is_constant_sum, note_sum_varies, sum_is_constant

_NODES_A_REPORT = 1000

# Names an infoset, given the state, the player, their last sequence and their legal actions.
_Namer = Callable[[pyspiel.State, int, int, list[int]], str]

_LINES = 300
_MOVES = 5_000


def flatten(game: pyspiel.Game, max_nodes: int, naming: str) -> Tree:
    """Enumerates a game. `naming` may also be a tensor's method, for the infosets of an agent.

    Nodes are numbered alike either way.
    """
    with reporting_game_errors(game):
        tree = _TreeWalk(game, max_nodes, naming).run(estimated_nodes(game, max_nodes))
        if may_run_python(game) and not naming.endswith("_tensor"):
            _check_repeats(game, tree, infoset_key(naming))
    if is_constant_sum(game) and not sum_is_constant(tree.leaves.returns):
        totals = tree.leaves.returns.sum(axis=0)
        warnings.warn(
            f"{game_title(game)} declares a constant sum, but is general-sum: the returns add up "
            f"to {totals.min():.12g} in one outcome and to {totals.max():.12g} in another. Correct "
            "them, or declare it so.",
            stacklevel=2,
        )
        note_sum_varies(game)
    return tree


def _namer(naming: str) -> _Namer:
    if naming.endswith("_tensor"):
        return lambda state, player, parent, legal: view_key(
            parent, view_digest(getattr(state, naming)(player), legal)
        )
    key = infoset_key(naming)
    return lambda state, player, parent, legal: key(state, player)


# A node, the state before it, the choices made since, each player's last sequence, and its depth.
_Visit = tuple[int, pyspiel.State, tuple[int, ...], tuple[int, ...], int]


class _TreeWalk:
    def __init__(self, game: pyspiel.Game, max_nodes: int, naming: str) -> None:
        self._game, self._players, self._max_nodes = game, game.num_players(), max_nodes
        self._name_infoset = _namer(naming)
        is_viewed = has_views(game) and not naming.endswith("_tensor")
        self._view_of = view_reader(game) if is_viewed else None
        self._pays_mid_game, self._payoffs = pays_mid_game(game), None
        if isinstance(game, ListedGame):
            self._payoffs = np.stack(list(map(game.player_utilities, range(self._players))), -1)
        self._builder = TreeBuilder(self._players)

    def run(self, expected_nodes: float) -> Tree:
        stack: list[_Visit] = [(0, self._game.new_initial_state(), (), (0,) * self._players, 0)]
        while stack:
            for _ in range(_NODES_A_REPORT):
                if stack:
                    stack += self._visit(*stack.pop())
            report("Enumerating the game", len(self._builder.actions) / expected_nodes)
        return self._builder.tree(self._game)

    def _visit(
        self,
        node: int,
        state: pyspiel.State,
        chosen: tuple[int, ...],
        sequences: tuple[int, ...],
        depth: int,
    ) -> Sequence[_Visit]:
        """Notes a node, and returns its children from the last to the first.

        At a simultaneous move, `chosen` has a place for each earlier player, after a mark.
        """
        builder = self._builder
        if depth > builder.depth:
            builder.depth = depth
            if depth > MAX_DEPTH:
                raise too_deep(self._game)
        if len(chosen) == 1:
            state, chosen = state.child(chosen[0]), ()
        state, chosen, mover = self._next_choice(state, chosen)
        if mover == OVER or (self._pays_mid_game and mover != CHANCE_PLAYER):
            self._note_returns(node, state)
            if mover == OVER:
                return ()
            if not chosen:
                builder.turns.append(node)
        first, infoset, start = len(builder.actions), 0, 0
        if mover == CHANCE_PLAYER:
            actions = self._note_outcomes(state, first)
        else:
            actions, treeplex = checked_legal_actions(state, mover), builder.treeplexes[mover]
            key = self._name_infoset(state, mover, sequences[mover], actions)
            view = self._view_of and functools.partial(self._view_of, state, mover)
            infoset = treeplex.visit(key, sequences[mover], actions, view)
            start = treeplex.starts[infoset]
        builder.inner.extend((node, mover, infoset, start, len(actions)))
        builder.actions.extend(actions)
        if len(builder.actions) > self._max_nodes:
            raise too_large(self._game, self._max_nodes)
        if self._payoffs is not None and mover == self._players - 1:
            # Reading the leaves from the table is far quicker than making states.
            leaves = np.arange(first, len(builder.actions), dtype=np.int64)
            builder.paid.frombytes(leaves.tobytes())
            builder.returns.frombytes(self._payoffs[chosen[1:]].tobytes())
            builder.depth = depth + 1
            return ()
        offsets = range(len(actions) - 1, -1, -1)
        if mover == CHANCE_PLAYER:
            return [(first + k, state, (actions[k],), sequences, depth + 1) for k in offsets]
        before, after = sequences[:mover], sequences[mover + 1 :]
        return [
            (first + k, state, (*chosen, actions[k]), (*before, start + k, *after), depth + 1)
            for k in offsets
        ]

    def _next_choice(
        self, state: pyspiel.State, chosen: tuple[int, ...]
    ) -> tuple[pyspiel.State, tuple[int, ...], int]:
        """Returns the state, the choices so far and the next mover, by `Stepper`'s rule."""
        if not chosen:
            if state.is_terminal():
                return state, (), OVER
            if CHANCE_PLAYER <= (mover := state.current_player()) < self._players:
                return state, (), mover
            if mover != SIMULTANEOUS_PLAYER:
                raise unknown_player(state, mover)
            chosen = (SIMULTANEOUS_PLAYER,)
        for mover in range(len(chosen) - 1, self._players):
            if state.legal_actions(mover):
                return state, chosen, mover
            chosen = (*chosen, pyspiel.INVALID_ACTION)
        if max(chosen) == pyspiel.INVALID_ACTION:
            checked_legal_actions(state, 0)
        state = state.clone()
        state.apply_actions(chosen[1:])
        return self._next_choice(state, ())

    def _note_returns(self, node: int, state: pyspiel.State) -> None:
        if len(returns := state.returns()) != self._players:
            raise GameError(
                f"The game has {len(returns)} returns after [{state.history_str()}]. "
                f"Give one for each of its {self._players} players."
            )
        self._builder.paid.append(node)
        self._builder.returns.extend(returns)

    def _note_outcomes(self, state: pyspiel.State, first: int) -> list[int]:
        builder, outcomes = self._builder, playable_outcomes(state)
        builder.has_odd_outcomes |= len(dict(outcomes)) < len(state.chance_outcomes())
        for (_, odds), threshold in zip(outcomes, cumulative_probabilities(outcomes), strict=True):
            builder.odds.extend((odds, threshold))
        builder.outcomes.extend(range(first, first + len(outcomes)))
        return [action for action, _ in outcomes]


def _check_repeats(game: pyspiel.Game, tree: Tree, key: InfosetKey) -> None:
    """Replays lines of the tree from fresh states, and refuses a game that then differs.

    A walk copies states, so it sees only one outcome of any randomness that is not a chance node.
    """
    rng, leaves = random.Random(0), np.flatnonzero(tree.nodes["mover"] == OVER)
    if game.new_initial_state() is game.new_initial_state():
        raise _does_not_repeat(game, "its first state, which is one shared object")
    for _ in range(max(min(_LINES, _MOVES // max(tree.depth, 1)), 2)):
        episode, node = Stepper(game), 0
        while _matches(tree, node, episode.state, episode.mover, key):
            node = int(tree.nodes[node]["first"]) + rng.randrange(tree.nodes[node]["size"])
            episode.step(int(tree.actions[node]))
        returns = tree.leaves.returns[:, min(int(leaves.searchsorted(node)), len(leaves) - 1)]
        is_terminal = episode.mover == OVER == tree.nodes[node]["mover"]
        if not is_terminal or list(episode.state.returns()) != returns.tolist():
            raise _does_not_repeat(game, f"the history [{episode.state.history_str()}]")


def _matches(tree: Tree, node: int, state: pyspiel.State, mover: int, key: InfosetKey) -> bool:
    record = tree.nodes[node]
    if mover != record["mover"] or mover == OVER:
        return False
    children = slice(record["first"], record["first"] + record["size"])
    if mover == CHANCE_PLAYER:
        outcomes = playable_outcomes(state)
        listed = [action for action, _ in outcomes], cumulative_probabilities(outcomes)
        return listed == (tree.actions[children].tolist(), tree.thresholds[children].tolist())
    is_same_infoset = key(state, mover) == tree.treeplexes[mover].keys[record["infoset"]]
    return is_same_infoset and state.legal_actions(mover) == tree.actions[children].tolist()


def _does_not_repeat(game: pyspiel.Game, place: str) -> GameError:
    return GameError(
        f"{game_title(game)} does not play the same way twice, at {place}. It has hidden "
        "randomness, or its states share something. Make every random draw a chance node, and "
        "keep all that changes in the state's own attributes."
    )
