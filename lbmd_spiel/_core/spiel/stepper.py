"""Plays one episode on OpenSpiel's states, alike in sequential and simultaneous games."""

from collections.abc import Callable, Iterator

import pyspiel

from lbmd_spiel._core.spiel.states import (
    CHANCE_PLAYER,
    SIMULTANEOUS_PLAYER,
    checked_legal_actions,
    draw_chance,
    unknown_player,
)

OVER = int(pyspiel.PlayerId.TERMINAL)

# Takes the state before a move, who made it, and its actions: one, or one for each player.
Watcher = Callable[[pyspiel.State, int, list[int]], None]


class Stepper:
    """Plays an episode one choice at a time. A simultaneous move's choices come in turn, unseen.

    Args:
      uniform: draws the numbers that play chance. Without it, chance is a mover too.
      state: where to begin, if not at a new state.

    Attributes:
      mover: who is to choose, or OVER.
    """

    __slots__ = ("_game", "_joint", "_players", "_uniform", "_watch", "mover", "state")

    def __init__(
        self,
        game: pyspiel.Game,
        uniform: Callable[[], float] | None = None,
        state: pyspiel.State | None = None,
        watch: Watcher | None = None,
    ) -> None:
        self._game, self._uniform, self._watch = game, uniform, watch
        self.state = game.new_initial_state() if state is None else state
        self._players, self._joint = game.num_players(), list[int]()
        self.mover: int = self._next_mover()

    def __iter__(self) -> Iterator[tuple[pyspiel.State, int]]:
        """Yields the state and the mover until the end. The loop must call `step` each time."""
        while self.mover != OVER:
            yield self.state, self.mover

    @property
    def is_between_moves(self) -> bool:
        """Whether the state holds all the choices so far."""
        return max(self._joint, default=-1) < 0

    def step(self, action: int) -> None:
        state, joint = self.state, self._joint
        if not joint:
            if self._watch:
                self._watch(state, self.mover, [action])
            state.apply_action(action)
        else:
            joint[self.mover] = action
            if later := self._first_with_a_choice(self.mover + 1):
                self.mover = later
                return
            if self._watch:
                self._watch(state, SIMULTANEOUS_PLAYER, joint)
            state.apply_actions(joint)
            self._joint = []
        self.mover = self._next_mover()

    def _next_mover(self) -> int:
        state = self.state
        while not state.is_terminal():
            if 0 <= (mover := state.current_player()) < self._players:
                return mover
            if mover == SIMULTANEOUS_PLAYER:
                self._joint = [pyspiel.INVALID_ACTION] * self._players
                if (first := self._first_with_a_choice(0)) is None:
                    checked_legal_actions(state, 0)
                return first or 0
            if mover != CHANCE_PLAYER:
                raise unknown_player(state, mover)
            if not self._uniform:
                return mover
            action = draw_chance(self._game, state, self._uniform())
            if self._watch:
                self._watch(state, mover, [action])
            state.apply_action(action)
        return OVER

    def _first_with_a_choice(self, start: int) -> int | None:
        for player in range(start, len(self._joint)):
            if self.state.legal_actions(player):
                return player
        return None
