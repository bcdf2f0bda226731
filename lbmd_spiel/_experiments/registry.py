"""The one registry of methods, which `make_solver`, `lbmd train` and `compare` share."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from lbmd_spiel._core.engine.engine import Engine, ExactEngine, if_exact
from lbmd_spiel._core.learning.grids import EXPLORATION
from lbmd_spiel._core.learning.rule import Rule
from lbmd_spiel._core.solver import Solver
from lbmd_spiel._experiments.algorithm import (
    AVERAGE,
    BANDIT,
    COUPLED,
    FULL,
    LAST,
    TRAVERSAL,
    Algorithm,
)
from lbmd_spiel._games import GameSource
from lbmd_spiel._neural.constants import NAMES
from lbmd_spiel._neural.peers.constants import MMD_NAMES, PPO_NAMES
from lbmd_spiel._neural.peers.solvers import (
    DeepMmdSolver,
    EntropySolver,
    PpoSolver,
    network_obstacle,
)
from lbmd_spiel._neural.solver import NeuralSolver
from lbmd_spiel._solvers import full_feedback, mmd_full
from lbmd_spiel._solvers import open_spiel as theirs
from lbmd_spiel._solvers.adaptive import AdaptiveSolver
from lbmd_spiel._solvers.iterative import IterativeSolver, obstacle_unless_competitive, refusal
from lbmd_spiel._solvers.kernel_peers import (
    OutcomeSamplingSolver,
    PooledMmdSolver,
)
from lbmd_spiel._solvers.log_barrier import LogBarrierSolver, exact_step_obstacle
from lbmd_spiel._solvers.q_learner import OpenSpielQLearners
from lbmd_spiel._solvers.rule import RuleSolver
from lbmd_spiel._solvers.tuned_log_barrier import TunedLogBarrierSolver, tuning_grid
from lbmd_spiel._validation import one_of
from lbmd_spiel.rules import (
    SHIPPED,
    adaptive,
    euclidean,
    ixomd,
    mmd_pooled,
    mmd_sampled,
    outcome_sampling,
)
from lbmd_spiel.rules.log_barrier.constants import checked_constant
from lbmd_spiel.rules.log_barrier.estimate import ESTIMATORS


def _checked_paper_constant(name: str, value: object) -> float | str:
    return one_of(name, value, ESTIMATORS) if name == "estimator" else checked_constant(name, value)


def _create(
    kind: Callable[..., Solver],
    game: GameSource,
    seed: int,
    /,
    abstraction: int | None,
    **options: Any,
) -> Solver:
    """Calls a solver's class, which has its own keyword for the abstraction."""
    return kind(game, seed=seed, buckets=abstraction, **options)


def _table(kind: Callable[..., Solver], average: bool, *options: str, **traits: Any) -> Algorithm:
    """Returns the entry of a table with bandit feedback. It is judged by its `average`, or not."""
    create = functools.partial(_create, kind, average=average)
    options += () if average else ("average",)
    return Algorithm(BANDIT, AVERAGE if average else LAST, create, options=options, **traits)


def _log_barrier(update: str, average: bool) -> Algorithm:
    def obstacle(engine: ExactEngine) -> str | None:
        too_large = exact_step_obstacle(engine) if update == "exact" else None
        return obstacle_unless_competitive(engine) or too_large

    return _table(
        functools.partial(LogBarrierSolver, update=update),
        average,
        *(["update"] if update == "path" else []),
        defaults={"eta": None, "tau": None, "t0": None, "delta": 0.05, "estimator": "importance"},
        check=_checked_paper_constant,
        obstacle=obstacle,
    )


def _adaptive(average: bool) -> Algorithm:
    defaults = dict.fromkeys(adaptive.CONSTANTS)  # Some depend on the game.
    return _table(AdaptiveSolver, average, defaults=defaults, check=adaptive.checked_constant)


def _rule_obstacle(rule: Rule, engine: Engine) -> str | None:
    exact = if_exact(engine)
    is_refused = rule is euclidean.RULE and (not exact or max(exact.num_infosets) > 1)
    return "it is defined for matrix games only" if is_refused else None


