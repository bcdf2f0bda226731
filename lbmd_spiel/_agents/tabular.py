"""What the agents that hold a table share: finding their infoset from what they are shown."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from open_spiel.python.rl_agent import StepOutput
from open_spiel.python.rl_environment import StepType

from lbmd_spiel._agents.base import Agent
from lbmd_spiel._agents.recall import Recall
from lbmd_spiel._games.naming import view_digest
from lbmd_spiel._games.states import draw
from lbmd_spiel._learning.learner import Learner
from lbmd_spiel._storage.checkpoint import Snapshot

_RECURRING = (
    "An observation that opens episodes keeps coming up in mid-episode, and the agent takes that "
    "for normal play. If you abandon episodes, it cannot tell: then call step on every agent at "
    "every time step. If you step it over several environments in turn, finish each episode first."
)
_NO_HISTORY = (
    "The agent's observations have no recall, and it was asked about one without its history, so "
    "it answers for its likeliest history. For the exact policy, use lbmd_spiel.agent_policy."
)


class TabularAgent(Agent):
    _STORED = (
        *Agent._STORED,
        "evaluation_sequence",
        "saw_episode_start",
        "uncredited_reward",
        "episode_return",
        "last_return",
    )

    def __init__(
        self, player: int, num_actions: int, seed: int, learner: Learner, knows_tree: bool
    ) -> None:
        super().__init__(player, num_actions, seed)
        self._learner = learner
        self._recall = Recall(learner.treeplex, complete=knows_tree)
        self._evaluation_sequence = 0
        self._sequence = 0
        self._saw_episode_start = False
        self._uncredited_reward = 0.0
        self._episode_return = 0.0
        self._last_return: float | None = None

    @property
    def episodes(self) -> int:
        return self._learner.episodes

    @property
    def loss(self) -> float | None:
        """The last training episode's loss: 0 for the best return, 1 for the worst."""
        if self._last_return is None:
            return None
        low, high = self._learner.return_range
        return (high - self._last_return) / (high - low) if high > low else 0.0

    def _start_episode(self) -> None:
        self._forget_episode()
        self._saw_episode_start = True

    def _decide(self, tensor: Any, legal_actions: Sequence[int], reward: float) -> StepOutput:
        infoset = self._enter(tensor, legal_actions)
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

    def _finish_episode(self, tensor: Any, reward: float) -> None:
        if self._sequence:
            self._recall.note_ending(tensor)
        episode_return = self._episode_return + reward
        self._check_return(episode_return)
        self._learner.finish(self._uncredited_reward + reward)
        self._last_return, self._sequence = episode_return, 0
        self._forget_episode()

    def _forget_episode(self) -> None:
        if self._sequence:
            self._learner.abandon()
            self._note_abandoned()
        self._sequence = 0
        self._saw_episode_start = False
        self._uncredited_reward = self._episode_return = 0.0

    def _note_reward(self, reward: float) -> None:
        self._uncredited_reward += reward
        self._episode_return += reward

    def _check_return(self, episode_return: float) -> None:
        """Lets a subclass refuse a return before it is learned from."""

    def _evaluation_step(
        self, step_type: StepType | None, observations: dict[str, Any]
    ) -> StepOutput | None:
        if step_type in (StepType.FIRST, StepType.LAST):
            self._evaluation_sequence = 0
        return super()._evaluation_step(step_type, observations)

    def _evaluate(self, tensor: Any, legal_actions: Sequence[int], in_episode: bool) -> StepOutput:
        infoset = self._recognise(view_digest(tensor, legal_actions), in_episode)
        if infoset is None:
            probabilities = np.full(len(legal_actions), 1.0 / len(legal_actions))
        else:
            probabilities = self._learner.probabilities(infoset)[0]
        choice = draw(list(enumerate(probabilities.tolist())), self._evaluation_stream.uniform())
        if in_episode:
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

    def _output(
        self, legal_actions: Sequence[int], choice: int, probabilities: np.ndarray
    ) -> StepOutput:
        probs = np.zeros(self._num_actions)
        probs.put(legal_actions, probabilities)
        return StepOutput(legal_actions[choice], probs)

    def _snapshot_with(self, header: dict[str, Any]) -> Snapshot:
        snapshot = super()._snapshot_with(header | {"recall": self._recall.snapshot()})
        snapshot.attach("learner", self._learner.snapshot())
        return snapshot

    def _restore_progress(self, snapshot: Snapshot) -> None:
        super()._restore_progress(snapshot)
        self._recall.restore(snapshot.header["recall"])
        self._learner.restore(snapshot.part("learner"))
        self._sequence = self._learner.last_sequence


def learner_of(agent: TabularAgent) -> Learner:
    return agent._learner
