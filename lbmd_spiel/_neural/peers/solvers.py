"""The deep peers as solvers."""

import dataclasses
import importlib.util
from collections.abc import Iterator

from lbmd_spiel._core.engine.engine import ExactEngine
from lbmd_spiel._core.spiel.tensors import has_tensors
from lbmd_spiel._errors import InputError
from lbmd_spiel._neural.library import require_jax
from lbmd_spiel._neural.peers.constants import ENTROPY, MMD, PPO
from lbmd_spiel._neural.solver import NeuralSolver

_DEFAULT_HORIZON = 1_000_000


class EntropySolver(NeuralSolver, kind="neural entropy solver"):
    algorithm, defaults = "neural_entropy", ENTROPY
    _learner_class = "lbmd_spiel._neural.peers.entropy:EntropyLearner"


class PpoSolver(NeuralSolver, kind="PPO solver"):
    """Runs PPO in self-play, for at most `horizon` episodes, over which its step falls to 0."""

    algorithm, defaults = "deep_ppo", dataclasses.replace(PPO, horizon=_DEFAULT_HORIZON)
    _learner_class = "lbmd_spiel._neural.peers.policy_gradient:PolicyGradientLearner"

    def check_horizon(self, episodes: int) -> None:
        """Refuses a run of that many episodes in all, if its last ones would teach nothing."""
        if episodes > (horizon := self.options["horizon"]):
            raise InputError(
                f"The step of {self.algorithm} falls to 0 at its horizon of {horizon:,} episodes. "
                f"Stop there, or start again with horizon={episodes}."
            )

    def run_in_batches(self, episodes: int, workers: int | None = 1) -> Iterator[int]:
        self.check_horizon(self.episodes + episodes)
        return super().run_in_batches(episodes, workers)

    def warm_up(self) -> None:
        if self.episodes + self.learners[0].room <= self.options["horizon"]:
            super().warm_up()


class DeepMmdSolver(PpoSolver, kind="deep MMD solver"):
    algorithm, defaults = "deep_mmd", dataclasses.replace(MMD, horizon=_DEFAULT_HORIZON)


def network_obstacle(engine: ExactEngine) -> str | None:
    # Planning a comparison need not wait for JAX's import.
    if not all(map(importlib.util.find_spec, ("jax", "optax"))):
        require_jax()  # A missing extra is no fact about the game, so it stops the comparison.
    return None if has_tensors(engine.game) else "it needs tensors, and the game has none"
