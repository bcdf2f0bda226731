"""Plays a batch of episodes together, so that each player is asked about many decisions at once."""

import abc
import collections
import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.observation import INFO_STATE_OBS_TYPE, make_observation

from lbmd_spiel._core.engine.decisions import AtStates, Decisions
from lbmd_spiel._core.kernels.jit import Kernel, compiled
from lbmd_spiel._core.kernels.random import RANDOM_FIELDS, next_uniform
from lbmd_spiel._core.spiel.states import (
    checked_legal_actions,
    pays_mid_game,
)
from lbmd_spiel._core.spiel.stepper import Stepper
from lbmd_spiel._core.spiel.tensors import INFORMATION_STATE, tensor_size, tensors_of
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._core.system.quiet import silenced_stderr
from lbmd_spiel._errors import GameError

# Some of OpenSpiel's games go on past the length that they declare.
_OVERRUN, _NEVER_TOO_LONG = 10, 10_000

# Positions in a batch, and the actions that go with them: a list or an array of integers.
Integers = Any

START = -1  # The action that begins an episode.

_CHECKED_STATES = 64


class Seat(abc.ABC):
    """Whoever chooses one player's moves: a learner, a policy, a bot or an agent."""

    @abc.abstractmethod
    def choose(self, episodes: "Episodes", rows: Integers) -> Integers:
        """Returns an action for each of those episodes."""


class Episodes(abc.ABC):
    """A batch of episodes that are under way.

    At a simultaneous move the players choose in turn, and see nothing of each other's choice.
    """

    def __init__(self, game: pyspiel.Game) -> None:
        self.game = game
        self._longest = max(_OVERRUN * game.max_game_length(), _NEVER_TOO_LONG)

    @abc.abstractmethod
    def start(self, streams: np.ndarray) -> None:
        """Begins an episode for each of chance's generators, and drops the earlier ones."""

    def play(self, seats: Sequence[Seat]) -> None:
        """Takes the episodes to their ends."""
        for _ in range(self._longest):
            is_over = True
            for player, seat in enumerate(seats):
                if len(rows := self._take_turn(player)):
                    self._step(rows, seat.choose(self, rows))
                    is_over = False
            if is_over:
                return
        raise GameError(
            f"An episode of {game_title(self.game)} has not ended after {self._longest:,} moves. "
            "End the game by its max_game_length."
        )

    @abc.abstractmethod
    def decisions(self, player: int, rows: Integers) -> Decisions:
        """Returns the decisions that those episodes wait at.

        They are valid until the seat chooses.
        """

    def state(self, player: int, row: int) -> pyspiel.State:
        return self.decisions(player, np.array([row])).state(0)

    @abc.abstractmethod
    def situations(self, rows: np.ndarray) -> np.ndarray:
        """Returns an int64 for each, which is equal where the actions have about the same values.

        It may go by what the mover cannot see.
        """

    @abc.abstractmethod
    def earned(self, player: int, rows: Integers) -> np.ndarray:
        """Returns the player's return so far in each of those episodes."""

    @abc.abstractmethod
    def returns(self) -> np.ndarray:
        """Returns [episodes, players], once all episodes are over."""

    @abc.abstractmethod
    def _take_turn(self, player: int) -> Integers:
        """Returns the episodes that wait for the player, who must then move in them."""

    @abc.abstractmethod
    def _step(self, rows: Integers, actions: Integers) -> None: ...


def episode_fields(players: int) -> list[tuple[Any, ...]]:
    return [
        *RANDOM_FIELDS,  # chance's
        ("mover", "i8"),  # a player, or OVER
        ("infoset", "i8"),  # the mover's, in its whole treeplex
        ("earned", "f8", (players,)),
    ]


