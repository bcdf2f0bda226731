"""CFR+, discounted CFR and dilated-entropy MMD, on an engine's gradient."""

import math
from typing import Any

import numpy as np

from lbmd_spiel._engines.engine import ExactEngine
from lbmd_spiel._kernels.jit import compiled, inlined
from lbmd_spiel._peers.grids import Axis, Grid, half_decades
from lbmd_spiel._peers.runner import Runner
from lbmd_spiel._policies.learned import LearnedPolicy
from lbmd_spiel._treeplex.plans import behaviour_to_plan, plan_to_behaviour, uniform_behaviour


class _GradientRunner(Runner):
    def __init__(self, engine: ExactEngine) -> None:
        super().__init__(engine)
        self._arrays = [treeplex.arrays() for treeplex in engine.treeplexes]
        self._behaviours = [uniform_behaviour(treeplex) for treeplex in engine.treeplexes]
        self._plans = list(map(behaviour_to_plan, engine.treeplexes, self._behaviours))

    def _gradient(self, player: int) -> np.ndarray:
        return self.engine.gradient(player, self._plans[1 - player])

    def _replan(self, player: int) -> None:
        treeplex = self.engine.treeplexes[player]
        self._plans[player] = behaviour_to_plan(treeplex, self._behaviours[player])

    def _compile(self, kernel: Any, *arguments: Any) -> Any:
        """Runs it on no infosets, so that compiling is not timed."""
        self._gradient(0)
        compiled(kernel)(self._arrays[0][0][:1], self._arrays[0][1][:0], *arguments)
        return compiled(kernel)

    def _policy_of(self, behaviours: list[np.ndarray]) -> LearnedPolicy:
        tables = dict(enumerate(map(self.engine.table, (0, 1), behaviours)))
        return LearnedPolicy(self.engine.game, tables, self.engine.max_nodes)

    def trajectories(self) -> None:
        return None


class CfrPlusRunner(_GradientRunner):
    """Alternating updates, regrets cut at zero, and iterate t weighted by t (Tammelin, 2014)."""

    def __init__(self, engine: ExactEngine, seed: int) -> None:
        super().__init__(engine)
        self._regrets, self._sums = ([np.zeros(n) for n in engine.num_sequences] for _ in range(2))
        self._kernel = self._compile(_match_regrets, *[self._regrets[0]] * 3, 1.0, 1.0)

    def _weights(self, time: int) -> tuple[float, float, float]:
        """Returns the iterate's weight, and what is kept of positive and of negative regrets."""
        return float(time), 1.0, 0.0

    def _iterate(self, count: int) -> None:
        for time in range(self.iterations + 1, self.iterations + count + 1):
            weight, *kept = self._weights(time)
            for player in (0, 1):
                self._sums[player] += weight * self._plans[player]
                own = self._behaviours[player], self._regrets[player]
                self._kernel(*self._arrays[player], self._gradient(player), *own, *kept)
                self._replan(player)

    def policy(self) -> LearnedPolicy:
        return self._policy_of(list(map(plan_to_behaviour, self.engine.treeplexes, self._sums)))


class DcfrRunner(CfrPlusRunner):
    """With alpha = 3/2, beta = 0 and gamma = 2, as Brown and Sandholm (2019) advise."""

    def _weights(self, time: int) -> tuple[float, float, float]:
        return float(time) ** 2, time**1.5 / (time**1.5 + 1), 0.5


class MmdRunner(_GradientRunner):
    """Simultaneous steps towards a uniform magnet (Sokota et al., 2023), with no dense matrix."""

    @classmethod
    def grid(cls, engine: ExactEngine) -> Grid:
        """Is relative to the range of the returns."""
        low, high = engine.return_range(0)
        scale = (high - low) or 1.0
        steps = Axis((0.03, 0.1, 0.3, 0.6, 1.2, 2.5, 5, *half_decades(10, 30_000)), start=10)
        alphas = Axis((0.0, *half_decades(1e-6, 1)), start=0.003)
        return {"step_size": steps.scaled(1 / scale), "alpha": alphas.scaled(scale)}

    def __init__(self, engine: ExactEngine, seed: int, alpha: float, step_size: float) -> None:
        super().__init__(engine)
        self._constants = float(step_size), 1.0 / (1.0 + step_size * alpha)
        self._logarithms = [np.log(behaviour) for behaviour in self._behaviours]
        self._kernel = self._compile(_mirror_step, *[np.zeros(1)] * 4, *self._constants)

    def _iterate(self, count: int) -> None:
        for _ in range(count):
            for player, gradient in enumerate([self._gradient(0), self._gradient(1)]):
                own = self._behaviours[player], self._logarithms[player], np.zeros(len(gradient))
                self._kernel(*self._arrays[player], gradient, *own, *self._constants)
                self._replan(player)

    def policy(self) -> LearnedPolicy:
        return self._policy_of([behaviour.copy() for behaviour in self._behaviours])


@inlined
def _match_regrets(
    starts: np.ndarray,
    parents: np.ndarray,
    values: np.ndarray,
    behaviour: np.ndarray,
    regrets: np.ndarray,
    kept_positive: float,
    kept_negative: float,
) -> None:
    """Turns the gradient in `values` into counterfactual values, from the leaves up."""
    for infoset in range(len(parents) - 1, -1, -1):
        first, stop = starts[infoset], starts[infoset + 1]
        value = total = 0.0
        for sequence in range(first, stop):
            value += behaviour[sequence] * values[sequence]
        values[parents[infoset]] += value
        for sequence in range(first, stop):
            regret = regrets[sequence] + (values[sequence] - value)
            regrets[sequence] = regret * (kept_positive if regret > 0.0 else kept_negative)
            total += max(regrets[sequence], 0.0)
        for sequence in range(first, stop):
            positive = max(regrets[sequence], 0.0)
            behaviour[sequence] = positive / total if total > 0.0 else 1.0 / (stop - first)


@inlined
def _mirror_step(
    starts: np.ndarray,
    parents: np.ndarray,
    gradient: np.ndarray,
    behaviour: np.ndarray,
    logarithms: np.ndarray,
    below: np.ndarray,
    step_size: float,
    kept: float,
) -> None:
    """Each infoset takes a softmax, and passes its log-sum-exp up in `below`."""
    for infoset in range(len(parents) - 1, -1, -1):
        first, stop = starts[infoset], starts[infoset + 1]
        highest, total = -math.inf, 0.0
        for sequence in range(first, stop):
            logit = kept * (step_size * gradient[sequence] + logarithms[sequence])
            logarithms[sequence] = logit + below[sequence]
            highest = max(highest, logarithms[sequence])
        for sequence in range(first, stop):
            behaviour[sequence] = math.exp(logarithms[sequence] - highest)
            total += behaviour[sequence]
        soft_maximum = highest + math.log(total)
        for sequence in range(first, stop):
            behaviour[sequence] /= total
            logarithms[sequence] -= soft_maximum
        below[parents[infoset]] += soft_maximum
