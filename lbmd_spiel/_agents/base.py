"""What the public agents share: the protocol of `rl_agent.AbstractAgent.step`."""

import abc
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.rl_agent import AbstractAgent, StepOutput
from open_spiel.python.rl_environment import StepType, TimeStep

from lbmd_spiel._agents.interleaving import Interleaving
from lbmd_spiel._errors import InputError
from lbmd_spiel._games.states import SIMULTANEOUS_PLAYER
from lbmd_spiel._games.tensors import tensor_method
from lbmd_spiel._learning.learner import EVALUATION_STREAM, RandomStream
from lbmd_spiel._storage.checkpoint import ANY_GAME_FORMAT, Checkpointable, Snapshot

# A few episodes may end before the opponent ever moves.
_PATIENCE = 8
_MAX_ABANDONED_IN_A_ROW = 100

_MISSED_REWARDS = (
    "This game pays rewards in mid-game, and the agent is stepped only on its own turns, so it "
    "misses those paid on the opponent's and may learn a wrong policy. Call step on every agent "
    "at every time step; off its turn, an agent returns the action None."
)
_INTERLEAVED = (
    "The agent is shown steps of different episodes in turn, as from several environments, and "
    "learns wrongly from the mix. Play each episode to its end before you step another "
    "environment, or give each environment agents of its own."
)
NEVER_ENDS = (
    "Many episodes have begun and none has ended, so the agent is learning nothing. Call step on "
    "every agent with the terminal time step, or pass is_evaluation=True if it should not learn. "
    "One agent cannot follow several environments at once."
)


