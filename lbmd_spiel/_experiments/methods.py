"""Every method that a comparison can run: what it sees, what it reports, and its tuning grid."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._algorithms.adaptive.constants import ADAPTIVE_RULE
from lbmd_spiel._algorithms.log_barrier.constants import PAPER_CONSTANTS, checked_constant
from lbmd_spiel._algorithms.log_barrier.estimate import ESTIMATORS
from lbmd_spiel._engines.flat.flatten import tree_of
from lbmd_spiel._engines.flat.tree import Tree
from lbmd_spiel._evaluation.scoring import turn_based
from lbmd_spiel._evaluation.sequence_form import SequenceForm
from lbmd_spiel._experiments.runners import RuleSolver, Runner, SolverRunner, SweptAdaptiveSolver
from lbmd_spiel._learning.learner import Rule
from lbmd_spiel._peers import open_spiel as peers
from lbmd_spiel._peers.entropy_ix import EntropyMemory
from lbmd_spiel._peers.euclidean import EuclideanMemory
from lbmd_spiel._peers.ixomd import IxomdMemory
from lbmd_spiel._solvers.public import LogBarrierSolver
from lbmd_spiel._validation import number_within, one_of

BANDIT, TRAVERSAL, FULL = "bandit", "sampled traversal", "full"
LAST, AVERAGE = "last iterate", "average"

Constants = dict[str, Any]
Grid = Mapping[str, Sequence[float]]

_MAX_DENSE_ENTRIES = 50_000_000
_FRACTIONS = ("epsilon", "noise_by_policy", "coupling")


@dataclasses.dataclass(frozen=True)
class Algorithm:
    """One method.

    Attributes:
      create: takes the game's tree, a seed and the constants.
      defaults: the constants that are not tuned; None leaves one to the method.
      grid: the values tried for the tuned constants on a game.
      obstacle: why the method cannot run on a game, if it cannot.
    """

    feedback: str
    iterate: str
    create: Callable[[Tree, int, Constants], Runner]
    defaults: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    grid: Callable[[Tree], Grid] = lambda tree: {}
    obstacle: Callable[[Tree], str | None] = lambda tree: None


def checked_value(name: str, value: object) -> Any:
    """Checks a swept constant before any job starts."""
    if name == "estimator":
        return one_of(name, value, ESTIMATORS)
    if name in PAPER_CONSTANTS:
        return checked_constant(name, value)
    if name in _FRACTIONS:
        return number_within(name, value, 0.0, 1.0)
    if name == "anchor_to_past":
        return number_within(name, value, 0.0, 0.999)
    return number_within(name, value, 0.0 if name in ("optimism", "alpha") else 1e-12, 1e12)


def _log_barrier(update: str, average: bool) -> Algorithm:
    def create(tree: Tree, seed: int, constants: Constants) -> Runner:
        options = constants | {"update": update, "average": average, "max_nodes": tree.max_nodes}
        return SolverRunner(LogBarrierSolver(tree.game, seed, **options))

    defaults = {"eta": None, "tau": None, "t0": None, "delta": 0.05, "estimator": "importance"}
    return Algorithm(BANDIT, AVERAGE if average else LAST, create, defaults)


def _adaptive(average: bool) -> Algorithm:
    def create(tree: Tree, seed: int, constants: Constants) -> Runner:
        return SolverRunner(
            SweptAdaptiveSolver(tree.game, seed, average, tree.max_nodes, constants)
        )

    return Algorithm(BANDIT, AVERAGE if average else LAST, create, ADAPTIVE_RULE.constants)


def _compiled_peer(memory_class: type, average: bool, grid: Grid, **rest: Any) -> Algorithm:
    def create(tree: Tree, seed: int, constants: Constants) -> Runner:
        rule = Rule(memory_class, constants)
        return SolverRunner(RuleSolver(tree, seed, average, rule))

    return Algorithm(BANDIT, AVERAGE if average else LAST, create, grid=lambda tree: grid, **rest)


def _cfr(solver_class: type) -> Algorithm:
    return Algorithm(FULL, AVERAGE, lambda tree, *_: peers.CfrRunner(_in_turns(tree), solver_class))


@functools.lru_cache(maxsize=1)
def _in_turns(tree: Tree) -> Tree:
    """OpenSpiel's solvers take sequential games only."""
    return tree_of(turn_based(tree.game), tree.max_nodes)