def _rule_solver(rule: Rule, game: GameSource, **options: Any) -> Solver:
    solver = RuleSolver(game, rule, **options)
    if reason := _rule_obstacle(rule, solver.engine):
        raise refusal(solver, reason, "mmd_sampled")
    return solver


def rule_algorithm(rule: Rule, average: bool = False) -> Algorithm:
    return _table(
        functools.partial(_rule_solver, rule),
        average or rule.average,
        "reward_range",
        defaults=rule.constants,
        check=rule.checked,
        grid=lambda _: rule.grid,
        obstacle=functools.partial(_rule_obstacle, rule),
    )


def _iterative(feedback: str, kind: type[IterativeSolver], **traits: Any) -> Algorithm:
    create, iterate = functools.partial(_create, kind), AVERAGE if kind.reports_average else LAST
    return Algorithm(feedback, iterate, create, grid=kind.grid, obstacle=kind.obstacle, **traits)


def _network(kind: type[NeuralSolver], names: Sequence[str]) -> Algorithm:
    """Returns a network's entry. A job's name covers its constants, so they are written out."""

    def create(*arguments: Any, abstraction: int | None, **options: Any) -> NeuralSolver:
        return kind(*arguments, **options)

    anneals = issubclass(kind, PpoSolver)
    return Algorithm(
        BANDIT,
        LAST,
        create,
        # The batch depends on the game.
        {name: getattr(kind.defaults, name) for name in names} | {"batch": None},
        kind.defaults.checked,
        obstacle=network_obstacle,
        options=("use_observation", "network", *(["horizon"] if anneals else [])),
        is_neural=True,
        needs_horizon=anneals,
    )


ALGORITHMS: dict[str, Algorithm] = {
    "adaptive": _adaptive(False),
    "log_barrier": _log_barrier("path", False),
    "cfr": _iterative(FULL, theirs.OpenSpielCfr),
    "mmd": _iterative(FULL, theirs.OpenSpielMmd),
    "outcome_sampling": _iterative(BANDIT, theirs.OpenSpielOutcomeSampling),
    "cfr_plus": _iterative(FULL, theirs.OpenSpielCfrPlus),
    "external_sampling": _iterative(TRAVERSAL, theirs.OpenSpielExternalSampling),
    "q_learner": _iterative(
        BANDIT, OpenSpielQLearners, defaults={"epsilon": 0.2}, check=EXPLORATION.checked
    ),
    "log_barrier_exact": _log_barrier("exact", False),
    "adaptive_average": _adaptive(True),
    "log_barrier_average": _log_barrier("path", True),
    "log_barrier_exact_average": _log_barrier("exact", True),
    "ixomd_average": rule_algorithm(ixomd.RULE, average=True),
    "log_barrier_tuned": _table(
        TunedLogBarrierSolver,
        False,
        defaults={"eta_factor": 1.0, "eta_tau": None, "first_step": None},
        grid=tuning_grid,
        obstacle=obstacle_unless_competitive,
    ),
    "outcome_sampling_compiled": Algorithm(
        COUPLED,
        AVERAGE,
        functools.partial(_create, OutcomeSamplingSolver),
        grid=lambda _: outcome_sampling.GRID,
    ),
    **{name: rule_algorithm(rule) for name, rule in SHIPPED.items()},
    "mmd_sampled_pooled": _table(
        PooledMmdSolver,
        False,
        defaults=mmd_pooled.CONSTANTS,
        grid=lambda _: mmd_sampled.RULE.grid,
    ),
    "cfr_plus_compiled": _iterative(FULL, full_feedback.CfrPlusSolver, is_compiled=True),
    "dcfr": _iterative(FULL, full_feedback.DiscountedCfrSolver, is_compiled=True),
    "pcfr_plus": _iterative(FULL, full_feedback.PredictiveCfrPlusSolver, is_compiled=True),
    "mmd_compiled": _iterative(
        FULL,
        mmd_full.AnnealedMmdSolver,
        is_compiled=True,
        other_form=_iterative(FULL, mmd_full.FixedMmdSolver, is_compiled=True),
    ),
    "neural": _network(NeuralSolver, NAMES),
    "neural_entropy": _network(EntropySolver, NAMES),
    "deep_ppo": _network(PpoSolver, PPO_NAMES),
    "deep_mmd": _network(DeepMmdSolver, MMD_NAMES),
}