class Agent(AbstractAgent, Checkpointable):
    """The type of every agent of ours, for annotations and `isinstance`."""

    # The attributes, less their underscore, that a checkpoint holds as they are.
    _STORED: tuple[str, ...] = ("stepped_off_turn", "may_miss_rewards")

    def __init__(self, player: int, num_actions: int, seed: int) -> None:
        self._player = player
        self._num_actions = num_actions
        self._evaluation_stream = RandomStream(seed, EVALUATION_STREAM, player)
        self._abandoned_in_a_row = 0
        self._stepped_off_turn = False
        self._may_miss_rewards = False
        self._interleaving = Interleaving()
        self._warned: set[str] = set()
        self._use_observation: bool | None = None  # Known only to an agent that has the game.

    def __repr__(self) -> str:
        return f"<{type(self).__name__} for player {self._player}, {self.episodes:,} episodes>"

    @property
    def player_id(self) -> int:
        return self._player

    @property
    @abc.abstractmethod
    def episodes(self) -> int:
        """The number of training episodes that it has finished."""

    @property
    @abc.abstractmethod
    def loss(self) -> float | None: ...

    def step(self, time_step: TimeStep, is_evaluation: bool = False) -> StepOutput | None:
        """Returns the action and all action probabilities, or None at the terminal step.

        The agent learns when it is shown the terminal step. An evaluation step changes nothing
        that it learns or plays in training. Off its turn it takes note of the reward, and returns
        the action None.
        """
        step_type, observations = time_step.step_type, time_step.observations
        if is_evaluation or step_type is None:
            return self._evaluation_step(step_type, observations)
        reward = self._own_reward(time_step)
        if self._interleaving.shows_in(step_type, self._stepped_off_turn):
            self._warn_once(_INTERLEAVED)
        if step_type is StepType.LAST:
            if self._may_miss_rewards and not self._stepped_off_turn and self.episodes >= _PATIENCE:
                self._warn_once(_MISSED_REWARDS)
            self._finish_episode(observations["info_state"][self._player], reward)
            self._abandoned_in_a_row = 0
            return None
        if step_type is StepType.FIRST:
            self._start_episode()
        legal_actions = self._legal_actions(observations)
        if not legal_actions:
            self._stepped_off_turn = True
            self._note_reward(reward)
            return self._idle(observations)
        if reward and observations["current_player"] != SIMULTANEOUS_PLAYER:
            self._notice_mid_game_reward()
        return self._decide(observations["info_state"][self._player], legal_actions, reward)

    def _evaluation_step(
        self, step_type: StepType | None, observations: dict[str, Any]
    ) -> StepOutput | None:
        if step_type is StepType.LAST:
            return None
        legal_actions = self._legal_actions(observations)
        if not legal_actions:
            return self._idle(observations)
        tensor = observations["info_state"][self._player]
        return self._evaluate(tensor, legal_actions, in_episode=step_type is not None)

    @abc.abstractmethod
    def _start_episode(self) -> None: ...

    @abc.abstractmethod
    def _note_reward(self, reward: float) -> None: ...

    @abc.abstractmethod
    def _decide(self, tensor: Any, legal_actions: Sequence[int], reward: float) -> StepOutput: ...

    @abc.abstractmethod
    def _finish_episode(self, tensor: Any, reward: float) -> None: ...

    @abc.abstractmethod
    def _evaluate(self, tensor: Any, legal_actions: Sequence[int], in_episode: bool) -> StepOutput:
        """`in_episode` is false where a policy's wrapper asks about a state out of the blue."""

    def _note_abandoned(self) -> None:
        self._abandoned_in_a_row += 1
        if self._abandoned_in_a_row > _MAX_ABANDONED_IN_A_ROW:
            self._warn_once(NEVER_ENDS)

    def _notice_mid_game_reward(self) -> None:
        self._may_miss_rewards = True

    def _own_reward(self, time_step: TimeStep) -> float:
        reward = 0.0 if time_step.rewards is None else float(time_step.rewards[self._player])
        if not math.isfinite(4.0 * reward):
            raise InputError(f"The reward {reward} is not finite, or nearly so. Rescale it.")
        return reward

    def _legal_actions(self, observations: dict[str, Any]) -> Sequence[int]:
        """Returns none off the agent's turn."""
        if self._player >= (seats := len(observations["legal_actions"])):
            raise InputError(
                f"The agent plays seat {self._player}, and the environment has {seats} seats. "
                "Create it with a player_id below that."
            )
        if self._player != (mover := observations["current_player"]) and mover in range(seats):
            return ()
        legal_actions = list(observations["legal_actions"][self._player])
        if legal_actions and max(legal_actions) >= self._num_actions:
            raise InputError(
                f"The action {max(legal_actions)} is legal, but the agent has {self._num_actions} "
                "actions. Create it for this environment's game, or its num_actions."
            )
        return legal_actions

    def _idle(self, observations: dict[str, Any]) -> StepOutput:
        # A simultaneous move needs a number from everyone.
        simultaneous = observations["current_player"] == SIMULTANEOUS_PLAYER
        action = pyspiel.INVALID_ACTION if simultaneous else None
        return StepOutput(action=action, probs=np.zeros(self._num_actions))

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, RuntimeWarning, stacklevel=4)

    @property
    def _written_version(self) -> int:
        return ANY_GAME_FORMAT if self._player > 1 else self._format_version

    def _snapshot_with(self, header: dict[str, Any]) -> Snapshot:
        header["progress"] = {name: getattr(self, f"_{name}") for name in self._STORED}
        return Snapshot(header, {"evaluation": self._evaluation_stream.state.copy()})

    def _restore_progress(self, snapshot: Snapshot) -> None:
        for name in self._STORED:
            setattr(self, f"_{name}", snapshot.header["progress"][name])
        self._evaluation_stream.state[:] = snapshot.arrays["evaluation"]


def tensor_shown(game: pyspiel.Game, agent: Any, use_observation: bool | None) -> str:
    """Names what any agent is shown. One of ours that knows its environment overrules the user."""
    known = agent._use_observation if isinstance(agent, Agent) else None
    return tensor_method(game, use_observation if known is None else known)