def _mmd_grid(tree: Tree) -> Grid:
    payoffs = SequenceForm(tree.game, max_nodes=tree.max_nodes).payoff_matrix
    scale = float(np.abs(payoffs.data).max(initial=0.0)) or 1.0
    return {
        "alpha": [float(f"{factor * scale:.2g}") for factor in (0.005, 0.03, 0.2)],
        "step_size": [float(f"{factor / scale:.2g}") for factor in (0.15, 0.6, 2.5)],
    }


def _mmd_obstacle(tree: Tree) -> str | None:
    entries = tree.treeplexes[0].num_sequences * tree.treeplexes[1].num_sequences
    if entries > _MAX_DENSE_ENTRIES:
        return f"its dense payoff matrices would take {16 * entries / 1e9:.1f} GB"
    return None


def _needs_matrix(tree: Tree) -> str | None:
    is_matrix = all(len(treeplex.keys) <= 1 for treeplex in tree.treeplexes)
    return None if is_matrix else "it is defined for matrix games only"


def _needs_tensors(tree: Tree) -> str | None:
    game_type = tree.game.get_type()
    provided = game_type.provides_information_state_tensor or game_type.provides_observation_tensor
    return None if provided else "the game has no tensors"


_ENTROPY_GRID = {
    "step_size": (0.3, 1.0, 3.0, 10.0, 30.0, 100.0),
    "regularisation": (0.003, 0.01, 0.03, 0.1, 0.3),
    "exploration": (0.03, 1.0),
}
_IXOMD_GRID = {
    "step_size": (0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0),
    "exploration": (0.1, 1.0, 10.0),
}

ALGORITHMS: dict[str, Algorithm] = {
    "adaptive": _adaptive(False),
    "log_barrier": _log_barrier("path", False),
    "cfr": _cfr(pyspiel.CFRSolver),
    "mmd": Algorithm(
        FULL,
        LAST,
        lambda tree, seed, constants: peers.MmdRunner(_in_turns(tree), **constants),
        grid=_mmd_grid,
        obstacle=_mmd_obstacle,
    ),
    "outcome_sampling": Algorithm(
        BANDIT,
        AVERAGE,
        lambda tree, seed, constants: peers.OutcomeSamplingRunner(
            _in_turns(tree), seed, **constants
        ),
        grid=lambda tree: {"epsilon": (0.3, 0.6, 0.9)},
    ),
    "entropy_ix": _compiled_peer(EntropyMemory, False, _ENTROPY_GRID),
    "ixomd": _compiled_peer(IxomdMemory, False, _IXOMD_GRID),
    "cfr_plus": _cfr(pyspiel.CFRPlusSolver),
    "external_sampling": Algorithm(
        TRAVERSAL,
        AVERAGE,
        lambda tree, seed, constants: peers.ExternalSamplingRunner(_in_turns(tree), seed),
    ),
    "q_learner": Algorithm(
        BANDIT,
        LAST,
        lambda tree, seed, constants: peers.QLearnerRunner(tree, seed, **constants),
        defaults={"epsilon": 0.2},
        grid=lambda tree: {"step_size": (0.001, 0.01, 0.1)},
        obstacle=_needs_tensors,
    ),
    "euclidean": _compiled_peer(
        EuclideanMemory,
        False,
        {"regularisation": (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)},
        obstacle=_needs_matrix,
    ),
    "log_barrier_exact": _log_barrier("exact", False),
    "adaptive_average": _adaptive(True),
    "log_barrier_average": _log_barrier("path", True),
    "log_barrier_exact_average": _log_barrier("exact", True),
    "ixomd_average": _compiled_peer(IxomdMemory, True, _IXOMD_GRID),
}
DEFAULT_ALGORITHMS = ("adaptive", "log_barrier", "outcome_sampling", "cfr", "mmd")
