"""Our neural learner as an agent."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from open_spiel.python.rl_agent import StepOutput

from lbmd_spiel._agents.base import NEVER_ENDS, Agent
from lbmd_spiel._algorithms.neural.constants import Constants
from lbmd_spiel._algorithms.neural.experience import Experience, Moves, joined_moves
from lbmd_spiel._algorithms.neural.library import learner_class
from lbmd_spiel._algorithms.neural.sampling import episode_streams
from lbmd_spiel._algorithms.neural.sizing import bytes_a_decision
from lbmd_spiel._errors import InputError
from lbmd_spiel._learning.learner import stream_of
from lbmd_spiel._machine.memory import require_memory
from lbmd_spiel._storage.checkpoint import NEURAL_FORMAT, Snapshot
from lbmd_spiel._validation import whole_number

if TYPE_CHECKING:
    from lbmd_spiel._algorithms.neural.network import Network

_MOVES_A_MEMORY_CHECK = 1024
_ENDLESS_MOVES = 20_000


class NeuralAgent(Agent, kind="neural agent"):
    """Our neural learner, created like OpenSpiel's `DQN`. It has no theorem.

    Args:
      player_id: its seat, from 0.
      state_representation_size: `env.observation_spec()["info_state"][0]`.
      num_actions: `env.action_spec()["num_actions"]`.
      seed: the seats may share one; their weights and draws stay independent.
      constants: as for `NeuralSolver`.
    """

    _format_version = NEURAL_FORMAT

    def __init__(
        self,
        player_id: int,
        state_representation_size: int,
        num_actions: int,
        seed: int = 0,
        **constants: Any,
    ) -> None:
        player, seed = whole_number("player_id", player_id), whole_number("seed", seed)
        self._size = whole_number("state_representation_size", state_representation_size, 1)
        num_actions = whole_number("num_actions", num_actions, 1)
        super().__init__(player, num_actions, seed)
        chosen = Constants().but(**constants)
        self._learner = learner_class().new(chosen, seed, player, self._size, num_actions)
        self._moves: list[Moves] = []
        self._rewards: list[float] = []
        self._stream = episode_streams(seed, stream_of(player), 0, 1)

    @property
    def episodes(self) -> int:
        return self._learner.tally.episodes

    @property
    def decisions(self) -> int:
        """The number of its moves in those episodes."""
        return self._learner.tally.decisions

    @property
    def loss(self) -> float | None:
        """The latest update's loss, or None before the first."""
        return self._learner.tally.loss

    @property
    def constants(self) -> dict[str, float]:
        return dataclasses.asdict(self._learner.constants)

    def _start_episode(self) -> None:
        if self._moves:
            self._note_abandoned()
        self._moves, self._rewards = [], []

    def _note_reward(self, reward: float) -> None:
        if self._rewards:
            self._rewards[-1] += reward

    def _decide(self, tensor: Any, legal_actions: Sequence[int], reward: float) -> StepOutput:
        if len(self._moves) == _ENDLESS_MOVES:
            self._warn_once(NEVER_ENDS)
        if (self.decisions + len(self._moves) + 1) % _MOVES_A_MEMORY_CHECK == 0:
            self._require_memory()
        moves, output = self._choose(tensor, legal_actions, self._stream)
        self._note_reward(reward)
        self._moves.append(moves)
        self._rewards.append(0.0)
        return output

    def _require_memory(self) -> None:
        held = sum(len(each.reward) for each in self._learner.unlearned) + len(self._moves)
        needed = held * bytes_a_decision(self._size, self._num_actions)
        require_memory(needed, "The agent's batch", "Create it with a smaller batch.")

    def _evaluate(self, tensor: Any, legal_actions: Sequence[int], in_episode: bool) -> StepOutput:
        return self._choose(tensor, legal_actions, self._evaluation_stream.state)[1]

    def _choose(
        self, tensor: Any, legal_actions: Sequence[int], stream: np.ndarray
    ) -> tuple[Moves, StepOutput]:
        with np.errstate(over="ignore"):  # The learner refuses what overflows.
            tensors = np.array(tensor, np.float32).reshape(1, -1)
        if tensors.size != self._size:
            raise InputError(
                f"The observation has {tensors.size} entries, and the agent was made for "
                f'{self._size}. Pass env.observation_spec()["info_state"][0] as its '
                "state_representation_size."
            )
        legal = np.zeros((1, self._num_actions), bool)
        legal.put(legal_actions, True)
        moves, pi = self._learner.choose(tensors, legal, stream, 1)
        probabilities = pi[0].astype(float)
        return moves, StepOutput(int(moves.action[0]), probabilities / probabilities.sum())

    def _finish_episode(self, tensor: Any, reward: float) -> None:
        self._note_reward(reward)
        experience, self._moves, self._rewards = self._episode_so_far(), [], []
        self._learner = learner = self._learner.after(1, experience)
        self._stream = episode_streams(learner.seed, stream_of(self._player), self.episodes, 1)

    def _episode_so_far(self) -> Experience | None:
        if not self._moves:
            return None
        is_last = np.arange(len(self._moves)) == len(self._moves) - 1
        return Experience(joined_moves(self._moves), np.array(self._rewards), is_last)

    def _snapshot(self) -> Snapshot:
        options = {
            "player_id": self._player,
            "state_representation_size": self._size,
            "num_actions": self._num_actions,
            "seed": self._learner.seed,
        }
        snapshot = self._snapshot_with({"options": options | self.constants})
        snapshot.arrays["stream"] = self._stream.copy()
        snapshot.attach("learner", self._learner.snapshot())
        if episode := self._episode_so_far():
            snapshot.attach("episode", episode.snapshot())
        return snapshot

    def _restore(self, snapshot: Snapshot) -> None:
        NeuralAgent.__init__(self, **snapshot.header["options"])
        self._restore_progress(snapshot)
        self._learner = self._learner.restored(snapshot.part("learner"))
        self._stream[:] = snapshot.arrays["stream"]
        if "episode" in snapshot.header:
            part = snapshot.part("episode")
            moves, rewards, _ = Experience.from_snapshot(part, self._size, self._num_actions)
            self._moves = [Moves(*(each[k : k + 1] for each in moves)) for k in range(len(rewards))]
            self._rewards = rewards.tolist()


def network_of(agent: NeuralAgent) -> "Network":
    return agent._learner.network
