"""What the public agents share: a learner behind `rl_agent.AbstractAgent.step`."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.rl_agent import AbstractAgent, StepOutput
from open_spiel.python.rl_environment import StepType, TimeStep

from lbmd_spiel._agents.interleaving import Interleaving
from lbmd_spiel._agents.recall import Recall
from lbmd_spiel._checkpoint import Checkpointable, Snapshot
from lbmd_spiel._errors import InputError
from lbmd_spiel._games.naming import view_digest
from lbmd_spiel._games.states import SIMULTANEOUS_PLAYER, draw
from lbmd_spiel._learning.learner import EVALUATION_STREAM, Learner, RandomStream

# A few episodes may end before the opponent ever moves.
_PATIENCE = 8
_MAX_ABANDONED_IN_A_ROW = 100

_MISSED_REWARDS = (
    "This game pays rewards in mid-game, and the agent is stepped only on its own turns, so it "
    "misses those paid on the opponent's and may learn a wrong policy. Call step on every agent "
    "at every time step; off its turn, an agent returns the action None."
)
_RECURRING = (
    "An observation that opens episodes keeps coming up in mid-episode, and the agent takes that "
    "for normal play. If you abandon episodes, it cannot tell: then call step on every agent at "
    "every time step. If you step it over several environments in turn, finish each episode first."
)
_INTERLEAVED = (
    "The agent is shown steps of different episodes in turn, as from several environments, and "
    "learns wrongly from the mix. Play each episode to its end before you step another "
    "environment, or give each environment agents of its own."
)
_NEVER_ENDS = (
    "Many episodes have begun and none has ended, so the agent is learning nothing. Call step on "
    "every agent with the terminal time step, or pass is_evaluation=True if it should not learn. "
    "One agent cannot follow several environments at once."
)
_NO_HISTORY = (
    "The agent's observations have no recall, and it was asked about one without its history, so "
    "it answers for its likeliest history. For the exact policy, use lbmd_spiel.agent_policy."
)


class Agent(AbstractAgent, Checkpointable):
    """The type of `LogBarrierAgent` and `AdaptiveAgent`, for annotations and `isinstance`."""

    def __init__(
        self, player: int, num_actions: int, seed: int, learner: Learner, knows_tree: bool
    ) -> None:
        self._player = player
        self._num_actions = num_actions
        self._learner = learner
        self._recall = Recall(learner.treeplex, complete=knows_tree)
        self._evaluation_stream = RandomStream(seed, EVALUATION_STREAM, player)
        self._evaluation_sequence = 0
        self._sequence = 0
        self._saw_episode_start = False
        self._uncredited_reward = 0.0
        self._episode_return = 0.0
        self._last_return: float | None = None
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
    def episodes(self) -> int:
        """The number of episodes learned from."""
        return self._learner.episodes

    @property
    def loss(self) -> float | None:
        """The last training episode's loss: 0 for the best return, 1 for the worst."""
        if self._last_return is None:
            return None
        low, high = self._learner.return_range
        return (high - self._last_return) / (high - low) if high > low else 0.0

    def step(self, time_step: TimeStep, is_evaluation: bool = False) -> StepOutput | None:
        """Returns the action and all action probabilities, or None at the terminal step.

        The agent learns when it is shown the terminal step. An evaluation step changes nothing
        that it learns or plays in training. Off its turn it takes note of the reward, and returns
        the action None.
        """
        step_type, observations = time_step.step_type, time_step.observations
        if is_evaluation or step_type is None:
            return self._evaluation_step(time_step)
        reward = self._own_reward(time_step)
        if self._interleaving.shows_in(step_type, self._stepped_off_turn):
            self._warn_once(_INTERLEAVED)
        if step_type is StepType.LAST:
            if self._sequence:
                self._recall.note_ending(observations["info_state"][self._player])
            self._finish_episode(reward)
            return None
        if step_type is StepType.FIRST:
            self._forget_episode()
            self._saw_episode_start = True
        legal_actions = self._legal_actions(observations)
        if not legal_actions:
            self._stepped_off_turn = True
            self._note_reward(reward)
            return self._idle(observations)
        if reward and observations["current_player"] != SIMULTANEOUS_PLAYER:
            self._notice_mid_game_reward()
        infoset = self._enter(observations["info_state"][self._player], legal_actions)
        self._note_reward(reward)
        choice = self._learner.act(infoset, self._uncredited_reward)
        self._uncredited_reward = 0.0
        self._sequence = self._learner.treeplex.starts[infoset] + choice
        return self._output(legal_actions, choice, self._learner.played_probabilities(infoset))

    def _enter(self, tensor: Sequence[float], legal_actions: Sequence[int]) -> int:
        recall, view = self._recall, view_digest(tensor, legal_actions)
        if not self._sequence and not self._saw_episode_start:
            recall.note_late_opening(view)
        infoset = recall.find(self._sequence, view)
        if infoset is None:
            if self._sequence and recall.is_restart(self._sequence, view, tensor):
                self._forget_episode()
            elif (
                self._sequence and recall.is_late_opening(view) and not self._interleaving.suspected
            ):
                self._warn_once(_RECURRING)
            infoset = recall.find_or_add(self._sequence, view, legal_actions)
        recall.previous_tensor = tensor
        return infoset

    def _finish_episode(self, reward: float) -> None:
        if self._may_miss_rewards and not self._stepped_off_turn and self.episodes >= _PATIENCE:
            self._warn_once(_MISSED_REWARDS)
        episode_return = self._episode_return + reward
        self._check_return(episode_return)
        self._learner.finish(self._uncredited_reward + reward)
        self._last_return, self._sequence, self._abandoned_in_a_row = episode_return, 0, 0
        self._forget_episode()

    def _forget_episode(self) -> None:
        if self._sequence:
            self._learner.abandon()
            self._abandoned_in_a_row += 1
            if self._abandoned_in_a_row > _MAX_ABANDONED_IN_A_ROW:
                self._warn_once(_NEVER_ENDS)
        self._sequence = 0
        self._saw_episode_start = False
        self._uncredited_reward = self._episode_return = 0.0

    def _note_reward(self, reward: float) -> None:
        self._uncredited_reward += reward
        self._episode_return += reward

    def _notice_mid_game_reward(self) -> None:
        self._may_miss_rewards = True

    def _check_return(self, episode_return: float) -> None:
        """Lets a subclass refuse a return before it is learned from."""

    def _evaluation_step(self, time_step: TimeStep) -> StepOutput | None:
        step_type, observations = time_step.step_type, time_step.observations
        if step_type in (StepType.FIRST, StepType.LAST):
            self._evaluation_sequence = 0
        if step_type is StepType.LAST:
            return None
        legal_actions = self._legal_actions(observations)
        if not legal_actions:
            return self._idle(observations)
        view = view_digest(observations["info_state"][self._player], legal_actions)
        infoset = self._recognise(view, in_episode=step_type is not None)
        if infoset is None:
            probabilities = np.full(len(legal_actions), 1.0 / len(legal_actions))
        else:
            probabilities = self._learner.probabilities(infoset)[0]
        choice = draw(list(enumerate(probabilities.tolist())), self._evaluation_stream.uniform())
        if step_type is not None:
            starts = self._learner.treeplex.starts
            self._evaluation_sequence = 0 if infoset is None else starts[infoset] + choice
        return self._output(legal_actions, choice, probabilities)

    def _recognise(self, view: str, in_episode: bool) -> int | None:
        candidates = self._recall.candidates(view)
        if len(candidates) < 2:
            return candidates[0] if candidates else None
        if in_episode:
            # Evaluation loops send no terminal step, so any view may begin an episode.
            for parent in (self._evaluation_sequence, 0):
                if (infoset := self._recall.find(parent, view)) in candidates:
                    return infoset
        else:
            self._warn_once(_NO_HISTORY)
        return max(candidates, key=lambda infoset: self._learner.probabilities(infoset)[1])

    def _own_reward(self, time_step: TimeStep) -> float:
        reward = 0.0 if time_step.rewards is None else float(time_step.rewards[self._player])
        if not math.isfinite(4.0 * reward):
            raise InputError(f"The reward {reward} is not finite, or nearly so. Rescale it.")
        return reward

    def _legal_actions(self, observations: dict[str, Any]) -> Sequence[int]:
        """Returns none off the agent's turn."""
        if len(observations["legal_actions"]) > 2:
            raise InputError("The agent learns games of two players. Use such an environment.")
        if observations["current_player"] == 1 - self._player:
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

    def _output(
        self, legal_actions: Sequence[int], choice: int, probabilities: np.ndarray
    ) -> StepOutput:
        probs = np.zeros(self._num_actions)
        probs.put(legal_actions, probabilities)
        return StepOutput(legal_actions[choice], probs)

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, RuntimeWarning, stacklevel=4)

    _STORED = (
        "evaluation_sequence",
        "saw_episode_start",
        "uncredited_reward",
        "episode_return",
        "last_return",
        "stepped_off_turn",
        "may_miss_rewards",
    )

    def _snapshot_with(self, header: dict[str, Any]) -> Snapshot:
        header["progress"] = {name: getattr(self, f"_{name}") for name in self._STORED}
        header["recall"] = self._recall.snapshot()
        snapshot = Snapshot(header, {"evaluation": self._evaluation_stream.state.copy()})
        snapshot.attach("learner", self._learner.snapshot())
        return snapshot

    def _restore_progress(self, snapshot: Snapshot) -> None:
        for name in self._STORED:
            setattr(self, f"_{name}", snapshot.header["progress"][name])
        self._recall.restore(snapshot.header["recall"])
        self._evaluation_stream.state[:] = snapshot.arrays["evaluation"]
        self._learner.restore(snapshot.part("learner"))
        self._sequence = self._learner.last_sequence


def learner_of(agent: Agent) -> Learner:
    return agent._learner


def uses_observation(agent: Agent) -> bool | None:
    """Returns `env.use_observation` if the agent knows it."""
    return agent._use_observation
