"""Every method that a comparison can run: what it sees, what it reports, and its tuning grid."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

from lbmd_spiel._algorithms.adaptive.constants import ADAPTIVE_RULE, checked_adaptive_constant
from lbmd_spiel._algorithms.log_barrier.constants import (
    PAPER_CONSTANTS,
    PaperOptions,
    checked_constant,
)
from lbmd_spiel._algorithms.log_barrier.estimate import ESTIMATORS
from lbmd_spiel._comparison.methods.algorithm import (
    AVERAGE,
    BANDIT,
    COUPLED,
    FULL,
    LAST,
    TRAVERSAL,
    Algorithm,
    Constants,
)
from lbmd_spiel._comparison.methods.own import Method, own_algorithm, prepared
from lbmd_spiel._comparison.methods.self_play import (
    OutcomeSamplingRunner,
    SelfPlayRunner,
    TunedLogBarrierRunner,
)
from lbmd_spiel._engines.interface.engine import ExactEngine
from lbmd_spiel._errors import InputError
from lbmd_spiel._learning.learner import Rule
from lbmd_spiel._peers import cfr, entropy_ix, euclidean, ixomd, mmd_full, mmd_pooled, mmd_sampled
from lbmd_spiel._peers import open_spiel as theirs
from lbmd_spiel._peers.deep import runners as networks
from lbmd_spiel._peers.grids import EXPLORATION, Grid
from lbmd_spiel._peers.q_learner import QLearnerRunner
from lbmd_spiel._peers.runner import Runner, unless_competitive
from lbmd_spiel._solvers.log_barrier import exact_step_obstacle, paper_rule
from lbmd_spiel._validation import one_of


def _checked_paper_constant(name: str, value: object) -> float | str:
    return one_of(name, value, ESTIMATORS) if name == "estimator" else checked_constant(name, value)


def _log_barrier(update: str, average: bool) -> Algorithm:
    def create(engine: ExactEngine, seed: int, constants: Constants) -> Runner:
        make_rule = functools.partial(paper_rule, PaperOptions(update=update, **constants))
        return SelfPlayRunner(engine, make_rule, seed, average, PAPER_CONSTANTS)

    def obstacle(engine: ExactEngine) -> str | None:
        too_large = exact_step_obstacle(engine) if update == "exact" else None
        return unless_competitive(engine) or too_large

    defaults = {"eta": None, "tau": None, "t0": None, "delta": 0.05, "estimator": "importance"}
    iterate = AVERAGE if average else LAST
    return Algorithm(BANDIT, iterate, create, defaults, _checked_paper_constant, obstacle=obstacle)


def _self_play(rule: Rule, average: bool, grid: Grid | None = None, **rest: Any) -> Algorithm:
    def create(engine: ExactEngine, seed: int, constants: Constants) -> Runner:
        given = dataclasses.replace(rule, constants=constants)
        return SelfPlayRunner(engine, lambda *_: given, seed, average)

    iterate = AVERAGE if average else LAST
    return Algorithm(BANDIT, iterate, create, rule.constants, grid=lambda _: grid or {}, **rest)


def _from_runner(feedback: str, iterate: str, runner: Any, **rest: Any) -> Algorithm:
    def create(engine: ExactEngine, seed: int, constants: Constants) -> Runner:
        return runner(engine, seed, **constants)

    return Algorithm(feedback, iterate, create, grid=runner.grid, obstacle=runner.obstacle, **rest)


def _network(runner: type[networks.NeuralRunner]) -> Algorithm:
    """A job's name covers its constants, so they are written out. The batch depends on the game."""
    defaults = {name: getattr(runner.defaults, name) for name in runner.names} | {"batch": None}
    return _from_runner(
        BANDIT, LAST, runner, defaults=defaults, check=runner.defaults.checked, is_neural=True
    )


