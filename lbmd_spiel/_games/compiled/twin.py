"""Compares a compiled game with the same game in OpenSpiel.

Each line of play differs by one move from an earlier one. Such pairs show a key that holds a hidden
move, or lacks a visible one. A tree with no more states than are checked is compared whole.
"""

import math
import random
from typing import Any

import pyspiel

from lbmd_spiel._core.spiel.naming import full_naming, infoset_key
from lbmd_spiel._core.spiel.states import CHANCE_PLAYER, pays_mid_game, reporting_game_errors
from lbmd_spiel._core.spiel.stepper import OVER, Stepper
from lbmd_spiel._core.spiel.text import short_row, short_text
from lbmd_spiel._errors import GameError
from lbmd_spiel._games.compiled.moves import IS_JOINT, KEY, MOVER

Line = list[int]


def check_twin(game: Any, twin: pyspiel.Game, states: int) -> None:
    comparison, rng = _TwinComparison(game.code, twin), random.Random(0)
    # Each is a line, the place where it is to be changed, and the new move there.
    pending: list[tuple[Line, int, Line]] = [([], 0, [])]
    with reporting_game_errors(twin):
        while pending and states > 0:
            chosen = rng.randrange(len(pending))
            pending[chosen], pending[-1] = pending[-1], pending[chosen]
            earlier, place, change = pending.pop()
            line = earlier[:place] + change
            guide, node = earlier * (rng.random() < 0.7), game.code.node_after(line)
            theirs = Stepper(twin)
            for action in line:
                theirs.step(action)
            while actions := comparison.shared_actions(node, theirs, line):
                states, place = states - 1, len(line)
                fits = place < len(guide) and guide[place] in actions
                action = guide[place] if fits else rng.choice(actions)
                pending += [(line, place, [other]) for other in actions if other != action]
                game.code.apply(node, action, line.copy)
                theirs.step(action)
                line.append(action)
            states -= 1


class _TwinComparison:
    def __init__(self, code: Any, twin: pyspiel.Game) -> None:
        self._code, self._name = code, infoset_key(full_naming(twin))
        self._pays_mid_game = pays_mid_game(twin)
        self._by_key: dict[object, tuple[object, Line]] = {}
        self._by_name: dict[object, tuple[object, Line]] = {}

    def shared_actions(self, node: Any, theirs: Stepper, line: Line) -> list[int]:
        """Refuses a node that differs from the twin's state, and returns its actions."""
        state, mover, code = theirs.state, theirs.mover, self._code
        self._same("the mover", [int(node[MOVER])], [int(mover)], line)
        is_joint = mover != OVER and state.is_simultaneous_node()
        self._same("a simultaneous move", [bool(node[IS_JOINT])], [is_joint], line)
        if mover == OVER or self._pays_mid_game:
            self._same("the returns", code.record(node)["returns"].tolist(), state.returns(), line)
        actions = code.actions(node)
        if mover == CHANCE_PLAYER:
            own = sorted(zip(actions, code.record(node)["odds"].tolist(), strict=False))
            outcomes = sorted(each for each in state.chance_outcomes() if each[1])
            self._same("chance's outcomes", [a for a, _ in own], [a for a, _ in outcomes], line)
            self._same(
                "chance's probabilities", [p for _, p in own], [p for _, p in outcomes], line
            )
        elif mover != OVER:
            self._same("the legal actions", actions, sorted(state.legal_actions(mover)), line)
            self._same_infosets(mover, int(node[KEY]), self._name(state, mover), line)
        return actions

    def _same(self, what: str, own: list[Any], theirs: list[Any], line: Line) -> None:
        if own != theirs and not (
            len(own) == len(theirs)
            and all(math.isclose(a, b, abs_tol=1e-12) for a, b in zip(own, theirs, strict=True))
        ):
            raise self._differs(
                f"After the moves {line}, it has {short_row(own)} for {what}, and the twin has "
                f"{short_row(theirs)}. Mend the game"
            )

    def _same_infosets(self, player: int, key: int, name: str, line: Line) -> None:
        other, earlier = self._by_key.setdefault((player, key), (name, line.copy()))
        if other != name:
            raise self._differs(
                f"After the moves {earlier} and {line}, player {player} has one key, and in the "
                f"twin two infosets: {short_text(repr(other))} and {short_text(repr(name))}. Add "
                "what the player has seen to infoset_key"
            )
        other, earlier = self._by_name.setdefault((player, name), (key, line.copy()))
        if other != key:
            raise self._differs(
                f"After the moves {earlier} and {line}, player {player} has two keys, and in the "
                f"twin one infoset: {short_text(repr(name))}. Take what the player has not seen "
                "out of infoset_key"
            )

    def _differs(self, how: str) -> GameError:
        return GameError(f"The game {self._code.title!r} differs from its twin. {how}.")
