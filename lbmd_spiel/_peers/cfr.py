"""CFR+, discounted CFR and predictive CFR+, on an engine's gradient."""

import numpy as np

from lbmd_spiel._engines.interface.engine import ExactEngine
from lbmd_spiel._kernels.jit import Kernel, inlined
from lbmd_spiel._peers.full_feedback import GradientRunner
from lbmd_spiel._policies.learned import LearnedPolicy
from lbmd_spiel._treeplex.plans import mean_of_row, normalise_row, plan_to_behaviour


class CfrPlusRunner(GradientRunner):
    """Alternating updates, regrets cut at zero, and iterate t weighted by t (Tammelin, 2014)."""

    def __init__(self, engine: ExactEngine, seed: int) -> None:
        super().__init__(engine)
        self._regrets, self._sums = ([np.zeros(n) for n in engine.num_sequences] for _ in range(2))
        self._kernel = self._compiled_kernel()

    def _compiled_kernel(self) -> Kernel:
        return self._compile(_match_regrets, *[self._regrets[0]] * 3, 1.0, 1.0)

    def _weight(self, time: int) -> float:
        return float(time)

    def _kept(self, time: int) -> tuple[float, float]:
        """Returns what is kept of positive and of negative regrets."""
        return 1.0, 0.0

    def _iterate(self, count: int) -> None:
        for time in range(self.iterations + 1, self.iterations + count + 1):
            self.iterate(time)

    def iterate(self, time: int) -> None:
        for player in range(len(self._plans)):
            self._sums[player] += self._weight(time) * self._plans[player]
            self._update(player, time)
            self._replan(player)

    def _update(self, player: int, time: int) -> None:
        own = self._behaviours[player], self._regrets[player]
        self._kernel(*self._arrays[player], self._gradient(player), *own, *self._kept(time))

    def policy(self) -> LearnedPolicy:
        return self._policy_of(list(map(plan_to_behaviour, self.engine.treeplexes, self._sums)))


class DcfrRunner(CfrPlusRunner):
    """With alpha = 3/2, beta = 0 and gamma = 2, as Brown and Sandholm (2019) advise."""

    def _weight(self, time: int) -> float:
        return float(time) ** 2

    def _kept(self, time: int) -> tuple[float, float]:
        return time**1.5 / (time**1.5 + 1), 0.5


class PcfrPlusRunner(CfrPlusRunner):
    """Expects the last gradient again, and weighs iterate t by t squared (Farina et al., 2021)."""

    def _compiled_kernel(self) -> Kernel:
        return self._compile(_match_predicted_regrets, *[self._regrets[0]] * 4)

    def _weight(self, time: int) -> float:
        return float(time) ** 2

    def _update(self, player: int, time: int) -> None:
        gradient, own = self._gradient(player), (self._behaviours[player], self._regrets[player])
        self._kernel(*self._arrays[player], gradient, gradient.copy(), *own)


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
        value = mean_of_row(first, stop, behaviour, values)
        values[parents[infoset]] += value
        for sequence in range(first, stop):
            regret = regrets[sequence] + (values[sequence] - value)
            regrets[sequence] = regret * (kept_positive if regret > 0.0 else kept_negative)
            behaviour[sequence] = max(regrets[sequence], 0.0)
        normalise_row(first, stop, behaviour)


@inlined
def _match_predicted_regrets(
    starts: np.ndarray,
    parents: np.ndarray,
    values: np.ndarray,
    predictions: np.ndarray,
    behaviour: np.ndarray,
    regrets: np.ndarray,
) -> None:
    """Both begin as the gradient. Values pass up by the old policy, and predictions by the new."""
    for infoset in range(len(parents) - 1, -1, -1):
        first, stop = starts[infoset], starts[infoset + 1]
        value = mean_of_row(first, stop, behaviour, values)
        predicted = mean_of_row(first, stop, behaviour, predictions)
        for sequence in range(first, stop):
            regrets[sequence] = max(regrets[sequence] + (values[sequence] - value), 0.0)
            behaviour[sequence] = max(regrets[sequence] + (predictions[sequence] - predicted), 0.0)
        normalise_row(first, stop, behaviour)
        values[parents[infoset]] += value
        predictions[parents[infoset]] += mean_of_row(first, stop, behaviour, predictions)
