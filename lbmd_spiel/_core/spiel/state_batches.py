"""Steps many of OpenSpiel's states at once, with as few calls as the game allows."""

import collections
from collections.abc import Callable
from itertools import repeat

import pyspiel

from lbmd_spiel._core.spiel.family import GameFamily
from lbmd_spiel._core.spiel.states import (
    CHANCE_PLAYER,
    checked_legal_actions,
    draw,
    is_simultaneous,
    may_run_python,
)
from lbmd_spiel._core.spiel.stepper import Stepper


class StateBatch:
    """Episodes of any game, whose answers are all checked.

    Attributes:
      states: one for each episode, which `step` changes in place.
    """

    states: list[pyspiel.State]

    def __init__(self, game: pyspiel.Game) -> None:
        self._game = game

    def start(self, size: int, uniform: Callable[[], float]) -> list[int]:
        """Begins that many episodes, and returns their movers. `uniform` plays chance."""
        self._steppers = [Stepper(self._game, uniform) for _ in range(size)]
        self.states = [each.state for each in self._steppers]
        return [each.mover for each in self._steppers]

    def legal_actions(self, states: list[pyspiel.State], player: int) -> list[list[int]]:
        return list(map(checked_legal_actions, states, repeat(player)))

    def step(self, rows: list[int], states: list[pyspiel.State], actions: list[int]) -> list[int]:
        """Moves in those episodes, which have those states, and returns the next movers."""
        for row, action in zip(rows, actions, strict=True):
            self._steppers[row].step(action)
        return [self._steppers[row].mover for row in rows]


class SequentialBatch(StateBatch):
    """Episodes of one of OpenSpiel's own sequential games, which need fewer checks."""

    def start(self, size: int, uniform: Callable[[], float]) -> list[int]:
        self._uniform = uniform
        self.states = [self._game.new_initial_state() for _ in range(size)]
        return self._movers(self.states)

    def legal_actions(self, states: list[pyspiel.State], player: int) -> list[list[int]]:
        legal = list(map(pyspiel.State.legal_actions, states))
        return legal if all(legal) else super().legal_actions(states, player)

    def step(self, rows: list[int], states: list[pyspiel.State], actions: list[int]) -> list[int]:
        collections.deque(map(pyspiel.State.apply_action, states, actions), 0)
        return self._movers(states)

    def _movers(self, states: list[pyspiel.State]) -> list[int]:
        movers = list(map(pyspiel.State.current_player, states))
        if CHANCE_PLAYER in movers:
            for place, state in enumerate(states):
                while movers[place] == CHANCE_PLAYER:
                    state.apply_action(_drawn(state.chance_outcomes(), self._uniform()))
                    movers[place] = state.current_player()
        return movers


def _drawn(outcomes: list[tuple[int, float]], uniform: float) -> int:
    """Is `draw` without a pass over all the outcomes to check them."""
    for action, probability in outcomes:
        uniform -= probability
        if uniform < 0.0:
            return action
    return draw(outcomes, 0.0)  # The sum is below 1. This refuses it, unless by rounding alone.


def state_batch(game: pyspiel.Game) -> StateBatch:
    needs_more = may_run_python(game) or is_simultaneous(game)
    if needs_more or GameFamily.of(game).root_sampler(game):
        return StateBatch(game)
    return SequentialBatch(game)