ALGORITHMS: dict[str, Algorithm] = {
    "adaptive": _self_play(ADAPTIVE_RULE, False, check=checked_adaptive_constant),
    "log_barrier": _log_barrier("path", False),
    "cfr": _from_runner(FULL, AVERAGE, theirs.CfrRunner),
    "mmd": _from_runner(FULL, LAST, theirs.MmdRunner),
    "outcome_sampling": _from_runner(BANDIT, AVERAGE, theirs.OutcomeSamplingRunner),
    "entropy_ix": _self_play(entropy_ix.RULE, False, entropy_ix.GRID),
    "ixomd": _self_play(ixomd.RULE, False, ixomd.GRID),
    "cfr_plus": _from_runner(FULL, AVERAGE, theirs.CfrPlusRunner),
    "external_sampling": _from_runner(TRAVERSAL, AVERAGE, theirs.ExternalSamplingRunner),
    "q_learner": _from_runner(
        BANDIT, LAST, QLearnerRunner, defaults={"epsilon": 0.2}, check=EXPLORATION.checked
    ),
    "euclidean": _self_play(euclidean.RULE, False, euclidean.GRID, obstacle=euclidean.obstacle),
    "log_barrier_exact": _log_barrier("exact", False),
    "adaptive_average": _self_play(ADAPTIVE_RULE, True, check=checked_adaptive_constant),
    "log_barrier_average": _log_barrier("path", True),
    "log_barrier_exact_average": _log_barrier("exact", True),
    "ixomd_average": _self_play(ixomd.RULE, True, ixomd.GRID),
    "log_barrier_tuned": _from_runner(
        BANDIT,
        LAST,
        TunedLogBarrierRunner,
        defaults={"eta_factor": 1.0, "eta_tau": None, "first_step": None},
    ),
    "outcome_sampling_compiled": _from_runner(COUPLED, AVERAGE, OutcomeSamplingRunner),
    "mmd_sampled": _self_play(mmd_sampled.RULE, False, mmd_sampled.GRID),
    "mmd_sampled_pooled": _self_play(
        mmd_pooled.RULE, False, mmd_sampled.GRID, check=checked_adaptive_constant
    ),
    "cfr_plus_compiled": _from_runner(FULL, AVERAGE, cfr.CfrPlusRunner, is_compiled=True),
    "dcfr": _from_runner(FULL, AVERAGE, cfr.DcfrRunner, is_compiled=True),
    "pcfr_plus": _from_runner(FULL, AVERAGE, cfr.PcfrPlusRunner, is_compiled=True),
    "mmd_compiled": _from_runner(
        FULL,
        LAST,
        mmd_full.AnnealedMmdRunner,
        is_compiled=True,
        other_form=_from_runner(FULL, LAST, mmd_full.FixedMmdRunner, is_compiled=True),
    ),
    "neural": _network(networks.NeuralRunner),
    "neural_entropy": _network(networks.EntropyRunner),
    "deep_ppo": _network(networks.PpoRunner),
    "deep_mmd": _network(networks.MmdRunner),
}
# Users' methods had these names before ours did, and keep them unless both are compared.
_ONCE_FREE = {"neural", "neural_entropy", "deep_ppo", "deep_mmd", "mmd_sampled_pooled", "pcfr_plus"}
DEFAULT_ALGORITHMS = ("adaptive", "log_barrier", "outcome_sampling", "cfr", "mmd")


def algorithms_by_name(given: Sequence[str | Method] | str | Method) -> dict[str, Algorithm]:
    chosen: dict[str, Algorithm] = {}
    listed = [given] if isinstance(given, str | Method) else list(given)
    taken = [name for name in ALGORITHMS if name not in _ONCE_FREE or name in listed]
    for each in listed:
        if not isinstance(each, Method):
            chosen[each] = ALGORITHMS[one_of("An algorithm", each, ALGORITHMS)]
        elif each.name.strip() in {*taken, *map(str.strip, chosen)}:  # As tables show it.
            raise InputError(f"The name {each.name!r} is taken. Give your method another.")
        else:
            chosen[each.name] = own_algorithm(prepared(each))
    return chosen