class CompiledEpisodes(Episodes):
    """Episodes that an engine's kernel plays. Each is a NumPy record.

    Args:
      advance: a kernel of (setting, episodes, rows, actions) that takes those episodes to their
        next decision. Each action is legal, or is START.
      record: of an episode. It begins with `episode_fields`, and starts at zero.
      read: gives a player's decisions in some rows of the records.
      situate: gives the `situations` of some rows.
    """

    def __init__(
        self,
        game: pyspiel.Game,
        advance: Kernel,
        setting: Any,
        record: np.dtype,
        read: Callable[[int, np.ndarray, np.ndarray], Decisions],
        situate: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> None:
        super().__init__(game)
        self._advance, self._world, self._record = compiled(advance), setting, record
        self._read, self._situate = read, situate

    def start(self, streams: np.ndarray) -> None:
        self._episodes = np.zeros(len(streams), self._record)
        self._episodes["random"] = streams["random"]
        self._step(np.arange(len(streams)), np.full(len(streams), START))

    def decisions(self, player: int, rows: Integers) -> Decisions:
        return self._read(player, self._episodes, rows)

    def situations(self, rows: np.ndarray) -> np.ndarray:
        return self._situate(self._episodes, rows)

    def earned(self, player: int, rows: Integers) -> np.ndarray:
        return self._episodes["earned"][rows, player]

    def returns(self) -> np.ndarray:
        return self._episodes["earned"].copy()

    def _take_turn(self, player: int) -> Integers:
        return np.flatnonzero(self._episodes["mover"] == player)

    def _step(self, rows: Integers, actions: Integers) -> None:
        self._advance(self._world, self._episodes, rows, np.asarray(actions, np.int64))


class StateEpisodes(Episodes):
    """Episodes of any game, played through OpenSpiel's states."""

    def __init__(self, game: pyspiel.Game) -> None:
        super().__init__(game)
        self._pays_mid_game = pays_mid_game(game)
        self._reader = functools.cache(functools.partial(TensorReader, game))

    def start(self, streams: np.ndarray) -> None:
        draw = compiled(next_uniform)
        uniforms = (functools.partial(draw, stream) for stream in streams[:, None])
        self._steppers = list(map(self._stepper, uniforms))
        self._waiting = collections.defaultdict[int, list[int]](list)
        for row, stepper in enumerate(self._steppers):
            self._waiting[stepper.mover].append(row)

    def _stepper(self, uniform: Callable[[], float]) -> Stepper:
        return Stepper(self.game, uniform)

    def situations(self, rows: np.ndarray) -> np.ndarray:
        steppers = (self._steppers[row] for row in rows.tolist())
        return np.array([hash((each.mover, *each.state.history())) for each in steppers], np.int64)

    def decisions(self, player: int, rows: Integers) -> Decisions:
        return _AtLiveStates(self, player, [self._steppers[row].state for row in rows])

    def state(self, player: int, row: int) -> pyspiel.State:
        return self._steppers[row].state

    def earned(self, player: int, rows: Integers) -> np.ndarray:
        if not self._pays_mid_game:
            return np.zeros(len(rows))
        return np.array([self._steppers[row].state.returns()[player] for row in rows], float)

    def returns(self) -> np.ndarray:
        return np.array([stepper.state.returns() for stepper in self._steppers], float)

    def _take_turn(self, player: int) -> Integers:
        return sorted(self._waiting.pop(player, ()))

    def _step(self, rows: Integers, actions: Integers) -> None:
        for row, action in zip(rows, map(int, actions), strict=True):
            stepper = self._steppers[row]
            stepper.step(action)
            self._waiting[stepper.mover].append(row)

    def tensors(self, states: Sequence[pyspiel.State], player: int, tensor: str) -> np.ndarray:
        return self._reader(tensor).read(states, player)


class _AtLiveStates(AtStates):
    def __init__(self, episodes: StateEpisodes, player: int, states: list[pyspiel.State]) -> None:
        super().__init__(episodes.game, player, states)
        self._episodes = episodes
        if not (has_move := self.legal.any(axis=1)).all():
            checked_legal_actions(states[int(has_move.argmin())], player)

    def tensors(self, tensor: str) -> np.ndarray:
        return self._episodes.tensors(self._states, self.player, tensor)


class TensorReader:
    """Reads tensors through OpenSpiel's observer, which is many times quicker than through lists.

    Nothing makes a game's observer agree with its states' methods, so it is checked at first.
    """

    def __init__(self, game: pyspiel.Game, tensor: str) -> None:
        self._tensor, self._size = tensor, tensor_size(game, tensor)
        self._observer: Any = None
        self._unchecked = _CHECKED_STATES
        with silenced_stderr(), contextlib.suppress(Exception):
            kind = INFO_STATE_OBS_TYPE if tensor == INFORMATION_STATE else None
            observer = make_observation(game, kind)
            self._observer = observer if observer.tensor.shape == (self._size,) else None

    def read(self, states: Sequence[pyspiel.State], player: int) -> np.ndarray:
        if self._observer is None:
            return tensors_of(states, player, self._tensor)
        tensors, observer = np.empty((len(states), self._size), np.float32), self._observer
        fill = observer.set_from
        for row, state in enumerate(states):
            fill(state, player)
            tensors[row] = observer.tensor
        if self._unchecked:
            self._unchecked -= 1
            listed = tensors_of(states[:1], player, self._tensor)
            if not np.array_equal(tensors[:1], listed, equal_nan=True):
                self._observer = None
                return self.read(states, player)
        return tensors

    def packed(self, states: Sequence[pyspiel.State], player: int) -> list[bytes]:
        """Returns each state's tensor as little-endian float32."""
        tensors = self.read(states, player).astype("<f4", copy=False)
        return tensors.view(f"V{4 * self._size}").ravel().tolist()
