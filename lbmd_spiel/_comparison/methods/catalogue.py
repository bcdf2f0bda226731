"""Every method that a comparison can run: what it sees, what it reports, and its tuning grid."""

import dataclasses
import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from lbmd_spiel._algorithms.adaptive.constants import ADAPTIVE_RULE, checked_adaptive_constant
from lbmd_spiel._algorithms.log_barrier.constants import (
    PAPER_CONSTANTS,
    PaperOptions,
    checked_constant,
)
from lbmd_spiel._algorithms.log_barrier.estimate import ESTIMATORS
from lbmd_spiel._algorithms.neural import constants as neural
from lbmd_spiel._comparison.methods.own import Method, OwnRunner, packed
from lbmd_spiel._comparison.methods.self_play import (
    OutcomeSamplingRunner,
    SelfPlayRunner,
    TunedLogBarrierRunner,
)
from lbmd_spiel._engines.engine import ExactEngine
from lbmd_spiel._errors import InputError
from lbmd_spiel._learning.learner import Rule
from lbmd_spiel._peers import cfr, entropy_ix, euclidean, ixomd, mmd_full, mmd_pooled, mmd_sampled
from lbmd_spiel._peers import open_spiel as theirs
from lbmd_spiel._peers.deep import constants as deep
from lbmd_spiel._peers.deep import runners as networks
from lbmd_spiel._peers.grids import Grid
from lbmd_spiel._peers.q_learner import QLearnerRunner
from lbmd_spiel._peers.runner import Runner
from lbmd_spiel._solvers.log_barrier import exact_step_obstacle, paper_rule
from lbmd_spiel._validation import number_within, one_of

BANDIT, COUPLED, TRAVERSAL, FULL = "bandit", "coupled bandit", "sampled traversal", "full"
LAST, AVERAGE = "last iterate", "average"

Constants = dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Algorithm:
    """One method.

    Attributes:
      create: takes the game's engine, a seed and the constants.
      defaults: its constants before any tuning; None leaves one to the method.
      grid: the values tried for the tuned constants on a game.
      obstacle: why the method cannot run on a game, if it cannot.
      is_compiled: whether a method with full feedback can afford many iterations.
      is_neural: whether it runs on JAX.
      other_form: what runs under its name instead, when given a constant of that form.
      own: a user's method, as `packed` gives it.
    """

    feedback: str
    iterate: str
    create: Callable[[ExactEngine, int, Constants], Runner]
    defaults: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    grid: Callable[[ExactEngine], Grid] = lambda engine: {}
    obstacle: Callable[[ExactEngine], str | None] = lambda engine: None
    is_compiled: bool = False
    is_neural: bool = False
    other_form: "Algorithm | None" = None
    own: Mapping[str, Any] | None = None

    def names(self, engine: ExactEngine) -> set[str]:
        return {*self.defaults, *self.grid(engine)}

    def sweepable(self, engine: ExactEngine) -> set[str]:
        return self.names(engine).union(self.other_form.names(engine) if self.other_form else ())

    def form_for(self, engine: ExactEngine, given: Collection[str]) -> "Algorithm":
        other = self.other_form
        if not (other and (theirs := other.names(engine).intersection(given))):
            return self
        if own := self.names(engine).intersection(given):
            raise InputError(
                f"{min(own)} and {min(theirs)} belong to two forms of one method. Sweep them in "
                "separate comparisons."
            )
        return other


def checked_value(name: str, value: object) -> Any:
    """Checks a swept constant before any job starts."""
    if name == "estimator":
        return one_of(name, value, ESTIMATORS)
    if name in PAPER_CONSTANTS:
        return checked_constant(name, value)
    if name in (*neural.NAMES, *deep.OWN_NAMES):
        return deep.PolicyGradientConstants.checked(name, value)
    if name in ADAPTIVE_RULE.constants:
        return checked_adaptive_constant(name, value)
    if name in ("epsilon", "critic_rate"):
        return number_within(name, value, 0.0, 1.0)
    may_be_zero = name in ("alpha", "temperature", "exploration", "eta_tau")
    return number_within(name, value, 0.0 if may_be_zero else 1e-12, 1e12)


def _log_barrier(update: str, average: bool) -> Algorithm:
    def create(engine: ExactEngine, seed: int, constants: Constants) -> Runner:
        make_rule = functools.partial(paper_rule, PaperOptions(update=update, **constants))
        return SelfPlayRunner(engine, make_rule, seed, average, PAPER_CONSTANTS)

    defaults = {"eta": None, "tau": None, "t0": None, "delta": 0.05, "estimator": "importance"}
    algorithm = Algorithm(BANDIT, AVERAGE if average else LAST, create, defaults)
    return (
        dataclasses.replace(algorithm, obstacle=exact_step_obstacle)
        if update == "exact"
        else algorithm
    )


def _self_play(rule: Rule, average: bool, grid: Grid | None = None, **rest: Any) -> Algorithm:
    def create(engine: ExactEngine, seed: int, constants: Constants) -> Runner:
        given = dataclasses.replace(rule, constants=constants)
        return SelfPlayRunner(engine, lambda *_: given, seed, average)

    iterate = AVERAGE if average else LAST
    return Algorithm(BANDIT, iterate, create, rule.constants, lambda engine: grid or {}, **rest)


def _from_runner(feedback: str, iterate: str, runner: Any, **rest: Any) -> Algorithm:
    def create(engine: ExactEngine, seed: int, constants: Constants) -> Runner:
        return runner(engine, seed, **constants)

    return Algorithm(feedback, iterate, create, grid=runner.grid, obstacle=runner.obstacle, **rest)


def _network(runner: type[networks.NeuralRunner]) -> Algorithm:
    """A job's name covers its constants, so they are written out. The batch depends on the game."""
    defaults = {name: getattr(runner.defaults, name) for name in runner.names} | {"batch": None}
    return _from_runner(BANDIT, LAST, runner, defaults=defaults, is_neural=True)


ALGORITHMS: dict[str, Algorithm] = {
    "adaptive": _self_play(ADAPTIVE_RULE, False),
    "log_barrier": _log_barrier("path", False),
    "cfr": _from_runner(FULL, AVERAGE, theirs.CfrRunner),
    "mmd": _from_runner(FULL, LAST, theirs.MmdRunner),
    "outcome_sampling": _from_runner(BANDIT, AVERAGE, theirs.OutcomeSamplingRunner),
    "entropy_ix": _self_play(entropy_ix.RULE, False, entropy_ix.GRID),
    "ixomd": _self_play(ixomd.RULE, False, ixomd.GRID),
    "cfr_plus": _from_runner(FULL, AVERAGE, theirs.CfrPlusRunner),
    "external_sampling": _from_runner(TRAVERSAL, AVERAGE, theirs.ExternalSamplingRunner),
    "q_learner": _from_runner(BANDIT, LAST, QLearnerRunner, defaults={"epsilon": 0.2}),
    "euclidean": _self_play(euclidean.RULE, False, euclidean.GRID, obstacle=euclidean.obstacle),
    "log_barrier_exact": _log_barrier("exact", False),
    "adaptive_average": _self_play(ADAPTIVE_RULE, True),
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
    "mmd_sampled_pooled": _self_play(mmd_pooled.RULE, False, mmd_sampled.GRID),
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


def own_algorithm(own: Mapping[str, Any]) -> Algorithm:
    return Algorithm(
        BANDIT, LAST, lambda engine, seed, _: OwnRunner(engine, seed, own["code"]), own=own
    )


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
            chosen[each.name] = own_algorithm(packed(each))
    return chosen
