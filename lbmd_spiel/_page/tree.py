"""Any game as a tree of histories. At a simultaneous move the players come one after another."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pyspiel

from lbmd_spiel._engines.interface.decisions import AtStates
from lbmd_spiel._games.naming import hides_nothing
from lbmd_spiel._games.shortening import short_text
from lbmd_spiel._games.states import CHANCE_PLAYER, checked_legal_actions, samples_chance
from lbmd_spiel._games.stepper import OVER, Stepper
from lbmd_spiel._games.words import action_words, seen_words, shows_board
from lbmd_spiel._page.boards import board_style
from lbmd_spiel._page.document import Record, clipped, rounded
from lbmd_spiel._page.likeliest import Branch, Node, likeliest_few, likeliest_first, what_fits
from lbmd_spiel._policies.faults import Row
from lbmd_spiel._policies.strategy import Strategy

_BATCH, _MOST_MOVES = 64, 100
# What a page has time for: a node counts as a few moves, and a little more for each move before
# it, since strings, copies and mixtures all go through the history.
_MOVES_A_PAGE, _MOVES_A_NODE, _MOVES_A_LEVEL = 150_000, 4, 0.2
# So that a move that is never played may be shown too.
_INTEREST_OF_ANY_MOVE = 0.01


class _Place(NamedTuple):
    """Attributes:
    choices: those made since the state. A simultaneous move holds them back until it has all.
    is_main: whether every move so far was the likeliest. That line is followed to the end.
    """

    state: pyspiel.State
    choices: tuple[int, ...] = ()
    is_main: bool = True


def tree_view(game: pyspiel.Game, strategies: Sequence[Strategy]) -> Record:
    tree = _Tree(game, strategies)
    visits = likeliest_first(_Place(game.new_initial_state()), tree.visit, _BATCH)
    return {"kind": "tree", "sampled": samples_chance(game), **what_fits(visits)}


class _Tree:
    def __init__(self, game: pyspiel.Game, strategies: Sequence[Strategy]) -> None:
        self._game, self._strategies, self._style = game, strategies, board_style(game)

    def visit(self, places: list[_Place]) -> list[Node]:
        turns, rows = list(map(self._turn, places)), dict[int, Row]()
        for strategy in self._strategies:
            own = {k: at.state for k, (at, mover) in enumerate(turns) if mover == strategy.player}
            rows |= zip(own, self._ask(strategy, list(own.values())), strict=True)
        return [self._node(*turn, rows.get(k)) for k, turn in enumerate(turns)]

    def _turn(self, place: _Place) -> tuple[_Place, int]:
        """Applies the choices, unless they are still held back. Also returns who chooses next."""
        episode = Stepper(self._game, state=place.state.clone())
        for action in place.choices:
            episode.step(action)
        held = () if len(episode.state.history()) > len(place.state.history()) else place.choices
        return _Place(episode.state, held, place.is_main), episode.mover

    def _ask(self, strategy: Strategy, states: list[pyspiel.State]) -> list[Row]:
        legal = [checked_legal_actions(state, strategy.player) for state in states]
        if strategy.is_batched and states:
            rows = strategy.rows(AtStates(self._game, strategy.player, states))
            return [{a: float(row[a]) for a in own} for row, own in zip(rows, legal, strict=True)]
        given = [strategy.at(state.clone()) for state in states]
        return [{a: row.get(a, 0.0) for a in own} for row, own in zip(given, legal, strict=True)]

    def _node(self, place: _Place, mover: int, row: Row | None) -> Node:
        state = place.state
        facts, work = self._seen(state, mover), _MOVES_A_NODE + _MOVES_A_LEVEL * state.move_number()
        if mover == OVER:
            returns = [rounded(x) if math.isfinite(x) else None for x in state.returns()]
            return Node(facts | {"returns": returns}, [], work / _MOVES_A_PAGE)
        listed = list(row.items()) if row else [x for x in state.chance_outcomes() if x[1] > 0]
        shown = [listed[k] for k in likeliest_few([p for _, p in listed], _MOST_MOVES)]
        facts["moves"] = [self._move(state, mover, a, p, facts.get("board")) for a, p in shown]
        if mover != CHANCE_PLAYER:
            facts["player"] = mover
        if state.is_simultaneous_node():
            facts["atOnce"] = True
        if len(shown) < len(listed):
            facts["unlisted"] = len(listed) - len(shown)
        return Node(facts, _branches(place, shown), (work + len(listed)) / _MOVES_A_PAGE)

    def _seen(self, state: pyspiel.State, mover: int) -> Record:
        """Returns what the mover knows and, of a board that is partly hidden, the real one."""
        game, viewer = self._game, max(mover, 0)
        if self._style and (board := self._style.rows(state.observation_string(viewer))):
            if hides_nothing(game):
                return {"board": board}
            real = self._style.rows(str(state))
            return {"board": board, "real": real} if mover >= 0 else {"real": real}
        if mover >= 0 or (mover == OVER and shows_board(game)):
            return {"sees": clipped(seen_words(game, state, viewer))}
        return {}

    def _move(
        self, state: pyspiel.State, mover: int, action: int, chance: float, board: list[str] | None
    ) -> Record:
        name = short_text(action_words(self._game, state, mover, action))
        move = {"name": name, "p": rounded(chance)}
        if self._style and board and mover >= 0:
            after = self._style.rows(state.child(action).observation_string(mover))
            move["cell"] = self._style.target(board, after)
        return move


def _branches(place: _Place, moves: list[tuple[int, float]]) -> list[Branch]:
    favourite, branches = max(moves, key=lambda move: move[1])[0], []
    for k, (action, chance) in enumerate(moves):
        is_main = place.is_main and action == favourite
        interest = 1.0 if is_main else min(chance + _INTEREST_OF_ANY_MOVE, 1.0)
        branches.append(Branch(k, interest, _Place(place.state, (*place.choices, action), is_main)))
    return branches
