"""Puts self-play behind the interface that a comparison drives."""

import functools
from collections.abc import Sequence
from typing import Any

from lbmd_spiel._algorithms.log_barrier.constants import PAPER_CONSTANTS, PaperOptions, t0_for
from lbmd_spiel._engines.interface.engine import Engine, ExactEngine
from lbmd_spiel._learning.learner import Reading, Rule
from lbmd_spiel._peers import outcome_sampling
from lbmd_spiel._peers.grids import Axis, Grid
from lbmd_spiel._peers.runner import Runner, unless_competitive
from lbmd_spiel._solvers.log_barrier import outline_of, paper_rule
from lbmd_spiel._solvers.self_play import RuleMaker, SelfPlay


class SelfPlayRunner(Runner):
    def __init__(
        self,
        engine: ExactEngine,
        make_rule: RuleMaker,
        seed: int,
        average: bool,
        chosen_constants: Sequence[str] = (),
    ) -> None:
        super().__init__(engine)
        self._average, self._chosen_constants = average, chosen_constants
        self._self_play = SelfPlay(engine.game, engine, make_rule, seed, average)
        self._prepare()
        self._self_play.warm_up()

    def _prepare(self) -> None:
        """Lets a subclass change the learners before their kernel is compiled."""

    def _iterate(self, count: int) -> None:
        self._self_play.run(count)

    def policy(self) -> Any:
        return self._self_play.policy(self._self_play.read(self._average))

    def filled_in_constants(self) -> dict[str, Any]:
        chosen = [each.constants(self._chosen_constants) for each in self._self_play.learners]
        by_name = {name: [own[name] for own in chosen] for name in self._chosen_constants}
        return {name: own if len(set(own)) > 1 else own[0] for name, own in by_name.items()}


class OutcomeSamplingRunner(SelfPlayRunner):
    @classmethod
    def grid(cls, engine: ExactEngine) -> Grid:
        return outcome_sampling.GRID

    def __init__(self, engine: ExactEngine, seed: int, epsilon: float) -> None:
        super().__init__(engine, functools.partial(outcome_sampling.rule, epsilon), seed, False)

    def _prepare(self) -> None:
        outcome_sampling.couple(self._self_play.learners)

    def policy(self) -> Any:
        behaviours = map(outcome_sampling.average_behaviour, self._self_play.learners)
        return self._self_play.policy([Reading(behaviour) for behaviour in behaviours])


class TunedLogBarrierRunner(SelfPlayRunner):
    """The paper's learner, with its three constants named so that each can be tuned by itself.

    `eta_factor` scales each player's default eta, `eta_tau` is eta x tau, and `first_step` is
    eta x t0^(-3/4), as far as t0 stays above its floor. None leaves either at its default.
    """

    @classmethod
    def obstacle(cls, engine: ExactEngine) -> str | None:
        return unless_competitive(engine)

    @classmethod
    def grid(cls, engine: ExactEngine) -> Grid:
        """The search starts near the defaults."""
        factors = (0.005, 0.015, 0.05, 0.15, 0.4, 1.0, 2.5, 8.0, 25.0, 80.0, 250.0)
        steps = (0.01, 0.1, 1.0, 10.0, 100.0, 1e3, 1e4, 1e5, 1e6)
        products = (0.0, 0.0015, 0.005, 0.015, 0.04, 0.1, 0.25, 0.6, 1.5)
        eta, tau, first_step = outline_of(engine, 0).defaults()
        return {
            "eta_factor": Axis((*factors, 2.5e3, 2.5e4, 2.5e5, 2.5e6), start=1.0),
            "eta_tau": Axis(products, start=_nearest(products, eta * tau), rises=True),
            "first_step": Axis(steps, start=_nearest(steps, first_step)),
        }

    def __init__(
        self,
        engine: ExactEngine,
        seed: int,
        eta_factor: float,
        eta_tau: float | None,
        first_step: float | None,
    ) -> None:
        def make_rule(engine: Engine, player: int) -> Rule:
            defaults = outline_of(engine.exact(), player).defaults()
            eta = eta_factor * defaults.eta
            tau = defaults.tau / eta_factor if eta_tau is None else eta_tau / eta
            t0 = t0_for(eta, first_step or defaults.first_step)
            return paper_rule(
                PaperOptions(eta, tau, t0, 0.05, "path", "importance"), engine, player
            )

        super().__init__(engine, make_rule, seed, False, PAPER_CONSTANTS)


def _nearest(values: Sequence[float], wanted: float) -> float:
    return min(values, key=lambda value: abs(value - wanted) / (value + wanted))
