"""The minimiser for any engine, on its gradient."""

import numpy as np

from lbmd_spiel._peers.cfr import PcfrPlusRunner
from lbmd_spiel._treeplex.plans import behaviour_to_plan, plan_to_behaviour


class PredictiveMinimiser(PcfrPlusRunner):
    """Weighs iterate t by t^4, which forgets the poor early ones sooner than `pcfr_plus` does."""

    name = "predictive CFR+"

    def _weight(self, time: int) -> float:
        return float(time) ** 4

    def average(self) -> list[np.ndarray]:
        return list(map(plan_to_behaviour, self.engine.treeplexes, self._sums))

    def nash_conv(self, average: list[np.ndarray]) -> float:
        plans = list(map(behaviour_to_plan, self.engine.treeplexes, average))
        values, best_values = self.engine.score_plans(plans)
        return sum(best_values) - sum(values)

    def behaviour(self, average: list[np.ndarray], player: int) -> np.ndarray:
        return average[player]
