"""OpenSpiel's own solvers and Q-learner, called through the comparison's interface."""

import types
from collections.abc import Callable
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python import rl_environment, rl_tools
from open_spiel.python.algorithms import tabular_qlearner
from open_spiel.python.rl_agent_policy import JointRLAgentPolicy

from lbmd_spiel._engines.flat.tree import Tree
from lbmd_spiel._experiments.runners import Runner
from lbmd_spiel._policies.reading import read_behaviours
from lbmd_spiel._treeplex.plans import behaviour_to_plan


def _repeat(step: Callable[[], Any], count: int) -> None:
    for _ in range(count):
        step()


class CfrRunner(Runner):
    def __init__(self, tree: Tree, solver_class: Any) -> None:
        super().__init__(tree)
        self._solver = solver_class(tree.game)

    def _iterate(self, count: int) -> None:
        _repeat(self._solver.evaluate_and_update_policy, count)

    def trajectories(self) -> None:
        return None

    def policy(self) -> Any:
        return self._solver.average_policy()


class MmdRunner(Runner):
    def __init__(self, tree: Tree, alpha: float, step_size: float) -> None:
        from open_spiel.python.algorithms import mmd_dilated  # Slow to import.

        super().__init__(tree)
        self._solver = mmd_dilated.MMDDilatedEnt(_AsZeroSum(tree.game), alpha, step_size)

    def _iterate(self, count: int) -> None:
        # Too large a step underflows; tuning then sees a poor or invalid policy.
        with np.errstate(all="ignore"):
            _repeat(self._solver.update_sequences, count)

    def trajectories(self) -> None:
        return None

    def policy(self) -> Any:
        return self._solver.get_policies()


class _AsZeroSum:
    """MMD insists on the zero-sum label, but reads only player 0's payoffs."""

    def __init__(self, game: pyspiel.Game) -> None:
        self._game = game
        real = game.get_type()
        fields = {name: getattr(real, name) for name in dir(real) if not name.startswith("_")}
        self._type = types.SimpleNamespace(
            **fields | {"utility": pyspiel.GameType.Utility.ZERO_SUM}
        )

    def get_type(self) -> Any:
        return self._type

    def __getattr__(self, name: str) -> Any:
        return getattr(self._game, name)


class OutcomeSamplingRunner(Runner):
    """An iteration plays one trajectory for each player."""

    def __init__(self, tree: Tree, seed: int, epsilon: float) -> None:
        super().__init__(tree)
        self._solver = pyspiel.OutcomeSamplingMCCFRSolver(tree.game, epsilon, seed)

    def _iterations_for(self, budget: int) -> int:
        return max(budget // 2, 1)

    def _iterate(self, count: int) -> None:
        _repeat(self._solver.run_iteration, count)

    def trajectories(self) -> int:
        return 2 * self.iterations

    def policy(self) -> Any:
        return self._solver.average_policy()


class ExternalSamplingRunner(Runner):
    """Each terminal state that a traversal reaches counts as a trajectory.

    OpenSpiel does not count them. Their expected number is linear in the sampled player's plan,
    so the average policy gives it.
    """

    def __init__(self, tree: Tree, seed: int) -> None:
        super().__init__(tree)
        self._solver = pyspiel.ExternalSamplingMCCFRSolver(tree.game, seed)
        self._per_iteration = self._terminals_per_iteration()

    def _terminals_per_iteration(self) -> float:
        tree = self.tree
        plans = map(behaviour_to_plan, tree.treeplexes, read_behaviours(tree, self.policy()))
        reaches = (plan[tree.leaves[f"sequence{player}"]] for player, plan in enumerate(plans))
        return float(tree.leaves["chance"] @ sum(reaches))

    def _iterations_for(self, budget: int) -> int:
        return max(round(budget / self._per_iteration), 1)

    def _iterate(self, count: int) -> None:
        _repeat(self._solver.run_iteration, count)

    def train_to(self, budget: int) -> None:
        super().train_to(budget)
        self._per_iteration = self._terminals_per_iteration()

    def trajectories(self) -> int:
        return round(self.iterations * self._per_iteration)

    def policy(self) -> Any:
        return self._solver.average_policy()


class QLearnerRunner(Runner):
    """Self-play in `rl_environment`. It is scored on the epsilon-greedy policy that it plays."""

    def __init__(self, tree: Tree, seed: int, step_size: float, epsilon: float) -> None:
        super().__init__(tree)
        self._epsilon = epsilon
        self._random_state = np.random.RandomState([seed, 0]).get_state()
        self._environment = rl_environment.Environment(tree.game)
        self._environment.seed([seed, 1])
        schedule = rl_tools.ConstantSchedule(epsilon)
        self._agents = [
            tabular_qlearner.QLearner(player, tree.game.num_distinct_actions(), step_size, schedule)
            for player in (0, 1)
        ]

    def _iterate(self, count: int) -> None:
        # QLearner draws from NumPy's global generator.
        np.random.set_state(self._random_state)
        _repeat(self._play_episode, count)
        self._random_state = np.random.get_state()

    def _play_episode(self) -> None:
        time_step = self._environment.reset()
        while not time_step.last():
            if time_step.current_player() == pyspiel.PlayerId.TERMINAL:
                return  # Chance ended the game at once.
            movers = (0, 1) if time_step.is_simultaneous_move() else (time_step.current_player(),)
            actions = [self._agents[player].step(time_step).action for player in movers]
            time_step = self._environment.step(actions)
        for agent in self._agents:
            agent.step(time_step)

    def policy(self) -> Any:
        agents = dict(enumerate(self._agents))
        return _EpsilonGreedy(
            self.tree.game, agents, self._environment.use_observation, self._epsilon
        )


class _EpsilonGreedy(JointRLAgentPolicy):
    def __init__(
        self, game: pyspiel.Game, agents: dict[int, Any], use_observation: bool, epsilon: float
    ) -> None:
        super().__init__(game, agents, use_observation)
        self._epsilon = epsilon

    def action_probabilities(
        self, state: pyspiel.State, player_id: int | None = None
    ) -> dict[int, float]:
        greedy = super().action_probabilities(state, player_id)
        return {a: p + self._epsilon * (1 / len(greedy) - p) for a, p in greedy.items()}
